//! The edits for hints about the code of a function, where its text shows that they fit.

use super::BodyChecker;
use super::expected::{Expected, Why};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::Value;
use crate::front::segue::syntax::ast::{self, ExprKind, Literal};

type Edits = Vec<(Span, String)>;

impl BodyChecker<'_> {
    /// Gives the edits of its hint to the mismatch that has just been reported of `expr`.
    pub(super) fn repair_mismatch(&mut self, expr: &ast::Expr, found: Ty, expected: Expected) {
        let edits = self.conversion(expr, found, expected).unwrap_or_default();
        if let Some(error) = self.world.diagnostics.last_mut().filter(|error| error.hint.is_some()) {
            error.edits_mut().extend(edits);
        }
    }

    fn conversion(&self, expr: &ast::Expr, found: Ty, expected: Expected) -> Option<Edits> {
        let (store, span) = (self.store(), expr.span);
        let wrap = |open: &str, close: &str| Some(vec![(span.before(), open.into()), (span.after(), close.into())]);
        let holds = |name: &str| {
            store.head(expected.ty) == self.world.prelude_data(name).map(Head::Data)
                && store.head(found) != store.head(expected.ty)
                && self.show(store.arguments(expected.ty)[0]) == self.show(found)
        };
        match (store.head(expected.ty)?, store.head(found)?, &expr.kind) {
            _ if matches!(expected.why, Why::NoElse | Why::Condition | Why::NoResult(_)) => None,
            (_, Head::Param { .. } | Head::Function, _) => None,
            _ if holds("Option") => wrap("Some(", ")"),
            _ if holds("Result") => wrap("Ok(", ")"),
            _ if holds("List") => wrap("[", "]"),
            (Head::Float, Head::Int, ExprKind::Literal(_)) => {
                let is_decimal = self.text(span).chars().all(|it| it.is_ascii_digit() || matches!(it, '-' | '_'));
                is_decimal.then(|| vec![(span.after(), ".0".into())])
            }
            (Head::String, Head::Int | Head::Float | Head::Bool, _) => wrap("show(", ")"),
            (Head::String, _, ExprKind::Literal(Literal::Char(it))) if it.is_alphanumeric() => {
                Some(vec![(span, format!("\"{it}\""))])
            }
            (Head::Char, _, ExprKind::Literal(Literal::String(it))) => (it.chars().count() == 1
                && it.chars().all(char::is_alphanumeric))
            .then(|| vec![(span, format!("'{it}'"))]),
            _ => None,
        }
    }

    /// Gives the function this result.
    pub(super) fn result_type(&self, ty: Ty) -> Option<Edits> {
        let (signature, written) = (self.signature()?, self.writable(ty).filter(|it| !it.contains("fn("))?);
        let edit = match &signature.effects {
            _ if &*self.world.functions[self.function].origin.name == "main" => return None,
            Some(effects) => (self.word_before(effects.span, "with")?.before(), format!("-> {written} ")),
            None => (signature.span.after(), format!(" -> {written}")),
        };
        Some(vec![edit])
    }

    /// A type or an effect as this module would write it, if it is known and needs no import.
    pub(super) fn writable(&self, ty: Ty) -> Option<String> {
        let is_known = self.store().leaves(&[ty]).iter().all(|&leaf| self.store().head(leaf).is_some());
        let text = self.show(ty);
        let is_visible = |word: &str| self.world.has_type(self.module, word);
        (is_known && !text.contains('.') && capitalised(&text).all(is_visible)).then_some(text)
    }

    /// Adds an arm that stops the program, after the last one of the `match` whose keyword is at `keyword`.
    pub(super) fn with_arm(&self, error: Diagnostic, keyword: Span, case: &str) -> Diagnostic {
        let is_constructor = |word: &str| {
            let meaning = self.world.values_named(self.module, word).next().map(|binding| binding.meaning);
            matches!(meaning, Some(Value::Constructor(..)))
        };
        let last = self.notes.last_arms.get(&keyword).filter(|_| capitalised(case).all(is_constructor));
        let Some(&last) = last else { return error };
        let arm = format!("{case} => panic(\"not written yet\")");
        let (before, after) = (self.text(Span { start: keyword.start, ..last.before() }), self.text_after(last));
        let indent = before.rsplit_once('\n').map(|(_, indent)| indent).filter(|it| it.trim().is_empty());
        let rest = after.lines().next().unwrap_or_default();
        let left = rest.trim_start_matches([',', ' ']);
        match indent.filter(|_| left.is_empty() || left.starts_with("//")) {
            Some(indent) => {
                error.edit(Span { end: last.end + rest.len() as u32, ..last }.after(), format!("\n{indent}{arm}"))
            }
            None => error.edit(last.after(), format!(", {arm}")),
        }
    }

    /// In `x:` the name is a label too, so no edit of it alone is right.
    pub(super) fn spare_shorthands(&mut self) {
        for index in self.reported..self.world.diagnostics.len() {
            if self.colon_of_shorthand(self.world.diagnostics[index].span).is_some() {
                self.world.diagnostics[index].edits_mut().clear();
            }
        }
    }
}

fn capitalised(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_').filter(|word| word.starts_with(char::is_uppercase))
}
