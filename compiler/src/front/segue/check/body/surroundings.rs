//! The constructs that change which effects are in force, kept so that an error can say which one took an effect away.

use super::BodyChecker;
use super::names::{Operand, Provenance};
use super::notes::{Construct, Surrounding};
use crate::base::order::Order;
use crate::base::source::Span;
use crate::front::segue::check::tree::ExprKind;
use crate::front::segue::check::types::Head;

impl BodyChecker<'_> {
    pub(super) fn surround(&mut self, span: Span, kind: Construct) {
        self.surroundings.push(Surrounding { span, outer: self.context.ambient, kind });
    }

    /// Innermost first.
    pub(super) fn around(&self, place: Span) -> Vec<&Surrounding> {
        let holds = |it: &&Surrounding| it.span.start <= place.start && place.end <= it.span.end;
        let mut around = Vec::from_iter(self.surroundings.iter().rev().filter(holds));
        around.order_by_key(|it| it.span.end - it.span.start);
        around
    }

    pub(super) fn is_carrier(&self, head: Head) -> bool {
        matches!(head, Head::Effect(effect) if self.world.effects[effect].has_row)
    }

    pub(super) fn note_handover(&mut self, callee: &Operand, arguments: impl Iterator<Item = Span> + Clone) {
        let (world, store) = (&*self.world, self.store());
        let (carrier, params, operation) = match (&callee.expr.kind, &callee.provenance) {
            (ExprKind::Operation(it), _) if world.effects[it.target.effect].has_row => {
                let params = &world.effects[it.target.effect].operations[it.operation as usize].params;
                let params = params.iter().map(|param| param.ty).collect();
                (Head::Effect(it.target.effect), params, Some((it.operation, arguments.clone().collect())))
            }
            (ExprKind::Function(id, _), Provenance::Instance { listed, .. }) => {
                let Some(&carrier) = listed.iter().find(|&&head| self.is_carrier(head)) else { return };
                (carrier, store.as_function(world.functions[*id].ty).map(|it| it.params).unwrap_or_default(), None)
            }
            _ => return,
        };
        if let (Some(span), Some((name, _))) = (arguments.reduce(Span::to), &callee.declared)
            && store.mentions(&params, Head::Rest(0))
        {
            self.surround(span, Construct::Handover { carrier, callee: name.clone(), operation });
        }
    }

    /// Whether this function may give a function to a handler, or calls one whose signature says that it may.
    pub(super) fn may_hand_over(&self) -> bool {
        self.surroundings.iter().any(|it| match it.kind {
            Construct::Handover { .. } => true,
            Construct::Carrying(id) => {
                id != self.function
                    && self.store().as_function(self.world.functions[id].ty).is_some_and(|function| {
                        let mut carried =
                            self.store().entries(function.row).filter_map(|effect| self.world.carried_row(effect));
                        carried.any(|row| self.store().entries(row).next().is_some())
                    })
            }
            _ => false,
        })
    }
}
