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
//! Here `p1` is the *lender* of `p2`. No block is kept any longer for this, so none is shared that was not before. What is
//! loaded from a `var` or a `Ref` is borrowed in the same way, but only until something may write to one.
//!
//! The search starts by taking every local that is only ever read or copied from others for a borrower, and gives a count
//! back to those that outlast what keeps them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::abi::Support;
use crate::back::ir::graph::{liveness, predecessors};
use crate::back::ir::{Block, BlockId, Call, Callee, Inst, Kind, Local, Module, Operand, Proc, ProcId};
use crate::base::arena::{Arena, Id};
use crate::base::order::Order;

/// Each round settles one more level of fields.
const MAX_ROUNDS: usize = 6;

/// Whether each procedure may change what a cell holds.
pub struct Writers {
    procs: Arena<ProcId, bool>,
    /// The runtime changes a guarded `var` as copies of it come and go, even where one is only dropped.
    has_guards: bool,
}

impl Writers {
    pub fn of(module: &Module) -> Self {
        let is_unknown = |(call, _): (&Call, bool)| !matches!(call.callee, Callee::Direct(_));
        let procs = module.reaching(|proc| {
            let mut insts = proc.blocks.values().flat_map(|block| &block.insts);
            proc.import.is_some() || proc.calls().any(is_unknown) || insts.any(writes)
        });
        Writers { procs, has_guards: module.support.contains_key(&Support::ReleaseGuard) }
    }

    fn include(&self, call: &Call) -> bool {
        !matches!(call.callee, Callee::Direct(callee) if !self.procs[callee])
    }
}

/// A pointer is always taken out before another is stored over it.
fn writes(inst: &Inst) -> bool {
    matches!(inst, Inst::Load { moves: true, .. })
}

/// The counted locals that can be borrowed instead, each with its lender unless that is itself borrowed or static.
pub fn find_lenders(proc: &Proc, counted: &[bool], writers: &Writers) -> Vec<(Local, Option<Local>)> {
    let mut search = Search::new(proc, counted, !writers.has_guards);
    if search.borrowers.is_empty() {
        return Vec::new();
    }
    let (live_in, predecessors) = (liveness(proc, |local| counted[local.index()]), predecessors(proc));
    // Along one path a loan of a field does better, since it can take the block apart.
    let merges = proc.blocks.ids().filter(|&block| predecessors[block].len() > 1);
    let worthwhile: FxHashSet<Local> =
        merges.flat_map(|block| &live_in[block]).chain(&search.loaded).copied().collect();
    for _ in 0..MAX_ROUNDS {
        search.borrowers = search.spread(&worthwhile, true);
        let (lenders, mut faulty) = search.lenders();
        let mut terms = Terms { lent: FxHashMap::default(), from_cells: search.spread(&search.loaded, false), writers };
        lenders.iter().for_each(|(&borrower, &lender)| terms.lent.entry(lender).or_default().push(borrower));
        for block in proc.blocks.values().filter(|_| !search.borrowers.is_empty()) {
            terms.check(block, &live_in, counted, &mut faulty);
        }
        if faulty.is_empty() {
            return search.borrowers.iter().map(|borrower| (*borrower, lenders.get(borrower).copied())).collect();
        }
        // Those further down may yet borrow from these.
        let entered = search.edges.iter().filter(|(from, _)| !faulty.contains(from)).map(|(_, to)| to);
        for first in entered.chain(&search.loaded).filter(|local| faulty.contains(local)) {
            search.borrowers.remove(first);
        }
    }
    Vec::new()
}

struct Search {
    /// Each read or copy from one counted local to another, in order.
    edges: Vec<(Local, Local)>,
    /// The same both ways.
    links: Vec<(Local, Local)>,
    loaded: FxHashSet<Local>,
    borrowers: FxHashSet<Local>,
}

fn onwards(edges: &[(Local, Local)], from: Local) -> impl Iterator<Item = Local> {
    edges[edges.partition_point(|edge| edge.0 < from)..]
        .iter()
        .take_while(move |edge| edge.0 == from)
        .map(|edge| edge.1)
}

impl Search {
    fn new(proc: &Proc, counted: &[bool], with_cells: bool) -> Self {
        let (mut edges, mut loaded, mut other_writes) = (Vec::new(), FxHashSet::default(), proc.writes());
        for inst in proc.blocks.values().flat_map(|block| &block.insts) {
            let from_cell = match *inst {
                _ if !with_cells => None,
                Inst::Load { to, base: base @ Operand::Address(_), moves: false, .. } => Some((to, base)),
                Inst::Load { to, base, moves: false, .. } if proc.kind(base) == Kind::Pointer => Some((to, base)),
                _ => None,
            };
            let Some((to, from)) = from_cell.or(inst.derivation(proc)).filter(|(to, _)| counted[to.index()]) else {
                continue;
            };
            other_writes[to.index()] -= 1;
            loaded.extend(from_cell.map(|_| to));
            edges.extend(from.local().filter(|from| counted[from.index()]).map(|from| (from, to)));
        }
        let mut links = Vec::from_iter(edges.iter().flat_map(|&(from, to)| [(from, to), (to, from)]));
        edges.order();
        links.order();
        let derived = edges.iter().map(|(_, to)| to).chain(&loaded);
        let borrowers = derived.copied().filter(|to| other_writes[to.index()] == 0).collect();
        Search { edges, links, loaded, borrowers }
    }

    /// The borrowers that other borrowers lead to, from those among `starts`.
    fn spread(&self, starts: &FxHashSet<Local>, both_ways: bool) -> FxHashSet<Local> {
        let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(starts.iter().copied()));
        while let Some(local) = pending.pop() {
            if self.borrowers.contains(&local) && found.insert(local) {
                pending.extend(onwards(if both_ways { &self.links } else { &self.edges }, local));
            }
        }
        found
    }

    /// The counted local that each borrower comes from, and the borrowers that come from several.
    fn lenders(&self) -> (FxHashMap<Local, Local>, FxHashSet<Local>) {
        let (mut lenders, mut several) = (FxHashMap::default(), FxHashSet::default());
        let mut pending = Vec::from_iter(self.edges.iter().copied().filter(|(from, _)| !self.borrowers.contains(from)));
        while let Some((lender, borrower)) = pending.pop() {
            match lenders.get(&borrower) {
                _ if !self.borrowers.contains(&borrower) => {}
                Some(&other) => several.extend((other != lender).then_some(borrower)),
                None => {
                    lenders.insert(borrower, lender);
                    pending.extend(onwards(&self.edges, borrower).map(|to| (lender, to)));
                }
            }
        }
        (lenders, several)
    }
}

/// What ends the borrowing of each local.
struct Terms<'a> {
    lent: FxHashMap<Local, Vec<Local>>,
    from_cells: FxHashSet<Local>,
    writers: &'a Writers,
}

impl Terms<'_> {
    /// Adds the borrowers that are still needed at such an end, in this block or on the way out of it.
    fn check(
        &self,
        block: &Block,
        live_in: &Arena<BlockId, Vec<Local>>,
        counted: &[bool],
        faulty: &mut FxHashSet<Local>,
    ) {
        let lent_by = |lender: &Local| self.lent.get(lender).into_iter().flatten();
        let successors = block.term.successors();
        let mut live: FxHashSet<Local> = successors.iter().flat_map(|&next| &live_in[next]).copied().collect();
        for &next in successors.iter().filter(|_| successors.len() > 1) {
            let is_live = |local: &&Local| live_in[next].binary_search(local).is_ok();
            faulty.extend(live.iter().filter(|local| !is_live(local)).flat_map(lent_by).filter(is_live));
        }
        let mut step = |reads: &[Local], targets: &[Local], writes: bool| {
            let ending = reads.iter().filter(|read| !live.contains(read)).chain(targets);
            faulty.extend(ending.flat_map(lent_by).filter(|local| live.contains(local) || reads.contains(local)));
            targets.iter().for_each(|target| _ = live.remove(target));
            live.extend(reads.iter().filter(|read| counted[read.index()]));
            if writes {
                faulty.extend(live.intersection(&self.from_cells));
            }
        };
        let mut reads = Vec::new();
        block.term.for_each_read(&mut |local| reads.push(local));
        step(&reads, block.term.targets(), block.term.call().is_some_and(|call| self.writers.include(call)));
        for inst in block.insts.iter().rev() {
            reads.clear();
            inst.for_each_read(&mut |local| reads.push(local));
            let calls_writer = matches!(inst, Inst::Call(call, _) if self.writers.include(call));
            step(&reads, inst.targets(), calls_writer || writes(inst));
        }
    }
}
