//! The export that stands for `main`, an `export fn` or a test.

use super::shape::{Signature, Typed, bare};
use super::waiting::Waiting;
use super::{Linker, Target};
use crate::abi::{HostEffect, Support};
use crate::base::diagnostic::Diagnostic;
use crate::core::build::Builder;
use crate::core::{Atom, EffectRef, Entry, EntryKind, Expr, Type, TypeKind};

/// Exports that every module may have.
const RESERVED: [&str; 3] = ["memory", "_start", "_initialize"];

impl Linker<'_> {
    pub(super) fn entries(&mut self, entries: &[Entry]) -> Result<(), Diagnostic> {
        for (index, entry) in entries.iter().enumerate() {
            self.span = self.program.functions[entry.function].span;
            let externs = self.externs(entry)?;
            let waiting = self.waiting(entry, &externs);
            match entry.kind {
                EntryKind::Main if self.target == Target::Wasi => self.command("_start", entry, &externs, waiting),
                EntryKind::Test => self.test(index, entry, &externs, waiting)?,
                EntryKind::Main | EntryKind::Export => self.function(entry, &externs, waiting)?,
            }
        }
        self.export_support("segue:flush", Support::Flush);
        let mut effects = entries.iter().flat_map(|entry| &entry.effects);
        if effects.any(|effect| self.program.effects[effect.effect].host == Some(HostEffect::Console)) {
            self.export_support("segue:by_line", Support::WriteByLine);
        }
        let suspends = self.interface.suspends();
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

    fn test(&mut self, index: usize, entry: &Entry, externs: &[EffectRef], waiting: Waiting) -> Result<(), Diagnostic> {
        let name = format!("test-{index}");
        self.command(&name, entry, externs, waiting);
        let seed = Vec::from_iter(waiting.is_simulated.then_some((None, Type::INT)));
        let signature = self.describe(&name.into(), seed, Type::UNIT, false)?;
        self.interface.exports.push(signature);
        Ok(())
    }

    fn function(&mut self, entry: &Entry, externs: &[EffectRef], waiting: Waiting) -> Result<(), Diagnostic> {
        let name = bare(&entry.name);
        // JavaScript would take an object with a `then` for a promise.
        let reserved = RESERVED.contains(&name) || (self.target == Target::Js && name == "then");
        if reserved || self.interface.exports.iter().any(|export| *export.name == *name) {
            let message = format!("the name `{name}` is not free for an export");
            return Err(Diagnostic::error(self.span, message).hint("give this function another name"));
        }
        let function = &self.program.functions[entry.function];
        let params = function.params.iter().map(|&param| &function.vars[param]);
        let params = params.map(|param| (param.name.clone(), param.ty)).collect();
        let result = if entry.kind == EntryKind::Main { Type::UNIT } else { function.result };
        let signature = self.describe(&name.into(), params, result, waiting.suspends)?;
        let sends = signature.suspends || signature.result.in_message();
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
                    Expr::Atom(if sends { this.send(code, vec![(value, &signature.result)]) } else { value })
                })
            };
            let result = if waiting.suspends {
                let body = this.lambda(code, &[], carrier, |this, code, _| Expr::Atom(run(this, code)));
                this.support(code, Support::SuspendingCall, &[], [body])
            } else {
                run(this, code)
            };
            this.flushed(code, result)
        });
        self.interface.responds |= self.is_service(entry);
        self.interface.exports.push(signature);
        Ok(())
    }

    /// Whether this is `export fn respond(request: http.Request) -> http.Response`.
    pub(super) fn is_service(&self, entry: &Entry) -> bool {
        let is = |ty: Type, name: &str| matches!(self.program.types[ty], TypeKind::Data(data, _) if bare(&self.program.data[data].name) == name);
        let (params, result) = self.signature(entry.function);
        bare(&entry.name) == "respond" && matches!(params[..], [only] if is(only, "Request")) && is(result, "Response")
    }

    /// Calls an entry under the handlers of its host effects. The one argument of a simulated test is its seed.
    pub(super) fn call_entry(&mut self, code: &mut Builder, entry: &Entry, waiting: Waiting, args: Vec<Atom>) -> Atom {
        let hosts = entry.effects.iter().filter_map(|effect| self.program.effects[effect.effect].host);
        let others = hosts.filter(|&host| host != HostEffect::Wait).map(|host| waiting.handler(host, self.target));
        // The root is innermost, so that a task's other operations do not leave it.
        let simulate = waiting.is_simulated.then_some(Support::Simulate);
        let handlers: Vec<Support> = waiting.root.or(simulate).into_iter().chain(others).collect();
        self.under_hosts(code, &handlers, entry, args)
    }

    fn under_hosts(&mut self, code: &mut Builder, handlers: &[Support], entry: &Entry, mut args: Vec<Atom>) -> Atom {
        let result = self.program.functions[entry.function].result;
        let Some((&outermost, inner)) = handlers.split_last() else {
            return code.atom(result, Expr::call(entry.function, args));
        };
        let seed = args.pop_if(|_| outermost == Support::Simulate);
        let body =
            self.lambda(code, &[], result, |this, code, _| Expr::Atom(this.under_hosts(code, inner, entry, args)));
        match seed {
            Some(seed) => self.support(code, outermost, &[result], [seed, body, Atom::string("")]),
            None => self.support(code, outermost, &[result], [body]),
        }
    }

    /// Gives `result` once the console's buffer is written out, and any other call that this one has woken is told.
    pub(super) fn flushed(&mut self, code: &mut Builder, result: Atom) -> Expr {
        self.support(code, Support::Flush, &[], []);
        if self.target == Target::Js && self.program.support.contains_key(&Support::WakeCalls) {
            self.support(code, Support::WakeCalls, &[], []);
        }
        Expr::Atom(result)
    }
}
