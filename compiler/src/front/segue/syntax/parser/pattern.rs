//! Patterns.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

pub fn variable(name: Name) -> Pattern {
    Pattern { span: name.span, kind: PatternKind::Variable(name) }
}

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Pattern {
        let start = self.span();
        self.nested(|parser| {
            let mut pattern = parser.single_pattern();
            if parser.is(Kind::Bar) {
                let mut alternatives = vec![pattern];
                while parser.eat(Kind::Bar) {
                    alternatives.push(parser.single_pattern());
                }
                pattern = Pattern { kind: PatternKind::Or(alternatives), span: parser.since(start) };
            }
            if parser.eat_word("as", |_| true) {
                let kind = PatternKind::As(Box::new(pattern), parser.name(Kind::Lower, "a variable's name"));
                pattern = Pattern { kind, span: parser.since(start) };
            }
            pattern
        })
        .unwrap_or(Pattern { kind: PatternKind::Error, span: start })
    }

    fn single_pattern(&mut self) -> Pattern {
        let start = self.span();
        let kind = match self.kind() {
            Kind::Underscore => {
                self.bump();
                PatternKind::Wildcard
            }
            Kind::Lower if self.token(1).kind != Kind::Dot => return variable(self.take_name()),
            Kind::Lower | Kind::Upper => self.constructor_pattern(),
            _ if self.is_tag(0) => PatternKind::Tagged(self.tagged(Self::pattern)),
            _ if self.opens_record() => self.record_pattern(),
            Kind::OpenParen => match <[Pattern; 1]>::try_from(self.list(|parser| parser.part(Self::pattern))) {
                Ok([only]) => return only,
                Err(members) => PatternKind::Tuple(members),
            },
            Kind::OpenBracket => self.list_pattern(),
            Kind::OpenString => match self.string() {
                ExprKind::Literal(literal) => PatternKind::Literal(literal),
                _ => {
                    let hint = "bind a name and compare it in a guard: `text if text == \"...\"`";
                    self.refuse(self.since(start), "a string in a pattern cannot hold `${...}`", hint);
                    PatternKind::Error
                }
            },
            _ if self.is_literal() => self.literal().map_or(PatternKind::Error, PatternKind::Literal),
            kind if kind.is_keyword() && matches!(self.token(1).kind, Kind::Equal | Kind::Colon) => {
                PatternKind::Variable(self.name(Kind::Lower, "a variable's name"))
            }
            _ => {
                self.expected("a pattern");
                PatternKind::Error
            }
        };
        Pattern { kind, span: self.since(start) }
    }

    fn constructor_pattern(&mut self) -> PatternKind {
        let path = self.path(Kind::Upper, "a constructor's name");
        let mut open = false;
        let fields = (self.is(Kind::OpenParen) && !self.line_ends_before(0)).then(|| {
            let fields = self.list(|parser| {
                if open {
                    parser.refuse(parser.span(), "nothing can follow `..` in a pattern", "move `..` to the end");
                }
                open = parser.eat(Kind::DotDot);
                (!open).then(|| parser.labelled(Self::pattern, Some(variable)))
            });
            fields.into_iter().flatten().collect()
        });
        PatternKind::Constructor { path, fields, open }
    }

    fn list_pattern(&mut self) -> PatternKind {
        let mut rest = None;
        let items = self.list(|parser| {
            if rest.is_some() {
                let hint = "a list is matched from the front, as in `[first, ..rest]`";
                parser.refuse(parser.span(), "nothing can follow the rest of a list", hint);
            }
            if !parser.is(Kind::DotDot) {
                return Some(parser.pattern());
            }
            rest = Some(Box::new(parser.rest_pattern()));
            None
        });
        PatternKind::List { items: items.into_iter().flatten().collect(), rest }
    }

    /// `..name`, `.._` or `..`.
    pub(super) fn rest_pattern(&mut self) -> Pattern {
        let start = self.bump();
        if self.is(Kind::Lower) {
            return variable(self.take_name());
        }
        self.eat(Kind::Underscore);
        Pattern { kind: PatternKind::Wildcard, span: self.since(start) }
    }
}
