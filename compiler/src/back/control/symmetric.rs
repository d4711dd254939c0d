//! Lets one stack give the turn to another by a single `switch`, in place of a `suspend` and a `resume`.
//!
//! An operation of a *symmetric* handler calls its clause without leaving the stack. If the clause ends by resuming or
//! starting such a handler, as a scheduler or a pipe does, `give_turn` in `library/support/symmetric.sg` switches straight
//! there. Until then the clause may only compute, since its resumption is still underneath it. So before anything that
//! may run another stack or look for a handler, this pass has it save its one frame, which goes on once the stack has
//! really been suspended.
//!
//! ```text
//! b0: branch p0 b1 b2          =>  b0: branch p0 b1 b2
//! b1: tail give_turn(p0, 0)        b1: tail give_turn(p0, 0)
//! b2: i1 = call *w2(p3)            b2: branch [passing_stack] b3 b4
//!     ..                           b3: invoke start_bubbling() to b4 or exit, bubbles
//!                                  b4: i1 = call *w2(p3)
//! ```

use rustc_hash::FxHashSet;

use super::bubble;
use crate::abi::Support;
use crate::abi::layout::PASSING_STACK;
use crate::back::ir::{
    Block, BlockId, Builder, Call, Callee, ENTRY, Exits, Inst, Kind, Module, Op, Proc, ProcId, Term,
};
use crate::base::arena::Arena;

pub fn guard_clauses(module: &mut Module) {
    // A stack that is released only unwinds, so that may happen anywhere.
    let releases = &module.procs[module.support[&Support::ReleaseStack]];
    let is_unknown = |call: &Call| !matches!(call.callee, Callee::Direct(_));
    let moves = |block: &Block| uses_stacks(block) || block.calls().any(|(call, _)| is_unknown(call));
    let moves_control = module.reaching(|proc| !std::ptr::eq(proc, releases) && proc.blocks.values().any(moves));
    let hazards = Hazards { moves_control, give_turn: module.support[&Support::GiveTurn] };

    let mut starter = Builder::new("link.start_bubbling".into(), Vec::new());
    bubble::start(&mut starter, false);
    starter.proc.blocks[ENTRY].term = Term::Exit;
    let starter = module.procs.push(starter.proc);

    let (mut pending, mut seen) = (module.stacks.symmetric_clauses.clone(), FxHashSet::default());
    while let Some(id) = pending.pop() {
        if hazards.moves_control[id] && seen.insert(id) {
            let first = hazards.first_in(&module.procs[id], &mut pending);
            let mut code = Builder::extend(std::mem::take(&mut module.procs[id]));
            first.into_iter().for_each(|block| guard(&mut code, block, starter));
            module.procs[id] = code.proc;
        }
    }
}

fn uses_stacks(block: &Block) -> bool {
    matches!(block.term, Term::Invoke { exits: Exits { hands_over: true, .. }, .. })
        || block.insts.iter().any(|inst| matches!(inst, Inst::Op(Op::Unpark, ..)))
}

struct Hazards {
    moves_control: Arena<ProcId, bool>,
    give_turn: ProcId,
}

impl Hazards {
    /// The first block on each path that a clause cannot run where it is. Adds what the other paths end by calling.
    fn first_in(&self, proc: &Proc, tail_called: &mut Vec<ProcId>) -> Vec<BlockId> {
        let (mut first, mut pending, mut seen) = (Vec::new(), vec![ENTRY], FxHashSet::from_iter([ENTRY]));
        while let Some(id) = pending.pop() {
            let block = &proc.blocks[id];
            if uses_stacks(block) || block.calls().any(|(call, is_tail)| self.include(call, is_tail)) {
                first.push(id);
            } else if let Term::TailCall(Call { callee: Callee::Direct(callee), .. }) = block.term {
                tail_called.push(callee);
            } else {
                pending.extend(block.term.successors().into_iter().filter(|&next| seen.insert(next)));
            }
        }
        first
    }

    fn include(&self, call: &Call, is_tail: bool) -> bool {
        match call.callee {
            Callee::Direct(callee) => !is_tail && self.moves_control[callee],
            Callee::Control(callee) => !is_tail || callee != self.give_turn,
            _ => true,
        }
    }
}

fn guard(code: &mut Builder, block: BlockId, starter: ProcId) {
    let (next, saves, exit) = (code.block(), code.block(), code.block());
    code.proc.blocks[next] = std::mem::take(&mut code.proc.blocks[block]);
    code.current = block;
    let passing = code.register(Kind::I32, PASSING_STACK);
    code.end_and_enter(Term::Branch(passing, saves, next), saves);
    let (call, exits) =
        (code.call_here(Callee::Direct(starter), Vec::new()), Exits { bubbles: true, hands_over: false });
    code.end_and_enter(Term::Invoke { call, results: Vec::new(), next, exit, exits }, exit);
    code.end(Term::Exit);
}
