//! Turns the library from WASI preview 1 to the component's version of WASI.
//!
//! A function marked `@replaces` takes the place of its namesake. One marked `@import("interface#function")` gets a body
//! like any import's; if the part after `#` is no function, it is an intrinsic, and is called as it is written.

use rustc_hash::FxHashSet;

use super::pairing::{Author, Implemented, pair};
use super::plan::Plan;
use super::side::Side;
use crate::abi::HostEffect;
use crate::core::build::Builder;
use crate::core::{Atom, Definition, EntryKind, Expr, FunctionId, Var};
use crate::middle::link::{Linker, Target, reach};

impl Linker<'_> {
    pub(super) fn replace_library(&mut self, plan: &Plan) {
        // Any other component stops by trapping, since its host may not let it exit.
        let mut entries = plan.exports.iter().map(|export| &export.entry);
        let may_exit = self.target != Target::Http
            && entries.any(|entry| entry.kind == EntryKind::Main || entry.lists(HostEffect::Env, self.program));
        for replacement in self.program.boundary.replacements.clone() {
            let is_for_callbacks = replacement.module.ends_with("/callbacks") || replacement.module.ends_with("/alarm");
            let exits = &*self.program.functions[replacement.target].name == "wasi.proc_exit";
            if (plan.has_callback_root() || !is_for_callbacks) && (may_exit || !exits) {
                self.redefine(replacement.target, |params| Expr::call(replacement.by, Atom::all(params)));
            }
        }
    }

    fn redefine(&mut self, function: FunctionId, body: impl FnOnce(&[Var]) -> Expr) {
        let ((types, result), mut code) = (self.signature(function), Builder::default());
        let (params, old) = (code.vars(&types), &mut self.program.functions[function]);
        let tail = body(&params);
        *old = code.finish(old.name.clone(), old.span, params, result, tail);
    }

    /// Gives a body to each import that is reached, and to each that those reach.
    pub(super) fn bind_library(&mut self, side: &Side) {
        let mut seen = FxHashSet::default();
        loop {
            let mut reached = reach::in_module(self.program);
            reached.retain(|&function| seen.insert(function));
            if reached.is_empty() {
                return;
            }
            reached.into_iter().for_each(|function| self.bind_import(side, function));
        }
    }

    fn bind_import(&mut self, side: &Side, function: FunctionId) {
        let Definition::Import { module, .. } = self.program.functions[function].body.clone() else { return };
        if &*module == "wasi_snapshot_preview1" {
            return self.redefine(function, |_| Expr::Unreachable);
        }
        let Some(signature) = self.program.boundary.functions.get(&function).cloned() else { return };
        let (interface, name) = module.split_once('#').expect("only such an import has a signature");
        let item = side.imports().find(|(key, _)| side.unversioned_name(key) == interface);
        let mut sites = item.into_iter().flat_map(|(key, item)| side.sites(key, item, false));
        self.program.functions[function] = match sites.find(|site| site.function.name == name) {
            Some(site) => {
                let pairs = pair(site, &signature, Author::Library, &mut Implemented::default());
                self.import_function(site, &pairs.expect("the library fits its WIT"), &signature)
            }
            None => {
                let module = item.map_or(interface.to_owned(), |(key, _)| side.resolve.name_world_key(key));
                let mut code = Builder::default();
                let params = Vec::from_iter(signature.param_types().map(|param| code.var(param.ty)));
                let value = self.call_import(&mut code, &module, name, Atom::all(&params), signature.result.ty);
                code.finish(
                    format!("link.{}", signature.name),
                    signature.span,
                    params,
                    signature.result.ty,
                    Expr::Atom(value),
                )
            }
        };
    }
}
