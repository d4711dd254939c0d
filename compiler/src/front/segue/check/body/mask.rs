//! `mask`, as it is written.

use super::deferred::{Claim, Demand, PlannedMask, Purpose};
use super::expected::Expected;
use super::{BodyChecker, PLAIN};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    pub(super) fn mask(
        &mut self,
        effects: &[ast::Effect],
        block: &'a ast::Block,
        span: Span,
        expected: Expected,
    ) -> Expr {
        let outer = self.context.ambient;
        let mut plans: Vec<PlannedMask> = Vec::new();
        for effect in effects {
            let base = self.unknown_row();
            let row = self.annotations(|read| read.effect(effect, Ty::CLOSED, base));
            for (head, written) in self.store().row(row).effects {
                let Some(hidden) = self.hide(head, written, effect.span) else { continue };
                match plans.iter_mut().find(|plan| self.store().is(plan.hidden[0], head)) {
                    Some(plan) => plan.hidden.push(hidden),
                    None => plans.push(PlannedMask { hidden: vec![hidden], shown: Vec::new(), callee: None }),
                }
            }
        }
        let body = self.block(block, expected);
        self.context.ambient = outer;
        let site = self.sites.push(plans);
        self.node(ExprKind::Mask(site, Box::new(body)), expected.ty, span)
    }

    /// Takes the innermost occurrence of an effect out of the ambient row.
    fn hide(&mut self, head: Head, written: Ty, span: Span) -> Option<Ty> {
        let Head::Effect(effect) = head else {
            let (message, reason) = match self.world.plain_effect(head) {
                Some(_) => ("`Wait` cannot be masked", "waiting always stops the task that waits"),
                None => (
                    "a `named` effect cannot be masked",
                    "an operation on an instance goes to the handler of that very instance",
                ),
            };
            self.world.report(Diagnostic::error(span, message).note(reason));
            return None;
        };
        let (ambient, label) = (self.context.ambient, self.unknown_application(head));
        let (types, wanted) = (self.effect_arguments(effect, label).0, self.effect_arguments(effect, written).0);
        types.into_iter().zip(wanted).for_each(|(ty, wanted)| self.world.store.settle(ty, wanted));
        self.require(ambient, label);
        let callee = self.world.store.term(Head::Row, &[label, Ty::CLOSED]);
        let (claim, purpose) = (Claim::default(), Purpose::Mask);
        self.advance(Demand { callee, ambient, site: PLAIN, claim, purpose, inferred: None, span, name: None });
        let (hidden, rest) = self.world.store.remove(ambient, head)?;
        self.context.ambient = rest;
        Some(hidden)
    }
}
