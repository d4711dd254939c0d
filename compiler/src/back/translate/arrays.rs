//! The primitives on the elements of an array.

use super::procedure::ProcTranslator;
use crate::abi::Support;
use crate::abi::layout::{CONTENTS, LENGTH};
use crate::back::ir::{Inst, Kind, Op, Operand};
use crate::back::layout::Placement;
use crate::core::{Prim, Type, TypeKind};

impl ProcTranslator<'_, '_> {
    /// Nothing unless the buffer is an array.
    pub fn element(&mut self, buffer: Type) -> Option<Placement> {
        let TypeKind::Array(item) = self.cx.program.types[buffer] else { return None };
        Some(self.cx.layouts.element(item))
    }

    /// Nothing for any other primitive.
    pub fn array_prim(&mut self, prim: Prim, types: &[Type], args: &[Operand]) -> Option<Vec<Operand>> {
        use Prim::{DetachElement, Element, Grow, SetElement, StoreElement, TakeElement, Unshare, Vacate};
        if !matches!(prim, DetachElement | Element | Grow | SetElement | StoreElement | TakeElement | Unshare | Vacate)
        {
            return None;
        }
        let (element, array, index) = (self.element(types[0])?, args[0], args[1]);
        let words = Vec::from_iter(element.words.iter().map(|&(kind, offset)| (kind, CONTENTS + offset)));
        let bytes = self.code.op(Op::I64Mul, &[index, Operand::I64(element.end.into())]);
        if matches!(prim, Grow | Unshare) {
            return Some(vec![self.unshare(array, bytes, prim == Grow)]);
        }
        let start = self.code.narrow(Kind::I32, bytes);
        if prim == Element {
            let read = |&(kind, offset): &(Kind, u32)| {
                let to = self.code.local(kind);
                self.code.push(Inst::Element { to, array, start, offset });
                to.into()
            };
            return Some(words.iter().map(read).collect());
        }
        let array =
            if matches!(prim, SetElement | Vacate) { self.unshare(array, Operand::I64(0), false) } else { array };
        let (base, items) = (self.code.op(Op::I32Add, &[array, start]), words.iter().zip(&args[2..]));
        let mut result = Vec::new();
        match prim {
            TakeElement => result.extend(words.iter().map(|&(kind, offset)| self.code.take(kind, base, offset))),
            DetachElement => {
                result.extend(words.iter().map(|&(kind, offset)| self.code.take_and_clear(kind, base, offset)))
            }
            StoreElement => items.for_each(|(&(_, offset), &word)| self.code.store(base, offset, word)),
            SetElement => items.for_each(|(&(kind, offset), &word)| self.code.replace(kind, base, offset, word)),
            _ => {
                let length = self.code.load(Kind::I32, array, LENGTH);
                let length = self.code.widen(length);
                let is_inside = self.code.op(Op::I64LtU, &[index, length]);
                let after = self.code.when(is_inside);
                for &(kind, offset) in words.iter().filter(|(kind, _)| *kind == Kind::Pointer) {
                    self.code.take_and_clear(kind, base, offset);
                }
                self.code.enter(after);
            }
        }
        self.code.op(Op::KeepAlive, &[array]);
        result.extend(matches!(prim, SetElement | Vacate).then_some(array));
        Some(result)
    }

    fn unshare(&mut self, array: Operand, room: Operand, may_grow: bool) -> Operand {
        self.cx.support(Support::UnshareArray);
        self.cx.support(Support::MoveArray);
        let to = self.code.local(Kind::Pointer);
        self.code.push(Inst::Unshare { to, array, room, may_grow });
        to.into()
    }
}
