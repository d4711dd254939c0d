//! Calls a clause directly when its effect has only the one handler, as each of the host's effects usually has.
//!
//! Every operation reaches some run of that handler. If the clause uses nothing of its surroundings and resumes at
//! once, then it does not matter which.

use rustc_hash::FxHashMap;

use super::clauses::{Resumes, op_of, unheld_body};
use super::effects::Effects;
use super::facts::{Key, Op};
use super::locals::Locals;
use super::shape::{contains, leaves_mut};
use crate::core::{Clause, Expr, Function, FunctionId, Handle, Lambda, Program};

/// Gives the functions that changed.
pub fn call_sole_handlers(program: &mut Program, effects: &Effects, functions: &[FunctionId]) -> Vec<FunctionId> {
    let mut handlers: FxHashMap<Key, usize> = FxHashMap::default();
    let mut performers: FxHashMap<Op, Vec<FunctionId>> = FxHashMap::default();
    let bodies = || functions.iter().filter_map(|&id| Some((id, program.functions[id].code()?)));
    for (id, body) in bodies() {
        body.walk_exprs(&mut |expr| match expr {
            Expr::Handle(handle) => {
                handle.targets.iter().for_each(|target| *handlers.entry(Key::of(target)).or_default() += 1)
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
                let op = op_of(handle, clause);
                if !op.key.named && handlers[&op.key] == 1 && performers.contains_key(&op) {
                    clauses.extend(as_function(program, effects, id, handle, clause).map(|function| (op, function)));
                }
            }
        });
    }
    let mut changed: Vec<FunctionId> = clauses.iter().flat_map(|(op, _)| &performers[op]).copied().collect();
    let direct: FxHashMap<Op, FunctionId> =
        clauses.into_iter().map(|(op, function)| (op, program.functions.push(function))).collect();
    changed.sort();
    changed.dedup();
    for &id in &changed {
        program.functions[id].code_mut().expect("it performs an operation").walk_exprs_mut(&mut |expr| {
            if let Expr::Perform(perform) = expr
                && let Some(&function) = direct.get(&Op::of(perform))
            {
                *expr = Expr::call(function, std::mem::take(&mut perform.args));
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
    if handle.shallow || !handle.params.is_empty() || effects.resumes(handle, clause) != Resumes::Last {
        return None;
    }
    let (home, op) = (&program.functions[home], op_of(handle, clause));
    let operation = op.declaration(program);
    let mut code = Lambda { params: clause.params.clone(), result: operation.result, body: unheld_body(clause) };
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
