//! The export that stands for `main`, an `export fn` or a test.

use super::shape::{Signature, Typed, bare};
use super::{Linker, Target};
use crate::abi::Support;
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
            match entry.kind {
                EntryKind::Main if self.target == Target::Wasi => self.command("_start", entry, &externs),
                EntryKind::Test => self.test(index, entry, &externs)?,
                EntryKind::Main | EntryKind::Export => self.function(entry, &externs)?,
            }
        }
        self.export_support("segue:flush", Support::Flush);
        let suspends = self.interface.exports.iter().any(|export| export.suspends);
        if suspends || self.interface.exports.iter().flat_map(Signature::param_types).any(Typed::in_message) {
            self.export_support("segue:message", Support::BoundaryReserve);
        }
        if suspends {
            self.export("segue:resume", &[Type::WORD, Type::BOOL], Type::WORD, |this, code, params| {
                let result = this.support(code, Support::BoundaryResume, &[], Atom::all(params));
                this.flushed(code, result)
            });
        }
        Ok(())
    }

    fn command(&mut self, name: &str, entry: &Entry, externs: &[EffectRef]) {
        self.export(name, &[], Type::UNIT, |this, code, _| {
            this.under_externs(code, externs, Type::UNIT, |this, code| {
                this.call_entry(code, entry, Vec::new());
                Expr::UNIT
            });
            this.flushed(code, Atom::UNIT)
        });
    }

    fn test(&mut self, index: usize, entry: &Entry, externs: &[EffectRef]) -> Result<(), Diagnostic> {
        let name = format!("test-{index}");
        self.command(&name, entry, externs);
        let signature = self.describe(&name.into(), Vec::new(), Type::UNIT, false)?;
        self.interface.exports.push(signature);
        Ok(())
    }

    fn function(&mut self, entry: &Entry, externs: &[EffectRef]) -> Result<(), Diagnostic> {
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
        let signature = self.describe(&name.into(), params, result, self.may_suspend(externs))?;
        let sends = signature.suspends || signature.result.in_message();
        let carrier = if sends { Type::WORD } else { result };
        self.export(name, &signature.scalar_params(), carrier, |this, code, scalars| {
            let mut scalars = scalars.iter();
            let argument = |param: &Typed| match param.is_scalar().then(|| scalars.next()).flatten() {
                Some(&scalar) => scalar.into(),
                None => this.read(code, param),
            };
            let args = signature.param_types().map(argument).collect();
            let result = this.under_externs(code, externs, carrier, |this, code| {
                let value = this.call_entry(code, entry, args);
                let value = if result == Type::UNIT { Atom::UNIT } else { value };
                Expr::Atom(if sends { this.send(code, vec![(value, &signature.result)]) } else { value })
            });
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

    /// Calls an entry under the handlers of its host effects.
    pub(super) fn call_entry(&mut self, code: &mut Builder, entry: &Entry, args: Vec<Atom>) -> Atom {
        self.under_hosts(code, &entry.effects, entry, args)
    }

    fn under_hosts(&mut self, code: &mut Builder, effects: &[EffectRef], entry: &Entry, args: Vec<Atom>) -> Atom {
        let result = self.program.functions[entry.function].result;
        let Some((outermost, inner)) = effects.split_last() else {
            return code.atom(result, Expr::call(entry.function, args));
        };
        let Some(host) = self.program.effects[outermost.effect].host else {
            return self.under_hosts(code, inner, entry, args);
        };
        let body =
            self.lambda(code, &[], result, |this, code, _| Expr::Atom(this.under_hosts(code, inner, entry, args)));
        self.support(code, host.handler(), &[result], [body])
    }

    /// Gives `result` once the console's buffer is written out.
    pub(super) fn flushed(&mut self, code: &mut Builder, result: Atom) -> Expr {
        self.support(code, Support::Flush, &[], []);
        Expr::Atom(result)
    }
}
