//! Continuation-passing style with generalised continuations (Hillerström, Lindley and Atkey, "Effect handlers via
//! generalised continuations", 2020, sections 5 and 7), defunctionalised.
//!
//! ```text
//! proc f(i0) {      =>  proc f(i0) {
//!   i1 = call g()         store [frames] a new frame {next: [frames], i0}
//!   return i0 + i1        tail g()
//! }                     }
//!                       proc f'2(frame, i1) {
//!                         store [frames] frame.next
//!                         tail the code of [frames], with frame.i0 + i1
//!                       }
//! ```
//!
//! The continuation is in registers: the pure frames, and the stack of handlers under them, which
//! `library/support/cps.sg` keeps. A call pushes a frame and becomes a tail call; a return calls the code of the first
//! frame. A continuation that is known here is just the code that follows, so no administrative redex is left, and
//! calls of bounded depth stay as they are.

use super::frames::Frames;
use crate::abi::Support;
use crate::abi::layout::FRAMES;
use crate::back::improve::depth::{Depth, Depths};
use crate::back::ir::{Builder, Callee, Exits, Inst, Kind, Module, Operand, Proc, ShapeId, Static, Term};

pub fn lower(module: &mut Module, depths: &Depths) {
    let (frames, unwind) = (Frames::new(module, true), module.support[&Support::CpsUnwind]);
    wrap_exports(module, depths);
    for id in depths.of.ids().filter(|&id| depths.of[id] == Depth::Unbounded) {
        let proc = end_blocks_at_calls(std::mem::take(&mut module.procs[id]), depths);
        let points = frames.points(&proc, module, |term| matches!(term, Term::Invoke { .. }));
        let mut code = Builder::extend(proc);
        for point in &points {
            let Term::Invoke { call, .. } = code.reopen(point.block) else { continue };
            let outer = code.register(Kind::Pointer, FRAMES);
            let frame = frames.save(&mut code, point, outer);
            code.set_register(FRAMES, frame);
            code.end(Term::TailCall(call));
        }
        for block in code.proc.blocks.ids() {
            let term = match code.reopen(block) {
                Term::Return(words) => {
                    let (value, frame) = (code.pack(&words), code.register(Kind::I32, FRAMES));
                    Term::TailCall(code.call_of(frame, &[value]))
                }
                Term::Exit => Term::TailCall(code.call_here(Callee::Control(unwind), Vec::new())),
                term => term,
            };
            code.end(term);
        }
        code.proc.results = vec![Kind::I64];
        module.procs[id] = frames.finish(code, &points, module);
    }
}

/// Makes an `Invoke` of each call that needs a frame, and of no other.
fn end_blocks_at_calls(proc: Proc, depths: &Depths) -> Proc {
    let mut code = Builder::extend(proc);
    let exit = code.current;
    code.end(Term::Exit);
    for block in code.proc.blocks.ids() {
        let term = code.reopen(block);
        for inst in std::mem::take(&mut code.proc.blocks[block].insts) {
            match inst {
                Inst::Call(call, results) if depths.called(call.callee) == Depth::Unbounded => {
                    let next = code.block();
                    code.end_and_enter(Term::Invoke { call, results, next, exit, exits: Exits::default() }, next);
                }
                inst => code.push(inst),
            }
        }
        match term {
            Term::Invoke { call, results, next, .. } if depths.called(call.callee) != Depth::Unbounded => {
                code.push(Inst::Call(call, results));
                code.end(Term::Jump(next));
            }
            term => code.end(term),
        }
    }
    code.proc
}

/// Gives each export a last frame, which returns to the host.
fn wrap_exports(module: &mut Module, depths: &Depths) {
    let halt = Operand::Address(module.statics.push(Static::Block { shape: ShapeId::HALT, fields: Vec::new() }));
    for (name, id) in module.exports.iter_mut().filter(|(_, proc)| depths.of[*proc] == Depth::Unbounded) {
        let proc = &module.procs[*id];
        let mut code = Builder::new(format!("link.{name}"), proc.results.clone());
        let (args, outer) = (code.params(&proc.kinds(&proc.params)), code.register(Kind::I32, FRAMES));
        code.set_register(FRAMES, halt);
        let results = code.call(*id, args, &proc.results);
        code.set_register(FRAMES, outer);
        code.end(Term::Return(results));
        *id = module.procs.push(code.proc);
    }
}
