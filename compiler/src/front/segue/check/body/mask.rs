//! `mask`, as it is written.

use super::deferred::{Claim, Demand, Failure, PlannedMask, Purpose};
use super::expected::Expected;
use super::notes::Construct;
use super::{BodyChecker, PLAIN};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::segue::check::tree::{Expr, ExprKind, MaskSite};
use crate::front::segue::check::types::{Head, Tail, Ty};
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    pub(super) fn mask(
        &mut self,
        effects: &[ast::Effect],
        block: &'a ast::Block,
        span: Span,
        expected: Expected,
    ) -> Expr {
        self.surround(span, Construct::Mask((effects.len() == 1).then_some(Span { end: block.span.start, ..span })));
        let outer = self.context.ambient;
        let mut labels = Vec::new();
        for effect in effects {
            let base = self.unknown_row();
            let row = self.annotations(|read| read.effect(effect, Ty::CLOSED, base));
            for (head, written) in self.store().row(row).effects {
                labels.extend(self.maskable(head, written, effect.span).map(|label| (head, label, effect.span)));
            }
        }
        let reordering = self.bring_to_front(&labels);
        let (before, mut plans) = (self.context.ambient, Vec::<PlannedMask>::new());
        for (head, label, span) in labels {
            let Some(skipped) = self.hide(head, label, span) else { continue };
            let plan = plans.iter().position(|plan| self.store().is(plan.hidden[0], head)).unwrap_or_else(|| {
                plans.push(PlannedMask { hidden: Vec::new(), shown: Vec::new(), callee: None });
                plans.len() - 1
            });
            let (PlannedMask { hidden, shown, .. }, present) =
                (&mut plans[plan], self.store().occurrences(before, head));
            while shown.len() <= skipped {
                shown.push(hidden.len() as u32);
                hidden.push(present[hidden.len()]);
            }
            shown.remove(skipped);
        }
        let body = self.block(block, expected);
        self.context.ambient = outer;
        let site = self.sites.push(plans);
        let masked = self.node(ExprKind::Mask(site, Box::new(body)), expected.ty, span);
        match reordering {
            Some(site) => self.node(ExprKind::Mask(site, Box::new(masked)), expected.ty, span),
            None => masked,
        }
    }

    /// The effect as a handler of it would be, unless it cannot be masked.
    fn maskable(&mut self, head: Head, written: Ty, span: Span) -> Option<Ty> {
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
        let label = self.unknown_application(head);
        let (types, wanted) = (self.effect_arguments(effect, label).0, self.effect_arguments(effect, written).0);
        types.into_iter().zip(wanted).for_each(|(ty, wanted)| self.world.store.settle(ty, wanted));
        Some(label)
    }

    /// The types of some handlers are known only from their clauses, which are checked later. So a demand then makes
    /// the ones to be hidden the innermost, whichever they turn out to be.
    fn bring_to_front(&mut self, labels: &[(Head, Ty, Span)]) -> Option<MaskSite> {
        let (ambient, &(.., span)) = (self.context.ambient, labels.first()?);
        let is_in_doubt = |head: Head| {
            let present = self.store().occurrences(ambient, head);
            present.len() > labels.iter().filter(|it| it.0 == head).count()
                && self.store().leaves(&present).into_iter().any(|leaf| self.store().head(leaf).is_none())
        };
        let doubtful =
            Vec::from_iter(labels.iter().filter(|it| self.is_generic(it.0) && is_in_doubt(it.0)).map(|it| it.1));
        if doubtful.is_empty() || matches!(self.store().tail(ambient), Tail::Unknown(_)) {
            return None;
        }
        let rest = self.unknown_row();
        let row = self.world.store.extend(doubtful.into_iter(), rest);
        let undecided = Some(self.undecided_effects(row, ambient)).filter(|heads| !heads.is_empty())?;
        let claim = self.instantiate_reordered(row, ambient, &undecided)?;
        let site = self.sites.push(Vec::new());
        self.advance(Demand { site, claim, ..masking(row, ambient, span) });
        self.context.ambient = row;
        Some(site)
    }

    /// Takes the innermost occurrence that fits out of the ambient row, and tells how many came before it.
    fn hide(&mut self, head: Head, label: Ty, span: Span) -> Option<usize> {
        let ambient = self.context.ambient;
        let present = self.store().occurrences(ambient, head);
        let fitting = present.iter().position(|&handler| self.unifies(label, handler));
        let Some(skipped) = fitting.or_else(|| self.lengthen(ambient, label).then_some(present.len())) else {
            let callee = self.world.store.term(Head::Row, &[label, Ty::CLOSED]);
            if self.store().tail(ambient) != Tail::Error {
                self.failures.push((masking(callee, ambient, span), Failure::Missing(label)));
            }
            return None;
        };
        self.context.ambient = self.world.store.remove_nth(ambient, head, skipped)?.1;
        Some(skipped)
    }
}

fn masking(callee: Ty, ambient: Ty, span: Span) -> Demand {
    let (claim, purpose) = (Claim::default(), Purpose::Mask);
    Demand { callee, ambient, site: PLAIN, claim, purpose, inferred: None, span, name: None }
}
