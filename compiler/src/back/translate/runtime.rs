//! The parts of the runtime that a module needs, and the primitives by which the runtime asks what the module is like.

use super::procedure::ProcTranslator;
use super::translator::Translator;
use crate::abi::layout::{CONTENTS, HEADER, JOINED_SHAPE, PAIR_SIZE};
use crate::abi::{Prim, Support};
use crate::back::ir::{Kind, Op, Operand, Role, Shape, ShapeId, Static};
use crate::back::options::Lowering;

impl Translator<'_> {
    /// A stacked handler switches stacks without telling the runtime, which then could not keep its notes right.
    fn notes_waiting_frames(&self) -> bool {
        self.options.lines && self.plan.has_bubbles && !self.plan.stacks.are_stacked
    }

    /// Declares the fixed shapes, and the support functions that later passes call.
    pub fn declare_runtime(&mut self) {
        let (plan, is_cps) = (self.plan, self.options.lowering == Lowering::Cps);
        let has_handlers = plan.survey.handlers.iter().any(|(_, handle)| !plan.search.includes(handle));
        let joined = Shape { size: PAIR_SIZE, first_pointer: HEADER, pointers: 2, ..Shape::default() };
        let text = Shape { first_pointer: CONTENTS, role: Role::Buffer, ..Shape::default() };
        let halt = Shape { role: Role::CleanupFrame, ..Shape::default() };
        for (id, shape, code) in [
            (ShapeId(0), Shape::default(), has_handlers.then_some(Support::CpsReturn)),
            (ShapeId(JOINED_SHAPE), joined, has_handlers.then_some(Support::CpsJoined)),
            (ShapeId::TEXT, text, None),
            (ShapeId::HALT, halt, Some(Support::CpsHalt)),
        ] {
            let code = code.filter(|_| is_cps).map(|support| self.support(support));
            assert_eq!(self.module.shapes.push(Shape { code, ..shape }), id);
        }
        for (support, needed) in [
            (Support::AllocateBlock, true),
            (Support::CarveBlock, true),
            (Support::FreeBlock, true),
            (Support::ShareBlock, true),
            (Support::DropBlock, true),
            (Support::ReleaseBlock, true),
            (Support::GiveTurn, plan.stacks.is_symmetric()),
            (Support::ReleaseStack, plan.stacks.is_symmetric()),
            (Support::Fail, true),
            (Support::FindNode, plan.has_multi),
            (Support::CpsUnwind, is_cps),
            (Support::RunAbove, self.notes_waiting_frames()),
            (Support::TakeOver, plan.has_hand_overs),
        ] {
            if needed {
                self.support(support);
            }
        }
        if has_handlers || !plan.survey.channels.is_empty() {
            self.module.root = Some(self.module.statics.push(Static::Zeroed(self.vector_end())));
        }
    }
}

impl ProcTranslator<'_, '_> {
    /// Nothing for a primitive that is not the runtime's own.
    pub fn runtime_prim(&mut self, prim: Prim, args: &[Operand]) -> Option<Vec<Operand>> {
        let (plan, options) = (self.cx.plan, self.cx.options);
        let flag = |value: bool| Operand::I32(value.into());
        Some(vec![match prim {
            Prim::ChecksHeap => flag(options.check_heap),
            Prim::NotesWaitingFrames => flag(self.cx.notes_waiting_frames()),
            Prim::HasGuards => flag(plan.has_guards()),
            Prim::HasBubbles => flag(plan.has_bubbles),
            Prim::HasSwitches => flag(plan.has_switches),
            Prim::HasHandOvers => flag(plan.has_hand_overs),
            Prim::HasStackedHandlers => flag(plan.stacks.are_stacked),
            Prim::HasSymmetricHandlers => flag(plan.stacks.is_symmetric()),
            Prim::HasShortCuts => {
                flag(plan.survey.has_counted_masks || plan.survey.channels.iter().any(|channel| channel.named))
            }
            Prim::BubblesWithoutStack => flag(options.lowering == Lowering::Auto),
            Prim::EnoughStacks => Operand::I64(options.auto_stacks.into()),
            Prim::VectorEnd => Operand::I64(self.cx.vector_end().into()),
            Prim::HeapStart => Operand::HeapStart,
            Prim::ShapeTable => Operand::ShapeTable,
            Prim::MemorySize => self.number(Op::MemorySize),
            Prim::MemoryGrow => {
                let pages = self.code.narrow(Kind::I32, args[0]);
                let before = self.code.op(Op::MemoryGrow, &[pages]);
                self.code.op(Op::I32Ne, &[before, Operand::I32(u32::MAX)])
            }
            Prim::ReleaseGuard if plan.has_guards() => return Some(self.runtime(Support::ReleaseGuard, args)),
            Prim::ReleaseGuard => return Some(Vec::new()),
            Prim::ReleaseHandle if self.cx.program.support.contains_key(&Support::ReleaseHandle) => {
                return Some(self.runtime(Support::ReleaseHandle, args));
            }
            Prim::ReleaseHandle => return Some(Vec::new()),
            Prim::ReleaseStack if plan.has_switches => self.runtime(Support::ReleaseStack, args)[0],
            Prim::ReleaseStack => flag(false),
            _ => return self.stack_prim(prim, args),
        }])
    }

    /// The `I32` that an operation gives, as an `Int`.
    fn number(&mut self, op: Op) -> Operand {
        let word = self.code.op(op, &[]);
        self.code.widen(word)
    }
}
