//! Code that builds or takes apart a row with a rest, once the members of that rest are known.
//!
//! ```text
//! fn raise<r>(p: (x: Int, ..r)) {   r = (name: String)     fn raise(p: Record(name: String, x: Int)) {
//!   let x = p.0                                              let x = p.1
//!   let rest = p.1                         =>                let rest = Record(p.0)
//!   (x, 0, rest)                                             Record(rest.0, x, 0)
//! }                                                        }
//! ```
//!
//! The optimiser then removes a rest that only passes from one record to the next.

use super::types::Declarations;
use crate::base::arena::Arena;
use crate::core::{
    Atom, Case, Expr, Function, Literal, Prim, Reshaper, Row, RowKind, Type, TypeKind, Types, Var, Variable,
};

/// The row of the source that `expr` works on, if it has a rest.
pub fn open_row<'a>(expr: &Expr, function: &Function, types: &'a Types) -> Option<&'a Row> {
    let ty = match expr {
        Expr::Construct { ty, .. } => *ty,
        Expr::Field { value, .. } | Expr::Match { value: Atom::Var(value), .. } => function.vars[*value].ty,
        Expr::Prim { prim: Prim::DetachField | Prim::AttachField, types, .. } => types[0],
        _ => return None,
    };
    match &types[ty] {
        TypeKind::Row(row) if row.rest.is_some() => Some(row),
        _ => None,
    }
}

/// `expr` has been specialised, but still counts the members of `written`, whose rest is now the type `rest`.
pub fn close(expr: &mut Expr, written: &Row, rest: Type, declarations: &Declarations, vars: &mut Arena<Var, Variable>) {
    let (ty, at) = match expr {
        Expr::Construct { ty, at, .. } => (*ty, at.clone()),
        Expr::Field { value, .. } | Expr::Match { value: Atom::Var(value), .. } => {
            (vars[*value].ty, Default::default())
        }
        Expr::Prim { types, .. } => (types[0], Default::default()),
        _ => return,
    };
    let (whole, others) = (declarations.as_row(written.kind, ty), declarations.as_row(written.kind, rest));
    let renumbered = |index: u32| written.members.get(index as usize).and_then(|(label, _)| whole.position(label));
    let mut reshaper = Reshaper { new_var: &mut |ty| vars.push(Variable { name: None, ty }), at };
    match (written.kind, &mut *expr) {
        (RowKind::Record, Expr::Construct { fields, .. }) => {
            let base = fields.pop().and_then(|rest| rest.var());
            let given: Vec<_> = written.members.iter().map(|(label, _)| label.clone()).zip(fields.drain(..)).collect();
            *expr = reshaper.record(base, &others, &given, ty, &whole);
        }
        (RowKind::Variant, Expr::Construct { constructor, fields, .. }) => match renumbered(*constructor) {
            Some(new) => *constructor = new,
            None => {
                *expr = fields[0].var().map_or(Expr::Unreachable, |value| reshaper.variant(value, &others, ty, &whole));
            }
        },
        (RowKind::Record, Expr::Field { value, index: place, .. })
        | (RowKind::Variant, Expr::Field { value, constructor: place, .. }) => match renumbered(*place) {
            Some(new) => *place = new,
            None => *expr = reshaper.convert(*value, &whole, rest, &others),
        },
        (RowKind::Record, Expr::Prim { args, .. }) => {
            if let Atom::Literal(Literal::Int(index)) = &mut args[2] {
                *index = renumbered(*index as u32).expect("a place names a field, and not the rest").into();
            }
        }
        (RowKind::Variant, Expr::Match { arms, default, .. }) => {
            for (case, block) in std::mem::take(arms) {
                match case {
                    Case::Constructor(old) if let Some(new) = renumbered(old) => {
                        arms.push((Case::Constructor(new), block))
                    }
                    // A match that has an arm for the rest has no default.
                    _ => *default = Some(Box::new(block)),
                }
            }
        }
        _ => {}
    }
}
