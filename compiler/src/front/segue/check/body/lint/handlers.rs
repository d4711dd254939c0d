//! Handlers that nothing reaches: one that a mask hides, and the caller's for an effect that is listed in vain.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reach::{Handler, Reach, Skip, Source};
use super::variables::Usage;
use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Var;
use crate::front::segue::check::body::{BodyChecker, keyword};
use crate::front::segue::check::index::Mask;
use crate::front::segue::check::lint::{is_silenced, with_its_separator};
use crate::front::segue::check::tree::Lambda;
use crate::front::segue::check::types::{FunctionType, Head, Ty};
use crate::front::segue::syntax::ast::{self, PatternKind, TypeKind};

impl<'a> BodyChecker<'a> {
    pub(super) fn lint_handlers(&mut self, lambda: &Lambda, usage: &Arena<Var, Usage>) {
        let Some(signature) = self.store().as_function(self.world.functions[self.function].ty) else { return };
        let listed = self.private_effects();
        if listed.is_none() && self.sites.values().flatten().all(|plan| plan.callee.is_none()) {
            return;
        }
        let Reach { handlers, skips, .. } = Reach::of(self, lambda, &signature);
        let mut warnings = self.hidden_handlers(&handlers, &skips, usage);
        let masks: Vec<_> = skips.iter().map(|skip| (skip.function, self.describe(skip, &handlers))).collect();
        warnings
            .extend(listed.map(|listed| self.needless_effects(listed, &signature, &handlers)).into_iter().flatten());
        self.world.lints.warnings.extend(warnings);
        if self.world.index.is_some() {
            let effects = Vec::from_iter(skips.iter().map(|skip| self.show(skip.effect)));
            let noted = masks.iter().cloned().zip(effects).map(|((span, words), effect)| Mask { span, effect, words });
            self.world.index.get_or_insert_default().masks.extend(noted);
        }
        self.world.lints.masks.extend(masks);
    }

    /// The text at `span` if it is a name, for a message.
    fn called(&self, span: Span) -> String {
        let text = self.text(span);
        let is_name = !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '.'));
        if is_name { format!("`{text}`") } else { "this function".to_owned() }
    }

    fn effect_name(&self, head: Head) -> &str {
        self.world.plain_effect(head).map_or("", |effect| &self.world.effects[effect].origin.name)
    }

    fn describe(&self, skip: &Skip, handlers: &[Handler]) -> String {
        let (function, effect) = (self.called(skip.function), self.show(skip.effect));
        match skip.handler.map(|handler| handlers[handler].source) {
            Some(Source::Written(span)) => {
                let line = self.notes.source.line_column(span.start).0;
                format!("{function} skips the handler of `{effect}` at line {line}")
            }
            Some(Source::Callee(span)) => {
                format!("{function} skips the handler of `{effect}` in {}", self.called(span))
            }
            Some(Source::Caller) => format!("{function} skips the caller's handler of `{effect}`"),
            Some(Source::Unsure) | None => format!("{function} skips a handler of `{effect}`"),
        }
    }

    fn hidden_handlers(&self, handlers: &[Handler], skips: &[Skip], usage: &Arena<Var, Usage>) -> Vec<Diagnostic> {
        // What a callee offers for several effects is of use if one of them is.
        let mut settled: FxHashSet<_> = handlers.iter().filter(|it| it.is_reached).filter_map(callee).collect();
        let is_meant = |skip: &&Skip| skip.var.is_some_and(|var| self.is_silenced(var));
        let mut told: FxHashSet<_> = skips.iter().filter(is_meant).filter_map(|skip| skip.handler).collect();
        // A task of `std/async` has a warning of its own.
        let warned: FxHashSet<_> = self.world.diagnostics[self.reported..].iter().map(|it| it.span).collect();
        let warning = |skip: &Skip| {
            let handler = &handlers[skip.handler.filter(|&index| !handlers[index].is_reached && told.insert(index))?];
            let (effect, function) = (self.effect_name(handler.head), self.called(skip.function));
            let warning = match handler.source {
                Source::Written(span) => Diagnostic::warning(
                    keyword(span, "handle"),
                    format!("nothing can reach this handler of `{effect}`"),
                ),
                Source::Callee(span) if settled.insert(span) => Diagnostic::warning(
                    span,
                    format!("nothing that {} is given can reach its handler of `{effect}`", self.called(span)),
                ),
                _ => return None,
            };
            let warning = warning
                .label(skip.function, format!("an automatic mask sends the `{effect}` of {function} past it"))
                .note("a function is never intercepted by a handler that its type does not know of")
                .hint(match skip.is_declared {
                    true => "remove the handler, or move it out to where that function gets its handlers".to_owned(),
                    false => {
                        format!("list `{effect}` in the type of {function}, once for each handler that is meant for it")
                    }
                });
            Some(match self.listing_edit(skip, handler.head, usage) {
                Some((span, text)) => warning.edit(span, text),
                None => warning,
            })
        };
        skips.iter().filter(|skip| !warned.contains(&skip.function)).filter_map(warning).collect()
    }

    /// Lists the effect once more in the type of a parameter.
    fn listing_edit(&self, skip: &Skip, head: Head, usage: &Arena<Var, Usage>) -> Option<(Span, String)> {
        let (var, signature) = (skip.var?, self.signature()?);
        let bound = self.locals[var].span;
        let is_bound =
            |param: &&ast::Param| matches!(&param.pattern.kind, PatternKind::Variable(it) if it.span == bound);
        let annotation = signature.params.iter().find(is_bound)?.annotation.as_ref()?;
        let TypeKind::Function { pure: false, result, effects, .. } = &annotation.kind else { return None };
        // Any other call of it must have a handler too.
        let own = self.store().row(self.base).all(head).next();
        if own.is_none() && usage[var].reads > 1 {
            return None;
        }
        let effect = [skip.effect].into_iter().chain(own).find_map(|effect| self.writable(effect))?;
        match effects {
            Some(effects) => Some((effects.effects.first()?.span.before(), format!("{effect} + "))),
            None if result.as_ref().is_some_and(|it| matches!(it.kind, TypeKind::Function { .. })) => None,
            None => Some((annotation.span.after(), format!(" with {effect}"))),
        }
    }

    /// What follows `with`, if only this module can call the function.
    fn private_effects(&self) -> Option<&'a ast::Effects> {
        let (item, function) = self.notes.function?;
        let name = function.name.text.as_str();
        let is_private = !item.public && item.attributes.is_empty() && !function.exported && name != "main";
        function.signature.effects.as_ref().filter(|_| is_private && !is_silenced(name))
    }

    fn needless_effects(
        &mut self,
        listed: &ast::Effects,
        signature: &FunctionType,
        handlers: &[Handler],
    ) -> Vec<Diagnostic> {
        let own = || handlers.iter().take_while(|handler| handler.source == Source::Caller);
        if own().all(|handler| handler.is_reached) {
            return Vec::new();
        }
        let mut needs = FxHashMap::<Head, Vec<bool>>::default();
        own().for_each(|handler| needs.entry(handler.head).or_default().push(handler.is_reached));
        // A generator that yields nothing is still one.
        if self.store().is_unit(signature.result) {
            self.yielding_effect(signature.row).and_then(|effect| needs.remove(&Head::Effect(effect)));
        }
        let mut warnings = Vec::new();
        for (index, effect) in listed.effects.iter().enumerate() {
            let row = self.annotations(|read| read.effect(effect, Ty::CLOSED, Ty::CLOSED));
            let is_needed = |(head, _)| needs.get_mut(&head).and_then(Vec::pop).unwrap_or(true);
            if self.store().row(row).effects.into_iter().map(is_needed).filter(|&is_needed| is_needed).count() > 0 {
                continue;
            }
            let name = &self.world.functions[self.function].origin.name;
            let warning = Diagnostic::unused(
                effect.span,
                format!("`{name}` lists `{}`, but never needs it", self.text(effect.span)),
            )
            .hint("remove it from the signature");
            let removed = match listed.effects.len() {
                1 => self
                    .word_before(listed.span, "with")
                    .map(|with| Span { start: self.text_before(with).trim_end().len() as u32, ..listed.span })
                    .filter(|_| !listed.only),
                count => Some(with_its_separator(index, count, |index| listed.effects[index].span)),
            };
            warnings.push(removed.into_iter().fold(warning, |warning, span| warning.edit(span, "")));
        }
        warnings
    }
}

fn callee(handler: &Handler) -> Option<Span> {
    if let Source::Callee(span) = handler.source { Some(span) } else { None }
}
