//! Structural records and variants, which specialisation turns into data types.
//!
//! Until then a row may end in a type parameter, and that *rest* counts as one more field or one more constructor:
//!
//! ```text
//! (x: Int, y: Int, ..r)     is built and taken apart like    Record(x: Int, y: Int, r)
//! [#Pass, #Take(Int), ..r]                                   Pass | Take(Int) | Other(r)
//! ```
//!
//! A row without labels is never written as one: it is its rest, or else `()` or `Never`.

use std::sync::Arc;

use super::{Atom, Block, Case, Expr, Name, Stmt, Type, TypeKind, Types, Var};
use crate::base::order::Order;
use crate::base::position::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RowKind {
    Record,
    Variant,
}

/// A field with its one type, or a case with those of its fields. A case's label has its `#`.
pub type Member = (Name, Vec<Type>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub kind: RowKind,
    /// In the order of their labels.
    pub members: Arc<[Member]>,
    pub rest: Option<Type>,
}

impl RowKind {
    /// The type that has no labels, and ends a closed row.
    pub fn empty(self) -> Type {
        if self == RowKind::Record { Type::UNIT } else { Type::NEVER }
    }
}

impl Row {
    /// The number of the field or the constructor with this label.
    pub fn position(&self, label: &str) -> Option<u32> {
        self.members.binary_search_by(|(own, _)| (**own).cmp(label)).ok().map(|index| index as u32)
    }

    /// The number of the field or the constructor that holds the rest.
    pub fn rest_position(&self) -> u32 {
        self.members.len() as u32
    }

    pub fn constructors(&self) -> u32 {
        if self.kind == RowKind::Record { 1 } else { self.rest_position() + u32::from(self.rest.is_some()) }
    }

    pub fn fields(&self, constructor: u32) -> Vec<Type> {
        match (self.kind, self.members.get(constructor as usize)) {
            (RowKind::Record, _) => self.parts().collect(),
            (RowKind::Variant, Some((_, fields))) => fields.clone(),
            (RowKind::Variant, None) => self.rest.into_iter().collect(),
        }
    }

    /// Every type in it.
    pub fn parts(&self) -> impl Iterator<Item = Type> {
        self.members.iter().flat_map(|(_, types)| types).copied().chain(self.rest)
    }
}

impl Types {
    /// The row with these members, and those of `rest`.
    pub fn row(&mut self, kind: RowKind, mut members: Vec<Member>, rest: Type) -> Type {
        let Row { members: more, rest, .. } = self.as_row(kind, rest);
        members.extend(more.iter().cloned());
        members.order_by(|left, right| left.0.cmp(&right.0));
        // Only a program with an error repeats a label.
        members.dedup_by(|later, first| later.0 == first.0);
        if members.is_empty() {
            return rest.unwrap_or(kind.empty());
        }
        self.intern(TypeKind::Row(Row { kind, members: members.into(), rest }))
    }

    /// Reads any type that can end a row as a row.
    pub fn as_row(&self, kind: RowKind, ty: Type) -> Row {
        match &self[ty] {
            TypeKind::Row(row) if row.kind == kind => row.clone(),
            other => Row { kind, members: Arc::default(), rest: matches!(other, TypeKind::Param(_)).then_some(ty) },
        }
    }
}

/// Builds code that makes a value of one row out of a value of another.
pub struct Reshaper<'a> {
    pub new_var: &'a mut dyn FnMut(Type) -> Var,
    pub at: Position,
}

impl Reshaper<'_> {
    /// The record `to`, of type `ty`. Whatever is not `given` comes from `base`, which is a `from`.
    pub fn record(&mut self, base: Option<Var>, from: &Row, given: &[(Name, Atom)], ty: Type, to: &Row) -> Expr {
        let mut stmts = Vec::new();
        let mut load = |index: u32, ty: Type| {
            let value = base.expect("what is not given comes from the base");
            if from.members.is_empty() {
                return value.into();
            }
            let field = (self.new_var)(ty);
            stmts.push(Stmt::Let(field, Expr::Field { value, constructor: 0, index }));
            Atom::Var(field)
        };
        let mut values = vec![None; to.members.len()];
        for (label, value) in given {
            values[to.position(label).expect("a record has the fields that it is given") as usize] =
                Some(value.clone());
        }
        let field = |(value, (label, types)): (Option<Atom>, &Member)| {
            value.unwrap_or_else(|| load(from.position(label).expect("the base has the other fields"), types[0]))
        };
        let mut fields: Vec<_> = values.into_iter().zip(to.members.iter()).map(field).collect();
        fields.extend(to.rest.map(|rest| load(from.rest_position(), rest)));
        let tail = match to.members.is_empty() {
            true => Expr::Atom(fields.pop().unwrap_or(Atom::UNIT)),
            false => Expr::Construct { ty, constructor: 0, fields, at: self.at.clone() },
        };
        Block { stmts, tail }.into()
    }

    /// The same case as `value`, which is a `from`, at the type `ty`. It is known to be one that `to` has.
    pub fn variant(&mut self, value: Var, from: &Row, ty: Type, to: &Row) -> Expr {
        let at = self.at.clone();
        let construct = |constructor: u32, mut fields: Vec<Atom>| match to.members.is_empty() {
            true => Expr::Atom(fields.remove(0)),
            false => Expr::Construct { ty, constructor, fields, at: at.clone() },
        };
        let rest = from.rest.and(to.rest).map(|_| (from.rest_position(), to.rest_position()));
        if from.members.is_empty() {
            return rest.map_or(Expr::Unreachable, |(_, new)| construct(new, vec![value.into()]));
        }
        let kept = (0..).zip(from.members.iter()).filter_map(|(old, (label, _))| Some((old, to.position(label)?)));
        let arm = |(constructor, new): (u32, u32)| {
            let fields: Vec<_> = from.fields(constructor).into_iter().map(&mut *self.new_var).collect();
            let load = |(index, &field)| Stmt::Let(field, Expr::Field { value, constructor, index });
            let stmts = (0..).zip(&fields).map(load).collect();
            (Case::Constructor(constructor), Block { stmts, tail: construct(new, Atom::all(&fields)) })
        };
        let arms: Vec<_> = kept.chain(rest).map(arm).collect();
        if arms.is_empty() { Expr::Unreachable } else { Expr::Match { value: value.into(), arms, default: None } }
    }

    pub fn convert(&mut self, value: Var, from: &Row, ty: Type, to: &Row) -> Expr {
        match to.kind {
            RowKind::Record => self.record(Some(value), from, &[], ty, to),
            RowKind::Variant => self.variant(value, from, ty, to),
        }
    }
}
