//! Branches, loops and the ways out of them.

use super::deferred::{Kind, Need, Row};
use super::expected::{Expected, Why};
use super::{BodyChecker, Exit, keyword};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::EffectId;
use crate::front::segue::check::tree::{Arm, Expr, ExprKind, For};
use crate::front::segue::check::types::{FunctionType, Head, Tail, Ty};
use crate::front::segue::check::world::Value;
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    pub(super) fn conditional(
        &mut self,
        branches: &'a [(ast::Expr, ast::Block)],
        otherwise: Option<&'a ast::Block>,
        span: Span,
        expected: Expected,
    ) -> Expr {
        let place = keyword(span, "if");
        // Without an `else` the value is `()`. Where another is wanted, the `else` is what is at fault.
        let inner = match otherwise {
            None if self.unifies(Ty::UNIT, expected.ty) => Expected { ty: Ty::UNIT, why: Why::NoElse },
            None => {
                let message =
                    format!("this `if` has no `else`, so it cannot give a value of type `{}`", self.show(expected.ty));
                self.world
                    .report(Diagnostic::error(place, message).hint("add an `else` with the value for the other case"));
                Ty::ERROR.into()
            }
            Some(_) => expected,
        };
        let mut alike = self.alike(inner, Why::Branch);
        let branch = |(condition, block): &'a (ast::Expr, ast::Block)| {
            self.scoped(block.span, |this| (this.test(condition, "if let"), alike.block(this, block)))
        };
        let branches = branches.iter().map(branch).collect();
        let otherwise = match otherwise {
            Some(block) => alike.block(self, block),
            None => self.unit(span),
        };
        self.branches(branches, otherwise, expected.ty, span)
    }

    pub(super) fn matching(
        &mut self,
        subject: &'a ast::Expr,
        arms: &'a [ast::Arm],
        span: Span,
        expected: Expected,
    ) -> Expr {
        let subject = if arms.is_empty() { self.infer(subject) } else { self.value(subject).0 };
        let ty = self.type_of(&subject);
        let mut alike = self.alike(expected, Why::Branch);
        let (mut sound, mut rows) = (true, Vec::new());
        let arm = |arm: &'a ast::Arm| {
            self.scoped(arm.span, |this| {
                let faulty = this.faulty_patterns;
                let pattern = this.bind(&arm.pattern, ty);
                sound &= this.faulty_patterns == faulty;
                let earlier = rows.iter().filter(|(_, guarded, _): &&Row| !guarded).map(|(patterns, ..)| &patterns[..]);
                this.narrow(std::slice::from_ref(&pattern), earlier);
                rows.push((vec![pattern.clone()], arm.guard.is_some(), arm.pattern.span));
                let guard = arm.guard.as_ref().map(|guard| this.condition(guard));
                Arm { pattern, guard, body: alike.check(this, &arm.body) }
            })
        };
        let (last, arms) = (arms.last(), arms.iter().map(arm).collect());
        if sound {
            self.notes.last_arms.extend(last.map(|last| (keyword(span, "match"), last.span)));
            self.cover(Kind::Match(subject.ty), rows, keyword(span, "match"));
        }
        self.node(ExprKind::Match(Box::new(subject), arms), expected.ty, span)
    }

    /// Also tells whether the body has a `break`.
    fn loop_body(&mut self, body: &'a ast::Block) -> (Expr, bool) {
        let outer = std::mem::replace(&mut self.context.breaks, Exit::Open(false));
        let body = self.block(body, Expected::DROPPED);
        (body, matches!(std::mem::replace(&mut self.context.breaks, outer), Exit::Open(true)))
    }

    pub(super) fn while_loop(&mut self, condition: &'a ast::Expr, body: &'a ast::Block, span: Span) -> Expr {
        let always = matches!(condition.kind, ast::ExprKind::Literal(ast::Literal::Bool(true)));
        let (test, (body, breaks)) = self.scoped(span, |this| {
            let outer = std::mem::replace(&mut this.context.breaks, Exit::Barred("the condition of a loop"));
            let test = this.test(condition, "while let");
            this.context.breaks = outer;
            (test, this.loop_body(body))
        });
        let (condition, body) = self.looping(test, body, span);
        let ty = if always && !breaks { Ty::NEVER } else { Ty::UNIT };
        self.node(ExprKind::While(Box::new(condition), Box::new(body)), ty, span)
    }

    pub(super) fn for_loop(
        &mut self,
        pattern: &'a ast::Pattern,
        source: &'a ast::Expr,
        body: &'a ast::Block,
        span: Span,
    ) -> Expr {
        let source = if self.is_yielding_call(source) { self.thunk(source) } else { self.value(source).0 };
        let (ty, item) = (self.type_of(&source), self.unknown());
        let own = self.store().as_function(ty).and_then(|function| self.yielding_effect(function.row));
        let is_open = |function: FunctionType| matches!(self.store().tail(function.row), Tail::Unknown(_));
        let could_yield = self.store().head(ty).is_none() || self.store().as_function(ty).is_some_and(is_open);
        let yields = own.or_else(|| could_yield.then(|| self.world.library_effect("std/iter", "Yield")).flatten());
        let site = self.sites.push(Vec::new());
        self.need(ty, Need::Items { item, yields, ambient: self.context.ambient, site }, source.span);
        self.note_inferred(pattern.span, None);
        let (pattern, body) =
            self.scoped(span, |this| (this.bind_irrefutable(pattern, item, "for"), this.loop_body(body).0));
        let item = self.slot(item, span);
        self.node(ExprKind::For(Box::new(For { pattern, item, source, body, yields, site })), Ty::UNIT, span)
    }

    /// The innermost effect in a row that is shaped like `Yield`, whether the library's or the program's own.
    pub(super) fn yielding_effect(&self, row: Ty) -> Option<EffectId> {
        let store = self.store();
        store.row(row).effects.into_iter().find_map(|(head, _)| {
            let Head::Effect(id) = head else { return None };
            let info = &self.world.effects[id];
            let [operation] = &info.operations[..] else { return None };
            let [item] = &operation.params[..] else { return None };
            let generic_in_item = info.params.len() == 1 && store.is(item.ty, Head::Param { index: 0, level: 0 });
            let plain = !operation.multi && operation.type_params.is_empty() && store.is_unit(operation.result);
            (&*operation.name == "yield" && plain && (info.params.is_empty() || generic_in_item)).then_some(id)
        })
    }

    /// Whether this calls a declared function that yields and returns nothing, as in `for leaf in leaves(tree)`.
    fn is_yielding_call(&self, source: &ast::Expr) -> bool {
        let ast::ExprKind::Call { callee, .. } = &source.kind else { return false };
        let declared = |value: Value| match value {
            Value::Function(id) => Some(self.world.functions[id].ty),
            _ => None,
        };
        let signature = || match &callee.kind {
            ast::ExprKind::Name(name) => match self.in_scope.get(name.text.as_str()) {
                Some(&var) => Some(self.locals[var].ty),
                None => declared(self.world.values_named(self.module, &name.text).next()?.meaning),
            },
            ast::ExprKind::Field(owner, name) => {
                let ast::ExprKind::Name(qualifier) = &owner.kind else { return None };
                let module = (*self.world.scopes[self.module].modules.get(qualifier.text.as_str())?)?;
                declared(self.world.scopes[module].values.get(name.text.as_str())?.meaning)
            }
            _ => None,
        };
        let function = signature().and_then(|ty| self.store().as_function(ty));
        function.is_some_and(|function| {
            self.store().is_unit(function.result) && self.yielding_effect(function.row).is_some()
        })
    }

    pub(super) fn early_return(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Expr {
        let Exit::Open(expected) = self.context.returns else {
            value.inspect(|value| self.check_stray(value));
            return self.fault(no_exit("return", "a function", self.context.returns, span));
        };
        let value = match value {
            Some(value) => self.check(value, expected),
            None => {
                self.expect(Ty::UNIT, expected, span);
                self.unit(span)
            }
        };
        self.node(ExprKind::Return(Box::new(value)), Ty::NEVER, span)
    }

    pub(super) fn loop_exit(&mut self, kind: ExprKind, word: &str, span: Span) -> Expr {
        let Exit::Open(breaks) = &mut self.context.breaks else {
            return self.fault(no_exit(word, "a loop", self.context.breaks, span));
        };
        *breaks |= matches!(kind, ExprKind::Break);
        self.node(kind, Ty::NEVER, span)
    }
}

fn no_exit<T>(word: &str, target: &str, exit: Exit<T>, span: Span) -> Diagnostic {
    let span = keyword(span, word);
    match exit {
        Exit::Barred(construct) => Diagnostic::error(span, format!("`{word}` cannot leave {construct}"))
            .hint("give a value that says what to do next, or perform an operation whose clause does not resume"),
        _ => Diagnostic::error(span, format!("`{word}` can only be used inside {target}")),
    }
}
