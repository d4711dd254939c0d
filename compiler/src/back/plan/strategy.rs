//! Whether a clause runs in place, aborts, or needs its resumption as a value.
//!
//! The shared analysis says how a clause resumes. What is added here is when it may also *give up* in place, which
//! unwinds the computation only after the clause has its answer.

use super::flow::{Behaviour, FlowNode};
use super::survey::Survey;
use crate::core::analysis::{Multi, Need, Op, Resumes, Resumption, may_drop_resumption, snapshot_need, without_hold};
use crate::core::{Atom, Clause, Expr, Handle, Program, Stmt, Type, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Runs where the operation is performed. If it `aborts`, some paths unwind with the handler's answer.
    InPlace {
        aborts: bool,
    },
    Abort,
    Capture(Need),
}

/// One for each clause.
pub fn strategies(program: &Program, survey: &Survey, handle: &Handle, takes_turns: bool) -> Vec<Strategy> {
    let defers = survey.flow.facts(&FlowNode::Handled(handle.id())).any(Behaviour::DEFERS);
    let mut strategies: Vec<Strategy> =
        handle.clauses.iter().map(|clause| strategy(program, survey, handle, clause, defers)).collect();
    // An abandoned clause discards its resumption. A `defer` there that reaches another clause of this handler must
    // not end the unwinding, as it would if the computation were still on the stack.
    if defers && strategies.iter().any(|strategy| !matches!(strategy, Strategy::InPlace { .. })) {
        for (strategy, clause) in strategies.iter_mut().zip(&handle.clauses) {
            let performs = survey.flow.facts(&FlowNode::clause(handle, clause)).any(Behaviour::PERFORMS);
            if performs && matches!(strategy, Strategy::InPlace { .. }) {
                *strategy = Strategy::Capture(Need::MayBeAbandoned);
            }
        }
    }
    for strategy in strategies.iter_mut().filter(|it| takes_turns && matches!(it, Strategy::InPlace { .. })) {
        *strategy = Strategy::Capture(Need::TakesTurns);
    }
    strategies
}

/// `defers` says whether the handled computation may have a `defer` to run.
fn strategy(program: &Program, survey: &Survey, handle: &Handle, clause: &Clause, defers: bool) -> Strategy {
    let Resumption { resumes, uses, answers } = Resumption::of(handle, clause);
    let facts = survey.flow.facts(&FlowNode::clause(handle, clause));
    let multi = Multi {
        answers: Op::answered_by(handle, clause).declaration(program).multi,
        performs: facts.any(Behaviour::PERFORMS_MULTI),
    };
    let snapshot = snapshot_need(clause, multi, !survey.shared_cells.is_empty());
    let aborts = match resumes {
        Resumes::Never => return Strategy::Abort,
        _ if uses.is_none() && !defers && !(program.shows_discards && snapshot.is_some()) => return Strategy::Abort,
        Resumes::Freely(need) => return Strategy::Capture(need),
        Resumes::Last => false,
        Resumes::LastOrGivesUp => true,
    };
    if aborts && defers {
        return Strategy::Capture(Need::LeavesDefers);
    }
    if defers && facts.any(Behaviour::PERFORMS) && may_drop_resumption(clause) {
        return Strategy::Capture(Need::Stored);
    }
    if answers.into_iter().any(|answer| may_go_on(program, survey, answer)) {
        return Strategy::Capture(Need::AnswersByCall);
    }
    snapshot.map_or(Strategy::InPlace { aborts }, Strategy::Capture)
}

/// Whether the clause does nothing but make some of its arguments the handler's parameters, and resume.
pub fn only_stores(handle: &Handle, clause: &Clause) -> bool {
    let (body, mut arguments) = (without_hold(clause), clause.params.clone());
    let renames = body.stmts.iter().all(|stmt| match stmt {
        Stmt::Let(name, Expr::Atom(Atom::Var(old))) if arguments.contains(old) => {
            arguments.push(*name);
            true
        }
        _ => false,
    });
    let Expr::Apply { callee, args, .. } = &body.tail else { return false };
    let is_stored = |(next, (param, _)): (&Atom, &(Var, Atom))| {
        next.var().is_some_and(|next| next == *param || arguments.contains(&next))
    };
    renames
        && Some(*callee) == clause.resumption
        && args[0] == Atom::UNIT
        && args[1..].iter().zip(&handle.params).all(is_stored)
}

/// Whether this last expression could lead to the handler being installed again, without end.
pub fn may_go_on(program: &Program, survey: &Survey, answer: &Expr) -> bool {
    match answer {
        Expr::Call { function, .. } => {
            program.functions[*function].result != Type::NEVER
                && survey.flow.facts(&FlowNode::Function(*function)).any(Behaviour::PERFORMS)
        }
        Expr::Apply { .. } | Expr::Handle(_) => true,
        _ => false,
    }
}
