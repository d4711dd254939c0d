//! Adds code to a procedure.

use super::{Access, Block, BlockId, Call, Callee, Inst, Kind, Local, Op, Operand, Proc, ProcId, ShapeId, Term};
use crate::abi::layout::{EXTRA_VALUES, MODE, SHAPE};
use crate::base::position::Position;

pub struct Builder {
    pub proc: Proc,
    pub current: BlockId,
    /// Where the operations, allocations and calls that are added come from.
    pub at: Position,
}

impl Builder {
    pub fn new(name: String, results: Vec<Kind>) -> Self {
        Self::extend(Proc { name, results, ..Proc::default() })
    }

    /// Starts in a new block.
    pub fn extend(mut proc: Proc) -> Self {
        let current = proc.blocks.push(Block::default());
        Self { proc, current, at: Position::NONE }
    }

    /// Goes on at the end of a block, and gives what ended it.
    pub fn reopen(&mut self, block: BlockId) -> Term {
        self.current = block;
        std::mem::take(&mut self.proc.blocks[block].term)
    }

    /// Whether the `mode` register has this value.
    pub fn mode_is(&mut self, mode: u32) -> Operand {
        let current = self.register(Kind::I32, MODE);
        self.op(Op::I32Eq, &[current, Operand::I32(mode)])
    }

    pub fn local(&mut self, kind: Kind) -> Local {
        self.proc.locals.push(kind)
    }

    pub fn locals(&mut self, kinds: &[Kind]) -> Vec<Local> {
        kinds.iter().map(|&kind| self.local(kind)).collect()
    }

    pub fn param(&mut self, kind: Kind) -> Operand {
        let local = self.local(kind);
        self.proc.params.push(local);
        local.into()
    }

    pub fn params(&mut self, kinds: &[Kind]) -> Vec<Operand> {
        kinds.iter().map(|&kind| self.param(kind)).collect()
    }

    pub fn block(&mut self) -> BlockId {
        self.proc.blocks.push(Block::default())
    }

    pub fn push(&mut self, inst: Inst) {
        self.proc.blocks[self.current].insts.push(inst);
    }

    /// Ends the current block. What follows is unreachable until `current` is set.
    pub fn end(&mut self, term: Term) {
        let dead = self.block();
        self.end_and_enter(term, dead);
    }

    pub fn end_and_enter(&mut self, term: Term, next: BlockId) {
        self.proc.blocks[self.current].term = term;
        self.current = next;
    }

    pub fn enter(&mut self, next: BlockId) {
        self.end_and_enter(Term::Jump(next), next);
    }

    /// Goes on where `condition` holds, and gives the block for where it does not.
    pub fn when(&mut self, condition: Operand) -> BlockId {
        let (then, otherwise) = (self.block(), self.block());
        self.end_and_enter(Term::Branch(condition, then, otherwise), then);
        otherwise
    }

    pub fn op(&mut self, op: Op, args: &[Operand]) -> Operand {
        op.fold(args).unwrap_or_else(|| {
            let result = op.result().map(|kind| self.local(kind));
            self.push(Inst::Op(op, result, args.to_vec(), self.at.clone()));
            result.map_or(Operand::I32(0), Operand::Local)
        })
    }

    pub fn copy(&mut self, kind: Kind, value: Operand) -> Operand {
        let local = self.local(kind);
        self.push(Inst::Copy(local, value));
        local.into()
    }

    /// Assigns all at once: a value may be one of the targets.
    pub fn assign(&mut self, targets: &[Local], values: &[Operand]) {
        let values: Vec<Operand> = (values.iter().enumerate())
            .map(|(index, &value)| match value {
                Operand::Local(local) if targets[..index].contains(&local) => self.copy(self.proc.locals[local], value),
                _ => value,
            })
            .collect();
        for (&target, value) in targets.iter().zip(values) {
            if value != target.into() {
                self.push(Inst::Copy(target, value));
            }
        }
    }

    pub fn field(&mut self, kind: Kind, block: Operand, shape: ShapeId, offset: u32) -> Operand {
        let to = self.local(kind);
        self.push(Inst::Field { to, block, shape, offset });
        to.into()
    }

    pub fn load(&mut self, kind: Kind, base: Operand, offset: u32) -> Operand {
        self.read(kind, base, offset, Access::Word, false)
    }

    /// Moves a word out of memory that will not be read again.
    pub fn take(&mut self, kind: Kind, base: Operand, offset: u32) -> Operand {
        self.read(kind, base, offset, Access::Word, kind == Kind::Pointer)
    }

    /// Moves a word out of a block that will still be released.
    pub fn take_and_clear(&mut self, kind: Kind, base: Operand, offset: u32) -> Operand {
        let value = self.take(kind, base, offset);
        if kind == Kind::Pointer {
            self.store(base, offset, Operand::I32(0));
        }
        value
    }

    pub fn read(&mut self, kind: Kind, base: Operand, offset: u32, access: Access, moves: bool) -> Operand {
        let to = self.local(kind);
        self.push(Inst::Load { to, base, offset, access, moves });
        to.into()
    }

    pub fn store(&mut self, base: Operand, offset: u32, value: Operand) {
        self.push(Inst::Store { base, offset, access: Access::Word, value });
    }

    /// Stores over a word, and lets go of what it held.
    pub fn replace(&mut self, kind: Kind, base: Operand, offset: u32, value: Operand) {
        if kind == Kind::Pointer {
            self.take(kind, base, offset);
        }
        self.store(base, offset, value);
    }

    /// Adds one to an `I32` or an `I64` in memory.
    pub fn increment(&mut self, kind: Kind, base: Operand, offset: u32) {
        let (add, one) = if kind == Kind::I64 { (Op::I64Add, Operand::I64(1)) } else { (Op::I32Add, Operand::I32(1)) };
        let before = self.load(kind, base, offset);
        let after = self.op(add, &[before, one]);
        self.store(base, offset, after);
    }

    pub fn register(&mut self, kind: Kind, address: u32) -> Operand {
        self.take(kind, Operand::I32(0), address)
    }

    pub fn set_register(&mut self, address: u32, value: Operand) {
        self.store(Operand::I32(0), address, value);
    }

    pub fn allocate(&mut self, shape: ShapeId, fields: Vec<(u32, Operand)>) -> Operand {
        let to = self.local(Kind::Pointer);
        self.push(Inst::New { to, shape, fields, reuse: None, at: self.at.clone() });
        to.into()
    }

    /// A call at the present position, which is not yet part of the code.
    pub fn call_here(&self, callee: Callee, args: Vec<Operand>) -> Call {
        Call { callee, args, at: self.at.clone() }
    }

    /// A call of the code of `block`'s shape.
    pub fn call_of(&mut self, block: Operand, rest: &[Operand]) -> Call {
        let code = self.load(Kind::I32, block, SHAPE);
        self.call_here(Callee::Indirect(code), [&[block], rest].concat())
    }

    pub fn call(&mut self, proc: ProcId, args: Vec<Operand>, results: &[Kind]) -> Vec<Operand> {
        let results = self.locals(results);
        self.push(Inst::Call(self.call_here(Callee::Direct(proc), args), results.clone()));
        super::operands(&results)
    }

    /// Any word as an `I64`, which takes over a pointer's reference.
    pub fn widen(&mut self, value: Operand) -> Operand {
        match self.proc.kind(value) {
            Kind::I64 => value,
            Kind::F64 => self.op(Op::I64ReinterpretF64, &[value]),
            Kind::F32 => {
                let bits = self.op(Op::I32ReinterpretF32, &[value]);
                self.widen(bits)
            }
            Kind::I32 | Kind::Node => self.op(Op::I64ExtendI32U, &[value]),
            Kind::Pointer => {
                let bits = self.copy(Kind::I32, value);
                self.op(Op::I64ExtendI32U, &[bits])
            }
            Kind::Continuation => unreachable!("a continuation has no bits"),
        }
    }

    pub fn narrow(&mut self, kind: Kind, bits: Operand) -> Operand {
        match kind {
            Kind::I64 => bits,
            Kind::F64 => self.op(Op::F64ReinterpretI64, &[bits]),
            Kind::F32 => {
                let low = self.narrow(Kind::I32, bits);
                self.op(Op::F32ReinterpretI32, &[low])
            }
            Kind::I32 => self.op(Op::I32WrapI64, &[bits]),
            Kind::Pointer | Kind::Node => {
                let address = self.op(Op::I32WrapI64, &[bits]);
                self.copy(kind, address)
            }
            Kind::Continuation => unreachable!("a continuation has no bits"),
        }
    }

    /// Any value in the form that passes through the runtime: its first word as an `I64`, the rest in registers.
    pub fn pack(&mut self, words: &[Operand]) -> Operand {
        let Some((&first, rest)) = words.split_first() else { return Operand::I64(0) };
        for (index, &word) in (0..).zip(rest) {
            self.set_register(EXTRA_VALUES + 8 * index, word);
        }
        self.widen(first)
    }

    pub fn unpack(&mut self, kinds: &[Kind], packed: Operand) -> Vec<Operand> {
        let Some((&first, rest)) = kinds.split_first() else { return Vec::new() };
        let mut words = vec![self.narrow(first, packed)];
        words.extend((0..).zip(rest).map(|(index, &kind)| self.register(kind, EXTRA_VALUES + 8 * index)));
        words
    }
}
