//! The plan for each handler, in words.

use super::Lowering;
use super::plan::{Capture, Plan, Strategy, operation};
use crate::core::Program;
use crate::source::Span;

pub struct HandlerReport {
    pub span: Span,
    pub clauses: Vec<ClauseReport>,
}

pub struct ClauseReport {
    pub span: Span,
    pub operation: String,
    pub technique: Technique,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    InPlace,
    Abort,
    StackSwitch,
    Bubble,
    Cps,
}

/// One report for each copy of each handler that the exports reach.
pub fn explain(program: &Program, lowering: Lowering) -> Vec<HandlerReport> {
    let plan = Plan::new(program, lowering);
    let report = |handle| {
        let clauses = plan.clauses(handle).into_iter().map(|(clause, strategy)| {
            let (technique, reason) = describe(strategy, plan.handler(handle).capture);
            ClauseReport {
                span: clause.span,
                operation: operation(program, handle, clause).name.to_string(),
                technique,
                reason,
            }
        });
        HandlerReport { span: handle.span, clauses: clauses.collect() }
    };
    plan.survey.handlers.iter().map(|&(_, handle)| report(handle)).collect()
}

fn describe(strategy: Strategy, capture: Option<Capture>) -> (Technique, String) {
    match (strategy, capture) {
        (Strategy::InPlace { aborts: false }, _) => (Technique::InPlace, "every path ends by resuming".into()),
        (Strategy::InPlace { aborts: true }, _) => {
            (Technique::InPlace, "every path ends by resuming, or with an answer that it unwinds with".into())
        }
        (Strategy::Abort, _) => (Technique::Abort, "it never resumes, so it unwinds and captures nothing".into()),
        (Strategy::Capture(why), Some(Capture::Switch)) => {
            (Technique::StackSwitch, format!("{why}, and resumes at most once"))
        }
        (Strategy::Capture(why), Some(Capture::Bubble(no_switch))) => {
            (Technique::Bubble, format!("{why}; {no_switch}"))
        }
        (Strategy::Capture(why), Some(Capture::Cps) | None) => {
            (Technique::Cps, format!("{why}; the lowering is `cps`"))
        }
    }
}
