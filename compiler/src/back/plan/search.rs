//! Which operations find their handler by leaving frames until they meet it, as exceptions do.
//!
//! Only a clause that runs in place must be found before anything is left. If an effect has none, its handlers need no
//! node on the context, and cost next to nothing to install. That fails where an operation could meet one of these:
//!
//! | In the way | Of an operation that | Since |
//! |---|---|---|
//! | A clause that runs in place | does anything | The frames between the clause and its handler must be passed by |
//! | A handler that captures, where there are `defer`s | aborts | A `defer` may be resumed elsewhere, still bound for the same handler |
//! | Any node, or a mask | captures | A resumption that is only frames, or only a stack, cannot put those back |
//!
//! Either every resumption has a node or none does, since each kind hands on the frames of the other without looking.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::Edge;
use super::strategy::Strategy;
use super::survey::Survey;
use crate::core::Handle;
use crate::core::analysis::{Channel, Op};

#[derive(Default)]
pub struct Search {
    pub channels: BTreeSet<Channel>,
    /// The operations of those that save the frames which they leave, or suspend them.
    pub capturing: BTreeSet<Op>,
}

impl Search {
    pub fn includes(&self, handle: &Handle) -> bool {
        handle.targets.iter().all(|target| self.channels.contains(&Channel::of(target)))
    }
}

/// `may_capture` says whether all resumptions are frames or all are stacks, with no `var` that needs a guard.
pub fn choose<'s>(survey: &Survey, strategies: impl Fn(&Handle) -> &'s [Strategy], may_capture: bool) -> Search {
    let captures = |handle: &&Handle| strategies(handle).iter().any(|it| matches!(it, Strategy::Capture(_)));
    let handlers = || survey.handlers.iter().map(|&(_, handle)| handle);
    let (mut all, mut capturing, mut refused) = (BTreeSet::new(), BTreeSet::new(), FxHashSet::default());
    for handle in handlers() {
        for (clause, strategy) in handle.clauses.iter().zip(strategies(handle)) {
            let op = Op::answered_by(handle, clause);
            all.insert(op);
            match strategy {
                Strategy::InPlace { .. } => _ = refused.insert(op.channel),
                Strategy::Capture(_) => _ = capturing.insert(op),
                Strategy::Abort => {}
            }
        }
    }
    let is_candidate = |channel: &Channel| !channel.named && !refused.contains(channel);
    let mut search = Search { channels: all.iter().map(|op| op.channel).filter(is_candidate).collect(), capturing };

    // The handlers that each operation may pass.
    let mut passed: FxHashMap<Op, Vec<&Handle>> = FxHashMap::default();
    for &op in &all {
        if search.channels.contains(&op.channel) {
            let edges = survey.flow.edges_crossed(op, survey.stopping(op.channel));
            let handles =
                edges.iter().filter_map(|edge| if let Edge::Handled(handle) = edge { Some(*handle) } else { None });
            let handles = Vec::from_iter(handles);
            let may_be_stranded = survey.has_defers && handles.iter().any(captures);
            if may_be_stranded || edges.iter().any(|edge| matches!(edge, Edge::InPlace)) {
                search.channels.remove(&op.channel);
            }
            passed.insert(op, handles);
        }
    }
    loop {
        let count = search.channels.len();
        for handle in handlers() {
            if !search.includes(handle) {
                handle.targets.iter().for_each(|target| _ = search.channels.remove(&Channel::of(target)));
            }
        }
        let is_mask_harmless = |effect| {
            let channel = Channel { effect, named: false };
            let is_thrown =
                search.channels.contains(&channel) && search.capturing.iter().all(|op| op.channel != channel);
            is_thrown || !survey.channels.contains(&channel)
        };
        let is_clear =
            |op: &Op| search.channels.contains(&op.channel) && passed[op].iter().all(|handle| search.includes(handle));
        let has_other_nodes = survey.has_defers || !survey.adapted.iter().copied().all(is_mask_harmless);
        if !may_capture || has_other_nodes || !search.capturing.iter().all(is_clear) {
            std::mem::take(&mut search.capturing).iter().for_each(|op| _ = search.channels.remove(&op.channel));
        }
        if search.channels.len() == count {
            return search;
        }
    }
}
