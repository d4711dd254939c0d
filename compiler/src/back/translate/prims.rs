//! Primitive operations.

use super::procedure::ProcTranslator;
use super::translator::SharedShape;
use crate::abi::Support;
use crate::abi::layout::{CONTENTS, COUNT};
use crate::back::ir::{Access, Inst, Kind, Op, Operand, Role, Shape, ShapeId};
use crate::back::layout::Placement;
use crate::core::{Atom, Prim, Type};

impl ProcTranslator<'_, '_> {
    pub fn prim(&mut self, prim: Prim, types: &[Type], atoms: &[Atom]) -> Vec<Operand> {
        if prim == Prim::Discard {
            self.discard(&atoms[0]);
            return Vec::new();
        }
        let args = self.atoms(atoms);
        if let Some(words) = self.runtime_prim(prim, &args).or_else(|| self.array_prim(prim, types, &args)) {
            return words;
        }
        if let Some(words) = self.record_prim(prim, types, &args) {
            return words;
        }
        let kinds: Vec<Vec<Kind>> = types.iter().map(|&ty| self.cx.layouts.kinds(ty)).collect();
        let kind = kinds.first().and_then(|kinds| kinds.first()).copied().unwrap_or(Kind::I64);
        if let Some(op) = instruction(prim, kind) {
            return vec![self.code.op(op, &args)];
        }
        vec![match prim {
            Prim::Negate => self.code.op(Op::I64Sub, &[Operand::I64(0), args[0]]),
            Prim::Abs => {
                let sign = self.code.op(Op::I64ShrS, &[args[0], Operand::I64(63)]);
                let flipped = self.code.op(Op::I64Xor, &[args[0], sign]);
                self.code.op(Op::I64Sub, &[flipped, sign])
            }
            Prim::Quotient | Prim::Remainder => self.divide(prim, args[0], args[1]),
            Prim::SingleToBits => {
                let single = self.code.op(Op::F32DemoteF64, &args);
                self.code.widen(single)
            }
            Prim::SingleFromBits => {
                let single = self.code.narrow(Kind::F32, args[0]);
                self.code.op(Op::F64PromoteF32, &[single])
            }
            Prim::Convert => self.convert(args[0], types[1]),
            Prim::NewRef => self.new_cell(kinds[0].clone(), &args, false),
            Prim::ReadRef => return self.read_cell(&kinds[0], args[0]),
            Prim::SwapRef => return self.swap_cell(&kinds[0], args[0], &args[1..]),
            Prim::NewInstance => self.runtime(Support::FreshNumber, &[])[0],
            Prim::Once if atoms[0].var().is_some_and(|var| self.cx.checked.contains(&(self.function, var))) => args[0],
            Prim::Once => self.once(types[0], &args),
            Prim::Discardable => self.discardable(types[0], args[0], args[1]),
            Prim::NewBuffer => self.new_buffer(types[0], args[0]),
            Prim::Own => {
                let bits = self.code.copy(Kind::I32, args[0]);
                self.code.copy(Kind::Pointer, bits)
            }
            Prim::IsUnique => {
                let count = self.code.load(Kind::I32, args[0], COUNT);
                self.code.op(Op::I32Eq, &[count, Operand::I32(1)])
            }
            Prim::Retype => args[0],
            Prim::Reserve => match args[0] {
                Operand::I64(size) => self.cx.reserve(size as u32),
                _ => unreachable!("`reserve` takes a literal"),
            },
            Prim::KeepAlive => {
                self.code.op(Op::KeepAlive, &args);
                return Vec::new();
            }
            Prim::CopyMemory | Prim::FillMemory => {
                let args: Vec<Operand> = args.iter().map(|&arg| self.code.narrow(Kind::I32, arg)).collect();
                self.code.op(if prim == Prim::CopyMemory { Op::CopyMemory } else { Op::FillMemory }, &args);
                return Vec::new();
            }
            Prim::LanesEqual => self.lanes(Op::LanesEqual, &args),
            Prim::LanesBelow => self.lanes(Op::LanesBelow, &args),
            Prim::LanesDiffer => self.lanes(Op::LanesDiffer, &args),
            Prim::CopyLanes => {
                self.lanes(Op::CopyLanes, &args);
                return Vec::new();
            }
            _ => return self.access(prim, kinds.get(1).map_or(&[Kind::I64], |kinds| kinds), &args),
        }]
    }

    fn lanes(&mut self, op: Op, args: &[Operand]) -> Operand {
        let args: Vec<Operand> = args.iter().map(|&arg| self.code.narrow(Kind::I32, arg)).collect();
        let bits = self.code.op(op, &args);
        if op.result().is_some() { self.code.widen(bits) } else { bits }
    }

    fn convert(&mut self, value: Operand, to: Type) -> Operand {
        let value = self.address(value);
        match self.code.proc.kind(value) {
            Kind::I64 if to != Type::INT => self.code.narrow(Kind::I32, value),
            _ if to == Type::INT => self.code.widen(value),
            _ => value,
        }
    }

    fn new_buffer(&mut self, ty: Type, mut room: Operand) -> Operand {
        let shape = self.element(ty).map_or(ShapeId::TEXT, |Placement { end, pointers, .. }| {
            room = self.code.op(Op::I64Mul, &[room, Operand::I64(end.into())]);
            let shape = Shape { size: end, first_pointer: CONTENTS, pointers, role: Role::Buffer, code: None };
            self.cx.shared_shape(SharedShape::Array(ty), |_| shape)
        });
        let buffer = self.runtime(Support::AllocateBuffer, &[room, Operand::I32(shape.0)])[0];
        self.code.narrow(Kind::Pointer, buffer)
    }

    /// A load or store of `kinds`, at a base and an offset.
    fn access(&mut self, prim: Prim, kinds: &[Kind], args: &[Operand]) -> Vec<Operand> {
        let (base, start) = match (self.code.proc.kind(args[0]), args[1]) {
            (Kind::I64, Operand::I64(offset @ 0..0x8000_0000)) => (self.code.narrow(Kind::I32, args[0]), offset as u32),
            (_, Operand::I64(offset @ 0..0x8000_0000)) => (args[0], offset as u32),
            (kind, offset) => {
                let base = if kind == Kind::I64 { self.code.narrow(Kind::I32, args[0]) } else { args[0] };
                let offset = self.code.narrow(Kind::I32, offset);
                (self.code.op(Op::I32Add, &[base, offset]), 0)
            }
        };
        let access = match prim {
            Prim::Load8 | Prim::Store8 => Access::Low8,
            Prim::Load16 | Prim::Store16 => Access::Low16,
            Prim::Load32 | Prim::Store32 => Access::Low32,
            Prim::Load | Prim::Take | Prim::Store => Access::Word,
            other => unreachable!("specialisation leaves no {other:?}"),
        };
        let mut loaded = Vec::new();
        for (index, (kind, offset)) in Placement::new(kinds, 0).words.into_iter().enumerate() {
            let (offset, moves) = (start + offset, prim == Prim::Take && kind == Kind::Pointer);
            match prim {
                Prim::Store8 | Prim::Store16 | Prim::Store32 | Prim::Store => {
                    self.code.push(Inst::Store { base, offset, access, value: args[2 + index] });
                }
                _ => loaded.push(self.code.read(kind, base, offset, access, moves)),
            }
        }
        if base != args[0] && self.code.proc.kind(args[0]) == Kind::Pointer {
            self.code.op(Op::KeepAlive, &args[..1]);
        }
        loaded
    }
}

/// The one instruction that does a primitive on words of this kind.
fn instruction(prim: Prim, kind: Kind) -> Option<Op> {
    let by_kind = |narrow, int, float| match kind {
        Kind::I64 => int,
        Kind::F64 => float,
        _ => narrow,
    };
    let numeric = |int, float| by_kind(int, int, float);
    Some(match prim {
        Prim::Add => numeric(Op::I64Add, Op::F64Add),
        Prim::Subtract => numeric(Op::I64Sub, Op::F64Sub),
        Prim::Multiply => numeric(Op::I64Mul, Op::F64Mul),
        Prim::Negate if kind == Kind::F64 => Op::F64Neg,
        Prim::Abs if kind == Kind::F64 => Op::F64Abs,
        Prim::UnsignedQuotient => Op::I64DivU,
        Prim::UnsignedRemainder => Op::I64RemU,
        Prim::UnsignedLess => Op::I64LtU,
        Prim::BitAnd => Op::I64And,
        Prim::BitOr => Op::I64Or,
        Prim::BitXor => Op::I64Xor,
        Prim::ShiftLeft => Op::I64Shl,
        Prim::ShiftRight => Op::I64ShrS,
        Prim::UnsignedShiftRight => Op::I64ShrU,
        Prim::LeadingZeros => Op::I64Clz,
        Prim::TrailingZeros => Op::I64Ctz,
        Prim::CountOnes => Op::I64Popcnt,
        Prim::FloatDivide => Op::F64Div,
        Prim::Sqrt => Op::F64Sqrt,
        Prim::Floor => Op::F64Floor,
        Prim::Ceiling => Op::F64Ceil,
        Prim::Truncate => Op::F64Trunc,
        Prim::Nearest => Op::F64Nearest,
        Prim::IntToFloat => Op::F64ConvertI64S,
        Prim::FloatToInt => Op::I64TruncSatF64S,
        Prim::FloatToBits => Op::I64ReinterpretF64,
        Prim::FloatFromBits => Op::F64ReinterpretI64,
        Prim::Not => Op::I32Eqz,
        Prim::Equal => by_kind(Op::I32Eq, Op::I64Eq, Op::F64Eq),
        Prim::NotEqual => by_kind(Op::I32Ne, Op::I64Ne, Op::F64Ne),
        Prim::Less => by_kind(Op::I32LtU, Op::I64LtS, Op::F64Lt),
        Prim::LessEqual => by_kind(Op::I32LeU, Op::I64LeS, Op::F64Le),
        Prim::Greater => by_kind(Op::I32GtU, Op::I64GtS, Op::F64Gt),
        Prim::GreaterEqual => by_kind(Op::I32GeU, Op::I64GeS, Op::F64Ge),
        _ => return None,
    })
}
