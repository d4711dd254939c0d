//! Borrowing from a local: what is read from a block needs no count for as long as the procedure goes on to need that
//! block. Unlike a loan, this lasts round a loop.
//!
//! ```text
//! b0: p1 = call build()       =>  b0: p1 = call build()
//!     p2 = p1                         &p2 = p1
//! b1: p2 = field p2 tail          b1: &p2 = field p2 tail
//!     branch p2 b1 b2                 branch p2 b1 b2
//! b2: return p1                   b2: return p1
//! ```
//!
//! Here `p1` is the *lender* of `p2`. No block is kept any longer for this, so none is shared that was not before.
//! The search starts by taking every local that is only ever read or copied from others for a borrower, and gives a
//! count back to those that outlast their lender.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::back::ir::graph::{liveness, predecessors};
use crate::back::ir::{Kind, Local, Proc};
use crate::base::arena::Id;

/// Each round settles one more level of fields.
const MAX_ROUNDS: usize = 6;

/// The counted locals that can be borrowed instead, each with its lender.
pub fn find_lenders(proc: &Proc, counted: &[bool]) -> FxHashMap<Local, Local> {
    let is_counted = |local: Local| counted[local.index()];
    let predecessors = predecessors(proc);
    let merges = Vec::from_iter(proc.blocks.ids().filter(|&block| predecessors[block].len() > 1));
    let (edges, mut borrowers) = derivations(proc, counted);
    if merges.is_empty() || borrowers.is_empty() {
        return FxHashMap::default();
    }
    let live_in = liveness(proc, is_counted);
    let crossing: FxHashSet<Local> = merges.iter().flat_map(|&block| &live_in[block]).copied().collect();
    for _ in 0..MAX_ROUNDS {
        // Along one path loans do better, since they can take a block apart.
        borrowers = connected(&edges, &borrowers, &crossing);
        let (lenders, mut faulty) = lenders(&edges, &borrowers);
        let mut lent: FxHashMap<Local, Vec<Local>> = FxHashMap::default();
        lenders.iter().for_each(|(&borrower, &lender)| lent.entry(lender).or_default().push(borrower));
        let mut ends = |lender: Local, is_live: &dyn Fn(&Local) -> bool| {
            faulty.extend(lent.get(&lender).into_iter().flatten().filter(|borrower| is_live(borrower)));
        };
        for block in proc.blocks.values().filter(|_| !lent.is_empty()) {
            let successors = block.term.successors();
            let mut live: FxHashSet<Local> = successors.iter().flat_map(|&next| &live_in[next]).copied().collect();
            for &next in successors.iter().filter(|_| successors.len() > 1) {
                let is_live = |local: &Local| live_in[next].binary_search(local).is_ok();
                live.iter().filter(|local| !is_live(local)).for_each(|&dead| ends(dead, &is_live));
            }
            let mut step = |reads: &[Local], targets: &[Local]| {
                for &ending in reads.iter().filter(|read| !live.contains(read)).chain(targets) {
                    ends(ending, &|local| live.contains(local) || reads.contains(local));
                }
                targets.iter().for_each(|target| _ = live.remove(target));
                live.extend(reads.iter().filter(|&&read| is_counted(read)));
            };
            let mut reads = Vec::new();
            block.term.for_each_read(&mut |local| reads.push(local));
            step(&reads, block.term.targets());
            for inst in block.insts.iter().rev() {
                reads.clear();
                inst.for_each_read(&mut |local| reads.push(local));
                step(&reads, inst.targets());
            }
        }
        if faulty.is_empty() {
            return lenders;
        }
        // Those further down may yet borrow from these.
        for (_, first) in edges.iter().filter(|(from, to)| faulty.contains(to) && !faulty.contains(from)) {
            borrowers.remove(first);
        }
    }
    FxHashMap::default()
}

/// Each read or copy from one counted local to another, and the locals that get their values in no other way.
fn derivations(proc: &Proc, counted: &[bool]) -> (Vec<(Local, Local)>, FxHashSet<Local>) {
    let (mut edges, mut other_writes) = (Vec::new(), proc.writes());
    for (to, from) in proc.blocks.values().flat_map(|block| &block.insts).filter_map(|inst| inst.derivation(proc)) {
        other_writes[to.index()] -= 1;
        let from = from.local().filter(|from| proc.locals[to] == Kind::Pointer && counted[from.index()]);
        edges.extend(from.map(|from| (from, to)));
    }
    edges.sort();
    let derived = edges.iter().map(|&(_, to)| to).filter(|to| other_writes[to.index()] == 0).collect();
    (edges, derived)
}

/// Those of `locals` that edges among them link to one of `starts`.
fn connected(edges: &[(Local, Local)], locals: &FxHashSet<Local>, starts: &FxHashSet<Local>) -> FxHashSet<Local> {
    let mut neighbours: FxHashMap<Local, Vec<Local>> = FxHashMap::default();
    for &(from, to) in edges.iter().filter(|(from, to)| locals.contains(from) && locals.contains(to)) {
        neighbours.entry(from).or_default().push(to);
        neighbours.entry(to).or_default().push(from);
    }
    let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(locals.intersection(starts).copied()));
    while let Some(local) = pending.pop() {
        if found.insert(local) {
            pending.extend(neighbours.remove(&local).unwrap_or_default());
        }
    }
    found
}

/// The counted local that each borrower comes from, and the borrowers that come from several.
fn lenders(edges: &[(Local, Local)], borrowers: &FxHashSet<Local>) -> (FxHashMap<Local, Local>, FxHashSet<Local>) {
    let (mut lenders, mut several) = (FxHashMap::default(), FxHashSet::default());
    let mut pending = Vec::from_iter(edges.iter().copied().filter(|(from, _)| !borrowers.contains(from)));
    while let Some((lender, borrower)) = pending.pop() {
        if !borrowers.contains(&borrower) {
            continue;
        }
        match lenders.get(&borrower) {
            Some(&other) => several.extend((other != lender).then_some(borrower)),
            None => {
                lenders.insert(borrower, lender);
                let onwards = &edges[edges.partition_point(|edge| edge.0 < borrower)..];
                pending.extend(onwards.iter().take_while(|edge| edge.0 == borrower).map(|&(_, to)| (lender, to)));
            }
        }
    }
    (lenders, several)
}
