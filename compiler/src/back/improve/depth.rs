//! Finds the procedures that use a bounded amount of the engine's stack, and makes plain calls of tail calls to them.
//!
//! ```text
//! tail square(i0)  =>  i1 = call square(i0)
//!                      return i1
//! ```
//!
//! That is quicker, keeps the caller in backtraces, and lets the callee borrow. `cps` leaves such procedures as they
//! are.

use crate::abi::Support;
use crate::back::ir::{Callee, Inst, Module, Proc, ProcId, ShapeId, Term, operands};
use crate::base::arena::{Arena, Id};
use crate::base::graph::components;

/// The longest chain of calls that still counts as bounded.
const MAX_HEIGHT: u32 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    Bounded,
    /// Control code of the runtime, which is written for its lowering.
    Runtime,
    Unbounded,
}

pub struct Depths {
    pub of: Arena<ProcId, Depth>,
    component: Vec<usize>,
    /// Never returns, so any code may call it in any way.
    fail: ProcId,
}

impl Depths {
    fn new(module: &Module) -> Self {
        let fail = module.support[&Support::Fail];
        let callees = |proc: &Proc| {
            proc.calls()
                .filter_map(|(call, _)| call.callee.proc())
                .filter(|&callee| callee != fail)
                .map(Id::index)
                .collect()
        };
        let components = components(&module.procs.values().map(callees).collect::<Vec<_>>());
        let mut depths = Depths {
            of: module.procs.values().map(|_| Depth::Bounded).collect(),
            component: vec![0; module.procs.len()],
            fail,
        };
        let program_code =
            module.shapes.iter().filter(|(id, _)| *id > ShapeId::HALT).filter_map(|(_, shape)| shape.code);
        for proc in program_code {
            depths.of[proc] = Depth::Unbounded;
        }
        let mut heights = vec![0; module.procs.len()];
        for (number, members) in components.iter().enumerate() {
            let (mut depth, mut height) = (Depth::Bounded, 1);
            for member in members.iter().copied().map(ProcId::from_index) {
                let proc = &module.procs[member];
                let exits = proc.blocks.values().any(|block| matches!(block.term, Term::Exit | Term::Invoke { .. }));
                depth = depth.max(if exits { Depth::Unbounded } else { depths.of[member] });
                for (call, is_tail) in proc.calls() {
                    depth = depth.max(match call.callee {
                        Callee::Direct(callee) if !is_tail && members.binary_search(&callee.index()).is_ok() => {
                            Depth::Unbounded
                        }
                        callee => depths.called(callee),
                    });
                    height = height.max(call.callee.proc().map_or(0, |callee| heights[callee.index()]) + 1);
                }
            }
            for &member in members {
                (heights[member], depths.component[member]) = (height, number);
                depths.of[ProcId::from_index(member)] = if height > MAX_HEIGHT { Depth::Unbounded } else { depth };
            }
        }
        depths
    }

    pub fn called(&self, callee: Callee) -> Depth {
        match callee {
            Callee::Direct(proc) if proc == self.fail => Depth::Bounded,
            Callee::Direct(proc) => self.of[proc],
            Callee::Raw(_) => Depth::Runtime,
            Callee::Indirect(_) | Callee::Control(_) => Depth::Unbounded,
            Callee::Suspend(_) | Callee::Switch | Callee::Resume => Depth::Unbounded,
        }
    }
}

/// Makes a plain call of each tail call that cannot come round again. The depths are the same before and after.
pub fn relax_tail_calls(module: &mut Module) -> Depths {
    let depths = Depths::new(module);
    for id in module.procs.ids() {
        let proc = &mut module.procs[id];
        for block in proc.blocks.values_mut() {
            if let Term::TailCall(call) = &block.term
                && let Callee::Direct(callee) = call.callee
                && depths.called(call.callee) == Depth::Bounded
                && depths.component[callee.index()] != depths.component[id.index()]
            {
                let results: Vec<_> = proc.results.iter().map(|&kind| proc.locals.push(kind)).collect();
                block.insts.push(Inst::Call(call.clone(), results.clone()));
                block.term = Term::Return(operands(&results));
            }
        }
    }
    depths
}
