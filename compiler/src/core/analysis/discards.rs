//! Whether a program can tell that a computation was abandoned, even if no `defer` runs.
//!
//! Abandoning resumes the computation in order to unwind it. Under `multi` that starts from a snapshot of its `var`s, which
//! a closure that has left the computation then sees:
//!
//! ```text
//! handle {
//!   var n = 0
//!   ref.set(peek, fn() { n })
//!   flip()
//!   n += 1
//! } with { flip() -> k => { k(true); discard(k); ref.get(peek)() } }
//! ```
//!
//! This gives 0, and would give 1 if the `discard` were left out.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Op, var_uses};
use crate::core::{Expr, Program, Type, TypeKind};

/// Of a specialised program: whether it performs a `multi` operation, shares a `var`, and has a way out for a closure.
pub fn shows_discards(program: &Program) -> bool {
    let mut functions = IndexSet::<_, FxBuildHasher>::from_iter(program.exports.iter().map(|export| export.function));
    let (mut performs_multi, mut ways_out, mut done) = (false, IndexSet::default(), 0);
    while let Some(&id) = functions.get_index(done) {
        done += 1;
        let function = &program.functions[id];
        let Some(body) = function.code() else { continue };
        body.walk_exprs(&mut |expr| match expr {
            Expr::Call { function, .. } | Expr::Const(function) => _ = functions.insert(*function),
            Expr::Perform(perform) => {
                performs_multi |= Op::of(perform).declaration(program).multi;
                ways_out.extend(perform.args.iter().filter_map(|arg| Some(function.vars[arg.var()?].ty)));
            }
            Expr::Handle(handle) => ways_out.extend([handle.body_type, handle.answer]),
            _ => {}
        });
        let is_mutable = |&ty: &Type| matches!(program.types[ty], TypeKind::Ref(_) | TypeKind::Cell(_));
        ways_out.extend(function.vars.values().map(|var| var.ty).filter(is_mutable));
    }
    let mut bodies = functions.iter().filter_map(|&id| program.functions[id].code());
    performs_multi
        && holds_function(program, ways_out)
        && bodies.any(|body| var_uses(body).values().any(|usage| usage.is_shared()))
}

/// Whether a value of one of these types may have a function in it.
fn holds_function(program: &Program, mut types: IndexSet<Type, FxBuildHasher>) -> bool {
    let mut done = 0;
    while let Some(&ty) = types.get_index(done) {
        done += 1;
        match &program.types[ty] {
            TypeKind::Function(..) => return true,
            TypeKind::Array(inner) | TypeKind::Ref(inner) | TypeKind::Cell(inner) => _ = types.insert(*inner),
            TypeKind::Tuple(parts) => types.extend(parts),
            TypeKind::Data(data, _) => {
                types.extend(program.data[*data].constructors.iter().flat_map(|it| &it.fields).map(|field| field.ty));
            }
            _ => {}
        }
    }
    false
}
