//! Making structural records and variants, and changing their rows.

use super::Code;
use crate::base::position::Position;
use crate::core::{Atom, Expr, Name, Reshaper, Row, RowKind, Type, TypeKind, Var};
use crate::front::coverage::{self, Labelled, Pattern};

impl Labelled for Code<'_> {
    fn row(&self, ty: Type) -> Option<Row> {
        if let TypeKind::Row(row) = &self.program.types[ty] { Some(row.clone()) } else { None }
    }

    fn field_types(&mut self, ty: Type, constructor: u32) -> Vec<Type> {
        Code::field_types(self, ty, constructor)
    }
}

impl Code<'_> {
    pub(super) fn by_position(&mut self, pattern: &Pattern, subject: Var) -> Pattern {
        coverage::by_position(pattern, self.type_of(subject), self).expect("a pattern fits its subject")
    }

    /// The record of type `ty` with these fields, and the others of `base`.
    pub fn record(&mut self, ty: Type, base: Option<Var>, given: &[(Name, Atom)]) -> Expr {
        let from = self.program.types.as_row(RowKind::Record, base.map_or(Type::UNIT, |base| self.type_of(base)));
        let (to, at) = (self.program.types.as_row(RowKind::Record, ty), self.position());
        Reshaper { new_var: &mut |ty| self.var(ty), at }.record(base, &from, given, ty, &to)
    }

    pub fn tagged(&mut self, ty: Type, tag: &str, fields: Vec<Atom>) -> Expr {
        let constructor = self.program.types.as_row(RowKind::Variant, ty).position(tag);
        Expr::Construct { ty, constructor: constructor.expect("the type has the case"), fields, at: Position::NONE }
    }

    /// `value` at the type `ty`, which is its own but for labels that it is known not to need.
    pub fn reshape(&mut self, value: Var, ty: Type) -> Expr {
        let own = self.type_of(value);
        let Some(Row { kind, .. }) = self.row(own).or(self.row(ty)).filter(|_| own != ty) else {
            return Expr::Atom(value.into());
        };
        let ([from, to], at) = ([own, ty].map(|ty| self.program.types.as_row(kind, ty)), self.position());
        Reshaper { new_var: &mut |ty| self.var(ty), at }.convert(value, &from, ty, &to)
    }
}
