//! The primitives that change one field of a tuple or of data. A block is changed in place, unless it is shared.

use super::procedure::ProcTranslator;
use crate::abi::Support;
use crate::abi::layout::COUNT;
use crate::back::ir::{Kind, Op, Operand};
use crate::back::layout::{Form, Variant};
use crate::core::{Prim, Type};

impl ProcTranslator<'_, '_> {
    /// Nothing for any other primitive.
    pub fn record_prim(&mut self, prim: Prim, types: &[Type], args: &[Operand]) -> Option<Vec<Operand>> {
        match prim {
            Prim::UnshareRecord => Some(self.unshare_record(types[0], args)),
            Prim::DetachField | Prim::AttachField => Some(self.move_field(types[0], prim == Prim::AttachField, args)),
            _ => None,
        }
    }

    fn unshare_record(&mut self, ty: Type, words: &[Operand]) -> Vec<Operand> {
        let layout = self.cx.layouts.of(ty);
        if let Form::Flat { .. } = layout.form {
            return layout.kinds.iter().zip(words).map(|(&kind, &word)| self.code.copy(kind, word)).collect();
        }
        // If some constructor has no block, then the field that they all have takes no room, and nothing will change.
        let is_block = |variant: &Variant| matches!(variant, Variant::Block { .. });
        if !self.cx.layouts.variants(ty, &mut self.cx.module.shapes).iter().all(is_block) {
            return words.to_vec();
        }
        let block = self.code.local(Kind::I32);
        self.code.assign(&[block], words);
        let count = self.code.load(Kind::I32, block.into(), COUNT);
        let is_shared = self.code.op(Op::I32Ne, &[count, Operand::I32(1)]);
        let unshared = self.code.when(is_shared);
        let copy = self.runtime(Support::MoveRecord, &[block.into()])[0];
        let copy = self.code.narrow(Kind::I32, copy);
        self.code.assign(&[block], &[copy]);
        self.code.enter(unshared);
        vec![self.code.copy(Kind::Pointer, block.into())]
    }

    /// Gives the record if the field `goes_in`, and otherwise the field.
    fn move_field(&mut self, ty: Type, goes_in: bool, args: &[Operand]) -> Vec<Operand> {
        let layout = self.cx.layouts.of(ty);
        let (record, [Operand::I64(constructor), Operand::I64(index), value @ ..]) = args.split_at(layout.kinds.len())
        else {
            unreachable!("a field is named by literals")
        };
        let (constructor, index, mut changed) = (*constructor as usize, *index as usize, record.to_vec());
        if let Form::Flat { words, .. } = &layout.form {
            let own = &words[constructor][index];
            if goes_in {
                own.iter().zip(value).for_each(|(&word, &value)| changed[word] = value);
                return changed;
            }
            return own.iter().map(|&word| self.move_word(layout.kinds[word], record[word])).collect();
        }
        let variants = self.cx.layouts.variants(ty, &mut self.cx.module.shapes);
        let words = match &variants[constructor] {
            Variant::Immediate(_) => &[][..],
            Variant::Block { fields, .. } => &fields[index],
        };
        // Through a plain address, since `updates` takes what is stored at a counted pointer for a `var`.
        let base = self.address(record[0]);
        if goes_in {
            words.iter().zip(value).for_each(|(&(_, offset), &value)| self.code.store(base, offset, value));
        } else {
            changed = words.iter().map(|&(kind, offset)| self.code.take_and_clear(kind, base, offset)).collect();
        }
        self.code.op(Op::KeepAlive, record);
        changed
    }

    /// Another constructor may have another field in this word, which would keep it alive.
    fn move_word(&mut self, kind: Kind, word: Operand) -> Operand {
        let value = self.code.copy(kind, word);
        if let (Kind::Pointer, Some(local)) = (kind, word.local()) {
            self.code.assign(&[local], &[kind.zero()]);
        }
        value
    }
}
