//! Turns wit-bindgen's ABI instructions into Core. Every flat integer is an `Int`, and one of 32 bits has no others set.

use wit_bindgen_core::abi::{Bindgen, Bitcast, Instruction, WasmType};
use wit_parser::{Alignment, ArchitectureSize, Resolve, SizeAlign, TypeId};

use super::pairing::Pairs;
use super::side::Site;
use super::state::{convert, widened};
use crate::abi::Support;
use crate::base::position::Position;
use crate::core::boundary::{Shape, Typed};
use crate::core::build::{Builder, Open};
use crate::core::{Atom, Block, Expr, Lambda, Literal, Prim, Type, TypeKind, Var};
use crate::front::wit;
use crate::middle::link::Linker;

/// The type of a variant's payload, until an instruction takes it and so tells.
pub const UNKNOWN: Type = Type::NEVER;

/// What only one kind of function does: the instructions that call, and that return.
pub trait Call {
    fn emit(&mut self, converter: &mut Converter, instruction: &Instruction, operands: &[Atom]) -> Vec<Atom>;
}

pub struct Converter<'a, 'l> {
    pub linker: &'a mut Linker<'l>,
    pub code: &'a mut Builder,
    pub site: Site<'a>,
    pub pairs: &'a Pairs,
    pub args: Vec<Atom>,
    pub uses: Uses,
    /// Whether a writer can go on after the present function has returned.
    pub may_write: bool,
    call: Option<&'a mut dyn Call>,
    open: Vec<(Open, Inputs)>,
    finished: Vec<Part>,
    /// How much of the static area this function has taken.
    area_used: i64,
}

/// What the code so far has done, so that the call sees to the rest.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub holds: bool,
    /// It has given or lent a handle, which must be settled.
    pub gives: bool,
    pub borrows: bool,
    pub writes: bool,
    pub allocates: bool,
}

/// The variables that a block's own instructions ask for, and that the instruction around it binds.
#[derive(Clone, Copy, Default)]
pub struct Inputs {
    pub value: Option<Var>,
    pub address: Option<Var>,
}

/// The code for one case of a variant, or one item of a list.
pub struct Part {
    pub inputs: Inputs,
    pub block: Block,
    pub results: Vec<Atom>,
}

impl<'a, 'l> Converter<'a, 'l> {
    pub fn new(
        linker: &'a mut Linker<'l>,
        code: &'a mut Builder,
        (site, pairs): (Site<'a>, &'a Pairs),
        args: Vec<Atom>,
        call: Option<&'a mut dyn Call>,
    ) -> Self {
        let (uses, open, finished) = Default::default();
        Converter { linker, code, site, pairs, args, uses, may_write: true, call, open, finished, area_used: 0 }
    }

    pub fn support(&mut self, support: Support, types: &[Type], args: impl Into<Vec<Atom>>) -> Atom {
        self.linker.support(self.code, support, types, args)
    }

    pub fn int(&mut self, prim: Prim, left: Atom, right: Atom) -> Atom {
        let types = if matches!(prim, Prim::Add | Prim::Multiply) { &[Type::INT][..] } else { &[] };
        self.code.atom(Type::INT, Expr::prim(prim, types, [left, right]))
    }

    pub fn lambda(&mut self, params: &[Type], result: Type, body: impl FnOnce(&mut Self, &[Var]) -> Atom) -> Atom {
        let params = self.code.vars(params);
        self.lambda_of(params.clone(), result, |this| body(this, &params))
    }

    pub fn lambda_of(&mut self, params: Vec<Var>, result: Type, body: impl FnOnce(&mut Self) -> Atom) -> Atom {
        let types = params.iter().map(|&param| self.code.type_of(param)).collect();
        let ty = self.linker.program.types.intern(TypeKind::Function(types, result));
        let body = self.block(body);
        self.code.atom(ty, Expr::Lambda(Box::new(Lambda { params, result, body })))
    }

    pub fn block(&mut self, body: impl FnOnce(&mut Self) -> Atom) -> Block {
        let open = self.code.open();
        let value = body(self);
        self.code.close(open, Expr::Atom(value))
    }

    pub fn type_of(&self, ty: wit_parser::Type) -> Type {
        use wit_parser::Type as Wit;
        match wit::unaliased(&self.site.side.resolve, ty) {
            Wit::Id(id) => self.pairs[&id].ty,
            Wit::Bool => Type::BOOL,
            Wit::F32 | Wit::F64 => Type::FLOAT,
            Wit::Char => Type::CHAR,
            Wit::String => Type::STRING,
            _ => Type::INT,
        }
    }

    pub fn field(&mut self, value: &Atom, constructor: u32, index: u32, ty: Type) -> Atom {
        let value = self.code.bind(self.code.type_of(value.clone()), Expr::Atom(value.clone()));
        self.code.atom(ty, Expr::Field { value, constructor, index })
    }

    pub fn construct(&mut self, ty: Type, constructor: u32, fields: Vec<Atom>) -> Atom {
        if ty == Type::UNIT {
            Atom::UNIT
        } else {
            self.code.atom(ty, Expr::Construct { ty, constructor, fields, at: Position::NONE })
        }
    }

    pub fn tuple_type(&mut self, items: Vec<Type>) -> Type {
        self.linker.program.types.intern(TypeKind::Tuple(items))
    }

    pub fn take_parts(&mut self, count: usize) -> Vec<Part> {
        self.finished.split_off(self.finished.len() - count)
    }

    fn inputs(&mut self) -> &mut Inputs {
        &mut self.open.last_mut().expect("an input is asked for in a block").1
    }

    pub fn input(&mut self, ty: Type) -> Atom {
        let fresh = self.inputs().value.unwrap_or_else(|| self.code.var(ty));
        self.inputs().value = Some(fresh);
        fresh.into()
    }

    fn load(&mut self, prim: Prim, ty: Type, address: &Atom, offset: ArchitectureSize) -> Atom {
        let types = if prim == Prim::Load { &[Type::INT, ty][..] } else { &[Type::INT] };
        self.code.atom(ty, Expr::prim(prim, types, [address.clone(), Atom::int(offset.size_wasm32() as i64)]))
    }

    fn store(&mut self, prim: Prim, value: Atom, address: &Atom, offset: ArchitectureSize) -> Vec<Atom> {
        let types = [Type::INT, self.code.type_of(value.clone())];
        let args = [address.clone(), Atom::int(offset.size_wasm32() as i64), value];
        self.code.bind(Type::UNIT, Expr::prim(prim, &types[..if prim == Prim::Store { 2 } else { 1 }], args));
        Vec::new()
    }

    fn unary(&mut self, prim: Prim, ty: Type, value: Atom) -> Atom {
        self.code.atom(ty, Expr::prim(prim, &[], [value]))
    }

    fn fit(&mut self, value: Atom, name: &str, least: i64, most: i64) -> Atom {
        if self.code.type_of(value.clone()) == Type::WORD {
            return widened(self.code, value);
        }
        let target = format!("{name} of `{}`", self.site.function.item_name());
        self.support(Support::Fit, &[], [value, Atom::int(least), Atom::int(most), Atom::string(&target)])
    }

    fn low_bits(&mut self, value: Atom, bits: i64, shift_back: Prim) -> Atom {
        let high = self.int(Prim::ShiftLeft, value, Atom::int(64 - bits));
        self.int(shift_back, high, Atom::int(64 - bits))
    }

    fn cast(&mut self, cast: &Bitcast, value: Atom) -> Atom {
        match cast {
            Bitcast::F32ToI32 | Bitcast::F32ToI64 => self.unary(Prim::SingleToBits, Type::INT, value),
            Bitcast::I32ToF32 | Bitcast::I64ToF32 => self.unary(Prim::SingleFromBits, Type::FLOAT, value),
            Bitcast::F64ToI64 => self.unary(Prim::FloatToBits, Type::INT, value),
            Bitcast::I64ToF64 => self.unary(Prim::FloatFromBits, Type::FLOAT, value),
            Bitcast::I64ToI32 | Bitcast::P64ToP | Bitcast::I64ToL => self.low_bits(value, 32, Prim::UnsignedShiftRight),
            Bitcast::Sequence(casts) => casts.iter().fold(value, |value, cast| self.cast(cast, value)),
            _ => value,
        }
    }

    /// What an instruction lowers, where its code depends on that.
    fn lowered_type(&mut self, instruction: &Instruction) -> Option<Type> {
        use Instruction::*;
        let item = match *instruction {
            I32FromU8 | I32FromS8 | I32FromU16 | I32FromS16 | I32FromU32 | I32FromS32 | I64FromU64 | I64FromS64 => {
                return Some(Type::INT);
            }
            I32FromChar => return Some(Type::CHAR),
            I32FromBool => return Some(Type::BOOL),
            CoreF32FromF32 | CoreF64FromF64 => return Some(Type::FLOAT),
            StringLower { .. } => return Some(Type::STRING),
            ListCanonLower { .. } => return Some(Type::BYTES),
            HandleLower { ty, .. } | StreamLower { ty, .. } | FutureLower { ty, .. } => {
                return Some(self.pairs[&ty].ty);
            }
            FixedLengthListLower { id, .. } | FixedLengthListLowerToMemory { id, .. } => {
                return Some(self.pairs[&id].ty);
            }
            ListLower { element, .. } => self.type_of(*element),
            MapLower { key, value, .. } => self.tuple_type(vec![self.type_of(*key), self.type_of(*value)]),
            _ => return None,
        };
        let is_wanted = |list: &&Typed| matches!(&list.shape, Shape::List(own) | Shape::Array(own) if own.ty == item);
        self.pairs.values().find(is_wanted).map(|list| list.ty)
    }

    /// The instructions that give one value.
    fn value(&mut self, instruction: &Instruction, operands: &[Atom]) -> Option<Atom> {
        use Instruction::*;
        let (first, side) = (operands.first().cloned().unwrap_or(Atom::UNIT), self.site.side);
        let both = || [first.clone(), operands[1].clone()];
        Some(match *instruction {
            GetArg { nth } => self.args[nth].clone(),
            I32Const { val } => Atom::int((val as u32).into()),
            I32Load { offset } | PointerLoad { offset } | LengthLoad { offset } => {
                self.load(Prim::Load32, Type::INT, &first, offset)
            }
            // A signed one is extended when it is lifted.
            I32Load8U { offset } | I32Load8S { offset } => self.load(Prim::Load8, Type::INT, &first, offset),
            I32Load16U { offset } | I32Load16S { offset } => self.load(Prim::Load16, Type::INT, &first, offset),
            I64Load { offset } => self.load(Prim::Load, Type::INT, &first, offset),
            F64Load { offset } => self.load(Prim::Load, Type::FLOAT, &first, offset),
            F32Load { offset } => {
                let bits = self.load(Prim::Load32, Type::INT, &first, offset);
                self.unary(Prim::SingleFromBits, Type::FLOAT, bits)
            }
            I32FromChar | I32FromBool => convert(self.code, first, Type::INT),
            I32FromU8 => self.fit(first, "a `u8`", 0, u8::MAX.into()),
            I32FromS8 => self.fit(first, "an `s8`", i8::MIN.into(), i8::MAX.into()),
            I32FromU16 => self.fit(first, "a `u16`", 0, u16::MAX.into()),
            I32FromS16 => self.fit(first, "an `s16`", i16::MIN.into(), i16::MAX.into()),
            I32FromU32 => self.fit(first, "a `u32`", 0, u32::MAX.into()),
            I32FromS32 => self.fit(first, "an `s32`", i32::MIN.into(), i32::MAX.into()),
            I64FromU64 | I64FromS64 | U64FromI64 | S64FromI64 | U32FromI32 => first,
            CoreF32FromF32 | CoreF64FromF64 | F32FromCoreF32 | F64FromCoreF64 => first,
            U8FromI32 => self.low_bits(first, 8, Prim::UnsignedShiftRight),
            U16FromI32 => self.low_bits(first, 16, Prim::UnsignedShiftRight),
            S8FromI32 => self.low_bits(first, 8, Prim::ShiftRight),
            S16FromI32 => self.low_bits(first, 16, Prim::ShiftRight),
            S32FromI32 => self.low_bits(first, 32, Prim::ShiftRight),
            CharFromI32 => convert(self.code, first, Type::CHAR),
            BoolFromI32 => self.is_set(first),
            StringLift => self.lift_bytes(operands, Type::STRING),
            ListCanonLift { .. } => self.lift_bytes(operands, Type::BYTES),
            ListLift { element, ty } => self.lift_items(Support::LiftList, ty, both(), side.size(element)),
            MapLift { key, value, ty } => self.lift_items(Support::LiftList, ty, both(), self.entry_size(key, value)),
            FixedLengthListLiftFromMemory { element, size, id } => {
                self.lift_items(Support::LiftItems, id, [first, Atom::int(size.into())], side.size(element))
            }
            FixedLengthListLift { id, .. } => {
                let list = self.pairs[&id].ty;
                let empty = self.construct(list, 0, Vec::new());
                operands.iter().rev().fold(empty, |rest, item| self.construct(list, 1, vec![item.clone(), rest]))
            }
            IterElem { element } => self.input(self.type_of(*element)),
            IterMapKey { key } => self.entry_field(0, *key),
            IterMapValue { value } => self.entry_field(1, *value),
            VariantPayloadName => self.input(UNKNOWN),
            IterBasePointer => {
                let address = self.inputs().address.unwrap_or_else(|| self.code.var(Type::INT));
                (*self.inputs().address.insert(address)).into()
            }
            TupleLift { .. } if operands.len() == 1 => first,
            RecordLift { ty, .. } | TupleLift { ty, .. } => self.lift_record(ty, operands.to_vec()),
            FlagsLift { flags, ty, .. } => self.lift_flags(flags.flags.len(), ty, operands),
            VariantLift { ty, .. } | OptionLift { ty, .. } | ResultLift { ty, .. } => {
                self.lift_variant(ty, first, true)
            }
            EnumLift { ty, .. } => self.lift_variant(ty, first, false),
            EnumLower { enum_, ty, .. } => self.lower_enum(enum_.cases.len(), ty, first),
            HandleLift { ty, .. } | StreamLift { ty, .. } | FutureLift { ty, .. } if self.is_bare(ty) => {
                convert(self.code, first, Type::WORD)
            }
            HandleLower { ty, .. } | StreamLower { ty, .. } | FutureLower { ty, .. } if self.is_bare(ty) => {
                widened(self.code, first)
            }
            HandleLift { handle, ty, .. } => self.lift_handle(*handle, ty, first),
            HandleLower { handle, .. } => self.lower_handle(*handle, first),
            StreamLift { ty, .. } | FutureLift { ty, .. } => self.lift_channel(ty, first),
            StreamLower { ty, .. } | FutureLower { ty, .. } => self.lower_channel(ty, first),
            _ => return None,
        })
    }

    /// Whether the library keeps this handle as a number.
    fn is_bare(&self, ty: TypeId) -> bool {
        self.pairs[&ty].ty == Type::WORD
    }

    pub fn is_set(&mut self, bits: Atom) -> Atom {
        self.code.atom(Type::BOOL, Expr::prim(Prim::NotEqual, &[Type::INT], [bits, Atom::int(0)]))
    }

    fn values(&mut self, instruction: &Instruction, operands: &[Atom]) -> Option<Vec<Atom>> {
        use Instruction::*;
        let (first, side) = (operands.first().cloned().unwrap_or(Atom::UNIT), self.site.side);
        Some(match *instruction {
            Flush { .. } => operands.to_vec(),
            Bitcasts { casts } => {
                casts.iter().zip(operands).map(|(cast, value)| self.cast(cast, value.clone())).collect()
            }
            ConstZero { tys } => Vec::from_iter(tys.iter().map(|ty| match ty {
                WasmType::F32 | WasmType::F64 => Literal::Float(0).into(),
                _ => Atom::int(0),
            })),
            I32Store { offset } | PointerStore { offset } | LengthStore { offset } => {
                self.store(Prim::Store32, first, &operands[1], offset)
            }
            I32Store8 { offset } => self.store(Prim::Store8, first, &operands[1], offset),
            I32Store16 { offset } => self.store(Prim::Store16, first, &operands[1], offset),
            I64Store { offset } | F64Store { offset } => self.store(Prim::Store, first, &operands[1], offset),
            F32Store { offset } => {
                let bits = self.unary(Prim::SingleToBits, Type::INT, first);
                self.store(Prim::Store32, bits, &operands[1], offset)
            }
            StringLower { realloc } | ListCanonLower { realloc, .. } => {
                self.lower_bytes(first, realloc.is_some() || self.site.is_export)
            }
            ListLower { element, .. } => self.lower_list(&first, side.size(element)),
            MapLower { key, value, .. } => self.lower_list(&first, self.entry_size(key, value)),
            FixedLengthListLowerToMemory { element, size, .. } => {
                self.expect_length(&first, size);
                self.lower_items(&first, operands[1].clone(), side.size(element));
                Vec::new()
            }
            FixedLengthListLower { element, size, id } => {
                self.expect_length(&first, size);
                let (mut rest, item) = (first, self.type_of(*element));
                Vec::from_iter((0..size).map(|_| {
                    let head = self.field(&rest, 1, 0, item);
                    rest = self.field(&rest, 1, 1, self.pairs[&id].ty);
                    head
                }))
            }
            TupleLower { tuple, .. } if tuple.types.len() == 1 => vec![first],
            RecordLower { ty, .. } | TupleLower { ty, .. } => {
                let parts = self.pairs[&ty].parts();
                let fields = parts.iter().zip(self.pairs[&ty].positions(parts.len()));
                fields.map(|(field, index)| self.field(&first, 0, index, field.ty)).collect()
            }
            FlagsLower { flags, ty, .. } => self.lower_flags(flags.flags.len(), ty, &first),
            VariantLower { ty, results, .. } | OptionLower { ty, results, .. } | ResultLower { ty, results, .. } => {
                self.lower_variant(ty, first, results)
            }
            GuestDeallocate { size, .. } => {
                self.uses.allocates = true;
                self.support(Support::Free, &[], [first, Atom::int(size.size_wasm32() as i64)]);
                Vec::new()
            }
            _ => return None,
        })
    }
}

impl Bindgen for Converter<'_, '_> {
    type Operand = Atom;

    fn emit(&mut self, _: &Resolve, instruction: &Instruction, operands: &mut Vec<Atom>, results: &mut Vec<Atom>) {
        if let Some(&Atom::Var(payload)) = operands.first()
            && self.code.type_of(payload) == UNKNOWN
            && let Some(ty) = self.lowered_type(instruction)
        {
            self.code.set_type(payload, ty);
        }
        let own =
            self.value(instruction, operands).map(|value| vec![value]).or_else(|| self.values(instruction, operands));
        results.extend(own.unwrap_or_else(|| {
            let call = self.call.take().expect("only a whole function calls or returns");
            let results = call.emit(self, instruction, operands);
            self.call = Some(call);
            results
        }));
    }

    fn return_pointer(&mut self, size: ArchitectureSize, _: Alignment) -> Atom {
        let start = self.area_used;
        self.area_used += (size.size_wasm32() as i64 + 7) / 8 * 8;
        let area = self.linker.area(self.code, self.site.is_export, self.area_used);
        self.int(Prim::Add, area, Atom::int(start))
    }

    fn push_block(&mut self) {
        self.open.push((self.code.open(), Inputs::default()));
    }

    fn finish_block(&mut self, results: &mut Vec<Atom>) {
        let (open, inputs) = self.open.pop().expect("a block is open");
        self.finished.push(Part { inputs, block: self.code.close(open, Expr::UNIT), results: std::mem::take(results) });
    }

    fn sizes(&self) -> &SizeAlign {
        &self.site.side.sizes
    }

    fn is_list_canonical(&self, resolve: &Resolve, element: &wit_parser::Type) -> bool {
        wit::is_byte(resolve, *element)
    }
}
