//! Structural records and variants, as types, patterns and values.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

impl Parser<'_> {
    /// Whether the `(` that comes next opens a record, and not a tuple.
    pub(super) fn opens_record(&self) -> bool {
        self.is(Kind::OpenParen) && (self.is_label(1) || self.token(1).kind == Kind::DotDot)
    }

    pub(super) fn opens_variant_type(&self) -> bool {
        self.is(Kind::OpenBracket) && matches!(self.token(1).kind, Kind::Hash | Kind::DotDot | Kind::CloseBracket)
    }

    /// A `#` that touches no name is more likely meant as a comment.
    pub(super) fn is_tag(&self, ahead: usize) -> bool {
        self.token(ahead).kind == Kind::Hash && self.token(ahead + 1).kind == Kind::Upper && self.is_joined(ahead + 1)
    }

    pub(super) fn tag(&mut self) -> Name {
        if !self.is_tag(0) {
            return self.missing_name("a case, such as `#Name`");
        }
        let hash = self.bump();
        let name = self.take_name();
        Name { span: hash.to(name.span), ..name }
    }

    pub(super) fn tagged<T>(&mut self, field: impl Fn(&mut Self) -> T) -> Tagged<T> {
        let tag = self.tag();
        let has_fields = self.is(Kind::OpenParen) && !self.line_ends_before(0);
        let fields = if has_fields { self.list(|parser| parser.unlabelled(&field)) } else { Vec::new() };
        let span = self.since(tag.span);
        if has_fields && fields.is_empty() {
            self.refuse(span, "a case with no fields has no parentheses", &format!("write `#{}`", tag.text));
        }
        Tagged { tag, fields, span }
    }

    fn unlabelled<T>(&mut self, field: impl Fn(&mut Self) -> T) -> T {
        let Labelled { label, value } = self.labelled(field, None);
        if let Some(label) = label {
            self.refuse(label.span, "the fields of a case have no labels", "give it a record, as in `#At((x: 1))`");
        }
        value
    }

    fn record_field<T>(&mut self, value: impl Fn(&mut Self) -> T, short: Option<fn(Name) -> T>) -> Option<Labelled<T>> {
        let start = self.span();
        let field = self.labelled(value, short);
        let Some(label) = &field.label else {
            let hint = "write `name: value`; `name:` alone is short for `name: name`";
            self.refuse(self.since(start), "every field of a record needs a label", hint);
            return None;
        };
        self.record_labels.push(label.text.clone());
        Some(field)
    }

    /// The members of a group, and what `rest` reads after a `..`, which must come last.
    fn members<T, R>(
        &mut self,
        member: impl Fn(&mut Self) -> Option<T>,
        rest: impl Fn(&mut Self) -> R,
    ) -> (Vec<T>, Option<R>) {
        let mut last = None;
        let members = self.list(|parser| {
            if last.is_some() {
                parser.refuse(parser.span(), "nothing can follow `..` here", "move `..` to the end");
            }
            if !parser.is(Kind::DotDot) {
                return member(parser);
            }
            last = Some(rest(parser));
            None
        });
        (members.into_iter().flatten().collect(), last)
    }

    fn row_variable(&mut self) -> RowVariable {
        let start = self.bump();
        let name = matches!(self.kind(), Kind::Lower | Kind::Upper).then(|| self.name(Kind::Lower, "a row variable"));
        RowVariable { name, span: self.since(start) }
    }

    pub(super) fn record_type(&mut self) -> TypeKind {
        let (fields, rest) = self.members(|parser| parser.record_field(Self::type_with, None), Self::row_variable);
        TypeKind::Record(fields, rest)
    }

    pub(super) fn variant_type(&mut self) -> TypeKind {
        let case = |parser: &mut Self| Some(parser.tagged(Self::type_with)).filter(|case| !case.tag.is_missing());
        let (cases, rest) = self.members(case, Self::row_variable);
        TypeKind::Variant(cases, rest)
    }

    pub(super) fn record_pattern(&mut self) -> PatternKind {
        let field = |parser: &mut Self| parser.record_field(Self::pattern, Some(super::pattern::variable));
        let (fields, rest) = self.members(field, |parser| Box::new(parser.rest_pattern()));
        PatternKind::Record { fields, rest }
    }

    pub(super) fn record(&mut self) -> ExprKind {
        let (mut base, mut fields) = (None, Vec::new());
        self.list(|parser| {
            if !parser.is(Kind::DotDot) {
                return fields.extend(parser.record_field(Self::expr, Some(super::expr::variable)));
            }
            let dots = parser.bump();
            if base.is_some() || !fields.is_empty() {
                parser.refuse(dots, "the record to copy comes first", "write `(..point, x: 3)`");
            }
            base = Some(Box::new(parser.expr()));
        });
        ExprKind::Record { base, fields }
    }

    /// A member of a tuple, which has no label since the first has none.
    pub(super) fn part<T>(&mut self, member: impl Fn(&mut Self) -> T) -> T {
        let Labelled { label, value } = self.labelled(member, None);
        if let Some(label) = label {
            let hint = "label every field to make a record, or none to make a tuple";
            self.refuse(label.span, "this field has a label, but the first has none", hint);
        }
        value
    }
}
