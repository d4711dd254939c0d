//! Copies a procedure of the low IR into its caller.

use crate::back::ir::{Block, BlockId, Builder, Call, ENTRY, Exits, Inst, Local, Module, Operand, ProcId, Term};
use crate::base::arena::Arena;

/// What follows a call.
pub enum Site {
    Tail,
    Call { results: Vec<Local>, next: BlockId },
    Invoke { results: Vec<Local>, next: BlockId, exit: BlockId, exits: Exits },
}

impl Site {
    /// Takes the `nth` call out of a block, and goes on where it was.
    pub fn open(code: &mut Builder, block: BlockId, nth: usize) -> (Call, Site) {
        let term = code.reopen(block);
        let insts = &mut code.proc.blocks[block].insts;
        let index = (0..insts.len()).filter(|&index| matches!(insts[index], Inst::Call(..))).nth(nth);
        let mut insts = insts.split_off(index.unwrap_or(insts.len())).into_iter();
        match (insts.next(), term) {
            (Some(Inst::Call(call, results)), term) => {
                (call, Site::Call { results, next: code.proc.blocks.push(Block { insts: insts.collect(), term }) })
            }
            (_, Term::Invoke { call, results, next, exit, exits }) => {
                (call, Site::Invoke { results, next, exit, exits })
            }
            (_, Term::TailCall(call)) => (call, Site::Tail),
            _ => unreachable!("b{} has no such call", block.0),
        }
    }

    pub fn rest_of_block(&self) -> Option<BlockId> {
        if let Site::Call { next, .. } = *self { Some(next) } else { None }
    }

    /// Ends the current block as `term` would end the callee.
    fn leave(&self, code: &mut Builder, term: Term) {
        let term = match (self, term) {
            (Site::Call { results, next } | Site::Invoke { results, next, .. }, Term::Return(words)) => {
                code.assign(results, &words);
                Term::Jump(*next)
            }
            (Site::Call { .. }, Term::Exit) => Term::Unreachable,
            (Site::Invoke { exit, .. }, Term::Exit) => Term::Jump(*exit),
            (Site::Call { results, next }, Term::TailCall(call)) => {
                code.push(Inst::Call(call, results.clone()));
                Term::Jump(*next)
            }
            (&Site::Invoke { ref results, next, exit, exits }, Term::TailCall(call)) => {
                Term::Invoke { call, results: results.clone(), next, exit, exits }
            }
            (_, term) => term,
        };
        code.end(term);
    }
}

/// Ends the current block with a copy of each procedure of `chain`. The call is of the first, and each tail-calls the next.
pub fn inline(code: &mut Builder, module: &Module, call: Call, site: &Site, chain: &[ProcId]) {
    let (callee, mut rest) = (&module.procs[chain[0]], &chain[1..]);
    let locals: Arena<Local, Local> = callee.locals.values().map(|&kind| code.local(kind)).collect();
    let blocks: Arena<BlockId, BlockId> = callee.blocks.values().map(|_| code.block()).collect();
    code.assign(&Vec::from_iter(callee.params.iter().map(|&param| locals[param])), &call.args);
    code.end(Term::Jump(blocks[ENTRY]));
    let mut rename = |operand: &mut Operand| *operand = operand.local().map_or(*operand, |local| locals[local].into());
    for (id, block) in callee.blocks.iter() {
        let Block { mut insts, mut term } = block.clone();
        for inst in &mut insts {
            inst.for_each_operand_mut(&mut rename);
            inst.targets_mut().iter_mut().for_each(|local| *local = locals[*local]);
            if let Inst::Op(.., at) | Inst::New { at, .. } | Inst::Call(Call { at, .. }, _) = inst {
                *at = at.inlined_at(&call.at);
            }
        }
        if let Term::TailCall(own) | Term::Invoke { call: own, .. } | Term::Resume { call: own, .. } = &mut term {
            own.at = own.at.inlined_at(&call.at);
        }
        term.for_each_operand_mut(&mut rename);
        term.for_each_successor_mut(&mut |next| *next = blocks[*next]);
        if let Term::Invoke { results, .. } = &mut term {
            results.iter_mut().for_each(|local| *local = locals[*local]);
        }
        code.current = blocks[id];
        code.proc.blocks[code.current].insts = insts;
        match term {
            Term::TailCall(call) if rest.first().is_some_and(|&next| call.callee.direct() == Some(next)) => {
                inline(code, module, call, site, std::mem::take(&mut rest));
            }
            term => site.leave(code, term),
        }
    }
}
