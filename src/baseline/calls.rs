//! Rewrites the calls of one function as the plan says.

use walrus::ir::{InstrSeq, InstrSeqId, InstrSeqType, Loop, Visitor, dfs_in_order};
use walrus::{FunctionId, Module};

use super::plan::{Callee, Plan};
use super::trampoline::{Trampolines, call};

struct Blocks(Vec<InstrSeqId>);

impl Visitor<'_> for Blocks {
    fn start_instr_seq(&mut self, block: &InstrSeq) {
        self.0.push(block.id());
    }
}

pub fn rewrite(module: &mut Module, id: FunctionId, plan: &Plan, trampolines: &Trampolines) {
    let results = module.types.results(module.funcs.get(id).ty()).to_vec();
    let start = plan.loops(id).then(|| {
        let giving = InstrSeqType::new(&mut module.types, &[], &results);
        wrap_in_loop(module.funcs.get_mut(id).kind.unwrap_local_mut(), giving)
    });
    let function = module.funcs.get(id).kind.unwrap_local();
    let (mut blocks, params) = (Blocks(Vec::new()), function.args.clone());
    dfs_in_order(&mut blocks, function, function.entry_block());
    for block in blocks.0 {
        let old = std::mem::take(&mut module.funcs.get_mut(id).kind.unwrap_local_mut().block_mut(block).instrs);
        for (instruction, origin) in old {
            let called = Callee::of(&instruction).map(|(callee, is_tail)| (callee, is_tail, callee.ty(module)));
            let mut code = module.funcs.get_mut(id).kind.unwrap_local_mut().builder_mut().instr_seq(block);
            let first = code.instrs().len();
            match (called, start) {
                // The other locals keep their values, since the compiler writes each before it reads it.
                (Some((callee, true, _)), Some(start)) if callee == Callee::Direct(id) => {
                    params.iter().rev().for_each(|&param| _ = code.local_set(param));
                    code.br(start);
                }
                (Some((callee, true, _)), _) if plan.is_bounce(id, callee) => {
                    trampolines.bounce(&mut code, callee, &results);
                }
                (Some((callee, true, _)), _) => {
                    call(&mut code, callee);
                    code.return_();
                }
                (Some((callee, false, ty)), _) if plan.may_bounce(callee) => {
                    call(&mut code, callee);
                    trampolines.settle(&mut code, module.types.results(ty));
                }
                _ => _ = code.instr(instruction),
            }
            code.instrs_mut()[first].1 = origin;
        }
    }
}

fn wrap_in_loop(function: &mut walrus::LocalFunction, giving: InstrSeqType) -> InstrSeqId {
    let builder = function.builder_mut();
    let body = std::mem::take(builder.func_body().instrs_mut());
    let mut inside = builder.dangling_instr_seq(giving);
    *inside.instrs_mut() = body;
    let seq = inside.id();
    builder.func_body().instr(Loop { seq });
    seq
}
