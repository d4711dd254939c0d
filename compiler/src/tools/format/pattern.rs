//! Patterns, and the literals and labels that expressions share with them.

use super::Printer;
use super::layout::Layout;
use super::sequence::Rows;
use crate::base::source::Span;
use crate::front::segue::syntax::ast::*;

/// An element of a list in brackets.
pub enum Element<'a, T> {
    Plain(&'a T),
    Labelled(&'a Labelled<T>),
    /// `..value`.
    Spread(&'a T),
    /// `..` alone, just before this offset.
    Dots(u32),
}

impl<'a> Printer<'a> {
    pub fn pattern(&mut self, pattern: &'a Pattern) -> Layout<'a> {
        let end = pattern.span.end;
        self.deeper(|this| match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Error => this.text("_"),
            PatternKind::Variable(name) => this.name(name),
            PatternKind::Literal(_) => this.literal(pattern.span),
            PatternKind::Constructor { path, fields: None, .. } => this.path(path),
            PatternKind::Constructor { path, fields: Some(fields), open } => {
                let elements = fields.iter().map(Element::Labelled).chain(open.then_some(Element::Dots(end - 1)));
                this.path(path) + this.patterns("(", elements, end, ")")
            }
            PatternKind::Tuple(members) => this.patterns("(", members.iter().map(Element::Plain), end, ")"),
            PatternKind::Record { fields, rest } => {
                let rest = rest.as_deref().map(|rest| match rest.kind {
                    PatternKind::Wildcard => Element::Dots(rest.span.start),
                    _ => Element::Spread(rest),
                });
                this.patterns("(", fields.iter().map(Element::Labelled).chain(rest), end, ")")
            }
            PatternKind::Tagged(Tagged { tag, fields, .. }) if fields.is_empty() => this.name(tag),
            PatternKind::Tagged(Tagged { tag, fields, .. }) => {
                this.name(tag) + this.patterns("(", fields.iter().map(Element::Plain), end, ")")
            }
            PatternKind::List { items, rest } => this.patterns(
                "[",
                items.iter().map(Element::Plain).chain(rest.as_deref().map(Element::Spread)),
                end,
                "]",
            ),
            PatternKind::Or(alternatives) => {
                let print = |one: &'a Pattern| this.operand_pattern(one, matches!(one.kind, PatternKind::Or(_)));
                let alternatives: Vec<_> = alternatives.iter().map(print).collect();
                this.packed(alternatives, " |")
            }
            PatternKind::As(inner, name) => this.operand_pattern(inner, false) + " as " + this.name(name),
        })
    }

    fn operand_pattern(&mut self, pattern: &'a Pattern, binds_loosely: bool) -> Layout<'a> {
        let needs_parentheses = binds_loosely || matches!(pattern.kind, PatternKind::As(..));
        self.text_if(needs_parentheses, "(") + self.pattern(pattern) + self.text_if(needs_parentheses, ")")
    }

    pub fn patterns(
        &mut self,
        open: &'a str,
        elements: impl Iterator<Item = Element<'a, Pattern>>,
        end: u32,
        close: &'a str,
    ) -> Layout<'a> {
        let rows = self.elements(elements, end, |pattern| pattern.span, Self::pattern);
        self.stiff_list(open, &rows, close)
    }

    pub fn elements<T>(
        &mut self,
        elements: impl Iterator<Item = Element<'a, T>>,
        end: u32,
        span: fn(&T) -> Span,
        print: fn(&mut Self, &'a T) -> Layout<'a>,
    ) -> Rows<'a> {
        let start = |element: &Element<T>| match *element {
            Element::Plain(value) | Element::Spread(value) => span(value).start,
            Element::Labelled(Labelled { label, value }) => {
                label.as_ref().map_or(span(value), |label| label.span).start
            }
            Element::Dots(offset) => offset,
        };
        self.rows(elements, end, start, |this, element| match element {
            Element::Plain(value) => print(this, value),
            Element::Labelled(Labelled { label, value }) => {
                this.labelled(label, span(value), |this| print(this, value))
            }
            Element::Spread(value) => this.text("..") + print(this, value),
            Element::Dots(_) => this.text(".."),
        })
    }

    pub fn labelled(
        &mut self,
        label: &Option<Name>,
        value: Span,
        print: impl FnOnce(&mut Self) -> Layout<'a>,
    ) -> Layout<'a> {
        match label {
            Some(label) if label.span == value => self.name(label) + ":",
            Some(label) => self.name(label) + ": " + print(self),
            None => print(self),
        }
    }

    /// As written, with its base, its escapes and whatever its interpolations hold.
    pub fn literal(&mut self, span: Span) -> Layout<'a> {
        let written = self.slice(span);
        if let Some(number) = written.strip_prefix('-') {
            return self.text("-") + number.split_whitespace().next_back().unwrap_or(number);
        }
        let before = |offset| self.comments.partition_point(|comment| comment.start < offset);
        self.comments.drain(before(span.start)..before(span.end));
        self.text(written)
    }
}
