//! The Wasm for each instruction.

use wasm_encoder::Instruction as I;

use super::stack_types::{STACK, STACK_TYPE};
use super::writer::{Writer, at, constant};
use crate::abi::layout::STATICS;
use crate::back::ir::{Access, Call, Callee, Inst, Kind, Local, Op, Operand};
use crate::base::position::Position;

impl Writer<'_, '_> {
    pub fn get(&mut self, operand: Operand) {
        let instruction = match operand {
            Operand::Local(local) => {
                return match self.nested.remove(&local) {
                    Some(inst) => self.expression(inst),
                    None => {
                        let slot = self.slot(local);
                        self.get_slot(slot);
                    }
                };
            }
            Operand::I32(word) => constant(word),
            Operand::I64(word) => I::I64Const(word),
            Operand::F64(bits) => I::F64Const(f64::from_bits(bits).into()),
            Operand::Static(id) | Operand::Address(id) => constant(self.assembler.image.address(id)),
            Operand::HeapStart => I::GlobalGet(0),
            Operand::ShapeTable => {
                self.assembler.reads_shapes = true;
                I::I64Const(STATICS.into())
            }
        };
        self.code.push(instruction);
    }

    pub fn inst(&mut self, inst: &Inst) {
        match inst {
            Inst::Store { base, offset, access, value } => {
                self.get(*base);
                self.store(*offset, *access, *value);
            }
            Inst::Call(call, results) => {
                self.call(call, false);
                results.iter().rev().for_each(|&result| self.set(result));
            }
            Inst::New { to, shape, fields, reuse, at } => {
                if at.has_frames() {
                    self.place(at);
                }
                self.new_block(*to, *shape, fields, *reuse);
            }
            // The `resume` has set these.
            Inst::Receive(_) => {}
            Inst::Share(block) => self.share(*block),
            Inst::Drop(block) => {
                let slot = self.slot(*block);
                self.drop_block(slot);
            }
            Inst::Dismantle { block, shape, kept, token } => self.dismantle(*block, *shape, kept, *token),
            Inst::FreeToken { token, size } => self.free_token(*token, *size),
            Inst::Unshare { to, array, room, may_grow } => self.unshare(*to, *array, *room, *may_grow),
            Inst::Copy(..) | Inst::Op(..) | Inst::Field { .. } | Inst::Element { .. } | Inst::Load { .. } => {
                self.expression(inst);
                inst.targets().iter().for_each(|&to| self.set(to));
            }
        }
    }

    /// Leaves the result on the operand stack.
    fn expression(&mut self, inst: &Inst) {
        match *inst {
            Inst::Copy(_, from) => self.get(from),
            Inst::Op(op, _, ref args, ref at) => self.op(op, args, at),
            Inst::Field { to, block, offset, .. } => self.load(to, &[block], offset, Access::Word),
            Inst::Element { to, array, start, offset } => self.load(to, &[array, start], offset, Access::Word),
            Inst::Load { to, base, offset, access, .. } => self.load(to, &[base], offset, access),
            _ => unreachable!("{inst:?} is no expression"),
        }
    }

    /// The base is the sum of `parts`.
    fn load(&mut self, to: Local, parts: &[Operand], offset: u32, access: Access) {
        parts.iter().for_each(|&part| self.get(part));
        self.write(parts[1..].iter().map(|_| I::I32Add));
        let load = match (access, self.proc.locals[to]) {
            (Access::Low8, _) => I::I64Load8U,
            (Access::Low16, _) => I::I64Load16U,
            (Access::Low32, _) => I::I64Load32U,
            (Access::Word, Kind::I64) => I::I64Load,
            (Access::Word, Kind::F64) => I::F64Load,
            (Access::Word, _) => I::I32Load,
        };
        self.code.push(load(at(offset)));
    }

    /// The base is on the operand stack.
    pub fn store(&mut self, offset: u32, access: Access, value: Operand) {
        self.get(value);
        let store = match (access, self.proc.kind(value)) {
            (Access::Low8, _) => I::I64Store8,
            (Access::Low16, _) => I::I64Store16,
            (Access::Low32, _) => I::I64Store32,
            (Access::Word, Kind::I64) => I::I64Store,
            (Access::Word, Kind::F64) => I::F64Store,
            (Access::Word, _) => I::I32Store,
        };
        self.code.push(store(at(offset)));
    }

    pub fn call(&mut self, call: &Call, is_tail: bool) {
        call.args.iter().for_each(|&arg| self.get(arg));
        let instruction = match call.callee {
            Callee::Direct(proc) | Callee::Control(proc) => {
                (if is_tail { I::ReturnCall } else { I::Call })(self.assembler.index(proc))
            }
            Callee::Indirect(code) | Callee::Raw(code) => {
                self.get(code);
                let params: Vec<Kind> = call.args.iter().map(|&arg| self.proc.kind(arg)).collect();
                let (type_index, table_index) = (self.assembler.signature(&params, &[Kind::I64]), 0);
                if is_tail {
                    I::ReturnCallIndirect { type_index, table_index }
                } else {
                    I::CallIndirect { type_index, table_index }
                }
            }
            Callee::Suspend(tag) => self.assembler.stacks.suspend(tag),
            Callee::Switch => self.assembler.stacks.switch(),
            Callee::Resume => unreachable!("a `resume` ends its block"),
        };
        self.place(&call.at);
        self.code.push(instruction);
    }

    fn op(&mut self, op: Op, args: &[Operand], position: &Position) {
        let load = I::V128Load(at(0));
        if matches!(op, Op::LanesEqual | Op::LanesBelow | Op::LanesDiffer) {
            self.get(args[0]);
            self.code.push(load.clone());
            self.get(args[1]);
        } else {
            args.iter().for_each(|&arg| self.get(arg));
        }
        if position.has_frames() {
            self.place(position);
        }
        match op {
            Op::LanesEqual => self.write([I::I8x16Splat, I::I8x16Eq, I::I8x16Bitmask]),
            Op::LanesBelow => self.write([I::I8x16Splat, I::I8x16LtS, I::I8x16Bitmask]),
            Op::LanesDiffer => self.write([load, I::I8x16Ne, I::I8x16Bitmask]),
            Op::CopyLanes => self.write([load, I::V128Store(at(0))]),
            Op::CopyMemory => self.code.push(I::MemoryCopy { src_mem: 0, dst_mem: 0 }),
            Op::FillMemory => self.code.push(I::MemoryFill(0)),
            Op::MemorySize => self.code.push(I::MemorySize(0)),
            Op::MemoryGrow => self.code.push(I::MemoryGrow(0)),
            Op::NewStack => {
                let worker = self.assembler.module.stacks.worker.expect("only a module with a worker makes stacks");
                self.write([I::RefFunc(self.assembler.index(worker)), I::ContNew(STACK_TYPE)]);
            }
            Op::GrowStacks => {
                self.write([I::RefNull(STACK.heap_type), I::I32Const(1), I::TableGrow(self.assembler.stacks.table)])
            }
            Op::Park => self.code.push(I::TableSet(self.assembler.stacks.table)),
            Op::Unpark => self.code.push(I::TableGet(self.assembler.stacks.table)),
            _ => self.code.extend(op.instruction()),
        }
    }
}
