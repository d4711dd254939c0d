//! Checks the counting of one procedure, by following each block of the heap along each path.
//!
//! For each block that a local points to, the checker knows how many references the procedure holds. `share`, a
//! `take` and a call's result add one; `drop`, a store, a return and an owned argument use one up. A field is kept
//! alive by the block that it was read from. So it finds a reference given away twice, a use after the last reference
//! has gone, and a leak. Where paths merge, each live counted local must hold exactly one reference.
//!
//! It shares no code with `refcount`, whose work it checks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{liveness, predecessors, reverse_postorder};
use super::print::local;
use super::{BlockId, Call, ENTRY, Inst, Kind, Local, Module, Op, Operand, Proc, StaticId, Term};
use crate::abi::layout::SCRATCH_END;
use crate::base::arena::{Arena, id};

type Checked<T = ()> = Result<T, String>;

id!(
    /// A block of the heap, as far as the procedure can tell one from another.
    Value
);

/// What keeps a value alive while the procedure holds no reference to it.
#[derive(Clone, Copy, PartialEq)]
enum Keeper {
    Nothing,
    /// A caller, a handler's node or static data.
    Outside,
    Block(Value),
}

#[derive(Clone, Default)]
struct Path {
    values: FxHashMap<Local, Value>,
    statics: FxHashMap<StaticId, Value>,
    /// Without those that are 0.
    references: FxHashMap<Value, u32>,
    /// Known to lie in the scratch zone, where counts mean nothing.
    immediates: FxHashSet<Value>,
    /// Blocks that are kept for reuse, with their sizes.
    tokens: FxHashMap<Local, u32>,
}

pub fn check(module: &Module, proc: &Proc) -> Checked {
    let live_in = liveness(proc, |it| proc.locals[it] == Kind::Pointer);
    let predecessors = predecessors(proc);
    let mut checker = Checker { module, proc, keepers: Arena::default(), path: Path::default() };
    let mut started = FxHashMap::default();
    started.insert(ENTRY, checker.start(&proc.params));
    for id in reverse_postorder(proc, ENTRY) {
        checker.path = started.remove(&id).unwrap_or_else(|| checker.start(&live_in[id]));
        let tested = checker.block(id)?;
        let (term, at_end) = (&proc.blocks[id].term, std::mem::take(&mut checker.path));
        for next in FxHashSet::from_iter(term.successors()) {
            checker.path = at_end.clone();
            checker.path.immediates.extend(tested.filter(|&(_, side)| side == next).map(|(value, _)| value));
            if matches!(term, Term::Invoke { next: returns, .. } if *returns == next) {
                term.targets().iter().for_each(|&result| checker.define_owned(result));
            }
            if predecessors[next].iter().all(|&before| before == id) {
                checker.path.values.retain(|it, _| live_in[next].binary_search(it).is_ok());
                started.insert(next, std::mem::take(&mut checker.path));
            } else {
                checker.merge(&live_in[next]).map_err(|fault| format!("{fault}, from b{} to b{}", id.0, next.0))?;
            }
        }
    }
    Ok(())
}

struct Checker<'a> {
    module: &'a Module,
    proc: &'a Proc,
    /// With the local that first had the value, for messages.
    keepers: Arena<Value, (Keeper, Option<Local>)>,
    path: Path,
}

impl Checker<'_> {
    /// The state at the entry, or where paths merge.
    fn start(&mut self, live: &[Local]) -> Path {
        self.path = Path::default();
        let (counted, borrowed): (Vec<Local>, Vec<Local>) = live.iter().partition(|&&it| self.proc.is_counted(it));
        counted.into_iter().for_each(|it| self.define_owned(it));
        for it in borrowed {
            let keeper = self.lender(it, live).map_or(Keeper::Outside, Keeper::Block);
            self.define(it, keeper);
        }
        std::mem::take(&mut self.path)
    }

    fn lender(&mut self, borrower: Local, live: &[Local]) -> Option<Value> {
        let lender = self.proc.borrowed.get(&borrower)?.filter(|lender| live.contains(lender))?;
        self.value(lender.into())
    }

    fn merge(&mut self, live: &[Local]) -> Checked {
        for &it in live {
            let lender = self.lender(it, live);
            if self.proc.is_counted(it) {
                self.give(it.into())?;
            } else if let Some(value) = self.value(it.into())
                && !self.is_kept_outside(value)
                && self.lineage(value).all(|keeper| Some(keeper) != lender)
            {
                return Err(format!("{} is borrowed, but nothing keeps it", local(self.proc, it)));
            }
        }
        self.nothing_left()
    }

    fn define(&mut self, to: Local, keeper: Keeper) -> Option<Value> {
        let value = (self.proc.locals[to] == Kind::Pointer).then(|| self.keepers.push((keeper, Some(to))))?;
        self.path.values.insert(to, value);
        Some(value)
    }

    fn define_owned(&mut self, to: Local) {
        if let Some(value) = self.define(to, Keeper::Nothing) {
            self.path.references.insert(value, 1);
        }
    }

    /// Nothing for a word that is no pointer.
    fn value(&mut self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Local(it) => self.path.values.get(&it).copied(),
            Operand::Static(id) => {
                Some(*self.path.statics.entry(id).or_insert_with(|| self.keepers.push((Keeper::Outside, None))))
            }
            _ => None,
        }
    }

    fn name(&self, value: Value) -> String {
        self.keepers[value].1.map_or("a static block".into(), |it| local(self.proc, it))
    }

    /// The value, and then each block that it is a field of.
    fn lineage(&self, value: Value) -> impl Iterator<Item = Value> {
        std::iter::successors(Some(value), |&inner| match self.keepers[inner].0 {
            Keeper::Block(outer) => Some(outer),
            _ => None,
        })
    }

    fn is_kept_outside(&self, value: Value) -> bool {
        self.lineage(value).any(|it| self.keepers[it].0 == Keeper::Outside || self.path.immediates.contains(&it))
    }

    fn read(&mut self, operand: Operand) -> Checked {
        let Some(value) = self.value(operand) else { return Ok(()) };
        if self.lineage(value).any(|it| self.path.references.contains_key(&it)) || self.is_kept_outside(value) {
            return Ok(());
        }
        Err(format!("{} is used after its last reference has gone", self.name(value)))
    }

    fn share(&mut self, operand: Operand) {
        if let Some(value) = self.value(operand) {
            *self.path.references.entry(value).or_default() += 1;
        }
    }

    fn give(&mut self, operand: Operand) -> Checked {
        let Some(value) = self.value(operand) else { return Ok(()) };
        match self.path.references.remove(&value) {
            Some(1) => {}
            Some(more) => _ = self.path.references.insert(value, more - 1),
            None if self.path.immediates.contains(&value) => {}
            None => return Err(format!("{} has no reference to give", self.name(value))),
        }
        Ok(())
    }

    fn nothing_left(&self) -> Checked {
        let leaked = self.path.references.keys().filter(|value| !self.path.immediates.contains(value)).min();
        match (leaked, self.path.tokens.keys().min()) {
            (Some(&value), _) => Err(format!("a reference to {} leaks", self.name(value))),
            (_, Some(&token)) => Err(format!("the block in {} is neither reused nor freed", local(self.proc, token))),
            _ => Ok(()),
        }
    }

    /// Gives the value that the block's branch shows to be in the scratch zone, and on which side.
    fn block(&mut self, id: BlockId) -> Checked<Option<(Value, BlockId)>> {
        let block = &self.proc.blocks[id];
        // The locals that are not 0 only if a value is in the scratch zone.
        let mut tests: FxHashMap<Local, Value> = FxHashMap::default();
        let mut loaded = None;
        for (index, inst) in block.insts.iter().enumerate() {
            let checked = match (loaded.take(), inst) {
                (Some(to), &Inst::Share(shared)) if shared == Operand::Local(to) => {
                    self.share(shared);
                    Ok(())
                }
                (Some(to), _) => Err(format!("{} is loaded and not shared", local(self.proc, to))),
                (None, _) => self.inst(inst),
            };
            checked.map_err(|fault| format!("{fault}, at instruction {index} of b{}", id.0))?;
            for to in inst.targets().iter() {
                tests.remove(to);
            }
            match inst {
                &Inst::Load { to, moves: false, .. } if self.proc.is_counted(to) => loaded = Some(to),
                Inst::Op(op, Some(to), args, _) if is_test_for_scratch(*op, args) => {
                    tests.extend(self.value(args[0]).map(|value| (*to, value)));
                }
                _ => {}
            }
        }
        self.term(&block.term).map_err(|fault| format!("{fault}, at the end of b{}", id.0))?;
        Ok(match block.term {
            Term::Branch(Operand::Local(test), then, otherwise) if then != otherwise => match tests.get(&test) {
                Some(&value) => Some((value, then)),
                None => self.value(test.into()).map(|value| (value, otherwise)),
            },
            _ => None,
        })
    }

    fn inst(&mut self, inst: &Inst) -> Checked {
        match *inst {
            Inst::Copy(to, from) => self.copy(to, from)?,
            Inst::Op(_, _, ref args, _) => args.iter().try_for_each(|&arg| self.read(arg))?,
            Inst::Field { to, block, .. } | Inst::Element { to, array: block, .. } => {
                self.read(block)?;
                let keeper = self.value(block).map_or(Keeper::Outside, Keeper::Block);
                self.define(to, keeper);
            }
            Inst::Unshare { to, array, .. } => {
                self.give(array)?;
                self.define_owned(to);
            }
            Inst::Load { to, base, moves, .. } => {
                self.read(base)?;
                let cell = self.value(base).map_or(Keeper::Outside, Keeper::Block);
                let keeper = if self.proc.is_counted(to) { Keeper::Nothing } else { cell };
                if moves { self.define_owned(to) } else { _ = self.define(to, keeper) }
            }
            Inst::Store { base, value, .. } => {
                self.read(base)?;
                self.give(value)?;
            }
            Inst::New { to, shape, ref fields, reuse, .. } => {
                fields.iter().try_for_each(|&(_, field)| self.give(field))?;
                reuse.map_or(Ok(()), |token| self.use_token(token, self.module.shapes[shape].size))?;
                self.define_owned(to);
            }
            Inst::Call(ref call, ref results) => {
                self.call(call)?;
                results.iter().for_each(|&result| self.define_owned(result));
            }
            Inst::Receive(ref words) => words.iter().for_each(|&word| self.define_owned(word)),
            Inst::Share(block) => {
                self.read(block)?;
                self.share(block);
            }
            Inst::Drop(block) => self.give(block.into())?,
            Inst::Dismantle { block, shape, ref kept, token } => {
                let whole = self.value(block.into()).map(Keeper::Block);
                for &(_, field) in kept {
                    if self.value(field.into()).map(|value| self.keepers[value].0) != whole {
                        return Err(format!("{} is no field of what is dismantled", local(self.proc, field)));
                    }
                    self.share(field.into());
                }
                self.give(block.into())?;
                self.path.tokens.extend(token.map(|token| (token, self.module.shapes[shape].size)));
            }
            Inst::FreeToken { token, size } => self.use_token(token, size)?,
        }
        Ok(())
    }

    fn copy(&mut self, to: Local, from: Operand) -> Checked {
        match (self.proc.locals[to], self.value(from), from) {
            (Kind::Pointer, Some(value), _) => {
                self.read(from)?;
                self.path.values.insert(to, value);
            }
            (Kind::Pointer, None, Operand::Local(_)) => self.define_owned(to),
            (Kind::Pointer, None, _) => {
                let constant = self.define(to, Keeper::Outside);
                self.path.immediates.extend(constant);
            }
            _ => self.give(from)?,
        }
        Ok(())
    }

    fn use_token(&mut self, token: Local, size: u32) -> Checked {
        if self.path.tokens.remove(&token) == Some(size) {
            return Ok(());
        }
        Err(format!("{} holds no spare block of {size} bytes", local(self.proc, token)))
    }

    /// What the callee borrows must outlast what it is given.
    fn call(&mut self, call: &Call) -> Checked {
        let callee = call.callee.proc().map(|callee| &self.module.procs[callee]);
        let mut borrowed = Vec::new();
        for (index, &arg) in call.args.iter().enumerate() {
            if callee.is_none_or(|callee| callee.is_counted(callee.params[index])) {
                self.give(arg)?;
            } else {
                borrowed.push(arg);
            }
        }
        borrowed.into_iter().try_for_each(|arg| self.read(arg))
    }

    fn term(&mut self, term: &Term) -> Checked {
        match term {
            // The program is stopping, so nothing need be freed.
            Term::Unreachable | Term::Jump(_) => return Ok(()),
            Term::Branch(test, ..) | Term::Switch(test, _) => return self.read(*test),
            Term::Invoke { call, .. } | Term::Resume { call, .. } => return self.call(call),
            Term::Return(words) => words.iter().try_for_each(|&word| self.give(word))?,
            Term::TailCall(call) => self.call(call)?,
            Term::Exit => {}
        }
        self.nothing_left()
    }
}

fn is_test_for_scratch(op: Op, args: &[Operand]) -> bool {
    matches!((op, args), (Op::I32Eqz, _) | (Op::I32LtU, [_, Operand::I32(..=SCRATCH_END)]))
}
