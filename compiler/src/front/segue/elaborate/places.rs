//! Indexing, and assignment to a part of a `var`.
//!
//! ```text
//! vm.memory[at] = 0  =>  let %1 = get vm
//!                        let %2 = #unshare_record(%1)
//!                        let %3 = #detach_field(%2, 0, 1)
//!                        let %4 = set_item(%3, at, 0, <place>)
//!                        let %5 = #attach_field(%2, 0, 1, %4)
//!                        set vm %5
//! ```
//!
//! Each part is out of its owner while it changes, so nothing is copied that the `var` alone holds. None of the user's
//! code runs between the `get` and the `set`, so the back end can empty a `var` that is in the heap for that time.

use super::Elaborator;
use crate::abi::Support;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::{Atom, Block, Case, Expr, Literal, Prim, Type, TypeKind, Var};
use crate::front::segue::check::tree::{self, Step, StepKind};
use crate::front::segue::syntax::ast::BinaryOp;

/// A step whose index has been evaluated, and the value that it goes into, which nothing else refers to.
enum Opened {
    /// The index of the field in each constructor.
    Record(Var, Vec<u32>),
    Array(Var, Atom),
    /// Bytes are not taken apart, since a byte has no parts.
    Bytes(Var, Atom),
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn index(&mut self, owner: &'t tree::Expr, index: &'t tree::Expr, item: Type, span: Span) -> Expr {
        let args = [self.atom(owner), self.atom(index), Literal::Place(span).into()];
        if self.ty(owner.ty) == Type::BYTES {
            self.code.support(Support::ByteAt, args)
        } else {
            self.on_items(Support::ItemAt, item, args)
        }
    }

    pub(super) fn update(&mut self, update: &'t tree::Update, span: Span) -> Expr {
        let mut operands = Vec::from_iter(update.operands().map(|operand| self.atom(operand)));
        let value = operands.pop().expect("the value is an operand");
        let (mut indices, cell) = (operands.into_iter(), self.cell(update.var));
        let whole = self.substitute(self.source.vars[update.var].ty);
        let mut part = self.code.bind(whole, Expr::Get(cell));

        // An item that is only replaced need not be taken out first.
        let (path, replaced) = match update.path.split_last() {
            Some((last @ Step { kind: StepKind::Index(_), .. }, path)) if update.operator.is_none() => {
                (path, Some(last))
            }
            _ => (&update.path[..], None),
        };
        let mut opened = Vec::new();
        for step in path {
            let (owner, inner) = self.open(part, step, &mut indices);
            opened.push((owner, step));
            part = inner;
        }
        let mut changed = match (replaced.zip(indices.next()), update.operator) {
            (Some((step, index)), _) => self.set_item(part, index, value, step),
            (None, Some(operator)) => self.combine(operator, part, value, span),
            (None, None) => value,
        };
        for (owner, step) in opened.into_iter().rev() {
            changed = self.close(owner, changed, step);
        }
        Expr::Set(cell, changed)
    }

    /// Takes out the part that a step reaches.
    fn open(&mut self, owner: Var, step: &Step, indices: &mut impl Iterator<Item = Atom>) -> (Opened, Var) {
        let (whole, ty, place) = (self.code.type_of(owner), self.ty(step.ty), Literal::Place(step.span).into());
        let positions = match &step.kind {
            StepKind::Field(name) => self.positions(whole, name),
            StepKind::TupleField(index) => vec![*index],
            StepKind::Index(_) => {
                let index = indices.next().expect("each index is an operand");
                let args = [owner.into(), index.clone(), place];
                if whole == Type::BYTES {
                    let byte = self.code.support(Support::ByteAt, args);
                    return (Opened::Bytes(owner, index), self.code.bind(ty, byte));
                }
                let unshared = self.on_items(Support::UnshareItems, ty, args);
                let array = self.code.bind(whole, unshared);
                let item = self.on_items(Support::DetachItem, ty, [array.into(), index.clone()]);
                return (Opened::Array(array, index), self.code.bind(ty, item));
            }
        };
        let record = self.code.bind(whole, Expr::prim(Prim::UnshareRecord, &[whole], [owner.into()]));
        let field = on_field(Prim::DetachField, [whole, ty], record, &positions, None);
        (Opened::Record(record, positions), self.code.bind(ty, field))
    }

    /// Puts a part back, and gives its owner.
    fn close(&mut self, owner: Opened, part: Atom, step: &Step) -> Atom {
        let ty = self.ty(step.ty);
        match owner {
            Opened::Record(record, positions) => {
                let whole = self.code.type_of(record);
                self.code.atom(whole, on_field(Prim::AttachField, [whole, ty], record, &positions, Some(part)))
            }
            Opened::Array(array, index) => {
                let (whole, attach) =
                    (self.code.type_of(array), self.on_items(Support::AttachItem, ty, [array.into(), index, part]));
                self.code.atom(whole, attach)
            }
            Opened::Bytes(bytes, index) => self.set_item(bytes, index, part, step),
        }
    }

    fn set_item(&mut self, owner: Var, index: Atom, item: Atom, step: &Step) -> Atom {
        let (whole, ty) = (self.code.type_of(owner), self.ty(step.ty));
        let args = [owner.into(), index, item, Literal::Place(step.span).into()];
        let changed = match whole {
            Type::BYTES => self.code.support(Support::SetByte, args),
            _ => self.on_items(Support::SetItem, ty, args),
        };
        self.code.atom(whole, changed)
    }

    fn combine(&mut self, operator: BinaryOp, left: Var, right: Atom, span: Span) -> Atom {
        let (ty, operands) = (self.code.type_of(left), [left.into(), right]);
        let result = match (operator, self.code.program.types[ty].clone()) {
            (BinaryOp::Concat, TypeKind::Data(_, item)) => self.on_items(Support::ListConcat, item[0], operands),
            _ => self.operation(operator, ty, operands, span),
        };
        self.code.atom(ty, result)
    }

    /// A call of a support function that is generic in the type of an item.
    pub(super) fn on_items(&self, support: Support, item: Type, args: impl Into<Vec<Atom>>) -> Expr {
        let function = self.code.program.support[&support];
        Expr::Call { function, types: vec![item], args: args.into(), at: Position::NONE }
    }
}

/// A primitive on one field, at the position that the record's constructor has it in.
fn on_field(prim: Prim, types: [Type; 2], record: Var, positions: &[u32], value: Option<Atom>) -> Expr {
    let arm = |(constructor, &index): (u32, &u32)| {
        let args = [record.into(), Atom::int(constructor.into()), Atom::int(index.into())];
        let args = Vec::from_iter(args.into_iter().chain(value.clone()));
        (Case::Constructor(constructor), Block::from(Expr::prim(prim, &types, args)))
    };
    let mut arms = Vec::from_iter((0..).zip(positions).map(arm));
    if arms.len() == 1 { arms.remove(0).1.tail } else { Expr::Match { value: record.into(), arms, default: None } }
}
