//! Guesses which code runs seldom, so that it can be made small and not fast.
//!
//! ```text
//! proc main() { call parse(); loop { call step() } }  =>  main, step: for speed
//! proc parse() { .. call report() ; unreachable }         parse, report: for size
//! ```
//!
//! A procedure is *hot* if it loops or recurses, or is called from code that does. That leaves what only function values
//! lead to, which may be either. It is taken for hot up to a limit, the smallest first, since those gain the most.

use rustc_hash::FxHashSet;

use crate::abi::Support;
use crate::back::ir::graph::reverse_postorder;
use crate::back::ir::{Block, BlockId, ENTRY, Module, Proc, ProcId, Term};
use crate::base::arena::{Arena, Id};
use crate::base::graph::components;
use crate::base::order::Order;

/// How much code that may or may not be hot is made fast, and what part of it besides.
const BASE_ALLOWANCE: usize = 1600;
const ALLOWANCE_DIVISOR: usize = 16;
/// About what it takes to save a frame and resume it.
const FRAME_SIZE: usize = 40;
/// A larger cycle of calls is no sign of recursion: it may be every closure of one type.
const MAX_CYCLE: usize = 600;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Heat {
    Once,
    Unknown,
    Hot,
}

/// Sets [`Proc::seldom`].
pub fn mark_seldom(module: &mut Module) {
    let mut heat = guess(module);
    let mut unknown = Vec::from_iter(module.procs.ids().filter(|&id| heat[id] == Heat::Unknown));
    let size = |id: &ProcId| {
        let saves_frame = |block: &&Block| matches!(block.term, Term::Invoke { exits, .. } if exits.bubbles);
        module.procs[*id].size() + FRAME_SIZE * module.procs[*id].blocks.values().filter(saves_frame).count()
    };
    unknown.order_by_key(size);
    let mut allowance = BASE_ALLOWANCE + unknown.iter().map(size).sum::<usize>() / ALLOWANCE_DIVISOR;
    for id in unknown {
        let Some(left) = allowance.checked_sub(size(&id)) else { break };
        (allowance, heat[id]) = (left, Heat::Hot);
    }
    module.procs.values_mut().zip(heat).for_each(|(proc, heat)| proc.seldom |= heat < Heat::Hot);
}

fn guess(module: &Module) -> Arena<ProcId, Heat> {
    let callees = |proc: &Proc| proc.calls().filter_map(|(call, _)| call.callee.proc()).map(Id::index).collect();
    let callees: Vec<Vec<usize>> = module.procs.values().map(callees).collect();
    let mut heat: Arena<ProcId, Heat> = module.procs.values().map(|_| Heat::Once).collect();
    let called_by_host = module.exports.iter().filter(|(name, _)| &**name != "_start").map(|&(_, id)| id);
    called_by_host.chain(module.table()).for_each(|id| heat[id] = Heat::Unknown);
    module.support.iter().filter(|(support, _)| **support != Support::Fail).for_each(|(_, &id)| heat[id] = Heat::Hot);
    for members in components(&callees).into_iter().rev() {
        let is_cycle = members.len() > 1 || callees[members[0]].contains(&members[0]);
        let members = Vec::from_iter(members.into_iter().map(ProcId::from_index));
        let is_recursion =
            members.len() == 1 || members.iter().map(|&id| module.procs[id].size()).sum::<usize>() <= MAX_CYCLE;
        let least = if !is_cycle {
            Heat::Once
        } else if is_recursion {
            Heat::Hot
        } else {
            Heat::Unknown
        };
        let entered = members.iter().map(|&id| heat[id]).fold(least, Heat::max);
        for &id in members.iter().filter(|&&id| module.procs[id].import.is_none()) {
            let proc = &module.procs[id];
            let (looping, failing) = (in_loops(proc), leading_only_to(proc, |term| matches!(term, Term::Unreachable)));
            let own = |in_loop: bool| {
                if proc.seldom {
                    Heat::Once
                } else if in_loop {
                    Heat::Hot
                } else {
                    entered
                }
            };
            for (block, code) in proc.blocks.iter().filter(|(block, _)| !failing.contains(block)) {
                for callee in code.calls().filter_map(|(call, _)| call.callee.proc()) {
                    heat[callee] = heat[callee].max(own(looping.contains(&block)));
                }
            }
            heat[id] = heat[id].max(own(!looping.is_empty()));
        }
    }
    heat
}

pub fn in_loops(proc: &Proc) -> FxHashSet<BlockId> {
    let successors = |block: &Block| block.term.successors().into_iter().map(Id::index).collect();
    let successors: Vec<Vec<usize>> = proc.blocks.values().map(successors).collect();
    let is_cycle = |members: &Vec<usize>| members.len() > 1 || successors[members[0]].contains(&members[0]);
    components(&successors).into_iter().filter(is_cycle).flatten().map(BlockId::from_index).collect()
}

/// The blocks from which every path soon ends in one of these ways.
pub fn leading_only_to(proc: &Proc, is_end: impl Fn(&Term) -> bool) -> FxHashSet<BlockId> {
    let mut found = FxHashSet::default();
    for id in reverse_postorder(proc, ENTRY).into_iter().rev() {
        let term = &proc.blocks[id].term;
        let successors = term.successors();
        let passes_on =
            term.call().is_none() && !successors.is_empty() && successors.iter().all(|it| found.contains(it));
        if is_end(term) || passes_on {
            found.insert(id);
        }
    }
    found
}
