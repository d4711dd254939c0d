//! Puts the counting into one procedure. Blocks that have one way in carry on their predecessor's [`Path`].

use rustc_hash::{FxHashMap, FxHashSet};

use super::borrow::Ownership;
use super::loans::{Output, Path};
use crate::back::ir::graph::{liveness, predecessors, reverse_postorder};
use crate::back::ir::{Block, BlockId, ENTRY, Inst, Kind, Local, Op, Operand, Proc, Shape, ShapeId, Term};
use crate::base::arena::{Arena, Id};
use crate::base::order::Order;

/// How many blocks ahead reuse looks.
const MAX_WANTED: usize = 16;

/// Finds [a call that is about to need a block](super::rebuilds), and gives its index and the size.
type Rebuilding<'a> = &'a dyn Fn(&[Inst]) -> Option<(usize, u32)>;

pub fn insert(
    proc: &mut Proc,
    ownership: &Ownership,
    shapes: &Arena<ShapeId, Shape>,
    rebuilding: Rebuilding,
    reuse: bool,
) {
    let counted: &[bool] = &Vec::from_iter(proc.locals.ids().map(|local| proc.is_counted(local)));
    let order = reverse_postorder(proc, ENTRY);
    let merges: Arena<BlockId, bool> =
        predecessors(proc).values().map(|from| from.iter().any(|&it| it != from[0])).collect();
    let live_in = liveness(proc, |local| counted[local.index()]);
    let mut wanted: Arena<BlockId, Vec<u32>> = proc.blocks.values().map(|_| Vec::new()).collect();
    for &id in order.iter().rev().filter(|_| reuse) {
        let block = &proc.blocks[id];
        let own = block
            .insts
            .iter()
            .filter_map(|inst| if let Inst::New { shape, .. } = inst { Some(shapes[*shape].size) } else { None });
        let later = block.term.successors().into_iter().filter(|&next| !merges[next]).flat_map(|next| &wanted[next]);
        let rebuilt = rebuilding(&block.insts).map(|(_, size)| size);
        wanted[id] = own.chain(rebuilt).chain(later.copied()).take(MAX_WANTED).collect();
    }

    let out = Output { insts: Vec::new(), locals: &mut proc.locals, shapes };
    let mut counter = Counter { counted, ownership, rebuilding, out, path: Path::default() };
    let mut started: FxHashMap<BlockId, (Path, Vec<Inst>)> = FxHashMap::default();
    counter.path.live = proc.params.iter().copied().filter(|param| counted[param.index()]).collect();
    counter.arrive(&live_in[ENTRY], &wanted[ENTRY]);
    started.insert(ENTRY, counter.take());
    for id in order {
        (counter.path, counter.out.insts) = started.remove(&id).unwrap_or_else(|| {
            let mut path = Path::default();
            (path.live, path.wanted) = (live_in[id].iter().copied().collect(), wanted[id].clone());
            (path, Vec::new())
        });
        let Block { insts, mut term } = std::mem::take(&mut proc.blocks[id]);
        let immediate = shown_immediate(&insts, &term);
        let mut successors = term.successors();
        successors.order();
        successors.dedup();
        let live_out =
            successors.iter().flat_map(|&next| &live_in[next]).filter(|local| !term.targets().contains(local));
        counter.block(insts, &term, live_out.copied().collect());

        let (path, mut insts) = counter.take();
        // The program is stopping, or will never come back here.
        if matches!(term, Term::Unreachable) {
            insts.retain(|inst| !matches!(inst, Inst::Drop(_) | Inst::FreeToken { .. }));
        }
        let mut detours = FxHashMap::default();
        for next in successors {
            counter.path = path.clone();
            counter.path.immediates.extend(
                immediate.filter(|&(local, block)| block == next && counted[local.index()]).map(|(local, _)| local),
            );
            if let Term::Invoke { results, next: returns, .. } = &term
                && *returns == next
            {
                results.iter().for_each(|&result| counter.define(result));
            }
            if !merges[next] {
                counter.arrive(&live_in[next], &wanted[next]);
                started.insert(next, counter.take());
                continue;
            }
            counter.arrive(&live_in[next], &[]);
            counter.path.settle_all(&mut counter.out);
            let (_, on_edge) = counter.take();
            if matches!(term, Term::Jump(_)) {
                insts.extend(on_edge);
            } else if !on_edge.is_empty() {
                detours.insert(next, proc.blocks.push(Block { insts: on_edge, term: Term::Jump(next) }));
            }
        }
        term.for_each_successor_mut(&mut |next| *next = *detours.get(next).unwrap_or(next));
        proc.blocks[id] = Block { insts, term };
    }
}

/// A local that a block's branch shows to be in the scratch zone, and on which side.
fn shown_immediate(insts: &[Inst], term: &Term) -> Option<(Local, BlockId)> {
    let &Term::Branch(Operand::Local(test), then, otherwise) = term else { return None };
    match insts.last() {
        _ if then == otherwise => None,
        Some(Inst::Op(Op::I32Eqz | Op::I32LtU, Some(result), args, _)) if *result == test => {
            Some((args[0].local()?, then))
        }
        _ => Some((test, otherwise)),
    }
}

struct Counter<'a> {
    counted: &'a [bool],
    ownership: &'a Ownership,
    rebuilding: Rebuilding<'a>,
    out: Output<'a>,
    path: Path,
}

impl Counter<'_> {
    fn take(&mut self) -> (Path, Vec<Inst>) {
        (std::mem::take(&mut self.path), std::mem::take(&mut self.out.insts))
    }

    /// Lets go of all that the next block has no use for.
    fn arrive(&mut self, live: &[Local], wanted: &[u32]) {
        let mut dead: Vec<Local> =
            self.path.live.iter().copied().filter(|local| live.binary_search(local).is_err()).collect();
        dead.order();
        self.path.wanted = wanted.to_vec();
        self.path.kill(&dead, &mut self.out);
        self.path.free_spare_tokens(&mut self.out);
    }

    fn define(&mut self, local: Local) {
        if self.counted[local.index()] {
            self.path.overwrite(local, &mut self.out);
            self.path.live.insert(local);
        }
    }

    fn block(&mut self, insts: Vec<Inst>, term: &Term, mut live: FxHashSet<Local>) {
        let counted = self.counted;
        let note_read = |live: &mut FxHashSet<Local>, last: &mut Vec<Local>, local: Local| {
            if counted[local.index()] && live.insert(local) {
                last.push(local);
            }
        };
        let mut last_reads = Vec::new();
        term.for_each_read(&mut |local| note_read(&mut live, &mut last_reads, local));
        // For each instruction, last first: the locals that it is the last to read, and the results that nothing reads.
        let mut deaths: Vec<(Vec<Local>, Vec<Local>)> = Vec::new();
        for inst in insts.iter().rev() {
            let (mut last, mut unread) = (Vec::new(), Vec::new());
            for &to in inst.targets() {
                if counted[to.index()] && !live.remove(&to) {
                    unread.push(to);
                }
            }
            inst.for_each_read(&mut |local| note_read(&mut live, &mut last, local));
            deaths.push((last, unread));
        }
        let rebuilding = (self.rebuilding)(&insts);
        for (index, inst) in insts.into_iter().enumerate() {
            if let Some((_, size)) = rebuilding.filter(|&(call, _)| call == index) {
                self.out.insts.extend(self.path.take_token(size).map(|token| Inst::FreeToken { token, size }));
            }
            let (last, unread) = deaths.pop().unwrap_or_default();
            self.inst(inst, last, unread);
        }
        let (given, borrowed) = match term {
            Term::Return(words) => (words.clone(), Vec::new()),
            _ => term.call().map(|call| self.ownership.split(call)).unwrap_or_default(),
        };
        self.give(&given, &borrowed, &last_reads);
        if term.successors().is_empty() {
            self.path.wanted.clear();
            self.path.free_spare_tokens(&mut self.out);
        }
    }

    fn inst(&mut self, mut inst: Inst, mut last: Vec<Local>, unread: Vec<Local>) {
        let is_counted = |local: Local| self.counted[local.index()];
        let (given, borrowed) = match &mut inst {
            // A copy between two borrowed locals is borrowed too.
            Inst::Copy(to, from) if is_counted(*to) || self.out.locals[*to] != Kind::Pointer => {
                (vec![*from], Vec::new())
            }
            Inst::Store { base, value, .. } => (vec![*value], vec![*base]),
            Inst::Unshare { array, .. } => (vec![*array], Vec::new()),
            Inst::Call(call, _) => self.ownership.split(call),
            Inst::New { shape, fields, reuse, .. } => {
                *reuse = self.path.take_token(self.out.shapes[*shape].size);
                (fields.iter().map(|&(_, value)| value).collect(), Vec::new())
            }
            _ => Default::default(),
        };
        self.give(&given, &borrowed, &last);
        // What is lent from a local's old value must not outlast the assignment.
        let targets = inst.targets().to_vec();
        for &to in targets.iter().filter(|to| self.counted[to.index()]) {
            self.path.overwrite(to, &mut self.out);
        }
        last.retain(|local| !targets.contains(local));
        self.out.insts.push(inst.clone());
        match inst {
            Inst::Field { to, block, offset, .. } | Inst::Element { to, array: block, offset, .. } => {
                let block = block.local().filter(|block| self.counted[block.index()]);
                if let (Some(block), Inst::Field { shape, .. }) = (block, &inst) {
                    self.path.learn_shape(block, *shape);
                }
                match block {
                    _ if !self.counted[to.index()] => {}
                    Some(block) => self.path.lend(to, block, offset, &mut self.out),
                    None => self.out.insts.push(Inst::Share(to.into())),
                }
            }
            Inst::Load { to, moves: false, .. } if self.counted[to.index()] => {
                self.out.insts.push(Inst::Share(to.into()))
            }
            _ => {}
        }
        self.path.live.extend(targets.iter().filter(|to| self.counted[to.index()]));
        last.extend(unread);
        if !last.is_empty() {
            self.path.kill(&last, &mut self.out);
        }
    }

    /// Provides a reference for each of `given`: a local's own, if this is its last use, and otherwise a new one.
    fn give(&mut self, given: &[Operand], borrowed: &[Operand], last: &[Local]) {
        let borrowed: Vec<Local> = borrowed.iter().filter_map(|operand| operand.local()).collect();
        let mut moved: FxHashSet<Local> = FxHashSet::default();
        let mut candidates: Vec<Local> =
            given.iter().filter_map(|operand| operand.local()).filter(|local| last.contains(local)).collect();
        // Settling one block's loans can make owners of other candidates.
        while let Some(index) = (candidates.iter())
            .position(|&local| !self.path.is_lent(local) && borrowed.iter().all(|&it| self.path.holder(it) != local))
        {
            let local = candidates.swap_remove(index);
            self.path.settle(local, &mut self.out);
            moved.insert(local);
        }
        for &operand in given {
            match operand {
                Operand::Local(local) if moved.remove(&local) => _ = self.path.live.remove(&local),
                Operand::Local(local) if self.out.locals[local] != Kind::Pointer => {}
                Operand::Local(_) | Operand::Static(_) => self.out.insts.push(Inst::Share(operand)),
                _ => {}
            }
        }
    }
}
