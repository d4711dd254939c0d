//! What each piece of code may do, found by spreading facts backwards along calls.
//!
//! A call of a function value may reach every lambda and resumption of its type. A handler stops the facts about its
//! own effect, unless a mask, an instance or a clause that runs in place may have led the operation past it.

use std::ops::BitOr;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::core::analysis::Op;
use crate::core::{Clause, EffectId, FunctionId, Handle, HandlerId, Type, Var};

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

    pub fn names(self) -> Vec<&'static str> {
        let all = [
            (Self::PERFORMS, "performs"),
            (Self::PERFORMS_MULTI, "performs multi"),
            (Self::DEFERS, "defers"),
            (Self::UNWINDS, "unwinds"),
            (Self::CAPTURES, "is captured"),
            (Self::BUBBLES, "bubbles"),
            (Self::HANDS_OVER, "hands over"),
        ];
        all.into_iter().filter(|&(fact, _)| self.any(fact)).map(|(_, name)| name).collect()
    }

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

/// Something that can run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FlowNode {
    Function(FunctionId),
    Lambda(FunctionId, Var),
    /// Any function value of this type.
    Signature(Vec<Type>, Type),
    Operation(Op),
    /// The whole of a `handle`.
    Handler(HandlerId),
    Handled(HandlerId),
    OnReturn(HandlerId),
    /// By target and operation. Its calls of its resumption are left out.
    Clause(HandlerId, u32, u32),
    Resumption(HandlerId),
}

impl FlowNode {
    pub fn clause(handle: &Handle, clause: &Clause) -> Self {
        FlowNode::Clause(handle.id(), clause.target, clause.operation)
    }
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
    /// Adds a node, unless it is there already.
    pub fn declare(&mut self, node: FlowNode) -> usize {
        let entry = self.vertices.entry(node);
        let index = entry.index();
        entry.or_default();
        index
    }

    pub fn connect(&mut self, caller: FlowNode, callee: FlowNode, edge: Edge<'a>) {
        let (caller, callee) = (self.declare(caller), self.declare(callee));
        self.vertices[callee].callers.push((caller, edge));
    }

    /// To take unknown code for harmless would leave out the checks after its calls.
    fn index(&self, node: &FlowNode) -> usize {
        self.vertices.get_index_of(node).unwrap_or_else(|| panic!("the survey never saw {node:?}"))
    }

    pub fn facts(&self, node: &FlowNode) -> Behaviour {
        self.vertices[self.index(node)].facts
    }

    /// Gives `facts` to `start` and to all that reaches it, short of the handlers of `stopped_by`.
    pub fn spread(&mut self, start: FlowNode, facts: Behaviour, stopped_by: Option<EffectId>) {
        self.spreads += 1;
        let start = self.index(&start);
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
                Edge::Handled(handle) => (!stops(handle, stopped_by)).then_some((caller, stopped_by)),
            }));
        }
    }

    /// The edges other than calls that an operation may cross on its way to a handler. One that leads to no handler of
    /// its effect is there only because function values are told apart by no more than their types.
    pub fn edges_crossed(&self, op: Op, stopped_by: Option<EffectId>) -> Vec<Edge<'a>> {
        let (mut pending, mut handled) = (vec![self.index(&FlowNode::Operation(op))], Vec::new());
        let mut ways_in: FxHashMap<usize, Vec<(usize, Edge)>> = FxHashMap::default();
        while let Some(index) = pending.pop() {
            for &(caller, edge) in &self.vertices[index].callers {
                if matches!(edge, Edge::Handled(handle) if stops(handle, Some(op.channel.effect))) {
                    handled.push(index);
                    if stopped_by.is_some() {
                        continue;
                    }
                }
                pending.extend((!ways_in.contains_key(&caller)).then_some(caller));
                ways_in.entry(caller).or_default().push((index, edge));
            }
        }
        let mut edges = Vec::new();
        while let Some(index) = handled.pop() {
            for (callee, edge) in ways_in.remove(&index).unwrap_or_default() {
                handled.push(callee);
                edges.extend((!matches!(edge, Edge::Call)).then_some(edge));
            }
        }
        edges
    }
}

fn stops(handle: &Handle, effect: Option<EffectId>) -> bool {
    handle.targets.iter().any(|target| target.instance.is_none() && Some(target.effect.effect) == effect)
}

#[test]
#[should_panic = "the survey never saw Function(FunctionId(1))"]
fn unknown_code_is_a_fault() {
    let mut flow = Flow::default();
    flow.declare(FlowNode::Function(FunctionId(0)));
    flow.facts(&FlowNode::Function(FunctionId(1)));
}
