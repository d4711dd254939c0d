//! Variants, enums, options, results and flags, to and from their numbers.

use wit_parser::TypeId;
use wit_parser::abi::WasmType;

use super::convert::{Converter, Part};
use super::state::{convert, core_type};
use crate::base::order::Order;
use crate::core::boundary::{Shape, Typed};
use crate::core::{Atom, Block, Case, Expr, Prim, Stmt, Type};

/// The types of each constructor's fields, and of them together, in the order of WIT's cases.
fn constructors(typed: &Typed) -> Vec<(Vec<Type>, Type)> {
    let one = |payload: &Typed| (vec![payload.ty], payload.ty);
    match &typed.shape {
        Shape::Option(item) => vec![(Vec::new(), Type::UNIT), one(item)],
        Shape::Result(ok, err) => vec![one(ok), one(err)],
        Shape::Variant(_, cases) => cases
            .iter()
            .map(|case| (case.field_types().iter().map(|field| field.ty).collect(), case.payload.ty))
            .collect(),
        _ => unreachable!("it has been paired with a variant"),
    }
}

impl Converter<'_, '_> {
    pub fn lower_variant(&mut self, ty: TypeId, value: Atom, results: &[WasmType]) -> Vec<Atom> {
        let flat = Vec::from_iter(
            results.iter().map(|&ty| if core_type(ty) == Type::FLOAT { Type::FLOAT } else { Type::INT }),
        );
        let together = if let [only] = flat[..] { only } else { self.tuple_type(flat.clone()) };
        let constructors = constructors(&self.pairs[&ty]);
        let parts = self.take_parts(constructors.len());
        let positions = self.pairs[&ty].positions(constructors.len());
        let arms =
            constructors.into_iter().zip(parts).zip(positions).map(|(((fields, payload), part), constructor)| {
                let Part { inputs, block, mut results } = part;
                let arm = self.block(|this| {
                    let mut read = Vec::from_iter(
                        fields.iter().zip(0..).map(|(&ty, index)| this.field(&value, constructor, index, ty)),
                    );
                    let whole = if read.len() == 1 { read.remove(0) } else { this.construct(payload, 0, read) };
                    if let Some(var) = inputs.value {
                        this.code.set_type(var, payload);
                        this.code.push(Stmt::Let(var, Expr::Atom(whole)));
                    }
                    this.code.splice(block);
                    if results.len() == 1 { results.remove(0) } else { this.construct(together, 0, results) }
                });
                (Case::Constructor(constructor), arm)
            });
        let arms = arms.collect();
        let result = self.code.atom(together, Expr::Match { value, arms, default: None });
        if flat.len() == 1 {
            return vec![result];
        }
        flat.iter().zip(0..).map(|(&ty, index)| self.field(&result, 0, index, ty)).collect()
    }

    /// An enum has no code for its cases. The host has checked the number.
    pub fn lift_variant(&mut self, ty: TypeId, number: Atom, has_parts: bool) -> Atom {
        let (lifted, constructors) = (self.pairs[&ty].ty, constructors(&self.pairs[&ty]));
        let mut parts = self.take_parts(if has_parts { constructors.len() } else { 0 }).into_iter();
        let positions = self.pairs[&ty].positions(constructors.len());
        let arms = constructors.iter().zip(positions).zip(0..).map(|(((fields, _), constructor), case)| {
            let arm = self.block(|this| {
                let payload = parts.next().and_then(|mut part| {
                    this.code.splice(part.block);
                    part.results.pop()
                });
                let payload = payload.unwrap_or(Atom::UNIT);
                let fields = match fields[..] {
                    [_] => vec![payload],
                    _ => fields.iter().zip(0..).map(|(&ty, index)| this.field(&payload, 0, index, ty)).collect(),
                };
                this.construct(lifted, constructor, fields)
            });
            (Case::Int(case), arm)
        });
        let mut arms = Vec::from_iter(arms);
        let default = arms.pop().map(|(_, arm)| Box::new(arm));
        self.code.atom(lifted, Expr::Match { value: number, arms, default })
    }

    pub fn lower_enum(&mut self, count: usize, ty: TypeId, value: Atom) -> Atom {
        let arm = |(constructor, case)| (Case::Constructor(constructor), Block::from(Expr::Atom(Atom::int(case))));
        let arms = self.pairs[&ty].positions(count).into_iter().zip(0..).map(arm);
        self.code.atom(Type::INT, Expr::Match { value, arms: arms.collect(), default: None })
    }

    pub fn lower_flags(&mut self, count: usize, ty: TypeId, record: &Atom) -> Vec<Atom> {
        let mut words = vec![Atom::int(0); count.div_ceil(32)];
        for (index, position) in self.pairs[&ty].positions(count).into_iter().enumerate() {
            let flag = self.field(record, 0, position, Type::BOOL);
            let bit = convert(self.code, flag, Type::INT);
            let placed = self.int(Prim::ShiftLeft, bit, Atom::int(index as i64 % 32));
            words[index / 32] = self.int(Prim::BitOr, words[index / 32].clone(), placed);
        }
        words
    }

    pub fn lift_flags(&mut self, count: usize, ty: TypeId, words: &[Atom]) -> Atom {
        let flags = (0..count).map(|index| {
            let bit = self.int(Prim::BitAnd, words[index / 32].clone(), Atom::int(1 << (index % 32)));
            self.is_set(bit)
        });
        let flags = flags.collect();
        self.lift_record(ty, flags)
    }

    /// From its fields in WIT's order.
    pub fn lift_record(&mut self, ty: TypeId, fields: Vec<Atom>) -> Atom {
        let mut placed = Vec::from_iter(self.pairs[&ty].positions(fields.len()).into_iter().zip(fields));
        placed.order_by_key(|&(position, _)| position);
        self.construct(self.pairs[&ty].ty, 0, placed.into_iter().map(|(_, field)| field).collect())
    }
}
