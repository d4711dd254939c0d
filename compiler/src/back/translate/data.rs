//! Making, reading and matching tuples and data.

use super::procedure::{Destination, ProcTranslator};
use crate::abi::layout::{GRANULE, GRANULE_BITS, SHAPE};
use crate::back::ir::{BlockId, Kind, Op, Operand, ShapeId, Static, Term};
use crate::back::layout::{Form, Variant};
use crate::base::order::Order;
use crate::core::{Atom, Block, Case, Type, Var};

impl<'a> ProcTranslator<'a, '_> {
    /// A block that nothing will change: a static one, if its fields are constant.
    pub fn immutable_block(&mut self, shape: ShapeId, fields: Vec<(u32, Operand)>) -> Operand {
        if fields.iter().any(|(_, field)| field.local().is_some()) {
            self.code.allocate(shape, fields)
        } else {
            self.cx.intern(Static::Block { shape, fields })
        }
    }

    pub fn construct(&mut self, ty: Type, constructor: u32, fields: &[Atom]) -> Vec<Operand> {
        let values = self.atoms(fields);
        let layout = self.cx.layouts.of(ty);
        if let Form::Flat { tagged, words } = &layout.form {
            let mut result: Vec<Operand> = layout.kinds.iter().map(|kind| kind.zero()).collect();
            if *tagged {
                result[0] = Operand::I32(constructor);
            }
            for (&word, value) in words[constructor as usize].iter().flatten().zip(values) {
                result[word] = value;
            }
            return result;
        }
        vec![match &self.cx.layouts.variants(ty, &mut self.cx.module.shapes)[constructor as usize] {
            Variant::Immediate(address) => Operand::I32(*address),
            Variant::Block { shape, fields } => {
                let fields = fields.iter().flatten().map(|&(_, offset)| offset).zip(values).collect();
                self.immutable_block(*shape, fields)
            }
        }]
    }

    pub fn field(&mut self, value: Var, constructor: u32, index: u32) -> Vec<Operand> {
        let (ty, held) = (self.source.vars[value].ty, self.vars[&value].clone());
        let (constructor, index) = (constructor as usize, index as usize);
        if let Form::Flat { words, .. } = &self.cx.layouts.of(ty).form {
            return words[constructor][index].iter().map(|&word| held[word]).collect();
        }
        match &self.cx.layouts.variants(ty, &mut self.cx.module.shapes)[constructor] {
            Variant::Immediate(_) => Vec::new(),
            Variant::Block { shape, fields } => {
                fields[index].iter().map(|&(kind, offset)| self.code.field(kind, held[0], *shape, offset)).collect()
            }
        }
    }

    pub fn match_value(
        &mut self,
        value: &Atom,
        arms: &'a [(Case, Block)],
        default: Option<&'a Block>,
        destination: &Destination,
    ) {
        let (ty, words) = (self.type_of(value), self.atom(value));
        let bodies: Vec<&Block> = arms.iter().map(|(_, body)| body).chain(default).collect();
        let blocks: Vec<BlockId> = bodies.iter().map(|_| self.code.block()).collect();
        let Some(&otherwise) = blocks.last() else { return self.code.end(Term::Unreachable) };
        let mut cases: Vec<(i64, BlockId)> = arms.iter().map(|(case, _)| number(*case)).zip(blocks.clone()).collect();
        cases.order();
        cases.dedup_by_key(|(number, _)| *number);
        let arm = |number: i64| cases.binary_search_by_key(&number, |case| case.0).map_or(otherwise, |at| cases[at].1);
        let decided = match (&self.cx.layouts.of(ty).form, words.first()) {
            (Form::Boxed, _) => {
                self.dispatch_boxed(ty, words[0], arm);
                None
            }
            (Form::Flat { tagged: false, .. }, _) | (_, None) => Some(arm(0)),
            (_, Some(&Operand::I32(number))) => Some(arm(number.into())),
            (_, Some(&Operand::I64(number))) => Some(arm(number)),
            (Form::Flat { words: constructors, .. }, Some(&tag)) => {
                self.dispatch(tag, (0..constructors.len() as i64).map(arm).collect());
                None
            }
            (Form::Opaque, Some(&truth)) if ty == Type::BOOL => {
                self.dispatch(truth, vec![arm(0), arm(1)]);
                None
            }
            (Form::Opaque, Some(&word)) => {
                let number = self.code.widen(word);
                self.search(number, &cases, otherwise);
                None
            }
        };
        if let Some(block) = decided {
            self.code.end(Term::Jump(block));
        }
        for (body, block) in bodies.into_iter().zip(blocks) {
            if decided.is_none_or(|chosen| chosen == block) {
                self.code.current = block;
                self.block(body, destination);
            }
        }
    }

    fn dispatch_boxed(&mut self, ty: Type, pointer: Operand, arm: impl Fn(i64) -> BlockId) {
        let (mut immediates, mut blocks, mut first_shape) = (Vec::new(), Vec::new(), None);
        for (constructor, variant) in (0..).zip(self.cx.layouts.variants(ty, &mut self.cx.module.shapes).iter()) {
            match variant {
                Variant::Immediate(_) => immediates.push(arm(constructor)),
                Variant::Block { shape, .. } => {
                    first_shape.get_or_insert(shape.0);
                    blocks.push(arm(constructor));
                }
            }
        }
        if !immediates.is_empty() {
            let is_immediate = match immediates.len() as u32 {
                1 => self.code.op(Op::I32Eqz, &[pointer]),
                count => self.code.op(Op::I32LtU, &[pointer, Operand::I32(GRANULE * count)]),
            };
            let is_block = self.code.when(is_immediate);
            let index = self.code.op(Op::I32ShrU, &[pointer, Operand::I32(GRANULE_BITS)]);
            self.dispatch(index, immediates);
            self.code.current = is_block;
        }
        let shape = self.code.load(Kind::I32, pointer, SHAPE);
        let index = self.code.op(Op::I32Sub, &[shape, Operand::I32(first_shape.unwrap_or(0))]);
        self.dispatch(index, blocks);
    }

    /// `index` is below the number of `blocks`.
    fn dispatch(&mut self, index: Operand, mut blocks: Vec<BlockId>) {
        while blocks.len() > 1 && blocks[blocks.len() - 2] == blocks[blocks.len() - 1] {
            blocks.pop();
        }
        match blocks[..] {
            [] => self.code.end(Term::Unreachable),
            [only] => self.code.end(Term::Jump(only)),
            [zero, others] => self.code.end(Term::Branch(index, others, zero)),
            // Two tests are quicker than a jump through a table.
            [zero, one, others] => {
                let more = self.code.block();
                self.code.end_and_enter(Term::Branch(index, more, zero), more);
                let is_one = self.code.op(Op::I32Eq, &[index, Operand::I32(1)]);
                self.code.end(Term::Branch(is_one, one, others));
            }
            _ => self.code.end(Term::Switch(index, blocks)),
        }
    }

    /// Tests a few numbers in turn, looks up dense ones in a table, and halves the rest.
    fn search(&mut self, number: Operand, cases: &[(i64, BlockId)], otherwise: BlockId) {
        if cases.len() <= 4 {
            for &(case, block) in cases {
                let (equal, next) = (self.code.op(Op::I64Eq, &[number, Operand::I64(case)]), self.code.block());
                self.code.end_and_enter(Term::Branch(equal, block, next), next);
            }
            return self.code.end(Term::Jump(otherwise));
        }
        let (least, span) = (cases[0].0, cases[cases.len() - 1].0.abs_diff(cases[0].0));
        if span < 8 * cases.len().min(4096) as u64 {
            let mut blocks = vec![otherwise; span as usize + 1];
            for &(case, block) in cases.iter() {
                blocks[case.abs_diff(least) as usize] = block;
            }
            let offset = self.code.op(Op::I64Sub, &[number, Operand::I64(least)]);
            let (within, table) =
                (self.code.op(Op::I64LtU, &[offset, Operand::I64(span as i64 + 1)]), self.code.block());
            self.code.end_and_enter(Term::Branch(within, table, otherwise), table);
            let index = self.code.op(Op::I32WrapI64, &[offset]);
            return self.dispatch(index, blocks);
        }
        let (lower, upper) = cases.split_at(cases.len() / 2);
        let is_lower = self.code.op(Op::I64LtS, &[number, Operand::I64(upper[0].0)]);
        let is_upper = self.code.when(is_lower);
        self.search(number, lower, otherwise);
        self.code.current = is_upper;
        self.search(number, upper, otherwise);
    }
}

fn number(case: Case) -> i64 {
    match case {
        Case::Constructor(index) => index.into(),
        Case::Bool(value) => value.into(),
        Case::Int(value) => value,
        Case::Char(value) => u32::from(value).into(),
    }
}
