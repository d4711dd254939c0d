//! The state of one Wasm function while it is written: its code so far, and the slots of its locals.

use rustc_hash::FxHashMap;
use wasm_encoder::{Instruction, MemArg, ValType};

use super::assembler::{Assembler, value_type};
use super::structure::Place;
use crate::back::ir::{BlockId, Inst, Local, Proc};
use crate::base::arena::{Arena, Id};
use crate::base::position::Position;

pub struct Writer<'a, 'm> {
    pub assembler: &'a mut Assembler<'m>,
    pub proc: &'a Proc,
    pub code: Vec<Instruction<'static>>,
    pub inline_heap: bool,
    pub places: &'a Arena<BlockId, Place>,
    /// How many Wasm blocks are open, and how many were when each label's was opened.
    pub depth: u32,
    pub labels: FxHashMap<(BlockId, bool), u32>,
    pub reads: Vec<u32>,
    pub writes: Vec<u32>,
    /// The instructions that are written where their one result is read, and so need no local.
    pub nested: FxHashMap<Local, &'a Inst>,
    /// For the branches at these indices of `code`, whether each is likely to be taken.
    pub hints: Vec<(usize, bool)>,
    /// Where the code from each of these indices on comes from, if that is wanted.
    pub positions: Option<Vec<(usize, Position)>>,
    /// The starts of loops, which get the next position that there is.
    pub unplaced: Vec<usize>,
    pub slots: FxHashMap<Local, u32>,
    pub slot_types: Vec<ValType>,
    free_slots: FxHashMap<ValType, Vec<u32>>,
}

pub fn at(offset: u32) -> MemArg {
    MemArg { offset: offset.into(), align: 0, memory_index: 0 }
}

pub fn constant(word: u32) -> Instruction<'static> {
    Instruction::I32Const(word as i32)
}

impl<'a, 'm> Writer<'a, 'm> {
    pub fn new(
        assembler: &'a mut Assembler<'m>,
        proc: &'a Proc,
        places: &'a Arena<BlockId, Place>,
        inline_heap: bool,
    ) -> Self {
        Writer {
            inline_heap,
            assembler,
            proc,
            code: Vec::new(),
            places,
            depth: 0,
            labels: FxHashMap::default(),
            reads: proc.reads(),
            writes: proc.writes(),
            nested: FxHashMap::default(),
            hints: Vec::new(),
            positions: None,
            unplaced: Vec::new(),
            slots: FxHashMap::default(),
            slot_types: Vec::new(),
            free_slots: FxHashMap::default(),
        }
    }

    pub fn write(&mut self, instructions: impl IntoIterator<Item = Instruction<'static>>) {
        self.code.extend(instructions);
    }

    /// Says where the next instruction comes from.
    pub fn place(&mut self, position: &Position) {
        let Some(positions) = &mut self.positions else { return };
        if position.has_frames() {
            positions.extend(self.unplaced.drain(..).map(|start| (start, position.clone())));
        }
        positions.push((self.code.len(), position.clone()));
    }

    /// Writes an `if` or a `br_if`, with a hint that lets the engine move the unlikely side out of the way.
    pub fn branch(&mut self, instruction: Instruction<'static>, likely: Option<bool>) {
        self.hints.extend(likely.filter(|_| self.inline_heap).map(|likely| (self.code.len(), likely)));
        self.code.push(instruction);
    }

    pub fn slot(&mut self, local: Local) -> u32 {
        if let Some(&slot) = self.slots.get(&local) {
            return slot;
        }
        let ty = value_type(self.proc.locals[local]);
        let slot = self.new_slot(ty);
        self.slots.insert(local, slot);
        slot
    }

    fn new_slot(&mut self, ty: ValType) -> u32 {
        self.slot_types.push(ty);
        self.slot_types.len() as u32 - 1
    }

    /// A slot for a value that does not outlive the current block.
    pub fn take_temporary(&mut self, ty: ValType) -> u32 {
        self.free_slots.entry(ty).or_default().pop().unwrap_or_else(|| self.new_slot(ty))
    }

    pub fn return_temporary(&mut self, slot: u32) {
        self.free_slots.entry(self.slot_types[slot as usize]).or_default().push(slot);
    }

    pub fn get_slot(&mut self, slot: u32) {
        match self.code.last_mut() {
            Some(last @ &mut Instruction::LocalSet(set)) if set == slot => *last = Instruction::LocalTee(slot),
            _ => self.code.push(Instruction::LocalGet(slot)),
        }
    }

    pub fn set(&mut self, local: Local) {
        let instruction =
            if self.reads[local.index()] == 0 { Instruction::Drop } else { Instruction::LocalSet(self.slot(local)) };
        self.code.push(instruction);
    }
}
