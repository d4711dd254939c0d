//! Why an effect is missing at a place, and what would bring it there.

use super::BodyChecker;
use super::deferred::{Demand, Purpose};
use super::notes::{Construct, Surrounding};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{EffectId, Name};
use crate::front::segue::check::listings::Edits;
use crate::front::segue::check::types::{Fit, Head, Tail, Ty};
use crate::front::segue::check::world::FunctionKind;

pub enum Cause {
    /// The function is given to this parameter of an operation of the very effect that it needs.
    OwnEffect(EffectId, u32, usize),
    /// The function is given to `callee`, and so to this handler, which the effect lies inside of.
    Carried {
        handler: Ty,
        callee: Name,
    },
    Masked(Span, Option<Span>),
    Constant,
    /// The function around the place is `pure` or has `only`.
    Closed,
    /// The effect is in force around this function, whose type was decided elsewhere.
    Fixed,
    /// A clause calls a function that needs the clause's own handler.
    Rehandle,
    /// Nothing supplies it, and the signature could.
    Unlisted,
    Unhandled,
}

impl BodyChecker<'_> {
    pub(super) fn has(&mut self, row: Ty, effect: Ty) -> bool {
        let Some(head) = self.store().head(effect) else { return false };
        let present = self.store().occurrences(row, head);
        present
            .into_iter()
            .any(|handler| !self.is_generic(head) || self.world.store.fit([(effect, handler)]) != Fit::Never)
    }

    pub(super) fn cause(&mut self, demand: &Demand, effect: Ty) -> Cause {
        let head = self.store().head(effect).unwrap_or(Head::Error);
        let copy = |it: &Surrounding| (it.span, it.outer, it.kind.clone());
        let around = Vec::from_iter(self.around(demand.span).into_iter().map(copy));
        let is_closed = self.store().tail(demand.ambient) == Tail::Closed;
        let (mut fixed, mut in_function) = (false, demand.purpose == Purpose::Pass);
        for (span, outer, kind) in around {
            let had = self.has(outer, effect);
            match (kind, head) {
                (Construct::Handover { carrier, operation: Some((index, arguments)), .. }, Head::Effect(id))
                    if carrier == head && in_function =>
                {
                    let position = arguments.iter().position(|argument| demand.span.end <= argument.end);
                    return Cause::OwnEffect(id, index, position.unwrap_or(0));
                }
                (Construct::Handover { carrier, callee, .. }, _) if had && in_function => {
                    let Some(&handler) = self.store().occurrences(outer, carrier).first() else { continue };
                    if self.world.carried_row(handler).is_some_and(|row| !self.has(row, effect)) {
                        return Cause::Carried { handler, callee };
                    }
                }
                (Construct::Mask(opening), _) if had && !fixed => return Cause::Masked(span, opening),
                (Construct::Function, _) => (fixed, in_function) = (fixed || had, true),
                (Construct::Clauses(handled), _)
                    if self.is_carrier(head) && self.count(handled, head) > self.count(outer, head) && !is_closed =>
                {
                    return Cause::Rehandle;
                }
                _ => {}
            }
        }
        let kind = self.world.functions[self.function].kind;
        let is_own_row = self.store().tail(self.base) == Tail::Closed && !in_function;
        match kind {
            FunctionKind::Const if !in_function => Cause::Constant,
            _ if is_closed && !is_own_row => Cause::Closed,
            _ if fixed || self.has(self.base, effect) => Cause::Fixed,
            FunctionKind::Function => Cause::Unlisted,
            FunctionKind::Main | FunctionKind::Export if self.world.is_hosted(head) => Cause::Unlisted,
            _ => Cause::Unhandled,
        }
    }

    /// `unlisted` has all that the signature lacks, so that one edit mends every error of that kind.
    pub(super) fn advise(&mut self, error: Diagnostic, effect: Ty, cause: Cause, unlisted: &Unlisted) -> Diagnostic {
        let (name, handle) = (self.show(effect), self.how_to_handle(effect));
        let head = self.store().head(effect).unwrap_or(Head::Error);
        match cause {
            Cause::OwnEffect(id, index, position) => self.advise_own_effect(error, id, index, position),
            Cause::Carried { handler, callee } => {
                let error = error.note(self.what_is_carried(handler, Some(&callee)));
                match self.list_carrier_first(handler, &[effect]) {
                    Some((hint, edits)) => with_edits(error.hint(hint), edits),
                    None => error.hint(self.how_to_carry(handler, effect)),
                }
            }
            Cause::Masked(span, opening) => {
                let error = error.label(super::keyword(span, "mask"), format!("this hides `{name}`"));
                let error = error.hint(format!("do this outside the `mask`, or do not mask `{name}`"));
                with_edits(error, opening.map(|opening| vec![(opening, String::new())]))
            }
            Cause::Constant => error.hint("a constant is computed with no effects: make it a function"),
            Cause::Closed if self.world.functions[self.function].kind == FunctionKind::Const => error
                .note("the functions in a constant have only the effects that its type lists")
                .hint(format!("list `{name}` in the type of this function, as in `fn() with {name}` or `(Step with {name})`")),
            Cause::Closed => error
                .note("a function that is `pure`, has `only` or is in a constant may perform only the effects that its type lists")
                .hint(format!("list `{name}` after `with only` in that type, or inside the function {handle}")),
            Cause::Fixed => error
                .note(format!("the type of this function was decided where `{name}` is not in force, and it may be called there"))
                .hint(format!("add `with {name}` to that type, or inside the function {handle}")),
            Cause::Rehandle => error
                .note("a clause runs outside its own handler, and so do the functions that it calls")
                .hint(format!("put the handler of `{name}` into a function that takes the body, and call that here")),
            Cause::Unlisted => {
                let owner = &self.world.functions[self.function].origin.name;
                let names = unlisted.names.as_ref().unwrap_or(&name);
                let add = match self.world.listings.functions.get(&self.function).is_none_or(|it| it.is_empty()) {
                    true => format!("add `with {names}` to the signature of `{owner}`"),
                    false => format!("add `+ {names}` to the effects of `{owner}`"),
                };
                let hint = if self.world.is_hosted(head) { add } else { format!("{add}, or {handle}") };
                let edits = if unlisted.names.is_some() { unlisted.edits.clone() } else { self.list_effects(&[effect]) };
                with_edits(error.hint(hint), edits)
            }
            Cause::Unhandled => error.hint(handle),
        }
    }

    pub(super) fn unlisted(&mut self, effects: &[Ty]) -> Unlisted {
        if effects.is_empty() || effects.len() > MAX_ADDED {
            return Unlisted { names: None, edits: None };
        }
        let names = Vec::from_iter(effects.iter().map(|&effect| self.show(effect))).join(" + ");
        Unlisted { names: Some(names), edits: self.list_effects(effects) }
    }

    fn list_effects(&mut self, effects: &[Ty]) -> Option<Edits> {
        let listing = self.world.listings.functions.get(&self.function)?.clone();
        let params = self.world.functions[self.function].type_params.clone();
        self.world.add_effects(&listing, effects, &params)
    }

    fn advise_own_effect(&mut self, error: Diagnostic, effect: EffectId, index: u32, position: usize) -> Diagnostic {
        let info = &self.world.effects[effect];
        let (operation, params) = (&info.operations[index as usize], info.params.clone());
        let name = match &params[..] {
            [] => info.origin.name.to_string(),
            params => format!("{}<{}>", info.origin.name, params.join(", ")),
        };
        let param = &operation.params[position];
        let (span, param) = (param.span, param.name.as_deref().unwrap_or("body"));
        let error = error
            .label(span, "declared here")
            .note("a function given to an operation has the effects listed after the operation's own, and not that one")
            .hint(format!(
                "add `with {name}` to the type of `{param}` in `{}`; its handler must then run `{param}` under a handler of `{name}`",
                operation.name
            ));
        let mut arguments = Vec::from_iter((0..params.len() as u32).map(|index| self.world.store.param(index)));
        arguments.push(Ty::CLOSED);
        let label = self.world.store.term(Head::Effect(effect), &arguments);
        let listing = self.world.listings.operations.get(&(effect, index, position)).cloned();
        with_edits(error, listing.and_then(|listing| self.world.add_effects(&listing, &[label], &params)))
    }

    /// If the signature lists these effects, but before the effect whose functions need them.
    pub(super) fn list_carrier_first(&mut self, handler: Ty, effects: &[Ty]) -> Option<(String, Option<Edits>)> {
        let carrier = self.store().head(handler)?;
        let is_own = self.store().occurrences(self.base, carrier).contains(&handler);
        (is_own && effects.iter().all(|&effect| self.has(self.base, effect))).then_some(())?;
        let heads = Vec::from_iter(effects.iter().filter_map(|&effect| self.store().head(effect)));
        let listing = self.world.listings.functions.get(&self.function)?.clone();
        let edits = self.world.move_effect(&listing, carrier, &heads, true);
        let (first, then, owner) =
            (self.show(handler), self.show(*effects.first()?), &self.world.functions[self.function]);
        Some((format!("list `{first}` before `{then}` in the effects of `{}`", owner.origin.name), edits))
    }

    /// What the handler of an effect that carries functions is called in the library.
    fn runner(&self, handler: Ty) -> Option<&'static str> {
        match self.store().head(handler)? {
            Head::Effect(id) if Some(id) == self.world.older_tasks => Some("async.run"),
            Head::Effect(id) if Some(id) == self.world.library_effect("internal/spawning", "Spawn") => {
                Some("task.group")
            }
            _ => None,
        }
    }

    pub(super) fn what_is_carried(&self, handler: Ty, callee: Option<&Name>) -> String {
        let name = self.show(handler);
        match (self.runner(handler), callee) {
            (Some(runner), _) => {
                format!("a task sees only the handlers around `{runner}`, which a signature lists after `{name}`")
            }
            (None, Some(callee)) => format!(
                "a function given to `{callee}` sees only the handlers around that of `{name}`, which a signature lists after it"
            ),
            (None, None) => {
                "an effect whose operations take or return functions gives them the effects that are listed after it"
                    .into()
            }
        }
    }

    pub(super) fn how_to_carry(&self, handler: Ty, effect: Ty) -> String {
        let name = self.show(effect);
        match self.runner(handler) {
            Some("async.run") => format!(
                "move the handler of `{name}` into the task, or around `async.run`; or use `std/task`, whose tasks see it here"
            ),
            Some(runner) => {
                format!("move the handler of `{name}` into the task, or open a `{runner}` inside that handler")
            }
            None => {
                format!("move the handler of `{name}` into the function, or around that of `{}`", self.show(handler))
            }
        }
    }

    fn how_to_handle(&self, effect: Ty) -> String {
        let head = self.store().head(effect).unwrap_or(Head::Error);
        let is = |id, module, name| Some(id) == self.world.library_effect(module, name);
        match (head, self.runner(effect)) {
            (_, Some(runner)) => format!("do this inside `{runner}(fn() {{ ... }})`"),
            (Head::Effect(id), _) if is(id, "std/throw", "Throw") => {
                "handle it, as in `throw.attempt(fn() { ... })`".to_owned()
            }
            (Head::Effect(id), _) if is(id, "std/state", "State") => {
                "handle it, as in `state.run(start, fn() { ... })`".to_owned()
            }
            (Head::Effect(id), _) if !self.world.effects[id].operations.is_empty() => {
                let first = &self.world.effects[id].operations[0];
                let arguments = vec!["_"; first.params.len()].join(", ");
                format!("handle it, as in `handle ... with {{ {}({arguments}) -> k => ... }}`", first.name)
            }
            _ if self.world.is_hosted(head) => "run this under `task.simulate`".to_owned(),
            _ => "do this under a handler of the instance".to_owned(),
        }
    }
}

/// Beyond this many, each error speaks only of its own effect.
pub const MAX_ADDED: usize = 8;

/// The effects that a signature lacks.
pub struct Unlisted {
    names: Option<String>,
    edits: Option<Edits>,
}

pub fn with_edits(error: Diagnostic, edits: Option<Edits>) -> Diagnostic {
    edits.into_iter().flatten().fold(error, |error, (span, text)| error.edit(span, text))
}
