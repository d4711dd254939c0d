//! What to say when a demand fails. Each message names the effect at fault, and never shows two rows.

use super::BodyChecker;
use super::deferred::{Demand, Failure, Purpose};
use crate::base::diagnostic::Diagnostic;
use crate::front::segue::check::types::{Clash, Head, Tail, Ty};
use crate::front::segue::check::world::FunctionKind;

impl BodyChecker<'_> {
    pub(super) fn report_failures(&mut self) {
        for (demand, failure) in std::mem::take(&mut self.failures) {
            let error = match failure {
                Failure::Missing(effect, 0) => self.unavailable(&demand, effect),
                Failure::Missing(effect, present) => match self.innermost_clash(&demand) {
                    Some((effect, handler, clash)) => self.wrong_arguments(&demand, effect, handler, clash),
                    None => self.too_few(&demand, effect, present),
                },
                Failure::Endless(effect) => {
                    let message =
                        format!("{} would need endlessly many handlers of `{}`", subject(&demand), self.show(effect));
                    Diagnostic::error(demand.span, message)
                        .hint("move it to the top level, and state its effects there")
                }
                Failure::Arguments(effect, handler, clash) => self.wrong_arguments(&demand, effect, handler, clash),
                Failure::Tail => self.too_open(&demand),
            };
            self.world.report(error);
        }
    }

    fn unavailable(&self, demand: &Demand, effect: Ty) -> Diagnostic {
        let (subject, name) = (subject(demand), self.show(effect));
        let message = match demand.purpose {
            Purpose::Mask => {
                return Diagnostic::error(demand.span, format!("there is no `{name}` here to mask")).note(
                    "`mask` hides the innermost handler of an effect that is listed after `with`, or handled around it",
                );
            }
            Purpose::Pass => format!("{subject} needs the effect `{name}`, which the expected type does not give it"),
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
        error.hint(self.how_to_supply(demand, effect))
    }

    fn how_to_supply(&self, demand: &Demand, effect: Ty) -> String {
        let (function, name) = (&self.world.functions[self.function], self.show(effect));
        let head = self.store().head(effect).unwrap_or(Head::Error);
        let handle = match head {
            Head::Effect(id) if Some(id) == self.world.library_effect("internal/spawning", "Spawn") => {
                "do this inside `task.group(fn() { ... })`".to_owned()
            }
            Head::Effect(id) if Some(id) == self.world.older_tasks => {
                "do this inside `async.run(fn() { ... })`".to_owned()
            }
            Head::Effect(id) if !self.world.effects[id].operations.is_empty() => {
                let first = &self.world.effects[id].operations[0];
                format!(
                    "handle it, as in `handle ... with {{ {}({}) -> k => ... }}`",
                    first.name,
                    vec!["_"; first.params.len()].join(", ")
                )
            }
            _ if self.world.is_hosted(head) => "run this under `task.simulate`".to_owned(),
            _ => "do this under a handler of the instance".to_owned(),
        };
        let is_hosted = self.world.is_hosted(head);
        let base = self.store().row(self.base);
        let owner = &function.origin.name;
        let add = if base.effects.is_empty() {
            format!("add `with {name}` to the signature of `{owner}`")
        } else {
            format!("add `+ {name}` to the effects of `{owner}`")
        };
        match (function.kind, self.store().tail(demand.ambient)) {
            (FunctionKind::Const, _) => "a constant is computed with no effects: make it a function".to_owned(),
            (_, Tail::Closed) => {
                format!("only the listed effects are allowed in a function that is `pure` or has `only`: {handle}")
            }
            _ if base.count(head) > 0 => format!(
                "`{owner}` lists `{name}`, but a `mask` or this function's expected type leaves it out; a function given to \
                 an operation has only the effects listed after the operation's own"
            ),
            (FunctionKind::Main | FunctionKind::Export, _) if is_hosted => add,
            (FunctionKind::Function, _) if is_hosted => add,
            (FunctionKind::Function, _) => format!("{add}, or {handle}"),
            _ => handle,
        }
    }

    /// A callee that clashes with one handler is not given the effects of its call, so those of a function that it is
    /// passed then look like repeats. The clash is the cause.
    fn innermost_clash(&mut self, demand: &Demand) -> Option<(Ty, Ty, Clash)> {
        let (callee, ambient) = (self.store().row(demand.callee), self.store().row(demand.ambient));
        callee.heads().into_iter().filter(|head| matches!(head, Head::Effect(_))).find_map(|head| {
            let (effect, handler) = callee.all(head).zip(ambient.all(head)).next()?;
            self.world.store.unify_all([(effect, handler)]).err().map(|clash| (effect, handler, clash))
        })
    }

    fn too_few(&self, demand: &Demand, effect: Ty, present: usize) -> Diagnostic {
        let name = self.show(effect);
        let wanted = self.store().head(effect).map_or(0, |head| self.store().row(demand.callee).count(head));
        let verb = if present == 1 { "is" } else { "are" };
        Diagnostic::error(
            demand.span,
            format!("{} needs {wanted} handlers of `{name}`, but there {verb} only {present} here", subject(demand)),
        )
        .note("a function type in a signature has all the effects of that signature, and those that it lists besides")
        .hint(format!("handle `{name}` around this; or, if one handler was meant, list it only once"))
    }

    fn wrong_arguments(&self, demand: &Demand, effect: Ty, handler: Ty, clash: Clash) -> Diagnostic {
        let (subject, wanted, present) = (subject(demand), self.show(effect), self.show(handler));
        let carried = match clash {
            Clash::Effect(carried) => format!("the effect `{}`", self.show(carried)),
            Clash::Tail => "the effects of the caller".to_owned(),
            Clash::Infinite if wanted == present => format!("`{wanted}` itself"),
            _ => {
                let error = Diagnostic::error(
                    demand.span,
                    format!("{subject} needs `{wanted}`, but the one here is `{present}`"),
                );
                return self
                    .explain_clash(error.note("an operation goes to the innermost handler of its effect"), clash);
            }
        };
        Diagnostic::error(
            demand.span,
            format!(
                "{subject} and the `{present}` here disagree on whether the functions that it carries may use {carried}"
            ),
        )
        .note("an effect whose operations take or return functions gives them the effects that are listed after it")
        .hint(format!("list `{present}` first, and the same effects after it, in both places"))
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
