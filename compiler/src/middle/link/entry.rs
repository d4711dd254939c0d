//! The export that stands for `main`, an `export fn` or a test.

use super::reach::Reach;
use super::shape::bare;
use super::waiting::Waiting;
use super::{Linker, Target};
use crate::abi::{HostEffect, Support};
use crate::base::diagnostic::Diagnostic;
use crate::core::boundary::{Param, Signature, Typed};
use crate::core::build::Builder;
use crate::core::{Atom, EffectRef, Entry, EntryKind, Expr, Type};

/// Exports that every module may have.
const RESERVED: [&str; 3] = ["memory", "_start", "_initialize"];

type Body<'a, L> = Box<dyn FnOnce(&mut L, &mut Builder) -> Atom + 'a>;

impl Linker<'_> {
    pub(super) fn entries(&mut self, entries: &[Entry]) -> Result<(), Diagnostic> {
        for (index, entry) in entries.iter().enumerate() {
            self.span = self.program.functions[entry.function].span;
            let entry = &self.with_network(entry);
            let externs = self.externs(entry)?;
            let waiting = self.waiting(entry, &externs);
            match entry.kind {
                EntryKind::Main if self.target == Target::Wasi => self.command("_start", entry, &externs, waiting),
                EntryKind::Test => self.test(index, entry, &externs, waiting),
                EntryKind::Main | EntryKind::Export => self.function(entry, &externs, waiting)?,
            }
        }
        self.program.support.remove(&Support::ReleaseHandle);
        self.export_support("segue:flush", Support::Flush);
        if entries.iter().any(|entry| entry.lists(HostEffect::Console, self.program)) {
            self.export_support("segue:by_line", Support::WriteByLine);
        }
        self.interface.has_streams = entries
            .iter()
            .any(|entry| entry.lists(HostEffect::Console, self.program) || entry.lists(HostEffect::Env, self.program));
        if self.target == Target::Js && self.reaches_dbg() {
            self.interface.has_streams = true;
            self.interface.effectless.clear();
        }
        let suspends = self.interface.exports.iter().any(Signature::is_resumed);
        if suspends || self.interface.exports.iter().flat_map(Signature::param_types).any(Typed::in_message) {
            self.export_support("segue:message", Support::BoundaryReserve);
        }
        if suspends {
            self.export("segue:resume", &[Type::WORD], Type::WORD, |this, code, params| {
                let result = this.support(code, Support::ResumeCall, &[], Atom::all(params));
                this.flushed(code, result)
            });
        }
        Ok(())
    }

    fn reaches_dbg(&self) -> bool {
        Reach::of_exports(self.program).functions.contains(&self.program.support[&Support::WriteDebug])
    }

    fn command(&mut self, name: &str, entry: &Entry, externs: &[EffectRef], waiting: Waiting) {
        let seed = Vec::from_iter(waiting.is_simulated.then_some(Type::INT));
        self.export(name, &seed, Type::UNIT, |this, code, seed| {
            this.under_externs(code, externs, waiting, Type::UNIT, |this, code| {
                this.call_entry(code, entry, waiting, Atom::all(seed));
                Expr::UNIT
            });
            this.flushed(code, Atom::UNIT)
        });
    }

    fn test(&mut self, index: usize, entry: &Entry, externs: &[EffectRef], waiting: Waiting) {
        let name = format!("test-{index}");
        self.command(&name, entry, externs, waiting);
        let seed = waiting.is_simulated.then_some(Param { name: None, span: self.span, typed: Typed::INT });
        self.interface
            .exports
            .push(Signature { params: Vec::from_iter(seed), ..Signature::plain(name.into(), self.span) });
    }

    fn function(&mut self, entry: &Entry, externs: &[EffectRef], waiting: Waiting) -> Result<(), Diagnostic> {
        let name = bare(&entry.name);
        // JavaScript would take an object with a `then` for a promise.
        let reserved = RESERVED.contains(&name) || (self.target == Target::Js && name == "then");
        if reserved || self.interface.exports.iter().any(|export| *export.name == *name) {
            let message = format!("the name `{name}` is not free for an export");
            return Err(Diagnostic::error(self.span, message).hint("give this function another name"));
        }
        let described = self.program.boundary.functions.get(&entry.function).cloned();
        let described = described.unwrap_or_else(|| Signature::plain(name.into(), self.span));
        self.interface.responds |= described.is_service();
        let signature = self.for_messages(described, waiting.suspends, self.target == Target::Js)?;
        let (entry, given) = match signature.items() {
            Some(item) => (&self.passing_items(entry, item), &Typed::UNIT),
            None => (entry, &signature.result),
        };
        let (result, sends) = (given.ty, signature.is_resumed() || given.in_message());
        let carrier = if sends { Type::WORD } else { result };
        self.export(name, &signature.scalar_params(), carrier, |this, code, scalars| {
            let mut scalars = scalars.iter();
            let argument = |param: &Typed| match param.is_scalar().then(|| scalars.next()).flatten() {
                Some(&scalar) => scalar.into(),
                None => this.read(code, param),
            };
            let args = signature.param_types().map(argument).collect();
            let run = |this: &mut Self, code: &mut Builder| {
                this.under_externs(code, externs, waiting, carrier, |this, code| {
                    let value = this.call_entry(code, entry, waiting, args);
                    let value = if result == Type::UNIT { Atom::UNIT } else { value };
                    Expr::Atom(if sends { this.send(code, vec![(value, given)]) } else { value })
                })
            };
            let result = if signature.is_resumed() {
                let body = this.lambda(code, &[], carrier, |this, code, _| Expr::Atom(run(this, code)));
                this.support(code, Support::SuspendingCall, &[], [body])
            } else {
                run(this, code)
            };
            if entry.effects.is_empty() { this.waking_calls(code, result) } else { this.flushed(code, result) }
        });
        self.interface.effectless.extend(entry.effects.is_empty().then(|| signature.name.clone()));
        self.interface.exports.push(signature);
        Ok(())
    }

    /// Calls an entry under the handlers of its host effects. The one argument of a simulated test is its seed.
    fn call_entry(&mut self, code: &mut Builder, entry: &Entry, waiting: Waiting, mut args: Vec<Atom>) -> Atom {
        let (handlers, result) = (self.host_handlers(entry, waiting), self.program.functions[entry.function].result);
        let seed = args.pop_if(|_| handlers.contains(&Support::Simulate));
        self.under_hosts(
            code,
            &handlers,
            result,
            seed,
            Box::new(|_, code| code.atom(result, Expr::call(entry.function, args))),
        )
    }

    /// From the innermost, which is the root, so that a task's other operations do not leave it.
    pub(super) fn host_handlers(&self, entry: &Entry, waiting: Waiting) -> Vec<Support> {
        let hosts = entry.effects.iter().filter_map(|effect| self.program.effects[effect.effect].host);
        let others = hosts.filter(|&host| host != HostEffect::Wait).map(|host| waiting.handler(host));
        let simulate = waiting.is_simulated.then_some(Support::Simulate);
        waiting.root.or(simulate).into_iter().chain(others).collect()
    }

    pub(super) fn under_hosts(
        &mut self,
        code: &mut Builder,
        handlers: &[Support],
        result: Type,
        seed: Option<Atom>,
        innermost: Body<'_, Self>,
    ) -> Atom {
        let Some((&outermost, inner)) = handlers.split_last() else { return innermost(self, code) };
        let body = self.lambda(code, &[], result, |this, code, _| {
            Expr::Atom(this.under_hosts(code, inner, result, seed.clone(), innermost))
        });
        let is_generic =
            ![Type::BOOL, Type::UNIT].contains(&self.program.functions[self.program.support[&outermost]].result);
        match seed.filter(|_| outermost == Support::Simulate) {
            Some(seed) => self.support(code, outermost, &[result], [seed, body, Atom::string("")]),
            None => self.support(code, outermost, &[result][..usize::from(is_generic)], [body]),
        }
    }

    /// Gives `result` once the console's buffer is written out, and any other call that this one has woken is told.
    pub(super) fn flushed(&mut self, code: &mut Builder, result: Atom) -> Expr {
        self.support(code, Support::Flush, &[], []);
        self.waking_calls(code, result)
    }

    fn waking_calls(&mut self, code: &mut Builder, result: Atom) -> Expr {
        if self.target == Target::Js && self.program.support.contains_key(&Support::WakeCalls) {
            self.support(code, Support::WakeCalls, &[], []);
        }
        Expr::Atom(result)
    }
}
