//! Decides which tail calls bounce, and so which functions may return with a call pending.

use std::collections::{BTreeMap, BTreeSet};

use segue_compiler::tools::strongly_connected;
use walrus::ir::{Instr, InstrLocId, Visitor, dfs_in_order};
use walrus::{ElementItems, ElementKind, FunctionId, Module, TableId, TypeId};

/// The most frames that a chain of tail calls may pile up before one bounces.
const MAX_CHAIN: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callee {
    Direct(FunctionId),
    /// Any function of this type in the table.
    Indirect(TableId, TypeId),
}

impl Callee {
    /// What an instruction calls, and whether that is a tail call.
    pub fn of(instruction: &Instr) -> Option<(Callee, bool)> {
        match instruction {
            Instr::Call(call) => Some((Callee::Direct(call.func), false)),
            Instr::ReturnCall(call) => Some((Callee::Direct(call.func), true)),
            Instr::CallIndirect(call) => Some((Callee::Indirect(call.table, call.ty), false)),
            Instr::ReturnCallIndirect(call) => Some((Callee::Indirect(call.table, call.ty), true)),
            _ => None,
        }
    }

    pub fn ty(self, module: &Module) -> TypeId {
        match self {
            Callee::Direct(function) => module.funcs.get(function).ty(),
            Callee::Indirect(_, ty) => ty,
        }
    }
}

pub struct Plan {
    /// What each function of the module calls in tail position.
    tail_calls: BTreeMap<FunctionId, BTreeSet<Callee>>,
    bounces: BTreeSet<(FunctionId, Callee)>,
    bouncing: BTreeSet<Callee>,
}

struct TailCalls(BTreeSet<Callee>);

impl Visitor<'_> for TailCalls {
    fn visit_instr(&mut self, instruction: &Instr, _: &InstrLocId) {
        if let Some((callee, true)) = Callee::of(instruction) {
            self.0.insert(callee);
        }
    }
}

impl Plan {
    pub fn new(module: &Module) -> Plan {
        let tail_calls = module.funcs.iter_local().map(|(id, function)| {
            let mut calls = TailCalls(BTreeSet::new());
            dfs_in_order(&mut calls, function, function.entry_block());
            (id, calls.0)
        });
        let mut plan = Plan { tail_calls: tail_calls.collect(), bounces: BTreeSet::new(), bouncing: BTreeSet::new() };
        plan.cut_cycles(&Graph::new(module, &plan.tail_calls));
        plan
    }

    /// Walks the graph depth first, so that a callee is settled before its caller unless the call closes a cycle.
    fn cut_cycles(&mut self, graph: &Graph) {
        let mut component = vec![0; graph.nodes.len()];
        for (number, members) in strongly_connected(&graph.edges).iter().enumerate() {
            members.iter().for_each(|&member| component[member] = number);
        }
        // A table cannot bounce on a function's behalf, so a cycle through one is cut on the way in.
        let enters_table_in_cycle = |from: usize, to: usize| {
            matches!(graph.nodes[to], Callee::Indirect(..)) && component[from] == component[to]
        };
        let (mut seen, mut chains) = (vec![false; graph.nodes.len()], vec![None; graph.nodes.len()]);
        for root in 0..graph.nodes.len() {
            let mut path = Vec::from_iter((!seen[root]).then(|| (root, graph.edges[root].iter())));
            seen[root] = true;
            while let Some((node, rest)) = path.last_mut() {
                let node = *node;
                if let Some(&next) = rest.find(|&&next| !seen[next] && !enters_table_in_cycle(node, next)) {
                    seen[next] = true;
                    path.push((next, graph.edges[next].iter()));
                    continue;
                }
                path.pop();
                let (mut longest, mut may_bounce) = (0, false);
                for &next in &graph.edges[node] {
                    let chain = chains[next].filter(|_| !enters_table_in_cycle(node, next));
                    match graph.nodes[node] {
                        Callee::Direct(caller) if chain.is_none_or(|chain| chain >= MAX_CHAIN) => {
                            self.bounces.insert((caller, graph.nodes[next]));
                            may_bounce = true;
                        }
                        _ => {
                            longest = longest.max(chain.unwrap_or(0));
                            may_bounce |= self.may_bounce(graph.nodes[next]);
                        }
                    }
                }
                chains[node] = Some(longest + 1);
                self.bouncing.extend(may_bounce.then_some(graph.nodes[node]));
            }
        }
    }

    pub fn has_tail_calls(&self) -> bool {
        self.tail_calls.values().any(|callees| !callees.is_empty())
    }

    pub fn functions(&self) -> impl Iterator<Item = FunctionId> {
        self.tail_calls.keys().copied()
    }

    pub fn loops(&self, function: FunctionId) -> bool {
        self.tail_calls[&function].contains(&Callee::Direct(function))
    }

    /// The callee of each bounce.
    pub fn bounces(&self) -> impl Iterator<Item = Callee> {
        self.bounces.iter().map(|&(_, callee)| callee)
    }

    pub fn is_bounce(&self, caller: FunctionId, callee: Callee) -> bool {
        self.bounces.contains(&(caller, callee))
    }

    /// Whether it may return with a call pending.
    pub fn may_bounce(&self, callee: Callee) -> bool {
        self.bouncing.contains(&callee)
    }
}

/// A function leads to the others that it calls in tail position, and an indirect callee to each function that it may be.
struct Graph {
    nodes: Vec<Callee>,
    edges: Vec<Vec<usize>>,
}

impl Graph {
    fn new(module: &Module, tail_calls: &BTreeMap<FunctionId, BTreeSet<Callee>>) -> Graph {
        let mut leads: BTreeMap<Callee, BTreeSet<Callee>> = BTreeMap::new();
        for (&function, callees) in tail_calls {
            let caller = Callee::Direct(function);
            callees.iter().for_each(|&callee| _ = leads.entry(callee).or_default());
            leads.entry(caller).or_default().extend(callees.iter().filter(|&&callee| callee != caller));
        }
        // The compiler's tables of functions never change.
        for element in module.elements.iter() {
            if let (ElementKind::Active { table, .. }, ElementItems::Functions(all)) = (&element.kind, &element.items) {
                for function in all.iter().copied().map(Callee::Direct) {
                    leads.entry(function).or_default();
                    leads.entry(Callee::Indirect(*table, function.ty(module))).or_default().insert(function);
                }
            }
        }
        let nodes = Vec::from_iter(leads.keys().copied());
        let number = |callee: &Callee| nodes.partition_point(|node| node < callee);
        let edges = leads.values().map(|callees| callees.iter().map(number).collect()).collect();
        Graph { nodes, edges }
    }
}
