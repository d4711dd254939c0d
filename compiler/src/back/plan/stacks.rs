//! Under `--lowering switch`: which operations are just a `suspend`, and which handlers are symmetric.
//!
//! The engine takes a `suspend` to the innermost `resume` with its tag. That is the operation's handler, unless a mask, an
//! instance or a clause that runs in place leads it by, or some handler of it needs no stack. Then the operation looks
//! its handler up, as under any lowering.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::flow::Edge;
use super::search::Search;
use super::strategy::{Strategy, may_go_on};
use super::survey::Survey;
use crate::core::analysis::{Op, Resumption};
use crate::core::{Clause, Handle, HandlerId, Program};

#[derive(Default)]
pub struct Stacks {
    /// Whether the handlers that have stacks do without nodes.
    pub are_stacked: bool,
    /// The operations that need no look at the context.
    pub suspending: FxHashSet<Op>,
    /// Those of them whose handlers are symmetric.
    pub symmetric: IndexSet<Op, FxBuildHasher>,
}

impl Stacks {
    pub fn new<'s>(
        survey: &Survey,
        search: &Search,
        strategies: impl Fn(&Handle) -> &'s [Strategy],
        switches: impl Fn(&Handle) -> bool,
    ) -> Self {
        if !search.capturing.is_empty() {
            let suspending = search.capturing.iter().copied().collect();
            return Stacks { are_stacked: true, suspending, ..Stacks::default() };
        }
        let mut always_suspends: BTreeMap<Op, bool> = BTreeMap::new();
        for &(_, handle) in &survey.handlers {
            for (clause, strategy) in handle.clauses.iter().zip(strategies(handle)).filter(|(it, _)| !it.is_retired()) {
                *always_suspends.entry(Op::answered_by(handle, clause)).or_insert(true) &=
                    switches(handle) && matches!(strategy, Strategy::Capture(_));
            }
        }
        let is_innermost = |op: &Op| {
            let stopping = survey.stopping(op.channel);
            stopping.is_some() && !survey.flow.edges_crossed(*op, stopping).iter().any(|it| matches!(it, Edge::InPlace))
        };
        let candidates = always_suspends.into_iter().filter_map(|(op, always)| always.then_some(op));
        Stacks { suspending: candidates.filter(is_innermost).collect(), ..Stacks::default() }
    }

    pub fn is_symmetric(&self) -> bool {
        !self.symmetric.is_empty()
    }

    /// A handler gains if a clause may end by going on to another stack. One register has the innermost of these, so no
    /// operation may suspend past one, and every handler of their operations must be symmetric too.
    pub fn choose_symmetric(&mut self, program: &Program, survey: &Survey) -> Vec<HandlerId> {
        if !self.are_stacked {
            return Vec::new();
        }
        let edges = self.suspending.iter().flat_map(|&op| survey.flow.edges_crossed(op, survey.stopping(op.channel)));
        let passed = FxHashSet::from_iter(edges.filter_map(|edge| match edge {
            Edge::Handled(handle) => Some(handle.id()),
            _ => None,
        }));
        let ops = |handle: &Handle| {
            let clauses = handle.clauses.iter().filter(|clause| !clause.is_retired());
            Vec::from_iter(clauses.map(|it| Op::answered_by(handle, it)).filter(|op| self.suspending.contains(op)))
        };
        let gains = |handle: &Handle| {
            let clauses = handle.clauses.iter().filter(|it| self.suspending.contains(&Op::answered_by(handle, it)));
            goes_on(program, survey, handle, clauses)
        };
        let handlers = survey.handlers.iter().map(|&(_, handle)| handle);
        let (mut chosen, mut refused): (Vec<&Handle>, Vec<&Handle>) =
            handlers.partition(|handle| !passed.contains(&handle.id()) && gains(handle));
        while !refused.is_empty() {
            let lost = FxHashSet::from_iter(refused.into_iter().flat_map(ops));
            (refused, chosen) = chosen.into_iter().partition(|handle| ops(handle).iter().any(|op| lost.contains(op)));
        }
        self.symmetric = chosen.iter().copied().flat_map(ops).collect();
        chosen.iter().map(|handle| handle.id()).collect()
    }
}

/// Whether one of these clauses may end by running another computation.
pub fn goes_on<'c>(
    program: &Program,
    survey: &Survey,
    handle: &Handle,
    clauses: impl IntoIterator<Item = &'c Clause>,
) -> bool {
    let mut answers = clauses.into_iter().flat_map(|clause| Resumption::of(handle, clause).answers);
    answers.any(|answer| may_go_on(program, survey, answer))
}
