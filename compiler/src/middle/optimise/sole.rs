//! Calls a clause directly when its effect has only the one handler, as each of the host's effects usually has.
//!
//! ```text
//! handle run() with { ask() -> k => k(42) }  =>  fn main.ask() { 42 }
//! .. perform ask() ..                            .. main.ask() ..
//! ```
//!
//! Every operation reaches some run of that handler. If the clause uses nothing of its surroundings and resumes at
//! once, then it does not matter which. The handler is left for [`capabilities`](super::capabilities) to remove.

use rustc_hash::FxHashMap;

use super::effects::Effects;
use super::locals::Locals;
use super::merged::MergedClause;
use super::shape::{contains, leaves_mut};
use crate::base::order::Order;
use crate::core::analysis::{Channel, Op, Resumes, without_hold};
use crate::core::{Clause, Expr, Function, FunctionId, Handle, Lambda, Program};

/// Gives the functions that changed.
pub fn call_sole_handlers(
    program: &mut Program,
    effects: &Effects,
    functions: &[FunctionId],
    merged: &mut Vec<MergedClause>,
) -> Vec<FunctionId> {
    let mut handlers: FxHashMap<Channel, usize> = FxHashMap::default();
    let mut performers: FxHashMap<Op, Vec<FunctionId>> = FxHashMap::default();
    let bodies = || functions.iter().filter_map(|&id| Some((id, program.functions[id].code()?)));
    for (id, body) in bodies() {
        body.walk_exprs(&mut |expr| match expr {
            Expr::Handle(handle) => {
                for target in &handle.targets {
                    *handlers.entry(Channel::of(target)).or_default() += 1;
                }
            }
            Expr::Perform(perform) => performers.entry(Op::of(perform)).or_default().push(id),
            _ => {}
        });
    }
    let mut clauses = Vec::new();
    for (id, body) in bodies() {
        body.walk_exprs(&mut |expr| {
            let Expr::Handle(handle) = expr else { return };
            for clause in &handle.clauses {
                let op = Op::answered_by(handle, clause);
                if !op.channel.named
                    && handlers[&op.channel] == 1
                    && performers.contains_key(&op)
                    && let Some(function) = as_function(program, effects, id, handle, clause)
                {
                    clauses.push((op, function));
                    merged.push(MergedClause::new(program, handle, clause, Resumes::Last));
                }
            }
        });
    }
    let mut changed: Vec<FunctionId> = clauses.iter().flat_map(|(op, _)| &performers[op]).copied().collect();
    let mut direct: FxHashMap<Op, FunctionId> = FxHashMap::default();
    for (op, function) in clauses {
        direct.insert(op, program.functions.push(function));
    }
    changed.order();
    changed.dedup();
    for &id in &changed {
        program.functions[id].code_mut().expect("it performs an operation").walk_exprs_mut(&mut |expr| {
            if let Expr::Perform(perform) = expr
                && let Some(&function) = direct.get(&Op::of(perform))
            {
                *expr = Expr::call(function, std::mem::take(&mut perform.args)).at(perform.at.clone());
            }
        });
    }
    changed
}

fn as_function(
    program: &Program,
    effects: &Effects,
    home: FunctionId,
    handle: &Handle,
    clause: &Clause,
) -> Option<Function> {
    // One that asks anything of other handlers is refused below.
    if !handle.params.is_empty() || effects.resumes(handle, clause, std::iter::empty()) != Resumes::Last {
        return None;
    }
    let (home, op) = (&program.functions[home], Op::answered_by(handle, clause));
    let operation = op.declaration(program);
    let mut code = Lambda { params: clause.params.clone(), result: operation.result, body: without_hold(clause) };
    leaves_mut(&mut code.body, &mut |leaf, _| {
        if let Expr::Apply { args, .. } = &leaf.tail {
            leaf.tail = Expr::Atom(args[0].clone());
        }
    });
    let has_effects = contains(&code.body, |expr| matches!(expr, Expr::Handle(_) | Expr::Perform(_)));
    if has_effects
        || !code.free_variables().is_empty()
        || effects.of_block(&home.vars, &code.body).performed().next().is_some()
    {
        return None;
    }
    let locals = Locals { vars: home.vars.clone(), labels: home.labels };
    Some(locals.extract(format!("{}.{}", home.name, operation.name).into(), clause.span, code))
}
