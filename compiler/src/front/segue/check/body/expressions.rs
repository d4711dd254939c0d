//! The two directions of checking, and the step from the type that an expression has to the type that is wanted.

use super::deferred::{Claim, Purpose};
use super::expected::{Expected, Why};
use super::names::{Operand, Provenance};
use super::{BodyChecker, PLAIN};
use crate::base::source::Span;
use crate::core::Literal;
use crate::front::segue::check::declare::literal_type;
use crate::front::segue::check::generics::Derivation;
use crate::front::segue::check::tree::{Expr, ExprKind, Statement};
use crate::front::segue::check::types::{FunctionType, Head, Tail, Ty};
use crate::front::segue::syntax::ast::{self, ExprKind as Source};

impl<'a> BodyChecker<'a> {
    /// The result has the expected type, or an error has been reported.
    pub(super) fn check(&mut self, expr: &'a ast::Expr, expected: Expected) -> Expr {
        let span = expr.span;
        let checked = match &expr.kind {
            _ if is_dropped(expr, expected.why) => {
                let value = self.infer(expr);
                return self.dropped(value, span);
            }
            Source::Paren(inner) => self.check(inner, expected),
            Source::Tuple(items) if !items.is_empty() => self.tuple(items, span, expected),
            Source::List { items, rest } => self.list(items, rest.as_deref(), span, expected),
            Source::Lambda(signature, body) => {
                self.lambda(&signature.params, Some(signature), &body.statements, span, expected)
            }
            Source::Block(block) => self.block(block, expected),
            Source::If { branches, otherwise } => self.conditional(branches, otherwise.as_ref(), span, expected),
            Source::Record { base, fields } => self.record(base.as_deref(), fields, span, expected),
            Source::Match { multi: false, subject, arms } => self.matching(subject, arms, span, expected),
            Source::Match { multi: true, subject, arms } => self.multi_match(subject, arms, span, expected),
            Source::Handle(handle) => self.handle(handle, span, expected),
            Source::Mask(effects, block) => self.mask(effects, block, span, expected),
            _ => {
                let operand = self.operand(expr, Some(expected.ty));
                let (found, reported) = (self.type_of(&operand.expr), self.world.diagnostics.len());
                let coerced = self.coerce(operand, expected);
                if self.world.diagnostics.len() > reported {
                    self.repair_mismatch(expr, found, expected);
                }
                return coerced;
            }
        };
        self.note_type(span, expected.ty);
        checked
    }

    pub(super) fn dropped(&mut self, value: Expr, written: Span) -> Expr {
        self.note_dropped(&value, written);
        let (ty, span) = (self.type_of(&value), value.span);
        if self.store().is_unit(ty) || self.store().is(ty, Head::Never) {
            return self.coerce(value.into(), Ty::UNIT.into());
        }
        let unit = self.unit(span);
        self.node(ExprKind::Block(vec![Statement::Expr(value)], Box::new(unit)), Ty::UNIT, span)
    }

    /// An expression at its own type, which may be `Never`.
    pub(super) fn infer(&mut self, expr: &'a ast::Expr) -> Expr {
        self.operand(expr, None).expr
    }

    /// An expression at its own type, or at any type if it gives no value.
    pub(super) fn value(&mut self, expr: &'a ast::Expr) -> (Expr, Ty) {
        let mut value = self.infer(expr);
        if self.store().is(self.type_of(&value), Head::Never) {
            let ty = self.unknown();
            value = self.node(ExprKind::Absurd(Box::new(value)), ty, expr.span);
        }
        let ty = self.type_of(&value);
        (value, ty)
    }

    /// Checks an expression for its own faults, where it has no place in a tree.
    pub(super) fn check_stray(&mut self, expr: &'a ast::Expr) {
        self.check(expr, Ty::ERROR.into());
    }

    /// `hint` is the type that will be wanted, which only guides inference.
    pub(super) fn operand(&mut self, expr: &'a ast::Expr, hint: Option<Ty>) -> Operand {
        let span = expr.span;
        let operand = match &expr.kind {
            Source::Name(name) => self.name(name),
            Source::Field(owner, name) => self.member(owner, name, span, false),
            Source::Paren(inner) => self.operand(inner, hint),
            Source::Literal(literal) => {
                self.node(ExprKind::Literal(core_literal(literal)), literal_type(literal), span).into()
            }
            Source::Tuple(items) if items.is_empty() => self.unit(span).into(),
            Source::Interpolation(parts) => self.interpolation(parts, span).into(),
            Source::TupleField(owner, index, place) => self.tuple_field(owner, *index, *place, span).into(),
            Source::Index(owner, index) => self.index(owner, index, span).into(),
            Source::Try(result) => self.value_or_throw(result, span, hint).into(),
            Source::Call { .. } => self.call_with(expr, None, None, span, hint).into(),
            Source::Unary(operator, operand) => self.unary(*operator, operand, span).into(),
            Source::Binary(first, rest) => self.binary(first, rest, span, hint).into(),
            Source::Assign { target, operator, value } => self.assign(target, *operator, value, span).into(),
            Source::While { condition, body } => self.while_loop(condition, body, span).into(),
            Source::For { pattern, source, body } => self.for_loop(pattern, source, body, span).into(),
            Source::Instance(effect) => self.instance(effect, span).into(),
            Source::Return(value) => self.early_return(value.as_deref(), span).into(),
            Source::Break => self.loop_exit(ExprKind::Break, "break", span).into(),
            Source::Continue => self.loop_exit(ExprKind::Continue, "continue", span).into(),
            Source::Tag(tag) => self.bare_tag(tag, hint).into(),
            Source::Let(..) | Source::Error => self.broken(span).into(),
            Source::Tuple(_)
            | Source::List { .. }
            | Source::Record { .. }
            | Source::Lambda(..)
            | Source::Block(_)
            | Source::If { .. }
            | Source::Match { .. }
            | Source::Handle(_)
            | Source::Mask(..) => {
                let ty = self.unknown();
                return self.check(expr, ty.into()).into();
            }
        };
        self.note_type(span, self.type_of(&operand.expr));
        operand
    }

    /// `Never` fits anywhere, and a function fits where more effects are available. Other types must be equal.
    pub(super) fn coerce(&mut self, operand: Operand, expected: Expected) -> Expr {
        let (found, span) = (self.type_of(&operand.expr), operand.expr.span);
        if self.store().resolve(found) == self.store().resolve(expected.ty) {
            return operand.expr;
        }
        if self.widens(&operand.expr, expected.ty) {
            return self.node(ExprKind::Widened(Box::new(operand.expr)), expected.ty, span);
        }
        let store = self.store();
        if store.is(found, Head::Never) && !store.is(expected.ty, Head::Never) {
            return self.node(ExprKind::Absurd(Box::new(operand.expr)), expected.ty, span);
        }
        match (store.as_function(found), store.head(expected.ty), store.as_function(expected.ty)) {
            (Some(function), _, Some(wanted)) => return self.coerce_function(operand, function, wanted, expected),
            // It may yet have to share a type with functions that do more.
            (Some(function), None, _) if store.tail(function.row) == Tail::Closed => {
                let (known, more) = (store.row(function.row).effects, self.unknown_row());
                let row = self.world.store.extend(known.into_iter().map(|(_, effect)| effect), more);
                let opened = self.world.store.function(&function.params, function.result, row);
                self.expect(opened, expected, span);
            }
            _ => self.expect(found, expected, span),
        }
        operand.expr
    }

    fn coerce_function(
        &mut self,
        operand: Operand,
        found: FunctionType,
        wanted: FunctionType,
        expected: Expected,
    ) -> Expr {
        let span = operand.expr.span;
        let takes_unit = wanted.params.is_empty() && self.may_omit_unit(&operand.provenance, &found);
        let params = if takes_unit { &[Ty::UNIT] } else { &wanted.params[..] };
        // Wrapping a function value could hide a resumption, so that waits until the result is known to differ.
        let is_declared = matches!(operand.provenance, Provenance::Instance { .. });
        let diverges = self.store().is(found.result, Head::Never)
            && self.store().head(wanted.result).map_or(is_declared, |head| head != Head::Never);
        let shape = self.world.store.function(params, if diverges { Ty::NEVER } else { wanted.result }, found.row);
        let ty = self.type_of(&operand.expr);
        if let Err(clash) = self.world.store.unify(ty, shape) {
            self.mismatch(ty, expected, clash, span);
            return operand.expr;
        }
        let site = self.fit(&operand, found.row, wanted.row, Purpose::Pass);
        if diverges {
            return self.diverging(operand.expr, &wanted, takes_unit, site);
        }
        if site == PLAIN && !takes_unit {
            return operand.expr;
        }
        self.node(ExprKind::Adapted(Box::new(operand.expr), site), expected.ty, span)
    }

    /// `k()` stands for `k(())`. A resumption is an ordinary function value, so the same goes for any of those.
    pub(super) fn may_omit_unit(&self, provenance: &Provenance, function: &FunctionType) -> bool {
        let is_value = matches!(provenance, Provenance::Value(Claim { recursive: false, .. }));
        is_value
            && matches!(function.params[..], [only] if self.store().is_unit(only) || self.store().head(only).is_none())
    }

    /// Builds an expression of type `shape`, whose unknowns first learn what they can from the expected type.
    pub(super) fn shaped(
        &mut self,
        shape: Ty,
        span: Span,
        expected: Expected,
        build: impl FnOnce(&mut Self) -> ExprKind,
    ) -> Expr {
        let fits = self.unifies(shape, expected.ty);
        let kind = build(self);
        if !fits {
            self.expect(shape, expected, span);
        }
        self.node(kind, shape, span)
    }

    fn tuple(&mut self, items: &'a [ast::Expr], span: Span, expected: Expected) -> Expr {
        let types = self.unknowns(items.len());
        let shape = self.world.store.term(Head::Tuple, &types);
        self.shaped(shape, span, expected, |this| {
            ExprKind::Tuple(items.iter().zip(types).map(|(item, ty)| this.check(item, ty.into())).collect())
        })
    }

    fn list(&mut self, items: &'a [ast::Expr], rest: Option<&'a ast::Expr>, span: Span, expected: Expected) -> Expr {
        let item_type = self.unknown();
        let shape = self.list_of(item_type);
        self.shaped(shape, span, expected, |this| {
            let mut alike = this.alike(item_type.into(), Why::Item);
            let items = items.iter().map(|item| alike.check(this, item)).collect();
            ExprKind::List { items, rest: rest.map(|rest| Box::new(this.check(rest, shape.into()))) }
        })
    }

    fn interpolation(&mut self, parts: &'a [ast::StringPart], span: Span) -> Expr {
        let part = |part: &'a ast::StringPart| match part {
            ast::StringPart::Text(text) => {
                self.node(ExprKind::Literal(Literal::String(text.as_str().into())), Ty::STRING, span)
            }
            ast::StringPart::Expr(expr) => {
                let (shown, _) = self.value(expr);
                self.inspected.push((shown.ty, Derivation::Show));
                shown
            }
        };
        let parts = parts.iter().map(part).collect();
        self.node(ExprKind::Interpolation(parts), Ty::STRING, span)
    }

    fn instance(&mut self, effect: &ast::Effect, span: Span) -> Expr {
        let carried = self.unknown_row();
        let ty = self.annotations(|read| {
            let row = read.effect(effect, carried, carried);
            read.instance(row, carried, effect.span)
        });
        self.node(ExprKind::Instance, ty, span)
    }
}

/// Branches drop their values one by one, and so need not agree. An `if` with no `else` may drop the result of a
/// call, but any other value there was surely meant to be returned.
fn is_dropped(expr: &ast::Expr, why: Why) -> bool {
    match (&expr.kind, why) {
        (Source::Paren(_) | Source::Block(_) | Source::If { .. } | Source::Match { .. } | Source::Mask(..), _) => false,
        (_, Why::Dropped) | (Source::Call { .. } | Source::Try(_) | Source::Handle(_), Why::NoElse) => true,
        (Source::Binary(_, rest), Why::NoElse) => rest.iter().all(|next| next.operator == ast::BinaryOp::Pipe),
        _ => false,
    }
}

pub fn core_literal(literal: &ast::Literal) -> Literal {
    match literal {
        ast::Literal::Int(value) => Literal::Int(*value),
        ast::Literal::Float(value) => Literal::Float(value.to_bits()),
        ast::Literal::Bool(value) => Literal::Bool(*value),
        ast::Literal::Char(value) => Literal::Char(*value),
        ast::Literal::String(text) => Literal::String(text.as_str().into()),
    }
}
