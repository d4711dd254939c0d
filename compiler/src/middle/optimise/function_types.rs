//! What `once` and `defunctionalise` share: they each rewrite all the values of a function type, or none.

use rustc_hash::{FxHashMap, FxHashSet};

use super::locals::{Locals, close, open};
use super::shape::for_each_expr_inside_out;
use crate::core::analysis::Masking;
use crate::core::{Expr, FunctionId, Prim, Program, Stmt, Type, TypeKind, Var};

/// What the values of each function type can be.
#[derive(Default)]
pub struct Closures {
    pub lambdas: FxHashMap<TypeKind, usize>,
    /// Types with a value that is not a plain lambda, or whose calls are watched.
    pub special: FxHashSet<Type>,
    pub once: FxHashSet<Type>,
    pub discarded: FxHashSet<Type>,
}

impl Closures {
    pub fn survey(program: &Program, functions: &[FunctionId]) -> Self {
        let mut found = Self::default();
        for function in functions.iter().map(|&id| &program.functions[id]) {
            let Some(body) = function.code() else { continue };
            let ty = |var: &Var| function.vars[*var].ty;
            body.walk(&mut |block| {
                for stmt in &block.stmts {
                    match stmt {
                        Stmt::Functions(group) => found.special.extend(group.iter().map(|(name, _)| ty(name))),
                        Stmt::Hold { resumption, .. } => _ = found.special.insert(ty(resumption)),
                        _ => {}
                    }
                }
            });
            body.walk_exprs(&mut |expr| match expr {
                Expr::Lambda(lambda) => {
                    let kind = TypeKind::Function(lambda.params.iter().map(ty).collect(), lambda.result);
                    // The back end keeps these from piling up, which it could not do for data.
                    let rewraps = Masking::of(lambda).is_some_and(|it| function.params.contains(&it.function));
                    found.special.extend(program.types.find(&kind).filter(|_| rewraps));
                    *found.lambdas.entry(kind).or_default() += 1;
                }
                Expr::Handle(handle) => {
                    found.special.extend(handle.clauses.iter().filter_map(|clause| clause.resumption.as_ref()).map(ty));
                }
                Expr::Prim { prim: Prim::Discardable, types, .. } => found.special.extend(types),
                Expr::Prim { prim: Prim::Once, types, .. } => found.once.extend(types),
                Expr::Prim { prim: Prim::Discard, types, .. } => found.discarded.extend(types),
                _ => {}
            });
        }
        found
    }
}

/// Rewrites each expression of these functions for which `rewrite` gives true, and gives the functions that changed.
pub fn rewrite_all(
    program: &mut Program,
    functions: &[FunctionId],
    mut rewrite: impl FnMut(&mut Program, FunctionId, &mut Locals, &mut Expr) -> bool,
) -> Vec<FunctionId> {
    let mut changed = Vec::new();
    for &id in functions {
        if program.functions[id].code().is_none() {
            continue;
        }
        let ((mut locals, mut code), mut any) = (open(&mut program.functions[id]), false);
        for_each_expr_inside_out(&mut code.body, &mut |expr| any |= rewrite(program, id, &mut locals, expr));
        close(&mut program.functions[id], locals, code);
        if any {
            changed.push(id);
        }
    }
    changed
}
