//! Operations on words. Most are Wasm's own.

use wasm_encoder::Instruction;

use super::{Kind, Operand};

macro_rules! ops {
    ($($result:ident: $($name:ident)*;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op {
            $($($name,)*)*
            /// The bits of a pointer.
            Address,
            KeepAlive,
            CopyMemory,
            FillMemory,
            /// As the primitives of these names.
            LanesEqual,
            LanesBelow,
            LanesDiffer,
            CopyLanes,
            MemorySize,
            MemoryGrow,
            NewStack,
            /// Adds a place to the table of stacks, and gives -1 if it cannot.
            GrowStacks,
            /// Puts a continuation at a place in that table, and gets it from there.
            Park,
            Unpark,
        }

        impl Op {
            pub fn instruction(self) -> Option<Instruction<'static>> {
                match self {
                    $($(Op::$name => Some(Instruction::$name),)*)*
                    _ => None,
                }
            }

            pub fn result(self) -> Option<Kind> {
                match self {
                    $($(Op::$name)|* => Some(Kind::$result),)*
                    Op::Address | Op::MemorySize | Op::MemoryGrow | Op::GrowStacks => Some(Kind::I32),
                    Op::LanesEqual | Op::LanesBelow | Op::LanesDiffer => Some(Kind::I32),
                    Op::NewStack | Op::Unpark => Some(Kind::Continuation),
                    Op::KeepAlive | Op::CopyMemory | Op::FillMemory | Op::CopyLanes | Op::Park => None,
                }
            }
        }
    };
}

ops! {
    I32: I32Add I32Sub I32DivU I32RemU I32Or I32ShrU I32Eqz I32Eq I32Ne I32LtU I32LeU I32GtU I32GeU I32WrapI64 I32ReinterpretF32
        I64Eq I64Ne I64LtS I64LeS I64GtS I64GeS I64LtU F64Eq F64Ne F64Lt F64Le F64Gt F64Ge;
    I64: I64Add I64Sub I64Mul I64DivS I64RemS I64DivU I64RemU I64And I64Or I64Xor I64Shl I64ShrS I64ShrU
        I64Clz I64Ctz I64Popcnt I64ExtendI32U I64TruncSatF64S I64ReinterpretF64;
    F64: F64Add F64Sub F64Mul F64Div F64Neg F64Abs F64Sqrt F64Floor F64Ceil F64Trunc F64Nearest
        F64ConvertI64S F64ReinterpretI64 F64PromoteF32;
    F32: F32DemoteF64 F32ReinterpretI32;
}

impl Op {
    /// What it takes, with `I32` for any word of that size. Nothing if it takes anything.
    pub fn operands(self) -> Option<&'static [Kind]> {
        use Kind::{F32, F64, I32, I64};
        use Op::*;
        Some(match self {
            KeepAlive => return None,
            MemorySize | NewStack | GrowStacks => &[],
            I32Eqz | I64ExtendI32U | Address | MemoryGrow | F32ReinterpretI32 | Unpark => &[I32],
            I32ReinterpretF32 | F64PromoteF32 => &[F32],
            I32Add | I32Sub | I32DivU | I32RemU | I32Or | I32ShrU | I32Eq | I32Ne | I32LtU | I32LeU | I32GtU
            | I32GeU => &[I32, I32],
            CopyMemory | FillMemory => &[I32, I32, I32],
            LanesEqual | LanesBelow | LanesDiffer | CopyLanes => &[I32, I32],
            Park => &[I32, Kind::Continuation],
            I32WrapI64 | I64Clz | I64Ctz | I64Popcnt | F64ConvertI64S | F64ReinterpretI64 => &[I64],
            I64Eq | I64Ne | I64LtS | I64LeS | I64GtS | I64GeS | I64LtU | I64Add | I64Sub | I64Mul | I64DivS
            | I64RemS | I64DivU | I64RemU | I64And | I64Or | I64Xor | I64Shl | I64ShrS | I64ShrU => &[I64, I64],
            F64Neg | F64Abs | F64Sqrt | F64Floor | F64Ceil | F64Trunc | F64Nearest | I64TruncSatF64S
            | I64ReinterpretF64 | F32DemoteF64 => &[F64],
            F64Eq | F64Ne | F64Lt | F64Le | F64Gt | F64Ge | F64Add | F64Sub | F64Mul | F64Div => &[F64, F64],
        })
    }

    /// Whether it depends on its operands alone and does nothing else.
    pub fn is_pure(self) -> bool {
        self == Op::Address || self.instruction().is_some()
    }

    /// The result, for the operations that the lowerings themselves apply to constants.
    pub fn fold(self, args: &[Operand]) -> Option<Operand> {
        use Operand::{I32, I64};
        Some(match (self, args) {
            (Op::Address, &[I32(bits)]) => I32(bits),
            (Op::Address, &[Operand::Static(block)]) => Operand::Address(block),
            (Op::I32WrapI64, &[I64(n)]) => I32(n as u32),
            (Op::I64ExtendI32U, &[I32(n)]) => I64(n.into()),
            (Op::I32Eqz, &[I32(n)]) => I32((n == 0).into()),
            (Op::I32Add, &[I32(a), I32(b)]) => I32(a.wrapping_add(b)),
            (Op::I32Eq, &[I32(a), I32(b)]) => I32((a == b).into()),
            (Op::I32Ne, &[I32(a), I32(b)]) => I32((a != b).into()),
            (Op::I64Add, &[I64(a), I64(b)]) => I64(a.wrapping_add(b)),
            (Op::I64Sub, &[I64(a), I64(b)]) => I64(a.wrapping_sub(b)),
            (Op::I64Mul, &[I64(a), I64(b)]) => I64(a.wrapping_mul(b)),
            (Op::I64Eq, &[I64(a), I64(b)]) => I32((a == b).into()),
            (Op::I64Ne, &[I64(a), I64(b)]) => I32((a != b).into()),
            _ => return None,
        })
    }
}

/// How memory is read or written: as a whole word, or as the low bits of an `I64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Word,
    Low8,
    Low16,
    Low32,
}
