//! The plan for each handler, in words.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::plan::{Capture, ControlPlan, Strategy, operation};
use crate::abi::HostEffect;
use crate::back::options::Lowering;
use crate::base::source::{Sources, Span};
use crate::core::Program;

/// For each handler's place, a line for each way in which a copy of it compiles a clause.
type Handlers = BTreeMap<Span, BTreeSet<(Span, String)>>;

/// `built` is what the optimiser has made of `written`.
pub fn explain(written: &Program, built: &Program, sources: &Sources, lowering: Lowering) -> String {
    let (written, built) = (handlers(written, lowering), handlers(built, lowering));
    let mut spans: Vec<Span> = written.keys().copied().filter(|&span| is_of_interest(sources, span)).collect();
    spans.sort_by_key(|span| sources.files[span.file].embedded);
    let mut text = String::new();
    for span in spans {
        _ = writeln!(text, "{}: handler", sources.place(span));
        for (place, line) in built.get(&span).unwrap_or(&written[&span]) {
            _ = writeln!(text, "  line {}, {line}", sources.files[place.file].line_column(place.start).0);
        }
        if !built.contains_key(&span) {
            text.push_str("  The optimiser merged this handler with the code that uses it: only plain calls and jumps are left.\n");
        }
    }
    if text.is_empty() { "This program runs no handler of its own.\n".into() } else { text }
}

/// The handlers of host effects are the compiler's own.
fn is_of_interest(sources: &Sources, span: Span) -> bool {
    let file = &sources.files[span.file];
    let is_home_of = |effect: &HostEffect| file.path.strip_suffix(".sg") == Some(effect.handler().module());
    span.start < span.end && !(file.embedded && HostEffect::ALL.iter().any(is_home_of))
}

fn handlers(program: &Program, lowering: Lowering) -> Handlers {
    let plan = ControlPlan::new(program, lowering);
    let mut handlers = Handlers::new();
    for &(_, handle) in &plan.survey.handlers {
        handlers.entry(handle.span).or_default().extend(plan.clauses(handle).into_iter().map(|(clause, strategy)| {
            let name = &operation(program, handle, clause).name;
            (clause.span, format!("`{name}`: {}", describe(strategy, plan.handler(handle).capture)))
        }));
    }
    handlers
}

fn describe(strategy: Strategy, capture: Option<Capture>) -> String {
    match (strategy, capture) {
        (Strategy::InPlace { aborts: false }, _) => "in place, because every path ends by resuming".into(),
        (Strategy::InPlace { aborts: true }, _) => {
            "in place, because every path ends by resuming or by giving up".into()
        }
        (Strategy::Abort, _) => "abort, because it never resumes".into(),
        (Strategy::Capture(why), Some(Capture::Switch)) => format!("stack switch, because {why}"),
        (Strategy::Capture(why), Some(Capture::Bubble(no_switch))) => format!("bubble, because {why}; {no_switch}"),
        (Strategy::Capture(why), Some(Capture::Cps) | None) => format!("cps, because {why}"),
    }
}
