//! Removes what cannot make a difference: masks, holds and functions.

use rustc_hash::FxHashMap;

use super::effects::{Effects, matters};
use super::locals::take_block;
use super::shape::contains;
use crate::arena::Id;
use crate::core::{Body, Expr, FunctionId, Program, Stmt, When};

/// Where the program has no `defer`, nothing can tell that a computation has been abandoned.
pub fn remove_idle_clean_ups(program: &mut Program) {
    let mut defers = false;
    for body in program.functions.values().filter_map(|function| function.code()) {
        let is_defer = |stmt: &Stmt| matches!(stmt, Stmt::Defer { when: When::Always, .. });
        body.walk(&mut |block| defers |= block.stmts.iter().any(is_defer));
    }
    for body in program.functions.values_mut().filter(|_| !defers).filter_map(|function| function.code_mut()) {
        body.walk_mut(&mut |block| block.stmts.retain(|stmt| !matches!(stmt, Stmt::Defer { .. } | Stmt::Hold { .. })));
    }
}

/// Removes each mask of an effect that its body does not perform. Gives the functions that changed.
///
/// This must come before a handler is removed, or a mask could be left with nothing to hide.
pub fn remove_idle_masks(program: &mut Program, effects: &Effects, functions: &[FunctionId]) -> Vec<FunctionId> {
    let mut changed = Vec::new();
    for &id in functions {
        let function = &mut program.functions[id];
        let Body::Code(body) = &mut function.body else { continue };
        if !contains(body, |expr| matches!(expr, Expr::Adapt(_))) {
            continue;
        }
        body.walk_exprs_mut(&mut |expr| {
            if let Expr::Adapt(adapt) = expr
                && !matters(adapt, &effects.of_block(&function.vars, &adapt.body))
            {
                *expr = Expr::Block(Box::new(take_block(&mut adapt.body)));
                changed.push(id);
            }
        });
    }
    changed.dedup();
    changed
}

/// Keeps only these functions, in the order that they had.
pub fn keep_functions(program: &mut Program, mut kept: Vec<FunctionId>) {
    kept.sort();
    let renamed: FxHashMap<FunctionId, FunctionId> = kept.into_iter().zip((0..).map(FunctionId::from_index)).collect();
    let functions = std::mem::take(&mut program.functions);
    program.functions = functions
        .ids()
        .zip(functions)
        .filter(|(id, _)| renamed.contains_key(id))
        .map(|(_, function)| function)
        .collect();
    for body in program.functions.values_mut().filter_map(|function| function.code_mut()) {
        body.walk_exprs_mut(&mut |expr| {
            if let Expr::Call { function, .. } | Expr::Const(function) = expr {
                *function = renamed[function];
            }
        });
    }
    let exported = program.exports.iter_mut().map(|export| &mut export.function);
    exported.chain(program.support.values_mut()).for_each(|function| *function = renamed[function]);
}
