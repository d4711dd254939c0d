//! Which functions a program reaches, and which code is sure not to wait.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::abi::Caller;
use crate::core::{Block, Expr, FunctionId, Prim, Program};

/// The functions that some roots call, directly or not, with those roots.
pub struct Reach {
    pub functions: Vec<FunctionId>,
    /// Those that may perform an operation, or run code that is not known.
    active: FxHashSet<FunctionId>,
}

impl Reach {
    pub fn of_exports(program: &Program) -> Reach {
        Reach::from(program, program.exports.iter().map(|export| export.function).collect())
    }

    pub fn from(program: &Program, mut work: Vec<FunctionId>) -> Reach {
        let (mut seen, mut callers) = (FxHashSet::default(), FxHashMap::<_, Vec<_>>::default());
        let (mut functions, mut rising) = (Vec::new(), Vec::new());
        while let Some(id) = work.pop() {
            if !seen.insert(id) {
                continue;
            }
            functions.push(id);
            let function = &program.functions[id];
            let Some(body) = function.code().filter(|_| !function.native) else { continue };
            body.walk_exprs(&mut |expr| match expr {
                Expr::Call { function, .. } | Expr::Const(function) => {
                    callers.entry(*function).or_default().push(id);
                    work.push(*function);
                }
                _ if acts(expr) => rising.push(id),
                _ => {}
            });
        }
        let mut active = FxHashSet::default();
        while let Some(id) = rising.pop() {
            if active.insert(id) {
                rising.extend(callers.remove(&id).unwrap_or_default());
            }
        }
        Reach { functions, active }
    }

    pub fn any_expr(&self, program: &Program, wanted: impl Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        for body in self.functions.iter().filter_map(|&id| program.functions[id].code()) {
            body.walk_exprs(&mut |expr| found |= wanted(expr));
        }
        found
    }

    /// For a block of one of these functions.
    pub fn may_wait(&self, block: &Block) -> bool {
        let mut may = false;
        block.walk_exprs(&mut |expr| {
            may |= acts(expr) || matches!(expr, Expr::Call { function, .. } if self.active.contains(function));
        });
        may
    }
}

/// Every function that the module may hold: those of `@native` code and of the runtime too.
pub fn in_module(program: &Program) -> Vec<FunctionId> {
    let later = program.support.iter().filter(|(support, _)| support.last_caller() > Caller::Linker);
    let mut found: IndexSet<_> =
        program.exports.iter().map(|export| export.function).chain(later.map(|(_, &id)| id)).collect();
    let mut next = 0;
    while let Some(&id) = found.get_index(next) {
        program.functions[id].code().inspect(|body| {
            body.walk_exprs(&mut |expr| {
                if let Expr::Call { function, .. } | Expr::Const(function) = expr {
                    found.insert(*function);
                }
            })
        });
        next += 1;
    }
    found.into_iter().collect()
}

fn acts(expr: &Expr) -> bool {
    matches!(expr, Expr::Perform(_) | Expr::Apply { .. } | Expr::Prim { prim: Prim::Discard, .. })
}
