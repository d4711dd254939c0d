//! A recursion that takes a node apart on its way down, and has a helper make the new one on its way up.
//!
//! ```text
//! dismantle p0                 =>  w3 = dismantle p0
//! p2 = call insert(p1)             p2 = call insert(p1)
//! p4 = call balance(p2, ..)        free w3
//!                                  p4 = call balance(p2, ..)
//! ```
//!
//! If each node were freed at once, the new leaf would take the last, and every other would move to its parent's place.
//! The top of a tree would then wander all over the heap. Freed just before the helper needs it, a node stays where it is.

use crate::back::ir::{Inst, Module, ProcId};
use crate::base::arena::Arena;

/// For each procedure, the size of the blocks that it makes, if they all have one.
pub struct Rebuilders(Arena<ProcId, Option<u32>>);

impl Rebuilders {
    pub fn of(module: &Module) -> Self {
        let only_size = module.procs.values().map(|proc| {
            let insts = proc.blocks.values().flat_map(|block| &block.insts);
            let mut sizes = insts.filter_map(|inst| match *inst {
                Inst::New { shape, .. } => Some(module.shapes[shape].size),
                _ => None,
            });
            sizes.next().filter(|&first| sizes.all(|size| size == first))
        });
        Rebuilders(only_size.collect())
    }

    /// The index of a call of such a procedure that follows a call of `home`, and that size.
    pub fn call_in(&self, home: ProcId, insts: &[Inst]) -> Option<(usize, u32)> {
        let calls = insts.iter().enumerate().filter_map(|(index, inst)| match inst {
            Inst::Call(call, _) => Some((index, call.callee.direct()?)),
            _ => None,
        });
        let mut later = calls.skip_while(|&(_, callee)| callee != home).filter(|&(_, callee)| callee != home);
        later.find_map(|(index, callee)| Some((index, self.0[callee]?)))
    }
}
