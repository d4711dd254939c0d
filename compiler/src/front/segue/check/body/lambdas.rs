//! Lambdas, and the bodies of functions of any kind.

use super::by_type::Source;
use super::deferred::Inferred;
use super::expected::{Expected, Why};
use super::notes::Construct;
use super::{BodyChecker, Context, Exit};
use crate::base::source::Span;
use crate::front::segue::check::tree::{Expr, ExprKind, Lambda, MaskSite, Statement};
use crate::front::segue::check::types::{FunctionType, Tail, Ty};
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    /// `signature` is absent for the callback of a `use`.
    pub(super) fn lambda(
        &mut self,
        params: &'a [ast::Param],
        signature: Option<&ast::Signature>,
        statements: &'a [ast::Statement],
        span: Span,
        expected: Expected,
    ) -> Expr {
        self.surround(span, Construct::Function);
        params.iter().for_each(|param| self.note_inferred(param.pattern.span, param.annotation.as_ref()));
        let wanted = self.store().as_function(expected.ty);
        let (lambda, ty, fits) = self.scoped(span, |this| {
            let function = this.written_type(params, signature, wanted.is_some());
            let ty = this.world.store.function(&function.params, function.result, function.row);
            let fits = this.unifies(ty, expected.ty);
            let listed = signature.is_some_and(|signature| signature.effects.is_some());
            // The effects that a callee lists for its parameter are its handlers, and no need of this lambda's.
            let given = wanted.filter(|_| fits && !listed).map(|wanted| this.asked_for(wanted.row));
            let context = this.entering(function.row, given.unwrap_or(function.row));
            let why = signature
                .and_then(|signature| signature.result.as_ref())
                .map_or(Why::Plain, |result| Why::Result(result.span));
            (this.within(context, |this| this.function_body(params, statements, span, &function, why)), ty, fits)
        });
        let head = signature.map_or(super::keyword(span, "use"), |signature| span.to(signature.span));
        let lambda = self.node(ExprKind::Lambda(Box::new(lambda)), ty, if fits { span } else { head });
        if fits { lambda } else { self.coerce(lambda.into(), expected) }
    }

    /// The part of an expected row that a lambda may ask for. The effects that the callee lists for itself come from
    /// the place of its call, so a function that the lambda captures may know of those very handlers.
    fn asked_for(&mut self, row: Ty) -> Ty {
        let store = self.store();
        let inferred = store.inferred_part(row, |_| false);
        if !matches!(store.tail(row), Tail::Unknown(_)) {
            return inferred;
        }
        let shared = store.inferred_part(row, |part| self.callees.contains(&part));
        if shared != inferred && self.keeps_choices_open() { shared } else { inferred }
    }

    /// `fn() { expr }`.
    pub(super) fn thunk(&mut self, expr: &'a ast::Expr) -> Expr {
        let row = self.unknown_row();
        let context = Context { returns: Exit::Barred("the call of a generator"), ..self.entering(row, row) };
        let body = self.within(context, |this| this.check(expr, Ty::UNIT.into()));
        let ty = self.world.store.function(&[], Ty::UNIT, row);
        self.node(ExprKind::Lambda(Box::new(Lambda { params: Vec::new(), body })), ty, expr.span)
    }

    /// A function of the type `wanted` that calls `function`, whose result is `Never`.
    pub(super) fn diverging(
        &mut self,
        function: Expr,
        wanted: &FunctionType,
        takes_unit: bool,
        site: MaskSite,
    ) -> Expr {
        let span = function.span;
        let (held, callee) = self.temporary(self.type_of(&function), span);
        let (mut params, mut arguments) = (Vec::new(), Vec::from_iter(takes_unit.then(|| self.unit(span))));
        for &ty in &wanted.params {
            let (param, argument) = self.temporary(ty, span);
            params.push((param, argument.ty));
            arguments.push(argument);
        }
        let call = self.node(ExprKind::Call { callee: Box::new(callee), arguments, site }, Ty::NEVER, span);
        let body = self.node(ExprKind::Absurd(Box::new(call)), wanted.result, span);
        let ty = self.world.store.function(&wanted.params, wanted.result, wanted.row);
        let lambda = self.node(ExprKind::Lambda(Box::new(Lambda { params, body })), ty, span);
        self.node(ExprKind::Block(vec![Statement::Let(held, function)], Box::new(lambda)), ty, span)
    }

    /// The type of a lambda or a local function, as far as its annotations give it. The functions in these have its
    /// own effects, as in any signature, unless an expected type is to decide theirs.
    pub(super) fn written_type(
        &mut self,
        params: &[ast::Param],
        signature: Option<&ast::Signature>,
        guided: bool,
    ) -> FunctionType {
        let rest = self.unknown_row();
        let row =
            self.annotations(|read| read.effects(signature.and_then(|signature| signature.effects.as_ref()), rest));
        let mut part = |annotation: Option<&ast::Type>| match annotation {
            Some(written) => {
                let base = if guided { self.unknown_row() } else { row };
                self.annotations(|read| read.ty(written, base))
            }
            None => self.unknown(),
        };
        let params = params.iter().map(|param| part(param.annotation.as_ref())).collect();
        FunctionType { params, result: part(signature.and_then(|signature| signature.result.as_ref())), row }
    }

    /// The context in a function with this row. `own` is the part of it that the function itself asks for.
    pub(super) fn entering(&self, row: Ty, own: Ty) -> Context {
        let store = self.store();
        let inferred = match (store.tail(row), self.context.inferred) {
            (Tail::Unknown(tail), Some(outer)) if store.end(outer.row) == tail => Some(outer),
            (Tail::Unknown(_), _) => Some(Inferred { row: own, outer: self.context.ambient }),
            _ => None,
        };
        Context { ambient: row, inferred, ..self.sealed("a lambda or a local function") }
    }

    pub(super) fn function_body(
        &mut self,
        params: &'a [ast::Param],
        statements: &'a [ast::Statement],
        span: Span,
        ty: &FunctionType,
        why: Why,
    ) -> Lambda {
        self.note_source(|| Source { params, statements, span, ty: ty.clone() });
        let result = Expected { ty: ty.result, why };
        self.within(Context { returns: Exit::Open(result), ..self.context }, |this| {
            this.scoped(span, |this| {
                let params = this.bind_params(params, &ty.params);
                Lambda { params, body: this.statements(statements, span, result) }
            })
        })
    }
}
