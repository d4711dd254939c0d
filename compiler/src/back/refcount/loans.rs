//! The counts that are owed along one path.
//!
//! ```text
//! i1 = field p0 head          =>  i1 = field p0 head
//! p2 = field p0 tail              p2 = field p0 tail
//! p3 = new Cons {i1 + 1, p2}      w4 = dismantle p0 keeping {p2}
//!                                 p3 = new Cons {i1 + 1, p2} reusing w4
//! ```
//!
//! Plain counting would share `p2` when it is read and then drop `p0`, which takes one from the count of `p2` again
//! and frees a block just before another of its size is made. Instead a field that is read from a counted block is only
//! *lent*: it has no reference of its own, and lives by its block's. A loan ends in one of four ways:
//!
//! - The field dies first. Nothing was counted, and nothing need be.
//! - The field is stored, returned or given to a call. It is shared for that use, and stays on loan.
//! - The block dies first, and is *dismantled*. If it turns out to be unshared, the lent fields move out with no
//!   counting at all, its other fields are dropped, and its memory is a *token* for the next block of that size. If
//!   it is shared, the lent fields are shared, and the token is 0.
//! - The block is given away, or the path meets another. The loan is *settled*: the field is shared after all.
//!
//! Loans nest. A field of a lent field is lent from that one, which is remembered while it lends even if it is dead,
//! and is dismantled in turn when its own block is.
//!
//! A token is made only if a block of that size is `wanted` further along the path, and is freed on each branch that
//! makes none. Nothing crosses a merge: there every live local has one reference and there are no tokens, so each path
//! can be counted by itself.

use rustc_hash::FxHashSet;

use crate::back::ir::{Inst, Kind, Local, Shape, ShapeId};
use crate::base::arena::Arena;

/// Beyond this many, a field gets its own reference at once, so that each step stays cheap.
const MAX_LOANS: usize = 64;

#[derive(Clone, Copy)]
struct Loan {
    local: Local,
    from: Local,
    offset: u32,
}

#[derive(Clone, Default)]
pub struct Path {
    /// The counted locals whose values are still needed.
    pub live: FxHashSet<Local>,
    /// A dead local stays here while something is lent from it.
    loans: Vec<Loan>,
    shapes: Vec<(Local, ShapeId)>,
    tokens: Vec<(Local, u32)>,
    /// These point to no block, so dropping them would do nothing.
    pub immediates: Vec<Local>,
    /// The sizes of the blocks that may still be made before paths merge.
    pub wanted: Vec<u32>,
}

pub struct Output<'a> {
    pub insts: Vec<Inst>,
    pub locals: &'a mut Arena<Local, Kind>,
    pub shapes: &'a Arena<ShapeId, Shape>,
}

impl Path {
    pub fn is_lent(&self, local: Local) -> bool {
        self.loans.iter().any(|loan| loan.local == local)
    }

    /// The local whose own reference keeps this one's block.
    pub fn holder(&self, local: Local) -> Local {
        self.loans.iter().find(|loan| loan.local == local).map_or(local, |loan| self.holder(loan.from))
    }

    pub fn learn_shape(&mut self, block: Local, shape: ShapeId) {
        if !self.shapes.contains(&(block, shape)) {
            self.shapes.truncate(MAX_LOANS);
            self.shapes.insert(0, (block, shape));
        }
    }

    pub fn lend(&mut self, local: Local, from: Local, offset: u32, out: &mut Output) {
        if self.loans.len() < MAX_LOANS {
            self.loans.push(Loan { local, from, offset });
        } else {
            out.insts.push(Inst::Share(local.into()));
        }
    }

    fn take_loans(&mut self, from: Local) -> Vec<Loan> {
        self.loans.extract_if(.., |loan| loan.from == from).collect()
    }

    /// Gives what is lent from a block references of its own, because the block is being given away.
    pub fn settle(&mut self, from: Local, out: &mut Output) {
        for Loan { local, .. } in self.take_loans(from) {
            if self.live.contains(&local) { out.insts.push(Inst::Share(local.into())) } else { self.settle(local, out) }
        }
    }

    /// Forgets the value that a dead local had.
    pub fn overwrite(&mut self, local: Local, out: &mut Output) {
        self.settle(local, out);
        self.loans.retain(|loan| loan.local != local);
        self.shapes.retain(|&(block, _)| block != local);
        self.immediates.retain(|&immediate| immediate != local);
    }

    /// The values of these locals are needed no more.
    pub fn kill(&mut self, dead: &[Local], out: &mut Output) {
        let mut owners = Vec::new();
        for &local in dead {
            if self.live.remove(&local) && !self.is_lent(local) {
                owners.push(local);
            }
        }
        while let Some(index) = self.loans.iter().position(|loan| !self.is_needed(loan.local)) {
            self.loans.remove(index);
        }
        for owner in owners {
            self.release(owner, out);
        }
    }

    fn is_needed(&self, local: Local) -> bool {
        self.live.contains(&local) || self.loans.iter().any(|loan| loan.from == local)
    }

    fn release(&mut self, block: Local, out: &mut Output) {
        let loans = self.take_loans(block);
        let shape = self.shapes.iter().find(|&&(known, _)| known == block).map(|&(_, shape)| shape);
        let mut kept: Vec<(u32, Local)> = Vec::new();
        for loan in &loans {
            if shape.is_none() || kept.iter().any(|&(offset, _)| offset == loan.offset) {
                out.insts.push(Inst::Share(loan.local.into()));
            } else {
                kept.push((loan.offset, loan.local));
            }
        }
        match shape {
            Some(shape) => {
                let size = out.shapes[shape].size;
                let token = (self.spare(size) < 0).then(|| out.locals.push(Kind::I32));
                self.tokens.extend(token.map(|token| (token, size)));
                out.insts.push(Inst::Dismantle { block, shape, kept, token });
            }
            None if self.immediates.contains(&block) => {}
            None => out.insts.push(Inst::Drop(block)),
        }
        for loan in loans {
            if !self.live.contains(&loan.local) {
                self.release(loan.local, out);
            }
        }
    }

    /// How many more tokens of this size there are than blocks to make.
    fn spare(&self, size: u32) -> isize {
        let held = self.tokens.iter().filter(|token| token.1 == size).count();
        held as isize - self.wanted.iter().filter(|&&wanted| wanted == size).count() as isize
    }

    /// A block of this size is being made.
    pub fn take_token(&mut self, size: u32) -> Option<Local> {
        if let Some(index) = self.wanted.iter().position(|&wanted| wanted == size) {
            self.wanted.remove(index);
        }
        let index = self.tokens.iter().position(|token| token.1 == size)?;
        Some(self.tokens.remove(index).0)
    }

    pub fn free_spare_tokens(&mut self, out: &mut Output) {
        while let Some(index) = self.tokens.iter().position(|&(_, size)| self.spare(size) > 0) {
            let (token, size) = self.tokens.remove(index);
            out.insts.push(Inst::FreeToken { token, size });
        }
    }

    /// Where paths merge, every live local has a reference of its own.
    pub fn settle_all(&mut self, out: &mut Output) {
        let live = self.loans.drain(..).filter(|loan| self.live.contains(&loan.local));
        out.insts.extend(live.map(|loan| Inst::Share(loan.local.into())));
    }
}
