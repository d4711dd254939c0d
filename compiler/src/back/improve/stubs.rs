//! Inlines the procedures that translation has made only to pass control on: one short block that exits or makes a tail
//! call. The optimiser never saw these.
//!
//! ```text
//! proc fail() { store [mode] 2w; exit }  =>  b0: store [mode] 2w
//! b0: invoke fail() to b1 or b2                  jump b2
//! ```

use rustc_hash::FxHashMap;

use super::tidy::tidy;
use crate::back::ir::{Block, Builder, Callee, ENTRY, Inst, Local, Module, Operand, Proc, ProcId, Term};
use crate::base::arena::Id;

const MAX_INSTS: usize = 6;

pub fn inline_stubs(module: &mut Module) {
    let stubs: FxHashMap<ProcId, Proc> =
        module.procs.iter().filter(|(_, proc)| is_stub(proc)).map(|(id, proc)| (id, proc.clone())).collect();
    for proc in module.procs.values_mut() {
        let stub_of = |block: &Block| match block.term.call()?.callee {
            Callee::Direct(callee) => stubs.get(&callee),
            _ => None,
        };
        if !proc.blocks.values().any(|block| stub_of(block).is_some()) {
            continue;
        }
        let mut code = Builder::extend(std::mem::take(proc));
        for block in code.proc.blocks.ids() {
            let Some(stub) = stub_of(&code.proc.blocks[block]) else { continue };
            let term = code.reopen(block);
            let args = term.call().map_or(Vec::new(), |call| call.args.clone());
            let term = match (term, copy_into(&mut code, stub, &args)) {
                (Term::Invoke { exit, .. }, Term::Exit) => Term::Jump(exit),
                (Term::Invoke { results, next, exit, exits, .. }, Term::TailCall(call)) => {
                    Term::Invoke { call, results, next, exit, exits }
                }
                (_, own) => own,
            };
            code.end(term);
        }
        tidy(&mut code.proc);
        *proc = code.proc;
    }
}

fn is_stub(proc: &Proc) -> bool {
    let Some(Block { insts, term }) = proc.blocks.values().next().filter(|_| proc.blocks.len() == 1) else {
        return false;
    };
    match term {
        Term::Exit => insts.len() <= MAX_INSTS && insts.iter().all(|inst| matches!(inst, Inst::Store { .. })),
        Term::TailCall(call) => insts.is_empty() && matches!(call.callee, Callee::Direct(_)),
        _ => false,
    }
}

/// Adds the stub's instructions, which assign no local, and gives what ends it.
fn copy_into(code: &mut Builder, stub: &Proc, args: &[Operand]) -> Term {
    let Block { insts, mut term } = stub.blocks[ENTRY].clone();
    let mut substitute =
        |operand: &mut Operand| *operand = operand.local().map_or(*operand, |param: Local| args[param.index()]);
    for mut inst in insts {
        inst.for_each_operand_mut(&mut substitute);
        code.push(inst);
    }
    term.for_each_operand_mut(&mut substitute);
    term
}
