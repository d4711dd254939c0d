//! Brings `resume` into the loops that call for it. After a switch the processor mispredicts the next return on each
//! side, which costs about as much as the switch. So a handler is inlined into a loop that calls its resumption, and a
//! resumption into its own handler, where the continuation then stays in a local:
//!
//! ```text
//! b1: i1, c2 = receive            =>  b1: i1, c2 = receive
//!     park [p0+8], c2                     i3 = call total:handler(p0, c2, 0)
//!     i3 = call total:resume(p0)          return i1 + i3
//!     return i1 + i3
//! ```

use super::heat::in_loops;
use super::inline::{Site, inline};
use super::tidy::tidy;
use crate::abi::layout::STACK;
use crate::back::ir::graph::predecessors;
use crate::back::ir::{Access, Block, BlockId, Builder, Call, Inst, Kind, Module, Op, Operand, Proc, ProcId, Term};
use crate::base::arena::Arena;
use crate::base::position::Position;

/// The most code that is copied for one call, and the most calls in one procedure.
const MAX_COPIED: usize = 160;
const MAX_SITES: usize = 4;
/// The most tail calls between a loop and a `resume`.
const MAX_CHAIN: usize = 5;
/// The instructions that park a continuation.
const PARKING: usize = 3;

pub fn inline_resumes(module: &mut Module) {
    for id in module.procs.ids() {
        if has_resume(&module.procs[id]) {
            let is_resumption = |callee: ProcId| {
                let proc = &module.procs[callee];
                !has_resume(proc) && proc.size() <= MAX_COPIED && tail_callees(proc).eq([id])
            };
            let mut proc = inline_calls(module, id, |_, callee| is_resumption(callee).then(|| vec![callee]));
            keep_continuations(&mut proc);
            module.procs[id] = proc;
        }
    }
    for id in module.procs.ids() {
        let proc = &module.procs[id];
        let chain =
            |callee| chain_to_resume(module, callee, MAX_CHAIN, MAX_COPIED).filter(|chain| !chain.contains(&id));
        if proc.calls().any(|(call, is_tail)| !is_tail && call.callee.direct().and_then(chain).is_some()) {
            let (looping, calls_itself) = (in_loops(proc), tail_callees(proc).any(|callee| callee == id));
            let repeats = |block| (calls_itself || looping.contains(&block)) && !proc.seldom;
            module.procs[id] =
                inline_calls(module, id, |site, callee| chain(callee).filter(|_| site.is_some_and(repeats)));
        }
    }
}

fn has_resume(proc: &Proc) -> bool {
    proc.blocks.values().any(|block| matches!(block.term, Term::Resume { .. }))
}

fn tail_callees(proc: &Proc) -> impl Iterator<Item = ProcId> {
    proc.calls().filter(|&(_, is_tail)| is_tail).filter_map(|(call, _)| call.callee.direct())
}

/// Procedures from this one to one with a `resume`, each of which tail-calls the next.
fn chain_to_resume(module: &Module, id: ProcId, length: usize, size: usize) -> Option<Vec<ProcId>> {
    let proc = &module.procs[id];
    let (length, size) = (length.checked_sub(1)?, size.checked_sub(proc.size())?);
    let rest = match has_resume(proc) {
        true => Vec::new(),
        false => tail_callees(proc).find_map(|next| chain_to_resume(module, next, length, size))?,
    };
    Some([vec![id], rest].concat())
}

/// `choose` is given the block of a call that is not a tail call, and the callee. It gives the procedures to inline there.
fn inline_calls(module: &Module, id: ProcId, choose: impl Fn(Option<BlockId>, ProcId) -> Option<Vec<ProcId>>) -> Proc {
    let (mut code, mut sites) = (Builder::extend(module.procs[id].clone()), 0);
    for original in module.procs[id].blocks.ids() {
        let mut rest = Some(original);
        while let Some(block) = rest.take().filter(|_| sites < MAX_SITES) {
            let chosen = |(call, is_tail): (&Call, bool)| choose((!is_tail).then_some(original), call.callee.direct()?);
            let found = code.proc.blocks[block].calls().enumerate().find_map(|(nth, call)| Some((nth, chosen(call)?)));
            let Some((nth, chain)) = found else { break };
            let (call, site) = Site::open(&mut code, block, nth);
            rest = site.rest_of_block();
            inline(&mut code, module, call, &site, &chain);
            sites += 1;
        }
    }
    tidy(&mut code.proc);
    code.proc
}

/// A continuation that is not yet in the table, and the handler whose stack it is.
struct Unparked<'a> {
    handler: Operand,
    continuation: Operand,
    predecessors: &'a Arena<BlockId, Vec<BlockId>>,
}

fn keep_continuations(proc: &mut Proc) {
    let predecessors = &predecessors(proc);
    for block in proc.blocks.ids().filter(|&block| proc.blocks[block].received().is_some()).collect::<Vec<_>>() {
        let insts = &proc.blocks[block].insts;
        let parks = (0..insts.len()).find_map(|index| Some((index, table_access(&insts[index..], Op::Park)?)));
        let Some((index, (handler, Inst::Op(_, _, args, _)))) = parks else { continue };
        let (unparked, mut trial) = (Unparked { handler, continuation: args[1], predecessors }, proc.clone());
        trial.blocks[block].insts.drain(index..index + PARKING);
        if unparked.follow(&mut trial, block, index) {
            *proc = trial;
        }
    }
    tidy(proc);
}

/// Where these start by reading the place of a handler's stack, and then use it for `op`: that handler and that use.
fn table_access(insts: &[Inst], op: Op) -> Option<(Operand, &Inst)> {
    let [Inst::Load { to, base, offset: STACK, .. }, access @ Inst::Op(own, _, args, _), ..] = insts else {
        return None;
    };
    (*own == op && args[0] == (*to).into()).then_some((*base, access))
}

impl Unparked<'_> {
    /// Parks the continuation as late as it can on each path from here, and says whether any path never needs to.
    fn follow(&self, proc: &mut Proc, block: BlockId, from: usize) -> bool {
        let Block { insts, term } = &mut proc.blocks[block];
        for index in from..insts.len() {
            match table_access(&insts[index..], Op::Unpark) {
                Some((handler, access)) if handler == self.handler => {
                    insts[index + 1] = Inst::Copy(access.targets()[0], self.continuation);
                    return true;
                }
                _ if self.is_given_up_by(&insts[index]) => return self.park(proc, block, index),
                _ => {}
            }
        }
        let (successors, end) = (term.successors(), insts.len());
        let mut stops = matches!(term, Term::Invoke { exits, .. } if exits.bubbles) || successors.is_empty();
        term.for_each_operand(&mut |&operand| stops |= operand == self.handler);
        if stops || successors.iter().any(|&next| self.predecessors[next].len() > 1) {
            return self.park(proc, block, end);
        }
        successors.into_iter().filter(|&next| self.follow(proc, next, 0)).count() > 0
    }

    fn is_given_up_by(&self, inst: &Inst) -> bool {
        let mut is_mentioned = inst.targets().iter().any(|&to| self.handler == to.into());
        match *inst {
            Inst::Load { .. } => {}
            Inst::Store { offset, value, .. } if offset != STACK => is_mentioned |= value == self.handler,
            _ => inst.for_each_operand(&mut |&operand| is_mentioned |= operand == self.handler),
        }
        is_mentioned
    }

    fn park(&self, proc: &mut Proc, block: BlockId, index: usize) -> bool {
        let to = proc.locals.push(Kind::I32);
        let place = Inst::Load { to, base: self.handler, offset: STACK, access: Access::Word, moves: false };
        let park = Inst::Op(Op::Park, None, vec![to.into(), self.continuation], Position::NONE);
        let parking: [Inst; PARKING] = [place, park, Inst::Op(Op::KeepAlive, None, vec![self.handler], Position::NONE)];
        proc.blocks[block].insts.splice(index..index, parking);
        false
    }
}
