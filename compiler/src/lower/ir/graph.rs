//! Orders, cycles and liveness in graphs of blocks and of procedures.

use super::{BlockId, ENTRY, Local, Proc, Term};
use crate::arena::{Arena, Id};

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

/// The strongly connected components of a graph, each sorted and after those that it reaches (Tarjan, 1972).
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    let mut lowest = vec![0; edges.len()];
    let mut open: Vec<usize> = Vec::new();
    let mut components = Vec::new();
    for root in 0..edges.len() {
        // Each entry is a node, its next edge and its height in `open`.
        let mut path = vec![(root, 0, 0)];
        while let Some((node, edge, mut height)) = path.pop() {
            if edge == 0 {
                if lowest[node] != 0 {
                    continue;
                }
                open.push(node);
                height = open.len();
                lowest[node] = height;
            } else {
                lowest[node] = lowest[node].min(lowest[edges[node][edge - 1]]);
            }
            if let Some(&next) = edges[node].get(edge) {
                path.extend([(node, edge + 1, height), (next, 0, 0)]);
            } else if lowest[node] == height {
                let mut component = open.split_off(height - 1);
                component.sort_unstable();
                component.iter().for_each(|&member| lowest[member] = DONE);
                components.push(component);
            }
        }
    }
    components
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
            inst.targets().iter().for_each(|local| written[local.index()].push(id));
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
