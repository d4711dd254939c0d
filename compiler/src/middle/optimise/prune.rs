//! Removes what cannot make a difference: masks, holds, clauses and functions.
//!
//! ```text
//! mask Ask { performs_no_ask() }  =>  performs_no_ask()
//! hold k { #discard(k) }; k(1)        k(1), in a program with no `defer`
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::effects::{Effects, matters};
use super::locals::take_block;
use super::shape::{contains, contains_stmt};
use crate::abi::{Caller, RuntimePart, Support};
use crate::base::arena::Id;
use crate::base::order::Order;
use crate::core::analysis::Op;
use crate::core::{Definition, Expr, FunctionId, Prim, Program, Stmt, When};

/// Where the program has no `defer`, seldom can anything tell that a computation has been abandoned.
pub fn remove_idle_clean_ups(program: &mut Program) {
    let is_defer = |stmt: &Stmt| matches!(stmt, Stmt::Defer { when: When::Always, .. });
    let defers = program.shows_discards
        || program.functions.values().filter_map(|function| function.code()).any(|body| contains_stmt(body, is_defer));
    for body in program.functions.values_mut().filter(|_| !defers).filter_map(|function| function.code_mut()) {
        body.walk_mut(&mut |block| block.stmts.retain(|stmt| !matches!(stmt, Stmt::Defer { .. } | Stmt::Hold { .. })));
    }
}

/// Removes each mask that sends no operation of its body elsewhere. Gives the functions that changed.
///
/// This must come before a handler is removed, or a mask could be left with nothing to hide.
pub fn remove_idle_masks(program: &mut Program, effects: &Effects, functions: &[FunctionId]) -> Vec<FunctionId> {
    let mut changed = Vec::new();
    for &id in functions {
        let function = &mut program.functions[id];
        let Definition::Code(body) = &mut function.body else { continue };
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

/// Empties each clause whose operation nothing performs any longer. Gives the functions that changed.
pub fn retire_idle_clauses(program: &mut Program, functions: &[FunctionId]) -> Vec<FunctionId> {
    let (mut performed, mut handling) = (FxHashSet::default(), Vec::new());
    for (id, body) in functions.iter().filter_map(|&id| Some((id, program.functions[id].code()?))) {
        body.walk_exprs(&mut |expr| match expr {
            Expr::Perform(perform) => _ = performed.insert(Op::of(perform)),
            Expr::Handle(_) => handling.push(id),
            _ => {}
        });
    }
    handling.dedup();
    handling.retain(|&id| {
        let (Some(body), mut changed) = (program.functions[id].code_mut(), false) else { return false };
        body.walk_exprs_mut(&mut |expr| {
            let Expr::Handle(handle) = expr else { return };
            for index in 0..handle.clauses.len() {
                let clause = &handle.clauses[index];
                if !clause.is_retired() && !performed.contains(&Op::answered_by(handle, clause)) {
                    handle.clauses[index].retire();
                    changed = true;
                }
            }
        });
        changed
    });
    handling
}

/// Takes out of `support` what only the back end calls.
pub fn set_runtime_aside(program: &mut Program) -> Vec<(Support, FunctionId)> {
    program.support.extract_if(.., |support, _| support.last_caller() > Caller::Optimiser).collect()
}

/// Puts back the parts of the runtime that the back end may need for the functions that are `used`.
pub fn restore_runtime(program: &mut Program, runtime: Vec<(Support, FunctionId)>, used: &[FunctionId], is_cps: bool) {
    let needs_context = |expr: &Expr| match expr {
        Expr::Prim { prim, .. } => matches!(prim, Prim::Once | Prim::Discard | Prim::Discardable | Prim::NewInstance),
        _ => matches!(expr, Expr::Handle(_) | Expr::Adapt(_) | Expr::Perform(_)),
    };
    let changes_array = |expr: &Expr| {
        matches!(expr, Expr::Prim { prim: Prim::SetElement | Prim::Grow | Prim::Unshare | Prim::Vacate, .. })
    };
    let bodies = || used.iter().filter_map(|&id| program.functions[id].code());
    let handles = bodies().any(|body| contains(body, needs_context));
    let changes_arrays = bodies().any(|body| contains(body, changes_array));
    let changes_record = |expr: &Expr| matches!(expr, Expr::Prim { prim: Prim::UnshareRecord, .. });
    let changes_records = bodies().any(|body| contains(body, changes_record));
    program.support.extend(runtime.into_iter().filter(|(support, _)| match support.last_caller() {
        Caller::BackEnd(RuntimePart::Context) => is_cps || handles,
        Caller::BackEnd(RuntimePart::EngineStack) => !is_cps && handles,
        Caller::BackEnd(RuntimePart::Arrays) => changes_arrays,
        Caller::BackEnd(RuntimePart::Records) => changes_records,
        Caller::BackEnd(RuntimePart::Cps) => is_cps,
        _ => true,
    }));
}

/// Keeps only these functions, in the order that they had.
pub fn keep_functions(program: &mut Program, mut kept: Vec<FunctionId>) {
    kept.order();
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
    for function in exported.chain(program.support.values_mut()) {
        *function = renamed[function];
    }
}
