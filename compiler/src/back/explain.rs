//! What has become of each handler, in words.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use indexmap::IndexMap;

use super::options::Options;
use super::plan::{Capture, ControlPlan, FlowNode, Strategy};
use crate::abi::HostEffect;
use crate::base::order::Order;
use crate::base::pass::{Listing, Subject};
use crate::base::source::{Sources, Span};
use crate::core::analysis::{Need, Op, Resumes};
use crate::core::{FunctionId, Name, Program};
use crate::middle::optimise::MergedClause;

/// What is known of the copies of one handler of the source.
#[derive(Default)]
struct Report {
    /// By place and operation.
    clauses: BTreeMap<(Span, Name), Fate>,
    remains: bool,
}

#[derive(Default)]
struct Fate {
    /// Each way in which a copy of the clause is compiled.
    ways: BTreeSet<String>,
    /// Whether fusion has made a closure of its resumption. It then matters what the clause costs where that fails.
    is_closure: bool,
    unoptimised: BTreeSet<String>,
}

/// `built` is what the optimiser has made of `written`, and `merged` what it says that it did. Both programs are
/// [prepared](super::prepare).
pub fn explain(
    written: &Program,
    built: &Program,
    merged: &[MergedClause],
    sources: &Sources,
    options: &Options,
) -> String {
    let mut reports: BTreeMap<Span, Report> = BTreeMap::new();
    let unoptimised = ControlPlan::new(written, options);
    for &(_, handle) in &unoptimised.survey.handlers {
        let report = reports.entry(handle.span).or_default();
        for (clause, strategy) in unoptimised.clauses(handle) {
            let operation = &Op::answered_by(handle, clause).declaration(written).name;
            let fate = report.fate(clause.span, operation);
            fate.unoptimised.insert(describe(strategy, unoptimised.handler(handle).capture));
        }
    }
    for MergedClause { handler, clause, operation, resumes } in merged {
        let fate = reports.entry(*handler).or_default().fate(*clause, operation);
        fate.ways.insert(describe_merged(*resumes));
        fate.is_closure |= matches!(resumes, Resumes::Freely(_));
    }
    let plan = ControlPlan::new(built, options);
    for &(_, handle) in &plan.survey.handlers {
        let report = reports.entry(handle.span).or_default();
        report.remains = true;
        for (clause, strategy) in plan.clauses(handle).into_iter().filter(|(clause, _)| !clause.is_retired()) {
            let operation = &Op::answered_by(handle, clause).declaration(built).name;
            report.fate(clause.span, operation).ways.insert(describe(strategy, plan.handler(handle).capture));
        }
    }

    let mut reports: Vec<_> = reports.into_iter().filter(|&(span, _)| is_of_interest(sources, span)).collect();
    reports.order_by_key(|(span, _)| sources.files[span.file].embedded);
    let mut text = String::new();
    for (span, report) in reports {
        _ = writeln!(text, "{}: handler", sources.place(span));
        report.write(&mut text, sources);
    }
    if text.is_empty() { "This program runs no handler of its own.\n".into() } else { text }
}

/// The masks that the checker has put in, given its words for each.
pub fn explain_masks(masks: &[(Span, String)], sources: &Sources) -> String {
    let mut places: BTreeMap<Span, BTreeSet<&str>> = BTreeMap::new();
    masks.iter().for_each(|(span, words)| _ = places.entry(*span).or_default().insert(words));
    let mut text = String::new();
    for (span, lines) in places {
        _ = writeln!(text, "{}: automatic mask", sources.place(span));
        lines.iter().for_each(|line| _ = writeln!(text, "  {line}"));
    }
    text
}

impl Report {
    fn fate(&mut self, clause: Span, operation: &Name) -> &mut Fate {
        self.clauses.entry((clause, operation.clone())).or_default()
    }

    fn write(&self, text: &mut String, sources: &Sources) {
        for ((place, operation), Fate { ways, is_closure, unoptimised }) in &self.clauses {
            let (line, _) = sources.files[place.file].line_column(place.start);
            let removed = ways.is_empty().then_some("removed, because no operation reaches it");
            for way in ways.iter().map(String::as_str).chain(removed) {
                _ = writeln!(text, "  line {line}, `{operation}`: {way}");
            }
            for way in unoptimised.iter().filter(|way| *is_closure && !ways.contains(*way)) {
                _ = writeln!(text, "    with -O0: {way}");
            }
        }
        if self.remains {
            return;
        }
        text.push_str(if self.clauses.values().all(|fate| fate.ways.is_empty()) {
            "  The optimiser removed this handler, which nothing uses.\n"
        } else {
            "  The optimiser merged this handler with the code that uses it: only plain calls and jumps are left.\n"
        });
    }
}

/// The plan as `--dump-after plan` shows it.
pub struct Planned<'a> {
    pub program: &'a Program,
    pub plan: &'a ControlPlan<'a>,
}

impl Subject for Planned<'_> {
    fn listings(&self, _: &Sources) -> Vec<Listing> {
        let Planned { program, plan } = *self;
        let may = |node: FlowNode| match plan.facts(&node).names() {
            names if names.is_empty() => "only returns".to_owned(),
            names => names.join(", "),
        };
        let mut texts: IndexMap<FunctionId, String> = IndexMap::new();
        for &id in &plan.survey.functions {
            texts.insert(id, format!("fn {}: {}", program.functions[id].name, may(FlowNode::Function(id))));
        }
        for &(function, handle) in &plan.survey.handlers {
            let text = &mut texts[&function];
            _ = write!(text, "\n  handle #{}, whose body {}", handle.id().0, may(FlowNode::Handled(handle.id())));
            for (clause, strategy) in plan.clauses(handle) {
                let operation = &Op::answered_by(handle, clause).declaration(program).name;
                _ = write!(text, "\n    {operation}: {}", describe(strategy, plan.handler(handle).capture));
            }
        }
        texts.into_iter().map(|(id, text)| Listing { name: program.functions[id].name.to_string(), text }).collect()
    }

    /// Translation asks the plan about all that it meets, and panics at a gap.
    fn verify(&self, _: &Sources) -> Result<(), String> {
        Ok(())
    }
}

/// The handlers of host effects are the compiler's own.
fn is_of_interest(sources: &Sources, span: Span) -> bool {
    let file = &sources.files[span.file];
    let is_home_of = |effect: &HostEffect| file.path.strip_suffix(".sg") == Some(effect.handler().module());
    span.start < span.end && !(file.embedded && HostEffect::ALL.iter().any(is_home_of))
}

fn describe(strategy: Strategy, capture: Option<Capture>) -> String {
    match (strategy, capture) {
        (Strategy::InPlace { aborts: false }, _) => "in place, because every path ends by resuming".into(),
        (Strategy::InPlace { aborts: true }, _) => {
            "in place, because every path ends by resuming or by giving up".into()
        }
        (Strategy::Abort, _) => "abort, because it never resumes".into(),
        (Strategy::Capture(need), Some(Capture::Switch)) => format!("stack switch, because {}", reason(need)),
        (Strategy::Capture(need), Some(Capture::Symmetric)) => {
            format!("symmetric stack switch, because {}", reason(need))
        }
        (Strategy::Capture(need), Some(Capture::Bubble(no_switch))) => {
            format!("bubble, because {}; {no_switch}", reason(need))
        }
        (Strategy::Capture(need), Some(Capture::Cps) | None) => format!("cps, because {}", reason(need)),
    }
}

fn describe_merged(resumes: Resumes) -> String {
    match resumes {
        Resumes::Never => describe(Strategy::Abort, None),
        Resumes::Last => describe(Strategy::InPlace { aborts: false }, None),
        Resumes::LastOrGivesUp => describe(Strategy::InPlace { aborts: true }, None),
        Resumes::Freely(need) => format!("closure, because {}", reason(need)),
    }
}

fn reason(need: Need) -> &'static str {
    match need {
        Need::Stored => "it keeps its resumption or passes it on",
        Need::UnderHandler => "it calls its resumption under another handler",
        Need::Discarded => "on some path it discards its resumption, by `-> _` or `discard`, before it goes on",
        Need::Shallow => "its handler is shallow",
        Need::Scoped => "a `defer`, a mask or a captured `var` of the clause is still in force where it ends",
        Need::GoesOn => "it goes on after its resumption returns",
        Need::AssignsUnderMulti => "it may assign a `var` which resuming restores",
        Need::PerformsMulti => "it may perform a `multi` operation, which must not restore the `var`s that it holds",
        Need::AnswersByCall => "it ends in a call that must have the handler's place on the stack",
        Need::TakesTurns => "its handler passes from stack to stack",
        Need::LeavesDefers => "it may give up a computation that has a `defer` to run",
        Need::MayBeAbandoned => {
            "it performs an operation that may abandon it, and its computation has a `defer` to run"
        }
    }
}
