//! The Wasm around `resume`.
//!
//! ```text
//! resume(c0) on $done b1, on $yield b2  =>  (block (result i64 (ref null $stack))
//!                                             (block (result i64 (ref null $stack))
//!                                               (resume $stack (on $done 0) (on $yield 1) (local.get 0))
//!                                               (unreachable))
//!                                             b1)
//!                                           b2
//! ```

use wasm_encoder::{BlockType, Instruction as I};

use super::stack_types::STACK;
use super::writer::Writer;
use crate::back::ir::{BlockId, Call, Callee, Kind, TagId};

impl Writer<'_, '_> {
    /// Leaves a block open for each arm.
    pub fn resume(&mut self, call: &Call, arms: &[(TagId, BlockId)], symmetric: bool) {
        let stacks = &self.assembler.module.stacks;
        for &(tag, _) in arms.iter().rev() {
            let received = [&stacks.tags[tag].1[..], &[Kind::Continuation]].concat();
            self.code.push(I::Block(BlockType::FunctionType(self.assembler.signature(&[], &received))));
            self.depth += 1;
        }
        for &arg in &call.args {
            if stacks.is_symmetric() && self.proc.kind(arg) == Kind::Continuation {
                self.code.push(I::RefNull(STACK.heap_type));
            }
            self.get(arg);
        }
        let resume = self.assembler.stacks.resume(arms.iter().map(|&(tag, _)| tag), symmetric);
        self.place(&call.at);
        self.write([resume, I::Unreachable]);
    }

    /// wasmtime 48 aligns the room for what a `suspend` carries to 64 KiB, and touches each page of a frame on entry.
    /// That costs nothing only if this room is the first that a function asks for, so a `suspend` that never runs does.
    pub fn keep_frame_small(&mut self) {
        let tags = &self.assembler.module.stacks.tags;
        let (mut suspended, mut resumes) = (Vec::new(), false);
        for (call, _) in self.proc.calls() {
            match call.callee {
                Callee::Suspend(tag) => suspended.push(tag),
                Callee::Resume => resumes = true,
                _ => {}
            }
        }
        let room = |&tag: &TagId| tags[tag].1.len().max(1);
        let Some(widest) = suspended.iter().copied().max_by_key(room) else { return };
        if resumes || suspended.iter().any(|tag| room(tag) < room(&widest)) {
            self.write([I::I32Const(0), I::If(BlockType::Empty)]);
            tags[widest].1.iter().for_each(|kind| self.get(kind.zero()));
            let suspend = self.assembler.stacks.suspend(widest);
            self.write([suspend, I::Unreachable, I::End]);
        }
    }
}
