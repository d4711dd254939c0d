//! What each piece of code may do, found by spreading facts backwards along calls.
//!
//! A call of a function value may reach every lambda and resumption of its type. A handler stops the facts about its
//! own effect, unless a mask, an instance or a clause that runs in place may have led the operation past it.

use std::ops::BitOr;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::core::{Block, EffectId, Handle, Type};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Behaviour(u8);

impl Behaviour {
    /// Looks at the handlers around it.
    pub const PERFORMS: Behaviour = Behaviour(1);
    pub const DEFERS: Behaviour = Behaviour(2);
    pub const UNWINDS: Behaviour = Behaviour(4);
    /// May be captured in a resumption, under any lowering.
    pub const CAPTURES: Behaviour = Behaviour(8);
    /// May be captured frame by frame.
    pub const BUBBLES: Behaviour = Behaviour(16);
    /// May return with a shallow resumption for its caller to run.
    pub const HANDS_OVER: Behaviour = Behaviour(32);
    pub const PERFORMS_MULTI: Behaviour = Behaviour(64);

    pub fn any(self, of: Behaviour) -> bool {
        self.0 & of.0 != 0
    }

    pub fn without(self, facts: Behaviour) -> Behaviour {
        Behaviour(self.0 & !facts.0)
    }

    fn all(self, of: Behaviour) -> bool {
        self.0 & of.0 == of.0
    }
}

impl BitOr for Behaviour {
    type Output = Behaviour;

    fn bitor(self, other: Behaviour) -> Behaviour {
        Behaviour(self.0 | other.0)
    }
}

/// An effect as evidence sees it: its instances are apart from its plain use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub effect: EffectId,
    pub named: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FlowNode {
    /// The body of a function, lambda, clause or handled expression. A clause's calls of its resumption are left out.
    Code(*const Block),
    Signature(Vec<Type>, Type),
    Operation(Channel, u32),
    Handler(*const Handle),
    Resumption(*const Handle),
}

#[derive(Clone, Copy)]
pub enum Edge<'a> {
    Call,
    Handled(&'a Handle),
    InPlace,
}

#[derive(Default)]
struct Vertex<'a> {
    callers: Vec<(usize, Edge<'a>)>,
    facts: Behaviour,
    /// Those of `facts` that have gone on to all callers, past every handler.
    unstoppable: Behaviour,
    last_spread: usize,
    /// What has been spread from here up to the handlers. Each handler of an operation asks for that anew.
    started: Behaviour,
}

#[derive(Default)]
pub struct Flow<'a> {
    vertices: IndexMap<FlowNode, Vertex<'a>, FxBuildHasher>,
    spreads: usize,
}

impl<'a> Flow<'a> {
    fn vertex(&mut self, site: FlowNode) -> usize {
        let entry = self.vertices.entry(site);
        let index = entry.index();
        entry.or_default();
        index
    }

    pub fn connect(&mut self, caller: FlowNode, callee: FlowNode, edge: Edge<'a>) {
        let (caller, callee) = (self.vertex(caller), self.vertex(callee));
        self.vertices[callee].callers.push((caller, edge));
    }

    pub fn facts(&self, site: &FlowNode) -> Behaviour {
        self.vertices.get(site).map(|vertex| vertex.facts).unwrap_or_default()
    }

    /// Gives `facts` to `start` and to all that reaches it, short of the handlers of `stopped_by`.
    pub fn spread(&mut self, start: FlowNode, facts: Behaviour, stopped_by: Option<EffectId>) {
        self.spreads += 1;
        let start = self.vertex(start);
        if stopped_by.is_some() {
            let started = &mut self.vertices[start].started;
            if started.all(facts) {
                return;
            }
            *started = *started | facts;
        }
        let mut pending = vec![(start, stopped_by)];
        while let Some((index, stopped_by)) = pending.pop() {
            let vertex = &mut self.vertices[index];
            if vertex.unstoppable.all(facts) || (stopped_by.is_some() && vertex.last_spread == self.spreads) {
                continue;
            }
            vertex.last_spread = self.spreads;
            vertex.facts = vertex.facts | facts;
            if stopped_by.is_none() {
                vertex.unstoppable = vertex.unstoppable | facts;
            }
            pending.extend(vertex.callers.iter().filter_map(|&(caller, edge)| match edge {
                Edge::Call => Some((caller, stopped_by)),
                Edge::InPlace => Some((caller, None)),
                Edge::Handled(handle) => {
                    let mut plain = handle.targets.iter().filter(|target| target.instance.is_none());
                    (!plain.any(|target| Some(target.effect.effect) == stopped_by)).then_some((caller, stopped_by))
                }
            }));
        }
    }
}
