//! The body of one Wasm function: its control flow, and which results stay on the operand stack.

use rustc_hash::FxHashMap;
use wasm_encoder::{BlockType, BranchHint, Function, Instruction};

use super::assembler::{Assembler, value_type};
use super::limits::{self, TooLarge};
use super::shorten::shorten;
use super::structure::Place;
use super::writer::Writer;
use crate::abi::layout::MODE;
use crate::back::ir::{Block, BlockId, ENTRY, Inst, Local, Operand, Proc, Term};
use crate::back::options::Options;
use crate::base::arena::{Arena, Id};
use crate::base::order::Order;
use crate::base::position::Position;

pub struct Written {
    pub function: Function,
    pub hints: Vec<BranchHint>,
    /// By their offsets in the body, if the options ask for lines.
    pub positions: Vec<(u32, Position)>,
}

pub fn function(
    assembler: &mut Assembler,
    proc: &Proc,
    places: &Arena<BlockId, Place>,
    inline_heap: bool,
    options: &Options,
) -> Result<Written, TooLarge> {
    let mut writer = Writer::new(assembler, proc, places, inline_heap);
    writer.positions = options.lines.then(Vec::new);
    for &param in &proc.params {
        writer.slot(param);
    }
    writer.keep_frame_small();
    writer.tree(ENTRY);
    match writer.code.last() {
        Some(Instruction::Return) => _ = writer.code.pop(),
        Some(Instruction::End) => writer.code.push(Instruction::Unreachable),
        _ => {}
    }
    if options.optimise {
        shorten(&mut writer.code, &mut writer.slot_types, proc.params.len());
    }
    let mut function = Function::new_with_locals_types(writer.slot_types[proc.params.len()..].iter().copied());
    let (mut hinted, mut hints) = (writer.hints.iter().peekable(), Vec::new());
    let (mut placed, mut positions) = (writer.positions.take().unwrap_or_default(), Vec::new());
    placed.order_by_key(|&(index, _)| index);
    let mut placed = placed.into_iter().peekable();
    for (index, instruction) in writer.code.iter().chain([&Instruction::End]).enumerate() {
        while let Some((_, position)) = placed.next_if(|placed| placed.0 == index) {
            positions.push((function.byte_len() as u32, position));
        }
        if let Some(&(_, likely)) = hinted.next_if(|hint| hint.0 == index) {
            hints.push(BranchHint { branch_func_offset: function.byte_len() as u32, branch_hint_value: likely.into() });
        }
        if !matches!(instruction, Instruction::Nop) {
            function.instruction(instruction);
        }
    }
    limits::check(writer.assembler.module, proc, writer.slot_types.len(), function.byte_len())?;
    Ok(Written { function, hints, positions })
}

impl<'a> Writer<'a, '_> {
    /// Failing is unlikely, and so is a call that comes back with the mode set.
    fn likelihood(&self, test: Operand, then: BlockId, otherwise: BlockId) -> Option<bool> {
        let tested = test.local().and_then(|test| self.nested.get(&test));
        let fails = |block: BlockId| matches!(self.proc.blocks[block].term, Term::Unreachable);
        if fails(then) || matches!(tested, Some(Inst::Load { base: Operand::I32(0), offset: MODE, .. })) {
            return Some(false);
        }
        fails(otherwise).then_some(true)
    }

    fn open(&mut self, instruction: Instruction<'static>, label: (BlockId, bool)) {
        self.code.push(instruction);
        self.depth += 1;
        self.labels.insert(label, self.depth);
    }

    fn close(&mut self) {
        self.code.push(Instruction::End);
        self.depth -= 1;
    }

    /// A block and all that it dominates. Control never falls out of the end.
    fn tree(&mut self, id: BlockId) {
        let place = &self.places[id];
        if place.is_loop {
            self.unplaced.push(self.code.len());
            self.open(Instruction::Loop(BlockType::Empty), (id, true));
        }
        for &child in place.labelled_children.iter().rev() {
            self.open(Instruction::Block(BlockType::Empty), (child, false));
        }
        self.block(id);
        for &child in &place.labelled_children {
            // Falling out of a block is the same as branching out of it.
            if let Some(Instruction::Br(0)) = self.code.last() {
                self.code.pop();
            }
            self.close();
            self.tree(child);
        }
        if place.is_loop {
            self.close();
        }
    }

    /// How many blocks a jump leaves, unless its target's code belongs here.
    fn distance(&self, from: BlockId, to: BlockId) -> Option<u32> {
        let backwards = self.places[to].rank <= self.places[from].rank;
        (backwards || self.places[to].has_label).then(|| self.depth - self.labels[&(to, backwards)])
    }

    fn jump(&mut self, from: BlockId, to: BlockId) {
        match self.distance(from, to) {
            Some(distance) => self.code.push(Instruction::Br(distance)),
            None => self.tree(to),
        }
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.proc.blocks[id];
        let temporaries = self.straight_line(block);
        let finish = |writer: &mut Self| temporaries.iter().for_each(|&slot| writer.return_temporary(slot));
        match &block.term {
            &Term::Branch(test, then, otherwise) => {
                let likely = self.likelihood(test, then, otherwise);
                self.get(test);
                finish(self);
                let rest = if let Some(distance) = self.distance(id, then) {
                    self.branch(Instruction::BrIf(distance), likely);
                    otherwise
                } else if let Some(distance) = self.distance(id, otherwise) {
                    self.code.push(Instruction::I32Eqz);
                    self.branch(Instruction::BrIf(distance), likely.map(|likely| !likely));
                    then
                } else {
                    self.branch(Instruction::If(BlockType::Empty), likely);
                    self.depth += 1;
                    self.tree(then);
                    self.close();
                    otherwise
                };
                return self.jump(id, rest);
            }
            &Term::Jump(next) => {
                finish(self);
                return self.jump(id, next);
            }
            Term::Switch(index, blocks) => {
                self.get(*index);
                let mut distances: Vec<u32> = blocks.iter().filter_map(|&to| self.distance(id, to)).collect();
                let default = distances.pop().unwrap_or_default();
                self.code.push(Instruction::BrTable(distances.into(), default));
            }
            Term::Return(words) => {
                words.iter().for_each(|&word| self.get(word));
                self.code.push(Instruction::Return);
            }
            Term::TailCall(call) => self.call(call, true),
            Term::Resume { call, arms, symmetric } => {
                self.resume(call, arms, *symmetric);
                finish(self);
                for &(_, arm) in arms {
                    // Control never falls out of the arm before, but a validator cannot see that past a loop.
                    if let Some(Instruction::End) = self.code.last() {
                        self.code.push(Instruction::Unreachable);
                    }
                    self.close();
                    let received = self.proc.blocks[arm].received().unwrap_or_default();
                    received.iter().rev().for_each(|&local| self.set(local));
                    self.tree(arm);
                }
                return;
            }
            Term::Unreachable => self.code.push(Instruction::Unreachable),
            Term::Invoke { .. } | Term::Exit => unreachable!("conventions have been applied"),
        }
        finish(self);
    }

    /// Writes a block's instructions, and gives the temporary slots that its terminator still reads.
    fn straight_line(&mut self, block: &'a Block) -> Vec<u32> {
        // Backwards: what a result is wanted for, and for each instruction the locals that it is the last to read.
        let mut operands: Vec<Operand> = Vec::new();
        let mut reads_here: FxHashMap<Local, u32> = FxHashMap::default();
        let mut steps: Vec<(Option<&Inst>, Vec<Local>)> = vec![(None, Vec::new())];
        let mut note_read = |steps: &mut Vec<(Option<&Inst>, Vec<Local>)>, local: Local| {
            let count = reads_here.entry(local).or_default();
            *count += 1;
            if let (1, Some((_, last))) = (*count, steps.last_mut()) {
                last.push(local);
            }
        };
        block.term.for_each_operand(&mut |&operand| operands.push(operand));
        block.term.for_each_read(&mut |local| note_read(&mut steps, local));
        for inst in block.insts.iter().rev() {
            match inst.targets() {
                &[to]
                    if is_expression(inst)
                        && self.is_single(to)
                        && operands.len() < 64
                        && operands.contains(&to.into()) =>
                {
                    self.nested.insert(to, inst);
                }
                _ => {
                    steps.push((Some(inst), Vec::new()));
                    operands.clear();
                }
            }
            if !matches!(inst, Inst::Share(_)) {
                inst.for_each_operand(&mut |&operand| operands.push(operand));
            }
            inst.for_each_read(&mut |local| note_read(&mut steps, local));
        }

        let mut temporaries: FxHashMap<Local, u32> = FxHashMap::default();
        for (inst, last_reads) in steps.into_iter().rev() {
            let Some(inst) = inst else { break };
            for &to in inst.targets().iter().filter(|_| !matches!(inst, Inst::Receive(_))) {
                if self.writes[to.index()] == 1 && reads_here.get(&to) == Some(&self.reads[to.index()]) {
                    let slot = self.take_temporary(value_type(self.proc.locals[to]));
                    self.slots.insert(to, slot);
                    temporaries.insert(to, slot);
                }
            }
            self.inst(inst);
            last_reads
                .iter()
                .filter_map(|local| temporaries.remove(local))
                .for_each(|slot| self.return_temporary(slot));
        }
        // The order of a hash table differs between machines, and a build must not.
        let mut slots = Vec::from_iter(temporaries.into_values());
        slots.order();
        slots
    }

    fn is_single(&self, local: Local) -> bool {
        self.reads[local.index()] == 1 && self.writes[local.index()] == 1
    }
}

/// Whether an instruction changes nothing but its result.
fn is_expression(inst: &Inst) -> bool {
    match inst {
        Inst::Op(op, ..) => op.is_pure(),
        _ => matches!(inst, Inst::Copy(..) | Inst::Field { .. } | Inst::Element { .. } | Inst::Load { .. }),
    }
}
