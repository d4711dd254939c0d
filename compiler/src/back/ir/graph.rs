//! Orders and liveness in the graph of a procedure's blocks.

use super::{BlockId, ENTRY, Local, Proc, Term};
use crate::base::arena::{Arena, Id};

/// The blocks that `start` reaches, each before its successors unless a loop leads back.
pub fn reverse_postorder(proc: &Proc, start: BlockId) -> Vec<BlockId> {
    let mut seen = vec![false; proc.blocks.len()];
    let mut order = Vec::new();
    let mut stack = vec![(start, false)];
    while let Some((block, finished)) = stack.pop() {
        if finished {
            order.push(block);
        } else if !std::mem::replace(&mut seen[block.index()], true) {
            stack.push((block, true));
            proc.blocks[block].term.for_each_successor(&mut |&next| stack.push((next, false)));
        }
    }
    order.reverse();
    order
}

/// One entry for each edge.
pub fn predecessors(proc: &Proc) -> Arena<BlockId, Vec<BlockId>> {
    let mut predecessors: Arena<BlockId, Vec<BlockId>> = proc.blocks.values().map(|_| Vec::new()).collect();
    for block in reverse_postorder(proc, ENTRY) {
        proc.blocks[block].term.for_each_successor(&mut |&next| predecessors[next].push(block));
    }
    predecessors
}

/// The wanted locals that are live on entering each block, in order.
pub fn liveness(proc: &Proc, wanted: impl Fn(Local) -> bool) -> Arena<BlockId, Vec<Local>> {
    let predecessors = predecessors(proc);
    let mut read_first = vec![Vec::new(); proc.locals.len()];
    let mut written: Vec<Vec<BlockId>> = vec![Vec::new(); proc.locals.len()];
    for (id, block) in proc.blocks.iter() {
        let mut read = |local: Local, written: &[Vec<BlockId>]| {
            if wanted(local) && written[local.index()].last() != Some(&id) {
                read_first[local.index()].push(id);
            }
        };
        for inst in &block.insts {
            inst.for_each_read(&mut |local| read(local, &written));
            for local in inst.targets().iter() {
                written[local.index()].push(id);
            }
        }
        block.term.for_each_read(&mut |local| read(local, &written));
    }
    let mut live: Arena<BlockId, Vec<Local>> = proc.blocks.values().map(|_| Vec::new()).collect();
    for (local, mut pending) in proc.locals.ids().zip(read_first) {
        while let Some(block) = pending.pop() {
            if live[block].last() == Some(&local) {
                continue;
            }
            live[block].push(local);
            pending.extend(predecessors[block].iter().filter(|&&before| {
                let is_result = matches!(&proc.blocks[before].term,
                    Term::Invoke { results, next, .. } if *next == block && results.contains(&local));
                !is_result && written[local.index()].binary_search(&before).is_err()
            }));
        }
    }
    live
}
