//! Bubbling (Xie and Leijen, "Generalized evidence passing for effect handlers", 2021).
//!
//! ```text
//! proc f(i0) {                              =>  proc f(i0) {
//! b0: i1 = invoke g() to b1 or b2, bubbles      b0: i1 = invoke g() to b1 or b3, bubbles
//! b1: return i0 + i1                            b1: return i0 + i1
//! b2: exit                                      b2: exit
//! }                                             b3: branch [mode] == capturing b4 b2
//!                                               b4: link in a new frame {i0}
//!                                                   exit
//!                                               }
//!                                               proc f'2(frame, i1) { return frame.i0 + i1 }
//! ```
//!
//! A call that an operation may capture tests the mode as it returns, as it does for unwinding. The fast path is
//! just the code after the call, and allocates nothing. The slow path adds a frame to the resumption and returns.
//! `library/support/bubble.sg` runs the frames again.

use super::frames::Frames;
use crate::abi::layout::{CAPTURES, CAPTURING, FRAMES, LAST_LINK, MODE, NEXT};
use crate::back::improve::tidy::tidy;
use crate::back::ir::{Builder, Kind, Module, Op, Operand, Proc, Term};

/// A procedure larger than this is its own resumer.
const MAX_COPIED: usize = 300;

pub fn lower(module: &mut Module, small: bool) {
    let (frames, procs) = (Frames::new(module, false), module.procs.ids());
    let keep = module.procs.push(keep_frame());
    for id in procs {
        let proc = std::mem::take(&mut module.procs[id]);
        let points = frames.points(&proc, module, |term| matches!(term, Term::Invoke { exits, .. } if exits.bubbles));
        if points.is_empty() {
            module.procs[id] = proc;
            continue;
        }
        let small = small || proc.seldom;
        let may_copy = !small && proc.size() <= MAX_COPIED;
        let (mut code, keep) = (Builder::extend(proc), small.then_some(keep));
        for point in &points {
            let check = code.block();
            let Term::Invoke { exit, .. } = &mut code.proc.blocks[point.block].term else { continue };
            let unwinds = std::mem::replace(exit, check);
            code.current = check;
            if keep.is_none() || point.has_cleanup() {
                let (capturing, saves) = (code.mode_is(CAPTURING), code.block());
                code.end_and_enter(Term::Branch(capturing, saves, unwinds), saves);
            }
            let frame = frames.save(&mut code, point, Operand::I32(0));
            match keep {
                Some(keep) => _ = code.call(keep, vec![frame], &[]),
                None => link(&mut code, frame),
            }
            code.end(Term::Exit);
        }
        module.procs[id] =
            if may_copy { frames.finish(code, &points, module) } else { frames.finish_small(code, &points, module) };
    }
}

/// Tells each frame that this returns to, to save itself.
pub fn start(code: &mut Builder, counts: bool) {
    code.set_register(MODE, Operand::I32(CAPTURING));
    code.set_register(LAST_LINK, Operand::I32(FRAMES));
    if counts {
        code.increment(Kind::I64, Operand::I32(0), CAPTURES);
    }
}

/// Makes a frame the first that has been saved.
pub fn start_list(code: &mut Builder, frame: Operand) {
    link_at(code, Operand::I32(FRAMES), frame);
}

fn link(code: &mut Builder, frame: Operand) {
    let last = code.register(Kind::I32, LAST_LINK);
    link_at(code, last, frame);
}

fn link_at(code: &mut Builder, last: Operand, frame: Operand) {
    let link = code.op(Op::I32Add, &[frame, Operand::I32(NEXT)]);
    code.store(last, 0, frame);
    code.set_register(LAST_LINK, link);
}

/// Under `-Os` a frame is made for unwinding too, and dropped here, which takes no code for each of its values.
fn keep_frame() -> Proc {
    let mut code = Builder::new(String::new(), Vec::new());
    let (frame, capturing) = (code.param(Kind::Pointer), code.mode_is(CAPTURING));
    let unwinding = code.when(capturing);
    link(&mut code, frame);
    code.end_and_enter(Term::Return(Vec::new()), unwinding);
    code.end(Term::Return(Vec::new()));
    tidy(&mut code.proc);
    code.proc
}
