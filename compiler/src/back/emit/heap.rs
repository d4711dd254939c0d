//! Allocating, counting and freeing: inline for speed, or as calls of `library/support/heap.sg`.

use wasm_encoder::{BlockType, Instruction as I, ValType};

use super::writer::{Writer, at, constant};
use crate::abi::Support;
use crate::abi::layout::{COUNT, ROOM, SHAPE, SMALL, WORD, small_free_list};
use crate::back::ir::{Access, Inst, Local, Module, Operand, Proc, Shape, ShapeId};
use crate::back::options::Options;

/// In a procedure larger than this, the engine's compile time matters more.
const MAX_INLINE_SIZE: usize = 2000;
const MAX_INLINE_DROPS: usize = 1;
const EMPTY: BlockType = BlockType::Empty;

pub fn is_inline(proc: &Proc, options: &Options) -> bool {
    options.optimise && !options.check_heap && proc.size() <= MAX_INLINE_SIZE
}

/// Whether so much of a block goes that it is left to the runtime to free.
fn drops_many(shape: &Shape, kept: &[(u32, Local)]) -> bool {
    shape.pointers as usize > kept.len() + MAX_INLINE_DROPS
}

/// The support functions that the code for an instruction calls.
pub fn called_by(inst: &Inst, module: &Module, inline: bool) -> Vec<Support> {
    use Support::{AllocateBlock, CarveBlock, DropBlock, FreeBlock, ReleaseBlock, ShareBlock};
    let freeing = |size: u32| (!inline || size > SMALL).then_some(FreeBlock);
    match *inst {
        Inst::New { shape, .. } if inline && module.shapes[shape].size <= SMALL => vec![CarveBlock],
        Inst::New { .. } => vec![AllocateBlock],
        Inst::Unshare { .. } => vec![if inline { Support::MoveArray } else { Support::UnshareArray }],
        Inst::Share(_) if !inline => vec![ShareBlock],
        Inst::Drop(_) => vec![if inline { ReleaseBlock } else { DropBlock }],
        Inst::Dismantle { shape, ref kept, token: None, .. } if inline && drops_many(&module.shapes[shape], kept) => {
            vec![ReleaseBlock]
        }
        Inst::Dismantle { shape, .. } => {
            let counting = if inline { vec![ReleaseBlock] } else { vec![ShareBlock, DropBlock] };
            counting.into_iter().chain(freeing(module.shapes[shape].size)).collect()
        }
        Inst::FreeToken { size, .. } => freeing(size).into_iter().collect(),
        _ => Vec::new(),
    }
}

impl Writer<'_, '_> {
    fn call_heap(&mut self, support: Support) {
        self.code.push(I::Call(self.assembler.support(support)));
    }

    fn pass(&mut self, block: u32) {
        self.get_slot(block);
        self.code.push(I::I64ExtendI32U);
    }

    pub fn new_block(&mut self, to: Local, shape: ShapeId, fields: &[(u32, Operand)], reuse: Option<Local>) {
        let (block, size) = (self.slot(to), self.assembler.module.shapes[shape].size);
        if let Some(token) = reuse {
            self.get(token.into());
            self.write([I::LocalTee(block), I::I32Eqz, I::If(EMPTY)]);
        }
        if self.inline_heap && size <= SMALL {
            let list = at(small_free_list(size));
            self.write([constant(0), I::I32Load(list), I::LocalTee(block)]);
            self.branch(I::If(EMPTY), Some(true));
            self.write([constant(0), I::LocalGet(block), I::I32Load(at(SHAPE)), I::I32Store(list)]);
            self.write([I::Else, I::I64Const(size.into())]);
            self.call_heap(Support::CarveBlock);
            self.write([I::I32WrapI64, I::LocalSet(block), I::End]);
        } else {
            self.code.push(I::I64Const(size.into()));
            self.call_heap(Support::AllocateBlock);
            self.write([I::I32WrapI64, I::LocalSet(block)]);
        }
        self.code.extend(reuse.map(|_| I::End));
        // Two stores, because each word is soon read alone.
        for (offset, value) in [(COUNT, Operand::I32(1)), (SHAPE, Operand::I32(shape.0))].iter().chain(fields) {
            self.get_slot(block);
            self.store(*offset, Access::Word, *value);
        }
    }

    pub fn unshare(&mut self, to: Local, array: Operand, room: Operand, may_grow: bool) {
        self.get(array);
        if !self.inline_heap {
            self.code.push(I::I64ExtendI32U);
            self.get(room);
            self.call_heap(Support::UnshareArray);
            self.code.push(I::I32WrapI64);
            return self.set(to);
        }
        let (array, needed) = (self.slot(to), self.take_temporary(ValType::I64));
        self.write([I::LocalTee(array), I::I32Load(at(COUNT)), constant(1), I::I32Ne]);
        if may_grow {
            self.get(room);
            self.write([I::LocalTee(needed), I::LocalGet(array), I::I64Load32U(at(ROOM)), I::I64GtU, I::I32Or]);
        }
        self.branch(I::If(EMPTY), Some(false));
        self.pass(array);
        if may_grow {
            self.get_slot(needed)
        } else {
            self.get(room)
        }
        self.call_heap(Support::MoveArray);
        self.write([I::I32WrapI64, I::LocalSet(array), I::End]);
        self.return_temporary(needed);
    }

    pub fn share(&mut self, block: Operand) {
        self.get(block);
        if self.inline_heap {
            self.get(block);
            self.write([I::I32Load(at(COUNT)), constant(1), I::I32Add, I::I32Store(at(COUNT))]);
        } else {
            self.code.push(I::I64ExtendI32U);
            self.call_heap(Support::ShareBlock);
        }
    }

    pub fn drop_block(&mut self, block: u32) {
        if self.inline_heap {
            self.by_count(
                block,
                Some(false),
                |_| {},
                |writer| {
                    writer.pass(block);
                    writer.call_heap(Support::ReleaseBlock);
                },
            );
        } else {
            self.pass(block);
            self.call_heap(Support::DropBlock);
        }
    }

    /// Takes one from the count of a shared block. That of an unshared one stays as it is.
    fn by_count(
        &mut self,
        block: u32,
        likely_unshared: Option<bool>,
        shared: impl FnOnce(&mut Self),
        unshared: impl FnOnce(&mut Self),
    ) {
        let count = self.take_temporary(ValType::I32);
        self.get_slot(block);
        self.write([I::I32Load(at(COUNT)), I::LocalTee(count), constant(1), I::I32Eq]);
        self.branch(I::If(EMPTY), likely_unshared);
        unshared(self);
        self.code.push(I::Else);
        if self.inline_heap {
            self.write([I::LocalGet(block), I::LocalGet(count), constant(1), I::I32Sub, I::I32Store(at(COUNT))]);
        } else {
            self.drop_block(block);
        }
        self.return_temporary(count);
        shared(self);
        self.code.push(I::End);
    }

    pub fn dismantle(&mut self, block: Local, shape: ShapeId, kept: &[(u32, Local)], token: Option<Local>) {
        let (block, token, shape) =
            (self.slot(block), token.map(|token| self.slot(token)), &self.assembler.module.shapes[shape]);
        if self.inline_heap && token.is_none() && drops_many(shape, kept) {
            kept.iter().for_each(|&(_, field)| self.share(field.into()));
            return self.drop_block(block);
        }
        let shared = |writer: &mut Self| {
            kept.iter().for_each(|&(_, field)| writer.share(field.into()));
            writer.code.extend(token.into_iter().flat_map(|token| [constant(0), I::LocalSet(token)]));
        };
        self.by_count(block, None, shared, |writer| {
            let field = writer.take_temporary(ValType::I32);
            for offset in (0..shape.pointers).map(|index| shape.first_pointer + WORD * index) {
                if kept.iter().all(|&(at, _)| at != offset) {
                    writer.write([I::LocalGet(block), I::I32Load(at(offset)), I::LocalTee(field), I::If(EMPTY)]);
                    writer.drop_block(field);
                    writer.code.push(I::End);
                }
            }
            writer.return_temporary(field);
            match token {
                Some(token) => writer.write([I::LocalGet(block), I::LocalSet(token)]),
                None => writer.free(block, shape.size),
            }
        });
    }

    pub fn free_token(&mut self, token: Local, size: u32) {
        let token = self.slot(token);
        self.write([I::LocalGet(token), I::If(EMPTY)]);
        self.free(token, size);
        self.code.push(I::End);
    }

    fn free(&mut self, block: u32, size: u32) {
        if self.inline_heap && size <= SMALL {
            let list = at(small_free_list(size));
            self.write([I::LocalGet(block), constant(0), I::I32Load(list), I::I32Store(at(SHAPE))]);
            self.write([constant(0), I::LocalGet(block), I::I32Store(list)]);
        } else {
            self.pass(block);
            self.code.push(I::I64Const(size.into()));
            self.call_heap(Support::FreeBlock);
        }
    }
}
