//! How an entry waits: whether it gets a root for tasks, and whether it can be suspended.

use super::reach::Reach;
use super::{Linker, Target};
use crate::abi::{HostEffect, Support};
use crate::core::{EffectRef, Entry, Expr, Program};

#[derive(Clone, Copy)]
pub struct Waiting {
    /// What runs the entry as the first task, on the host's clock.
    pub root: Option<Support>,
    /// Whether it is instead a test to simulate.
    pub is_simulated: bool,
    /// Whether its export may return to JavaScript before it has ended.
    pub suspends: bool,
    /// Whether the root listens to standard input, so that a task can wait for a line.
    pub polls_input: bool,
}

impl Waiting {
    /// What waits for the answer to an `async` operation, unless the import itself does.
    pub fn request(self) -> Option<Support> {
        match (self.root, self.suspends) {
            (Some(_), true) => Some(Support::RequestInCall),
            (Some(_), false) => Some(Support::RequestOnWasi),
            (None, suspends) => suspends.then_some(Support::RequestAlone),
        }
    }

    /// What handles a host effect other than `Wait`.
    pub fn handler(self, effect: HostEffect) -> Support {
        if effect == HostEffect::Console && self.polls_input { Support::HostConsoleWaiting } else { effect.handler() }
    }
}

impl Linker<'_> {
    /// An entry that could wait but never does, as most tests do not, pays nothing.
    pub(super) fn waiting(&mut self, entry: &Entry, externs: &[EffectRef]) -> Waiting {
        let program = &*self.program;
        let lists_wait = entry.lists(HostEffect::Wait, program);
        let mut operations = externs.iter().flat_map(|effect| &program.effects[effect.effect].operations);
        let requests = operations.any(|operation| operation.asynchronous);
        let suspends = self.target == Target::Js && (lists_wait || requests);
        let Some(simulate) = program.support.get(&Support::Simulate) else {
            return Waiting { root: None, is_simulated: false, suspends, polls_input: false };
        };
        let reach = Reach::from(program, vec![entry.function]);
        let simulates = reach.functions.contains(simulate);
        let waits = lists_wait && reaches_wait(program, &reach);
        // Simulated tasks wait for the host through the root outside them.
        let needs_root = waits || (simulates && requests);
        self.has_tasks |= needs_root || simulates;
        let root = match () {
            _ if suspends => Support::HostWaitInCall,
            _ if requests => Support::HostWaitOnRequests,
            _ => HostEffect::Wait.handler(),
        };
        let root = (needs_root && !self.simulates).then_some(root);
        // The other hosts have all the input at hand.
        let polls_input = root.is_some() && self.target == Target::Wasi;
        Waiting { root, is_simulated: waits && self.simulates, suspends, polls_input }
    }
}

fn is_wait(program: &Program, effect: &EffectRef) -> bool {
    program.effects[effect.effect].host == Some(HostEffect::Wait)
}

pub fn reaches_wait(program: &Program, reach: &Reach) -> bool {
    reach.any_expr(program, |expr| matches!(expr, Expr::Perform(it) if is_wait(program, &it.target.effect)))
}
