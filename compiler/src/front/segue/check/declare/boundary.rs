//! What a program may offer to its host and ask of it: `main`, `export fn` and `extern effect`. The types that
//! they pass are for `signatures` to judge.

use super::item;
use crate::abi::HostEffect;
use crate::base::diagnostic::Diagnostic;
use crate::front::segue::check::display::Printer;
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::types::{FunctionType, Head};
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
        for operation in &declaration.operations {
            boundary.modifiers(operation, effect.external);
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
        if function.kind == FunctionKind::Main {
            self.main(declaration, &ty);
        }
        let is_generator = function.kind == FunctionKind::Export && self.world.yielded(&ty).is_some();
        for (head, effect) in self.world.store.row(ty.row).effects {
            if !(self.world.is_hosted(head) || (is_generator && self.world.is_yield(head))) {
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

    fn modifiers(&mut self, operation: &ast::Operation, external: bool) {
        let span = operation.name.span;
        if external && operation.multi {
            let error = Diagnostic::error(span, "an operation of an `extern` effect cannot be `multi`");
            self.errors.push(error.note("a host answers each operation once"));
        }
    }
}
