//! `let else`, `if let`, `while let` and `?`, each of which becomes a match.
//!
//! ```text
//! let Some((a, b)) = e else { return }  =>  let (a, b) = match e { Some((a, b)) => (a, b), _ => return }
//! while let Some(x) = e { body }        =>  while true { match e { Some(x) => body, _ => break } }
//! e?                                    =>  match e { Ok(value) => value, Err(error) => throw(error) }
//! ```

use super::calls::Argument;
use super::deferred::Kind;
use super::names::Operand;
use super::{BodyChecker, LocalKind};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{Literal, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree::{Arm, Expr, ExprKind, Statement};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::Value;
use crate::front::segue::syntax::ast;

/// What an `if` or a `while` asks.
pub enum Test {
    Holds(Expr),
    Matches(Expr, Pattern),
}

impl<'a> BodyChecker<'a> {
    /// Brings the variables of a `let` into scope.
    pub(super) fn test(&mut self, condition: &'a ast::Expr, construct: &'static str) -> Test {
        let ast::ExprKind::Let(pattern, value) = &condition.kind else { return Test::Holds(self.condition(condition)) };
        let (value, _) = self.value(value);
        let pattern = self.bind_refutable(pattern, &value, construct);
        Test::Matches(value, pattern)
    }

    fn bind_refutable(&mut self, source: &'a ast::Pattern, value: &Expr, construct: &'static str) -> Pattern {
        let faulty = self.faulty_patterns;
        let pattern = self.bind(source, self.type_of(value));
        if self.faulty_patterns == faulty {
            self.cover(Kind::Test(value.ty, construct), vec![(vec![pattern.clone()], false, source.span)], source.span);
        }
        pattern
    }

    /// The first branch whose test succeeds.
    pub(super) fn branches(&mut self, branches: Vec<(Test, Expr)>, otherwise: Expr, ty: Ty, span: Span) -> Expr {
        let (mut rest, mut plain) = (otherwise, Vec::new());
        let close = |this: &mut Self, mut branches: Vec<_>, otherwise: Expr| match branches.reverse() {
            _ if branches.is_empty() => otherwise,
            _ => this.node(ExprKind::If { branches, otherwise: Box::new(otherwise) }, ty, span),
        };
        for (test, body) in branches.into_iter().rev() {
            match test {
                Test::Holds(condition) => plain.push((condition, body)),
                Test::Matches(value, pattern) => {
                    let otherwise = close(self, std::mem::take(&mut plain), rest);
                    rest = self.select(value, [(pattern, body), (Pattern::Any, otherwise)], ty, span);
                }
            }
        }
        close(self, plain, rest)
    }

    /// A match without guards, which is known to cover every case.
    pub(super) fn select(
        &mut self,
        subject: Expr,
        arms: impl IntoIterator<Item = (Pattern, Expr)>,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let arms = arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body }).collect();
        self.node(ExprKind::Match(Box::new(subject), arms), ty, span)
    }

    /// The condition and the body of a plain loop.
    pub(super) fn looping(&mut self, test: Test, body: Expr, span: Span) -> (Expr, Expr) {
        let (value, pattern) = match test {
            Test::Holds(condition) => return (condition, body),
            Test::Matches(value, pattern) => (value, pattern),
        };
        let leave = self.node(ExprKind::Break, Ty::NEVER, span);
        let leave = self.coerce(leave.into(), Ty::UNIT.into());
        let always = self.node(ExprKind::Literal(Literal::Bool(true)), Ty::BOOL, span);
        (always, self.select(value, [(pattern, body), (Pattern::Any, leave)], Ty::UNIT, span))
    }

    pub(super) fn let_else(&mut self, source: &'a ast::Pattern, value: Expr, otherwise: &'a ast::Block) -> Statement {
        let (ending, span) = (self.unknown(), source.span);
        let leave = self.block(otherwise, ending.into());
        if !self.unifies(ending, Ty::NEVER) {
            let error = Diagnostic::error(otherwise.span, "this block must not finish")
                .note("it runs when the pattern does not match, so the variables have no values to go on with")
                .hint("end it with `return`, `break`, `continue`, `throw(...)` or `panic(...)`; for a default value, use `if let`");
            self.world.report(error);
        }
        let pattern = self.bind_refutable(source, &value, "let");
        let variables = pattern.variables();
        let unnamed: rustc_hash::FxHashMap<Var, Var> =
            variables.iter().map(|&var| (var, self.unnamed(self.locals[var].ty, span))).collect();
        let mut values = Vec::new();
        for &var in &variables {
            self.locals[var].kind = LocalKind::Computed(None);
            values.push(self.node(ExprKind::Var(unnamed[&var]), self.locals[var].ty, span));
        }
        let (bound, found) = match variables[..] {
            [] => (Pattern::Any, self.unit(span)),
            [only] => (Pattern::Bind(only), values.remove(0)),
            _ => {
                let types: Vec<_> = values.iter().map(|value| self.type_of(value)).collect();
                let ty = self.world.store.term(Head::Tuple, &types);
                let bound = Pattern::Constructor(0, variables.into_iter().map(Pattern::Bind).collect());
                (bound, self.node(ExprKind::Tuple(values), ty, span))
            }
        };
        let ty = self.type_of(&found);
        let leave = self.node(ExprKind::Absurd(Box::new(leave)), ty, otherwise.span);
        // After an error, a later alternative may bind what the first does not.
        let pattern = pattern.rename(&mut |var| unnamed.get(&var).copied().unwrap_or(var));
        Statement::Let(bound, self.select(value, [(pattern, found), (Pattern::Any, leave)], ty, span))
    }

    /// `result?`.
    pub(super) fn value_or_throw(&mut self, result: &'a ast::Expr, span: Span, hint: Option<Ty>) -> Expr {
        let (place, parts) = (Span { start: span.end - 1, ..span }, self.unknowns(2));
        let data = self.world.prelude_data("Result").expect("the prelude declares `Result`");
        let shape = self.world.store.term(Head::Data(data), &parts);
        let (result, ty) = self.value(result);
        if !self.unifies(ty, shape) {
            let error = Diagnostic::error(place, format!("`?` takes a `Result`, not `{}`", self.show(ty)));
            let is_option = self.store().head(ty) == self.world.prelude_data("Option").map(Head::Data);
            return self.fault(error.hint(match is_option {
                true => {
                    "say what `None` means, with `let Some(x) = ... else { ... }` or `throw.from_option(..., error)`"
                }
                false => "remove the `?`",
            }));
        }
        if self.store().head(parts[0]).is_none() {
            self.take_hint(parts[0], hint);
        }
        let Some(throw) = self.operation_for("?", ("std/throw", "Throw", "throw"), place) else {
            return self.broken(span);
        };
        let ((ok, value), (err, error)) = (self.temporary(parts[0], span), self.temporary(parts[1], place));
        let thrown = self.call(throw, vec![Argument::Checked(error)], place, None);
        let thrown = self.coerce(thrown.into(), parts[0].into());
        let arms = [(Pattern::Constructor(0, vec![ok]), value), (Pattern::Constructor(1, vec![err]), thrown)];
        self.select(result, arms, parts[0], span)
    }

    /// The operation of the library that a piece of syntax performs. Messages name the syntax.
    pub(super) fn operation_for(
        &mut self,
        syntax: &str,
        (module, effect, operation): (&str, &str, &str),
        span: Span,
    ) -> Option<Operand> {
        let Some(id) = self.world.library_effect(module, effect) else {
            let message = format!("`{syntax}` needs the effect `{effect}`, which is not available here");
            let hint = format!("write `import {module}.{{{effect}}}`, and list the effect after `with` or handle it");
            self.world.report(Diagnostic::error(span, message).hint(hint));
            return None;
        };
        self.world.refer_by_syntax(self.module, id);
        let operand = self.global(Value::Operation(id, self.world.effects[id].position(operation)?), span);
        Some(Operand { declared: Some((syntax.into(), span)), ..operand })
    }
}
