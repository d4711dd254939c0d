//! `discard(k)` where `k` is a shallow resumption, whose `defer`s may still perform the effects that were handled.

use super::deferred::{Need, Pending};
use super::{BodyChecker, LocalKind, PLAIN};
use crate::base::source::Span;
use crate::core::Literal;
use crate::front::coverage::Pattern;
use crate::front::segue::check::modules::ModuleId;
use crate::front::segue::check::tree::{Clause, Column, Expr, ExprKind, Handle, MaskSite, Subject};
use crate::front::segue::check::types::{Head, Ty};

impl BodyChecker<'_> {
    /// If the call at `site` discards a shallow resumption, lets it use the handlers that are there. Gives the effects
    /// that have none, for which the call needs a [`Self::barrier`].
    pub(super) fn unhandled_by_discard(&mut self, call: MaskSite, arguments: &[Expr]) -> Vec<Ty> {
        let is_ours = |pending: &mut Pending| matches!(pending.need, Need::Discardable { site, .. } if site == call);
        let var = match arguments.first().map(|argument| &argument.kind) {
            Some(ExprKind::Var(var)) => var,
            // These are no resumptions, so nothing of them will run.
            Some(
                ExprKind::Lambda(_) | ExprKind::Function(..) | ExprKind::LocalFunction(..) | ExprKind::Operation(_),
            ) => {
                self.pending.pop_if(is_ours);
                return Vec::new();
            }
            _ => return Vec::new(),
        };
        let (local, store) = (&self.locals[*var], &mut self.world.store);
        let (LocalKind::Shallow(handled), Some(resumption)) = (&local.kind, store.as_function(local.ty)) else {
            return Vec::new();
        };
        match self.pending.last_mut().map(|pending| &mut pending.need) {
            Some(Need::Discardable { site, claim, ambient }) if *site == call => {
                let (own, present) = (store.row(resumption.row), store.row(*ambient));
                let unhandled: Vec<_> = handled
                    .iter()
                    .filter(|&&head| present.count(head) == 0)
                    .filter_map(|&head| own.all(head).next())
                    .collect();
                *ambient = store.extend(unhandled.iter().copied(), *ambient);
                claim.shared = handled.clone();
                unhandled
            }
            _ => Vec::new(),
        }
    }

    /// Runs `call` under a handler that makes each operation of these effects a run-time error, as the implicit
    /// discard does.
    pub(super) fn barrier(&mut self, call: Expr, effects: Vec<Ty>) -> Expr {
        let span = call.span;
        let (mut targets, mut clauses) = (Vec::new(), Vec::new());
        for label in effects {
            let Some(Head::Effect(effect)) = self.store().head(label) else { continue };
            for operation in 0..self.world.effects[effect].operations.len() as u32 {
                let (type_params, _) = self.clause_type_params(effect, operation, span);
                let arguments =
                    vec![Pattern::Any; self.world.effects[effect].operations[operation as usize].params.len()];
                let column = Column::Operation {
                    target: targets.len() as u32,
                    operation,
                    type_params,
                    arguments,
                    resumption: None,
                };
                let name = &self.world.effects[effect].operations[operation as usize].name;
                let body =
                    self.panic(&format!("a `defer` performed `{name}` after its shallow handler had finished"), span);
                clauses.push(Clause { span, columns: vec![column], guard: None, body });
            }
            targets.push(self.target(effect, label, None, span));
        }
        if targets.is_empty() {
            return call;
        }
        let handle =
            Handle { shallow: false, params: Vec::new(), subjects: vec![Subject { body: call, targets }], clauses };
        self.node(ExprKind::Handle(Box::new(handle)), Ty::UNIT, span)
    }

    /// A call of the prelude's `panic`, at the type `()`.
    fn panic(&mut self, message: &str, span: Span) -> Expr {
        let panic = self.world.scopes[ModuleId::PRELUDE].values["panic"].meaning;
        let callee = Box::new(self.global(panic, span).expr);
        let arguments = vec![self.node(ExprKind::Literal(Literal::String(message.into())), Ty::STRING, span)];
        let call = self.node(ExprKind::Call { callee, arguments, site: PLAIN }, Ty::NEVER, span);
        self.coerce(call.into(), Ty::UNIT.into())
    }
}
