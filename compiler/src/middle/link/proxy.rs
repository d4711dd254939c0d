//! The core module of a `wasi:http/proxy` component, around `internal/proxy`.

use super::Linker;
use super::shape::bare;
use crate::abi::{HostEffect, Support};
use crate::base::diagnostic::{Diagnostic, listing};
use crate::core::build::Builder;
use crate::core::{Atom, Definition, Entry, Expr, FunctionId, Prim, Type};

impl Linker<'_> {
    pub(super) fn proxy(&mut self, entries: &[Entry]) -> Result<(), Diagnostic> {
        let Some(respond) = entries.iter().find(|entry| self.is_service(entry)) else {
            return Err(Diagnostic::error(self.span, "this file is not a web service")
                .hint("import `std/http` and add `export fn respond(request: http.Request) -> http.Response`"));
        };
        self.span = self.program.functions[respond.function].span;
        for effect in respond.effects.iter().map(|effect| &self.program.effects[effect.effect]) {
            let name = bare(&effect.name);
            if !effect.host.is_some_and(HostEffect::is_offered_over_http) {
                let offered = HostEffect::ALL.iter().filter(|effect| effect.is_offered_over_http());
                let offered = listing(offered.map(|effect| effect.name()));
                return Err(Diagnostic::error(self.span, format!("an HTTP host does not handle `{name}`"))
                    .note(format!("`wasi:http/proxy` offers {offered}"))
                    .hint(format!("handle `{name}` inside `respond`")));
            }
        }
        let (params, response) = self.signature(respond.function);
        let waiting = self.waiting(respond, &[]);
        let name = "wasi:http/incoming-handler@0.2.0#handle";
        self.export(name, &[Type::WORD, Type::WORD], Type::UNIT, |this, code, handles| {
            let mut args = Atom::all(handles);
            args.push(this.lambda(code, &params, response, |this, code, request| {
                let response = this.call_entry(code, respond, waiting, Atom::all(request));
                this.flushed(code, response)
            }));
            Expr::Atom(this.support(code, Support::ProxyHandle, &[], args))
        });
        self.export_support("cabi_realloc", Support::ProxyRealloc);
        self.program.functions.ids().for_each(|function| self.redirect(function));
        Ok(())
    }

    /// Gives a `wasi:` import its canonical name, and replaces a preview 1 import by its `proxy_*` stand-in.
    fn redirect(&mut self, function: FunctionId) {
        let Definition::Import { module, name } = self.program.functions[function].body.clone() else { return };
        if let Some((module, name)) = module.split_once('#') {
            self.program.functions[function].body = Definition::Import { module: module.into(), name: name.into() };
            return;
        }
        let (types, result) = self.signature(function);
        let mut code = Builder::default();
        let params = code.vars(&types);
        let tail = if let Some(stand_in) = Support::stand_in_for(&name) {
            let args: Vec<Atom> = params.iter().map(|&param| convert(&mut code, param.into(), Type::INT)).collect();
            let errno = self.support(&mut code, stand_in, &[], args);
            Expr::Atom(convert(&mut code, errno, result))
        } else if &*name == "proc_exit" {
            // A component stops by trapping, and its host then answers with 500.
            Expr::Unreachable
        } else {
            return;
        };
        let import = &mut self.program.functions[function];
        *import = code.finish(import.name.clone(), import.span, params, result, tail);
    }
}

fn convert(code: &mut Builder, value: Atom, to: Type) -> Atom {
    let from = code.type_of(value.clone());
    if from == to { value } else { code.atom(to, Expr::prim(Prim::Convert, &[from, to], [value])) }
}
