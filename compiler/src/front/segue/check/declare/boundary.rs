//! What a program may offer to its host and ask of it: `main`, `export fn` and `extern effect`.

use super::item;
use crate::abi::HostEffect;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Name;
use crate::front::segue::check::display::Printer;
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::types::{FunctionType, Head, Ty};
use crate::front::segue::check::world::{FunctionInfo, FunctionKind, World};
use crate::front::segue::syntax::ast::{self, ItemKind};

pub fn check(world: &mut World, modules: &Modules) {
    let mut boundary = Boundary { world, errors: Vec::new() };
    for function in world.functions.values() {
        if let (FunctionKind::Main | FunctionKind::Export, ItemKind::Function(declaration)) =
            (function.kind, &item(modules, &function.origin).kind)
        {
            boundary.entry(function, declaration);
        }
    }
    for effect in world.effects.values() {
        let ItemKind::Effect(declaration) = &item(modules, &effect.origin).kind else { continue };
        if let (true, Some(param)) = (effect.external, declaration.params.first()) {
            boundary.errors.push(Diagnostic::error(param.span, "an `extern` effect cannot have type parameters"));
            continue;
        }
        for (info, operation) in effect.operations.iter().zip(&declaration.operations) {
            boundary.modifiers(operation, effect.external);
            if effect.external {
                let params: Vec<_> = info.params.iter().map(|param| param.ty).collect();
                boundary.signature(&operation.signature, &params, info.result, &info.type_params);
            }
        }
    }
    let errors = boundary.errors;
    world.diagnostics.extend(errors);
}

struct Boundary<'w> {
    world: &'w World,
    errors: Vec<Diagnostic>,
}

impl Boundary<'_> {
    fn entry(&mut self, function: &FunctionInfo, declaration: &ast::Function) {
        let Some(ty) = self.world.store.as_function(function.ty) else { return };
        let signature = &declaration.signature;
        match function.kind {
            FunctionKind::Main => self.main(declaration, &ty),
            _ if self.is_service(function, &ty) => {}
            _ => self.signature(signature, &ty.params, ty.result, &function.type_params),
        }
        for (head, effect) in self.world.store.row(ty.row).effects {
            if !self.world.is_hosted(head) {
                let effect = Printer::new(self.world, &function.type_params).print(effect);
                let span = signature.effects.as_ref().map_or(signature.span, |effects| effects.span);
                let name = &function.origin.name;
                let hosted = Vec::from_iter(HostEffect::ALL.iter().map(|it| format!("`{}`", it.name()))).join(", ");
                let error = Diagnostic::error(span, format!("`{name}` cannot need `{effect}`, which no host handles"))
                    .note(format!("a host handles {hosted} and each `extern effect`"))
                    .hint(format!("handle `{effect}` inside `{name}`"));
                self.errors.push(error);
            }
        }
    }

    fn main(&mut self, declaration: &ast::Function, ty: &FunctionType) {
        let store = &self.world.store;
        if let Some(param) = declaration.signature.params.first() {
            let error = Diagnostic::error(param.pattern.span, "`main` takes no parameters");
            self.errors
                .push(error.hint("the arguments are `env.args()`, after `import std/env`, with the effect `Env`"));
        }
        let fine = store.is_unit(ty.result) || matches!(store.head(ty.result), Some(Head::Never | Head::Error));
        if let (false, Some(result)) = (fine, &declaration.signature.result) {
            let error = Diagnostic::error(result.span, "`main` returns nothing");
            self.errors.push(error.hint("print the result, or give an exit status with `env.exit(status)`"));
        }
    }

    /// Whether this is `respond(request: http.Request) -> http.Response`.
    fn is_service(&self, function: &FunctionInfo, ty: &FunctionType) -> bool {
        let is_http = |ty: Ty, name: &str| match self.world.store.head(ty) {
            Some(Head::Data(data)) => {
                let origin = &self.world.data[data].origin;
                &*origin.name == name && self.world.scopes[origin.module].path == "std/http"
            }
            head => head == Some(Head::Error),
        };
        &*function.origin.name == "respond"
            && matches!(ty.params[..], [request] if is_http(request, "Request"))
            && is_http(ty.result, "Response")
    }

    fn modifiers(&mut self, operation: &ast::Operation, external: bool) {
        let span = operation.name.span;
        if external && operation.multi {
            let error = Diagnostic::error(span, "an operation of an `extern` effect cannot be `multi`");
            self.errors.push(error.note("a host answers each operation once"));
        }
    }

    fn signature(&mut self, signature: &ast::Signature, params: &[Ty], result: Ty, names: &[Name]) {
        for (param, &ty) in signature.params.iter().zip(params) {
            self.crosses(ty, param.annotation.as_ref().map_or(param.pattern.span, |written| written.span), names);
        }
        if let (Some(written), false) = (&signature.result, self.world.store.is(result, Head::Never)) {
            self.crosses(result, written.span, names);
        }
    }

    fn crosses(&mut self, ty: Ty, span: Span, names: &[Name]) {
        let store = &self.world.store;
        let containers = ["List", "Option", "Result"].map(|name| self.world.prelude_data(name).map(Head::Data));
        let mut seen = rustc_hash::FxHashSet::default();
        let mut parts = vec![ty];
        while let Some(part) = parts.pop() {
            match store.head(part) {
                Some(Head::Int | Head::Float | Head::Bool | Head::String | Head::Bytes | Head::Error) => {}
                head if head == Some(Head::Tuple) || containers.contains(&head) => {
                    parts.extend(store.arguments(part).iter().filter(|&&inner| seen.insert(inner)));
                }
                _ => {
                    let part = Printer::new(self.world, names).print(part);
                    let error = Diagnostic::error(span, format!("`{part}` cannot pass between a program and its host"))
                        .note("numbers, `Bool`, `String` and `Bytes` can, and lists, options, results and tuples of these");
                    return self.errors.push(error);
                }
            }
        }
    }
}
