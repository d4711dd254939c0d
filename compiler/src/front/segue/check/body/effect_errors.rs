//! What to say when a demand fails. Each message names the effect at fault, and never shows two rows.

use super::deferred::{Claim, Demand, Failure, Purpose};
use super::effect_hints::{Cause, MAX_ADDED, Unlisted, with_edits};
use super::names::Operand;
use super::notes::Construct;
use super::{BodyChecker, PLAIN};
use crate::base::diagnostic::{Diagnostic, listing};
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Clash, Fit, Head, Tail, Ty};

impl BodyChecker<'_> {
    pub(super) fn report_failures(&mut self) {
        let failures = std::mem::take(&mut self.failures);
        let mut lacking = Vec::new();
        for (demand, failure) in &failures {
            if lacking.len() <= MAX_ADDED && !matches!(failure, Failure::Tail | Failure::Endless(_)) {
                self.note_unlisted(demand, &mut lacking);
            }
        }
        let unlisted = self.unlisted(&lacking);
        for (demand, failure) in failures {
            let error = match failure {
                // No handler that is added could make up for that.
                _ if self.needs_its_callers(&demand) => self.too_open(&demand),
                Failure::Missing(effect) => self.unavailable(&demand, effect, &unlisted),
                Failure::Endless(effect) => {
                    let message =
                        format!("{} would need endlessly many handlers of `{}`", subject(&demand), self.show(effect));
                    Diagnostic::error(demand.span, message)
                        .hint("move it to the top level, and state its effects there")
                }
                Failure::Arguments(effect, handler, clash) if self.differ_only_in_carried(effect, handler) => {
                    self.wrong_carried(&demand, effect, handler, clash)
                }
                Failure::Arguments(effect, handler, clash) => {
                    self.wrong_arguments(&demand, effect, handler, clash, &unlisted)
                }
                Failure::Tail => self.too_open(&demand),
            };
            self.world.report(error);
        }
        self.world.listings.hands_over.insert(self.function, self.may_hand_over());
        self.improve_hints();
    }

    /// Adds the effects that the callee needs and the signature could supply.
    fn note_unlisted(&mut self, demand: &Demand, lacking: &mut Vec<Ty>) {
        if demand.purpose == Purpose::Mask || demand.claim.shallow || self.needs_its_callers(demand) {
            return;
        }
        for (head, effect) in self.store().row(demand.callee).effects {
            let is_generic = self.is_generic(head);
            let store = &mut self.world.store;
            let is_new = lacking
                .iter()
                .all(|&known| !store.is(known, head) || (is_generic && store.unify(known, effect).is_err()));
            if is_new && lacking.len() <= MAX_ADDED && !self.has(demand.ambient, effect) {
                lacking.extend(matches!(self.cause(demand, effect), Cause::Unlisted).then_some(effect));
            }
        }
    }

    fn needs_its_callers(&self, demand: &Demand) -> bool {
        let tails = [demand.callee, demand.ambient].map(|row| self.store().tail(row));
        tails == [Tail::Rest(0), Tail::Closed] && self.exposed[0]
    }

    /// An error of another type than the one handler's is seldom a slip in the value: a handler is missing. So this
    /// replaces a mismatch that has been reported since `reported`, if it has no remedy of its own.
    pub(super) fn blame_the_handler(
        &mut self,
        callee: &Operand,
        row: Ty,
        params: &[Ty],
        given: &[Expr],
        reported: usize,
    ) {
        let ([error], [param], [argument]) = (&self.world.diagnostics[reported..], params, given) else { return };
        let ExprKind::Operation(operation) = &callee.expr.kind else { return };
        let info = &self.world.effects[operation.target.effect].operations[operation.operation as usize];
        let Some((Head::Effect(id), handler)) = self.store().row(row).effects.first().copied() else { return };
        let (store, found) = (self.store(), self.type_of(argument));
        let is_its_type = matches!(store.arguments(handler), &[only] if store.resolve(only) == store.resolve(*param));
        if !is_its_type || !store.is(info.result, Head::Never) || error.span != argument.span || error.hint.is_some() {
            return;
        }
        let effect = self.world.store.term(Head::Effect(id), &[found]);
        let Err(clash) = self.world.store.unify(effect, handler) else { return };
        self.world.diagnostics.truncate(reported);
        let demand = Demand {
            callee: self.world.store.term(Head::Row, &[effect, Ty::CLOSED]),
            ambient: self.context.ambient,
            site: PLAIN,
            claim: Claim::default(),
            purpose: Purpose::Call,
            inferred: None,
            span: callee.expr.span,
            name: callee.declared.as_ref().map(|(name, _)| name.clone()),
        };
        self.failures.push((demand, Failure::Arguments(effect, handler, clash)));
    }

    fn unavailable(&mut self, demand: &Demand, effect: Ty, unlisted: &Unlisted) -> Diagnostic {
        let (subject, name) = (subject(demand), self.show(effect));
        if demand.purpose == Purpose::Mask {
            return Diagnostic::error(demand.span, format!("there is no `{name}` here to mask")).note(
                "`mask` hides the innermost handler of an effect that is listed after `with`, or handled around it",
            );
        }
        let cause = self.cause(demand, effect);
        let message = match (&cause, demand.purpose) {
            (Cause::Carried { callee, .. }, _) => {
                format!("{subject} needs the effect `{name}`, which does not reach a function given to `{callee}`")
            }
            (Cause::Closed | Cause::Fixed | Cause::OwnEffect(..), Purpose::Pass) => {
                format!("{subject} needs the effect `{name}`, which the expected type does not give it")
            }
            _ => format!("{subject} needs the effect `{name}`, which is not available here"),
        };
        let mut error = Diagnostic::error(demand.span, message).label(demand.span, format!("needs `{name}`"));
        if demand.purpose == Purpose::Discard {
            error = error.note("discarding a resumption runs its `defer`s, which may perform its effects");
        }
        if demand.claim.shallow && self.store().head(effect).is_some_and(|head| demand.claim.shared.contains(&head)) {
            let error =
                error.note(format!("a shallow resumption has lost its handler, and may perform `{name}` again"));
            return error.hint(format!(
                "use it under a new handler of `{name}`, or make this handler deep by removing `shallow`"
            ));
        }
        self.advise(error, effect, cause, unlisted)
    }

    fn wrong_arguments(
        &mut self,
        demand: &Demand,
        effect: Ty,
        handler: Ty,
        clash: Clash,
        unlisted: &Unlisted,
    ) -> Diagnostic {
        let (subject, wanted, present) = (subject(demand), self.show(effect), self.show(handler));
        let error =
            Diagnostic::error(demand.span, format!("{subject} needs `{wanted}`, but the one here is `{present}`"));
        if !matches!(clash, Clash::Shape) && (wanted == present || matches!(clash, Clash::Escape(_) | Clash::Infinite))
        {
            return self.explain_clash(error, clash);
        }
        if self.has(demand.ambient, effect) {
            return error
                .note("a `for` handles the `Yield` of its generator, so its variable has the type of those items");
        }
        let mut names = Vec::new();
        for handler in self.store().occurrences(demand.ambient, self.store().head(effect).unwrap_or(Head::Error)) {
            names.extend(Some(self.show(handler)).filter(|name| !names.contains(name)));
        }
        let note = format!(
            "an operation goes to the innermost handler whose type arguments fit, and only {} {} handled here",
            listing(&names),
            if names.len() == 1 { "is" } else { "are" }
        );
        let mut error = self.unavailable(demand, effect, unlisted);
        error.notes.insert(0, note);
        error
    }

    fn differ_only_in_carried(&mut self, effect: Ty, handler: Ty) -> bool {
        let [one, other] = [effect, handler].map(|it| self.store().arguments(it).to_vec());
        let types = one.into_iter().zip(other).rev().skip(1);
        self.world.carried_row(effect).is_some() && self.world.store.fit(types) != Fit::Never
    }

    /// The callee and the handler give different effects to the functions that pass between them.
    fn wrong_carried(&mut self, demand: &Demand, effect: Ty, handler: Ty, clash: Clash) -> Diagnostic {
        let [wanted, given] = [effect, handler].map(|it| self.world.carried_row(it).unwrap_or(Ty::ERROR));
        let mut extra = Vec::from_iter(self.store().entries(wanted));
        extra.retain(|&effect| !self.has(given, effect));
        let (subject, carrier) = (subject(demand), self.show(handler));
        let mut error = if let Some(&first) = extra.first() {
            let name = self.show(first);
            let message = format!(
                "{subject} gives `{name}` to the functions that `{carrier}` carries, but here they cannot have it"
            );
            let error = Diagnostic::error(demand.span, message);
            match self.list_carrier_first(handler, &extra) {
                Some((hint, edits)) => with_edits(error.hint(hint), edits),
                None => error.hint(self.how_to_carry(handler, first)),
            }
        } else {
            let point = match clash {
                Clash::Effect(carried) => format!("may use `{}`", self.show(carried)),
                Clash::Tail => "may use the effects of the caller".to_owned(),
                Clash::Infinite => format!("may use `{carrier}` itself"),
                _ => {
                    extra = self.store().entries(wanted).collect();
                    extra.retain(|&effect| self.store().head(effect).is_some_and(|head| self.is_generic(head)));
                    "see their handlers in the same order".to_owned()
                }
            };
            let message =
                format!("{subject} and the `{carrier}` here disagree on whether the functions that it carries {point}");
            Diagnostic::error(demand.span, message)
                .hint(format!("list the same effects after `{carrier}` in both places, innermost handler first"))
        };
        error = error.note(self.what_is_carried(handler, None));
        // A callee that starts no task has only listed its effects in an order that promises more than it needs.
        let callee = self.surroundings.iter().find_map(|it| match it.kind {
            Construct::Carrying(id) if it.span == demand.span => Some(id),
            _ => None,
        });
        let listings = &self.world.listings;
        if let Some((id, written)) = callee.and_then(|id| Some((id, listings.functions.get(&id)?.clone()))) {
            let heads = Vec::from_iter(extra.iter().filter_map(|&effect| self.store().head(effect)));
            let own = self.store().head(handler).unwrap_or(Head::Error);
            if let Some(edits) = self.world.move_effect(&written, own, &heads, false) {
                let name = listing(extra.iter().map(|&effect| self.show(effect)));
                let hint = format!("list {name} before `{carrier}` in the effects of {subject}");
                error = error
                    .note(format!("{subject} can list {name} before `{carrier}`, unless those functions need that"));
                self.world.listings.unless_handing_over.push((id, demand.span, hint, edits));
            }
        }
        error
    }

    /// Gives their better hints to the errors whose callees are now known to give no function to a handler.
    fn improve_hints(&mut self) {
        let (listings, diagnostics) = (&mut self.world.listings, &mut self.world.diagnostics);
        let is_known = |(id, ..): &mut (_, _, _, _)| listings.hands_over.contains_key(id);
        for (id, span, hint, edits) in listings.unless_handing_over.extract_if(.., is_known) {
            if let Some(error) =
                diagnostics.iter_mut().rfind(|it| it.span == span).filter(|_| !listings.hands_over[&id])
            {
                error.notes.pop();
                error.hint = Some(hint);
                *error.edits_mut() = edits;
            }
        }
    }

    fn too_open(&self, demand: &Demand) -> Diagnostic {
        let owner = &self.world.functions[self.function].origin.name;
        let message = format!(
            "{} may perform any effect of `{owner}`'s caller, but only listed effects are allowed here",
            subject(demand)
        );
        Diagnostic::error(demand.span, message)
            .note("a function that is `pure` or has `only` can call only functions of that kind, and declared ones")
            .hint("give this function a type with `pure` or `only` too")
    }
}

fn subject(demand: &Demand) -> String {
    match (&demand.name, demand.purpose) {
        (Some(name), _) => format!("`{name}`"),
        (None, Purpose::Loop) => "this generator".to_owned(),
        (None, Purpose::Discard) => "discarding this".to_owned(),
        (None, Purpose::Mask) => "this `mask`".to_owned(),
        (None, Purpose::Call | Purpose::Pass) => "this function".to_owned(),
    }
}
