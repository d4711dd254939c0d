//! Does without the table of functions, in a component that has a table of stacks: `wasmtime serve` allows a module one.
//!
//! ```text
//! i2 = call *w0(p1)  =>  store [callee] w0       proc link.dispatch(w0) {
//!                        i2 = call dispatch(p1)  b0: switch [callee] - 7 b1 b2 b3
//!                                                b1: tail the code of shape 7(w0)
//!                                                ..
//! ```

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::abi::layout::CALLEE;
use crate::back::ir::{Access, Builder, Call, Callee, Inst, Kind, Module, Op, Operand, Proc, ProcId, Term};
use crate::base::arena::Id;

/// There is one procedure to dispatch for each list of parameters.
pub fn call_without_table(module: &mut Module) {
    let (first, mut signatures) = (module.procs.len(), IndexSet::<Vec<Kind>, FxBuildHasher>::default());
    for proc in module.procs.values_mut() {
        let mut blocks = std::mem::take(&mut proc.blocks);
        let mut redirect = |call: &mut Call| {
            let (Callee::Indirect(value) | Callee::Raw(value)) = call.callee else { return None };
            let (index, _) = signatures.insert_full(words(proc, call.args.iter().copied()));
            call.callee = Callee::Direct(ProcId::from_index(first + index));
            Some(Inst::Store { base: Operand::I32(0), offset: CALLEE, access: Access::Word, value })
        };
        for block in blocks.values_mut() {
            for mut inst in std::mem::take(&mut block.insts) {
                if let Inst::Call(call, _) = &mut inst {
                    block.insts.extend(redirect(call));
                }
                block.insts.push(inst);
            }
            if let Term::TailCall(call) = &mut block.term {
                block.insts.extend(redirect(call));
            }
        }
        proc.blocks = blocks;
    }
    for params in signatures {
        let dispatcher = dispatcher(module, &params);
        module.procs.push(dispatcher);
    }
}

/// The kinds as Wasm has them.
fn words(proc: &Proc, operands: impl Iterator<Item = Operand>) -> Vec<Kind> {
    operands.map(|operand| proc.kind(operand)).map(|kind| if kind < Kind::F32 { Kind::I32 } else { kind }).collect()
}

fn dispatcher(module: &Module, params: &[Kind]) -> Proc {
    let fits = |callee: &Proc| words(callee, callee.params.iter().map(|&param| param.into())) == params;
    let codes = module.shapes.iter().filter_map(|(id, shape)| Some((id.0, shape.code?)));
    let codes = Vec::from_iter(codes.filter(|&(_, callee)| fits(&module.procs[callee])));
    let mut code = Builder::new("link.dispatch".into(), vec![Kind::I64]);
    let args = code.params(params);
    let Some(&(least, _)) = codes.first() else { return code.proc };
    let shape = code.register(Kind::I32, CALLEE);
    let (index, mut arms) = (code.op(Op::I32Sub, &[shape, Operand::I32(least)]), Vec::new());
    for (shape, callee) in codes {
        let arm = code.block();
        code.proc.blocks[arm].term = Term::TailCall(code.call_here(Callee::Direct(callee), args.clone()));
        // No call reaches the shapes in between, so any arm will do for those.
        arms.resize((shape - least) as usize + 1, arm);
    }
    code.end(Term::Switch(index, arms));
    code.proc
}
