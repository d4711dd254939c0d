//! Blocks and their statements.

use super::calls::Argument;
use super::expected::{Expected, Why};
use super::{BodyChecker, LocalKind, keyword};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree::{Expr, ExprKind, Statement};
use crate::front::segue::check::types::Ty;
use crate::front::segue::syntax::MAX_NESTING;
use crate::front::segue::syntax::ast::{self, StatementKind};

impl<'a> BodyChecker<'a> {
    pub(super) fn block(&mut self, block: &'a ast::Block, expected: Expected) -> Expr {
        self.statements(&block.statements, block.span, expected)
    }

    pub(super) fn statements(&mut self, source: &'a [ast::Statement], span: Span, expected: Expected) -> Expr {
        let mut statements = Vec::new();
        let value = self.scoped(span, |this| {
            let mut rest = source;
            while let [statement, after @ ..] = rest {
                match &statement.kind {
                    StatementKind::Expr(expr) if after.is_empty() => return this.check(expr, expected),
                    StatementKind::Use { params, call } => {
                        return this.callback(params, call, after, statement.span.to(span), expected);
                    }
                    StatementKind::Function(_) => {
                        let functions: Vec<_> = rest.iter().map_while(as_function).collect();
                        rest = &rest[functions.len()..];
                        this.local_functions(&functions, &mut statements);
                        continue;
                    }
                    StatementKind::Expr(expr) => statements.push(Statement::Expr(this.check(expr, Expected::DROPPED))),
                    StatementKind::Let { pattern, annotation, value, otherwise } => {
                        statements.push(this.binding(pattern, annotation.as_ref(), value, otherwise.as_ref()))
                    }
                    StatementKind::Var { name, annotation, value } => {
                        let expected = this.annotated(annotation.as_ref());
                        this.note_inferred(name.span, annotation.as_ref());
                        let value = this.check(value, expected);
                        let var = this.local(name, expected.ty, LocalKind::Mutable);
                        this.introduce(name, var);
                        statements.push(Statement::Var(var, value));
                    }
                    StatementKind::Defer(block) => {
                        statements.push(Statement::Defer(
                            this.within(this.sealed("a `defer`"), |this| this.block(block, Expected::DROPPED)),
                        ));
                    }
                }
                if let (Some(checked), Some(next)) = (statements.last(), after.first()) {
                    this.note_neighbours(statement.span, checked, next.span);
                }
                rest = after;
            }
            this.no_value(source.last().map_or(span, |last| last.span), expected)
        });
        if statements.is_empty() {
            value
        } else {
            self.node(ExprKind::Block(statements, Box::new(value)), expected.ty, span)
        }
    }

    fn no_value(&mut self, span: Span, expected: Expected) -> Expr {
        if !self.unifies(Ty::UNIT, expected.ty) {
            let error = Diagnostic::error(
                span,
                format!("this block ends without a value of type `{}`", self.show(expected.ty)),
            );
            self.world.report(error.hint("a block's value is its last expression"));
        }
        self.unit(span)
    }

    fn binding(
        &mut self,
        pattern: &'a ast::Pattern,
        annotation: Option<&ast::Type>,
        value: &'a ast::Expr,
        otherwise: Option<&'a ast::Block>,
    ) -> Statement {
        let expected = self.annotated(annotation);
        self.note_inferred(pattern.span, annotation);
        let checked = self.check(value, expected);
        if let Some(otherwise) = otherwise {
            return self.let_else(pattern, checked, otherwise);
        }
        let pattern = self.bind_irrefutable(pattern, expected.ty, "let");
        if let Pattern::Bind(var) = pattern {
            // Another name for a function changes nothing about which handlers it knows of.
            let renames = matches!(
                checked.kind,
                ExprKind::Var(_) | ExprKind::Field(..) | ExprKind::TupleField(..) | ExprKind::Index(..)
            );
            self.locals[var].kind = LocalKind::Computed((!renames).then_some(self.context.ambient));
        }
        Statement::Let(pattern, checked)
    }

    /// `use params <- call`, and the `rest` of the block.
    fn callback(
        &mut self,
        params: &'a [ast::Param],
        call: &'a ast::Expr,
        rest: &'a [ast::Statement],
        span: Span,
        expected: Expected,
    ) -> Expr {
        if self.callbacks == MAX_NESTING {
            let message =
                format!("this is nested too deeply: at most {MAX_NESTING} `use` statements may surround a place");
            return self
                .fault(Diagnostic::error(keyword(span, "use"), message).hint("move some of them into a function"));
        }
        self.callbacks += 1;
        let is_dropped = matches!(expected.why, Why::Dropped | Why::NoElse);
        let hint = (!is_dropped).then_some(expected.ty);
        let value = self.call_with(call, None, Some(Argument::Callback(params, rest, span)), call.span, hint);
        self.callbacks -= 1;
        if is_dropped { self.dropped(value, call.span) } else { self.coerce(value.into(), expected) }
    }
}

fn as_function(statement: &ast::Statement) -> Option<&ast::Function> {
    match &statement.kind {
        StatementKind::Function(function) => Some(function),
        _ => None,
    }
}
