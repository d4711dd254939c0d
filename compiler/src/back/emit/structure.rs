//! What Wasm's structured control flow needs to know of a graph of blocks (Ramsey, "Beyond Relooper", 2022). It has no
//! loop with two entries, so each of those first gets a head:
//!
//! ```text
//! b0: branch w0 b1 b2  =>  b0: branch w0 b4 b5
//! b1: ..; jump b2          b4: w1 = 0w; jump b3
//! b2: ..; jump b1          b5: w1 = 1w; jump b3
//!                          b3: switch w1 b1 b2
//!                          b1: ..; jump b2
//!                          b2: ..; jump b4
//! ```

use rustc_hash::FxHashMap;

use crate::back::ir::graph::{predecessors, reverse_postorder};
use crate::back::ir::{Block, BlockId, ENTRY, Inst, Kind, Module, Operand, Proc, ProcId, Stage, Term};
use crate::base::arena::{Arena, Id};
use crate::base::graph::components;
use crate::base::order::Order;

#[derive(Clone, Default)]
pub struct Place {
    /// In reverse postorder.
    pub rank: usize,
    pub is_loop: bool,
    /// Whether forward jumps reach it by leaving a Wasm `block`. Otherwise its code is nested in its one predecessor's.
    pub has_label: bool,
    /// The blocks with labels that it immediately dominates, in order.
    pub labelled_children: Vec<BlockId>,
}

/// The places of the blocks of each of these procedures.
pub fn structure(module: &mut Module, procs: &[ProcId]) -> Vec<Arena<BlockId, Place>> {
    let mut all = Vec::new();
    for &id in procs {
        let proc = &mut module.procs[id];
        all.push(places(proc).unwrap_or_else(|| {
            give_loops_one_entry(proc, reverse_postorder(proc, ENTRY));
            places(proc).expect("every loop now has one entry")
        }));
    }
    module.stage = Stage::Structured;
    all
}

/// Nothing, if a loop has several entries.
fn places(proc: &Proc) -> Option<Arena<BlockId, Place>> {
    let (order, predecessors) = (reverse_postorder(proc, ENTRY), predecessors(proc));
    let mut places: Arena<BlockId, Place> = proc.blocks.values().map(|_| Place::default()).collect();
    for (rank, &block) in order.iter().enumerate() {
        places[block].rank = rank;
    }
    // By rank. Back edges do not change dominators where loops have one entry, so one pass is enough.
    let mut dominators = vec![0; order.len()];
    let common = |dominators: &[usize], mut left: usize, mut right: usize| {
        while left != right {
            if left > right { left = dominators[left] } else { right = dominators[right] }
        }
        left
    };
    let mut back_edges = Vec::new();
    for (rank, &block) in order.iter().enumerate().skip(1) {
        let ranks = predecessors[block].iter().map(|&before| places[before].rank);
        let (forward, back): (Vec<usize>, Vec<usize>) = ranks.partition(|&before| before < rank);
        dominators[rank] =
            forward.iter().rev().fold(forward[forward.len() - 1], |so_far, &next| common(&dominators, so_far, next));
        places[block].is_loop = !back.is_empty();
        back_edges.extend(back.into_iter().map(|from| (from, rank)));
        if forward.len() > 1 || matches!(proc.blocks[order[forward[0]]].term, Term::Switch(..)) {
            places[block].has_label = true;
            places[order[dominators[rank]]].labelled_children.push(block);
        }
    }
    back_edges.into_iter().all(|(from, head)| common(&dominators, from, head) == head).then_some(places)
}

/// A resumer can enter a loop in the middle. Such entries go through a new head, which a local tells where to go on.
fn give_loops_one_entry(proc: &mut Proc, region: Vec<BlockId>) {
    let indices: FxHashMap<BlockId, usize> = region.iter().copied().zip(0..).collect();
    let inner_edges = |&block: &BlockId| {
        proc.blocks[block].term.successors().iter().filter_map(|next| indices.get(next)).copied().collect()
    };
    for component in components(&region.iter().map(inner_edges).collect::<Vec<_>>()) {
        if component.len() == 1 {
            continue;
        }
        let mut members: Vec<BlockId> = component.iter().map(|&index| region[index]).collect();
        members.order_by_key(|block| block.index());
        let is_inside = |block: &BlockId| members.binary_search(block).is_ok();
        let predecessors = predecessors(proc);
        let entries: Vec<BlockId> =
            members.iter().copied().filter(|&block| !predecessors[block].iter().all(is_inside)).collect();
        if entries.len() > 1 {
            let choice = proc.locals.push(Kind::I32);
            let head =
                proc.blocks.push(Block { insts: Vec::new(), term: Term::Switch(choice.into(), entries.clone()) });
            for (index, &entry) in (0..).zip(&entries) {
                for before in predecessors[entry].iter().filter(|before| index == 0 || !is_inside(before)) {
                    let insts = vec![Inst::Copy(choice, Operand::I32(index))];
                    let detour = proc.blocks.push(Block { insts, term: Term::Jump(head) });
                    proc.blocks[*before]
                        .term
                        .for_each_successor_mut(&mut |next| *next = if *next == entry { detour } else { *next });
                }
            }
        }
        members.retain(|&block| block != entries[0]);
        give_loops_one_entry(proc, members);
    }
}
