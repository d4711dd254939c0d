//! How a clause uses its resumption: only by calling it directly, and then how often on one path.

use super::BodyChecker;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{Name, Var};
use crate::front::segue::check::tree::{Expr, ExprKind, Statement};
use crate::front::segue::check::types::Head;
use crate::front::segue::syntax::ast::BinaryOp;

impl BodyChecker<'_> {
    /// Tells whether the resumption is only called directly. `one_shot` is its operation, unless that is `multi`.
    pub(super) fn analyse_resumption(
        &mut self,
        var: Var,
        one_shot: Option<(Name, Span)>,
        guard: Option<&Expr>,
        body: &Expr,
    ) -> bool {
        let name = self.locals[var].name.clone().unwrap_or_default();
        let in_guard = guard.map(|guard| Uses::of(self, var, guard)).and_then(|uses| uses.stored.or(uses.last));
        let Uses { stored, repeated, in_generator, .. } = Uses::of(self, var, body);
        if let Some(span) = in_guard {
            let error = Diagnostic::error(span, format!("a guard cannot use the resumption `{name}`"));
            self.world.report(error.note("a later clause needs it when the guard fails"));
        }
        if let (None, Some((call, earlier)), Some((operation, declared))) = (stored, repeated, one_shot) {
            let how = if earlier.is_some() { "a second time" } else { "in a loop" };
            let mut error =
                Diagnostic::error(call, format!("`{name}` is called {how}, but `{operation}` is not `multi`"))
                    .note("the resumption of an operation that is not `multi` may be called once")
                    .hint(format!("to resume more than once, declare it as `multi fn {operation}`"))
                    .label(declared, "declared here");
            error.labels.extend(earlier.map(|earlier| (earlier, "first called here".to_owned())));
            self.world.report(error);
        }
        stored.is_none() && !in_generator
    }
}

/// A walk in the order of evaluation.
struct Uses<'b, 'a> {
    body: &'b BodyChecker<'a>,
    var: Var,
    /// A use that is not a direct call.
    stored: Option<Span>,
    /// A call that may not be the first, with the one before it unless it is in a loop.
    repeated: Option<(Span, Option<Span>)>,
    /// The loop over a generator is a clause, once it is elaborated.
    in_generator: bool,
    /// A call on some path that leads here.
    called: Option<Span>,
    /// The latest call, on whatever path.
    last: Option<Span>,
    loops: u32,
    /// How many functions, clauses and clean-ups lie between here and the clause.
    suspended: u32,
}

impl<'b, 'a> Uses<'b, 'a> {
    fn of(body: &'b BodyChecker<'a>, var: Var, expr: &Expr) -> Self {
        let mut uses = Uses {
            body,
            var,
            stored: None,
            repeated: None,
            in_generator: false,
            called: None,
            last: None,
            loops: 0,
            suspended: 0,
        };
        uses.expr(expr);
        uses
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn suspended(&mut self, expr: &Expr) {
        self.suspended += 1;
        self.partly(expr);
        self.suspended -= 1;
    }

    /// An expression that may be skipped, or left half way with evaluation going on after it. Tells if it has a call.
    fn partly(&mut self, expr: &Expr) -> bool {
        let (called, last) = (self.called, self.last);
        self.expr(expr);
        self.called = if self.last == last { called } else { self.last };
        self.last != last
    }

    fn repeatedly(&mut self, expr: &Expr) -> bool {
        self.loops += 1;
        let calls = self.partly(expr);
        self.loops -= 1;
        calls
    }

    /// Each test runs if those before it failed, and then one of the bodies does.
    fn branches<'e>(&mut self, branches: impl Iterator<Item = (Option<&'e Expr>, &'e Expr)>) {
        let mut after = None;
        for (test, body) in branches {
            test.inspect(|test| _ = self.partly(test));
            let before = self.called;
            self.expr(body);
            after = after.or(std::mem::replace(&mut self.called, before));
        }
        self.called = after;
    }

    fn call(&mut self, span: Span) {
        if self.loops > 0 || self.called.is_some() {
            self.repeated.get_or_insert((span, self.called));
        }
        (self.called, self.last) = (Some(span), Some(span));
    }

    fn expr(&mut self, expr: &Expr) {
        use ExprKind::*;
        match &expr.kind {
            Var(var) if *var == self.var => self.stored = Some(expr.span),
            Call { callee, arguments, .. }
                if self.suspended == 0 && matches!(callee.kind, Var(var) if var == self.var) =>
            {
                self.all(arguments);
                self.call(expr.span);
            }
            Call { callee, arguments, .. } => self.all([&**callee].into_iter().chain(arguments)),
            Literal(_) | Var(_) | LocalFunction(..) | Function(..) | Const(_) | Constructor(_) | Instance | Break
            | Continue | Error => {}
            Adapted(inner, _)
            | Field(inner, _)
            | TupleField(inner, _)
            | Unary(_, inner)
            | Assign(_, inner)
            | Mask(_, inner)
            | Return(inner)
            | Widened(inner)
            | Absurd(inner) => self.expr(inner),
            Operation(operation) => self.all(&operation.target.instance),
            Interpolation(items) | Tuple(items) | Tagged(_, items) => self.all(items),
            Record { base, fields } => {
                self.all(base.as_deref().into_iter().chain(fields.iter().map(|(_, value)| value)))
            }
            Construct { base, fields, .. } => {
                self.all(base.as_deref().into_iter().chain(fields.iter().map(|(_, value)| value)))
            }
            List { items, rest } => self.all(items.iter().chain(rest.as_deref())),
            Range(first, second) | Index(first, second) => self.all([&**first, second]),
            Update(update) => self.all(update.operands()),
            Binary(first, rest) => {
                self.expr(first);
                for (operator, _, operand) in rest {
                    match operator {
                        BinaryOp::And | BinaryOp::Or => _ = self.partly(operand),
                        _ => self.expr(operand),
                    }
                }
            }
            Lambda(lambda) => self.suspended(&lambda.body),
            Block(statements, value) => {
                statements.iter().for_each(|statement| self.statement(statement));
                self.expr(value);
            }
            If { branches, otherwise } => {
                self.branches(
                    branches.iter().map(|(condition, body)| (Some(condition), body)).chain([(None, &**otherwise)]),
                );
            }
            Match(subject, arms) => {
                self.expr(subject);
                self.branches(arms.iter().map(|arm| (arm.guard.as_ref(), &arm.body)));
            }
            While(condition, body) => [condition, body].into_iter().for_each(|part| _ = self.repeatedly(part)),
            For(each) => {
                self.expr(&each.source);
                self.in_generator |= self.repeatedly(&each.body) && each.yields.is_some();
            }
            Handle(handle) => {
                self.all(handle.params.iter().map(|(_, value)| value));
                handle.subjects.iter().for_each(|subject| _ = self.partly(&subject.body));
                handle
                    .clauses
                    .iter()
                    .flat_map(|clause| clause.guard.iter().chain([&clause.body]))
                    .for_each(|part| self.suspended(part));
            }
        }
        if self.body.store().is(self.body.type_of(expr), Head::Never) {
            self.called = None;
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(_, expr) | Statement::Var(_, expr) | Statement::Expr(expr) => self.expr(expr),
            Statement::Defer(cleanup) => self.suspended(cleanup),
            Statement::Functions { functions, .. } => {
                functions.iter().for_each(|(_, lambda)| self.suspended(&lambda.body))
            }
        }
    }
}
