//! `multi match`, which tries every arm's pattern and guard, in order, and then picks among those that have matched.
//!
//! ```text
//! multi match e {           let subject = e
//!   [x, .._] => first       let options = match subject { [x, .._] => [#0(x)], _ => [] }
//!   [_, ..rest] => next  =>            ++ match subject { [_, ..rest] => [#1(rest)], _ => [] }
//! }                         match (match options { [] => fail(), [only] => only, _ => pick(options) }) {
//!                             #0(x) => first
//!                             #1(rest) => next
//!                           }
//! ```

use super::calls::Argument;
use super::expected::{Expected, Why};
use super::{BodyChecker, keyword};
use crate::base::source::Span;
use crate::core::{RowKind, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree::{Arm, Expr, ExprKind, Statement};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::syntax::ast::{self, BinaryOp};

impl<'a> BodyChecker<'a> {
    pub(super) fn multi_match(
        &mut self,
        subject: &'a ast::Expr,
        arms: &'a [ast::Arm],
        span: Span,
        expected: Expected,
    ) -> Expr {
        let (value, ty) = self.value(subject);
        let (subject, choice) = (self.unnamed(ty, subject.span), self.unknown());
        let list = self.list_of(choice);
        let mut alike = self.alike(expected, Why::Branch);
        let (mut cases, mut trials, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
        for (index, arm) in arms.iter().enumerate() {
            let (pattern, guard, body) = self.scoped(arm.span, |this| {
                let pattern = this.bind(&arm.pattern, ty);
                (pattern, arm.guard.as_ref().map(|guard| this.condition(guard)), alike.check(this, &arm.body))
            });
            let (variables, label) =
                (pattern.variables(), self.world.store.label(RowKind::Variant, &index.to_string()));
            let (tag, span) = (self.store().label_name(label).clone(), arm.pattern.span);
            let types: Vec<_> = variables.iter().map(|&var| self.locals[var].ty).collect();
            cases.push((label, self.world.store.term(Head::Tuple, &types)));
            let fields =
                variables.iter().zip(types).map(|(&var, ty)| self.node(ExprKind::Var(var), ty, span)).collect();
            let found = self.node(ExprKind::Tagged(tag.clone(), fields), choice, span);
            let [one, none] =
                [vec![found], Vec::new()].map(|items| self.node(ExprKind::List { items, rest: None }, list, span));
            let trial = vec![Arm { pattern, guard, body: one }, Arm { pattern: Pattern::Any, guard: None, body: none }];
            let subject = self.node(ExprKind::Var(subject), ty, span);
            trials.push(self.node(ExprKind::Match(Box::new(subject), trial), list, span));
            bodies.push((Pattern::Tagged(tag, variables.into_iter().map(Pattern::Bind).collect()), body));
        }
        let whole = self.world.store.labelled(RowKind::Variant, cases, Ty::NEVER);
        self.world.store.settle(choice, whole);
        let (options, all) = (self.unnamed(list, span), self.joined(trials, list, span));
        let Some(chosen) = self.pick(options, choice, keyword(span, "multi match")) else { return self.broken(span) };
        let statements =
            vec![Statement::Let(Pattern::Bind(subject), value), Statement::Let(Pattern::Bind(options), all)];
        let last = self.select(chosen, bodies, expected.ty, span);
        self.node(ExprKind::Block(statements, Box::new(last)), expected.ty, span)
    }

    fn joined(&mut self, lists: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        let mut lists = lists.into_iter();
        let Some(first) = lists.next() else {
            return self.node(ExprKind::List { items: Vec::new(), rest: None }, ty, span);
        };
        let rest: Vec<_> = lists.map(|list| (BinaryOp::Concat, span, list)).collect();
        if rest.is_empty() { first } else { self.node(ExprKind::Binary(Box::new(first), rest), ty, span) }
    }

    /// One of the `options`, each of which is an `item`. One alone needs no operation.
    fn pick(&mut self, options: Var, item: Ty, span: Span) -> Option<Expr> {
        let read = |this: &mut Self| this.node(ExprKind::Var(options), this.locals[options].ty, span);
        let perform = |this: &mut Self, operation: &str, arguments| {
            let operation = this.operation_for("multi match", ("std/choice", "Choice", operation), span)?;
            let call = this.call(operation, arguments, span, None);
            Some(this.coerce(call.into(), item.into()))
        };
        let several = vec![Argument::Checked(read(self))];
        let (several, none) = (perform(self, "pick", several)?, perform(self, "fail", Vec::new())?);
        let ((only, alone), options) = (self.temporary(item, span), read(self));
        let arms = [
            (Pattern::list(Vec::new(), None), none),
            (Pattern::list(vec![only], None), alone),
            (Pattern::Any, several),
        ];
        Some(self.select(options, arms, item, span))
    }
}
