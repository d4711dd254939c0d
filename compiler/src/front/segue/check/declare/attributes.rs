//! The attributes by which the library reaches the compiler. Users' modules may have none.

use rustc_hash::FxHashSet;

use super::item;
use crate::abi::Support;
use crate::base::diagnostic::Diagnostic;
use crate::core::{Prim, View};
use crate::front::segue::check::modules::{ModuleId, Modules};
use crate::front::segue::check::world::{Attributes, Origin, Value, World};
use crate::front::segue::syntax::ast::{self, ItemKind};

pub fn read(world: &mut World, modules: &Modules) {
    for module in modules.values() {
        for item in &module.tree.items {
            let allowed: &[&str] = match item.kind {
                ItemKind::Function(_) => &[
                    "intrinsic",
                    "import",
                    "native",
                    "outlined",
                    "seldom",
                    "support",
                    "caller",
                    "debug",
                    "resumes_once",
                    "replaces",
                    "offers",
                ],
                ItemKind::Type(_) => &["view", "compared", "unguessed"],
                ItemKind::Effect(_) | ItemKind::Import(_) => &["unguessed"],
                _ => &[],
            };
            for attribute in &item.attributes {
                if !module.embedded {
                    let error = Diagnostic::error(attribute.span, "only the standard library may use attributes");
                    world.report(error.hint("remove it"));
                } else if !allowed.contains(&attribute.name.text.as_str()) {
                    world.report(misused(attribute, "does not apply here"));
                }
            }
        }
    }
    world.unguessed = unguessed(modules);
    for id in world.functions.ids() {
        let origin = &world.functions[id].origin;
        let item = item(modules, origin);
        if let (ItemKind::Function(function), true) = (&item.kind, modules[origin.module].embedded) {
            world.functions[id].attributes = function_attributes(world, modules, item, function);
        }
    }
    for id in world.data.ids() {
        let origin = world.data[id].origin.clone();
        let [shown, compared] = ["view", "compared"].map(|name| {
            let mut attributes = item(modules, &origin).attributes.iter();
            let attribute = attributes.find(|it| it.name.text == name).filter(|_| modules[origin.module].embedded)?;
            let named = attribute.argument.as_ref().and_then(|it| world.values_named(origin.module, &it.text).next());
            if let Some(Value::Function(function)) = named.map(|binding| binding.meaning) {
                return Some(function);
            }
            world.report(misused(attribute, "must name a function"));
            None
        });
        world.data[id].view = shown.map(|shown| View { shown, compared: compared.unwrap_or(shown) });
    }
}

/// Each item that is marked `@unguessed`, or is in a module that only such imports lead to.
fn unguessed(modules: &Modules) -> FxHashSet<(ModuleId, usize)> {
    let mut hidden: FxHashSet<ModuleId> =
        modules.values().flat_map(|it| it.imports.iter().flatten().copied()).collect();
    let mut open = Vec::from_iter(modules.ids().filter(|id| !hidden.contains(id) || !modules[*id].embedded));
    while let Some(id) = open.pop() {
        hidden.remove(&id);
        open.extend(modules[id].plain_imports().filter(|module| hidden.remove(module)));
    }
    let mut items = FxHashSet::default();
    for (id, module) in modules.iter() {
        let is_chosen = |(_, item): &(usize, &ast::Item)| hidden.contains(&id) || item.has_attribute("unguessed");
        let chosen = module.tree.items.iter().enumerate().filter(is_chosen);
        items.extend(chosen.map(|(index, _)| (id, index)));
    }
    items
}

fn function_attributes(world: &mut World, modules: &Modules, item: &ast::Item, function: &ast::Function) -> Attributes {
    let is_library =
        |origin: &Origin, path: &str| modules[origin.module].embedded && modules[origin.module].path == path;
    let find = |name: &str| item.attributes.iter().find(|attribute| attribute.name.text == name);
    let argument = |name: &str| Some(find(name)?.argument.as_ref()?.text.as_str());
    let replaces = argument("replaces").and_then(|module| {
        let is_namesake = |origin: &Origin| *origin.name == function.name.text && is_library(origin, module);
        world.functions.iter().find(|(_, info)| is_namesake(&info.origin)).map(|(id, _)| id)
    });
    if let (Some(attribute), None) = (find("replaces"), replaces) {
        world.report(misused(attribute, "must name a module that has a function of this name"));
    }
    let attributes = Attributes {
        replaces,
        offers: argument("offers").map(Into::into),
        intrinsic: find("intrinsic").and_then(|_| Prim::named(&function.name.text)),
        import: argument("import").map(Into::into),
        native: find("native").is_some(),
        outlined: find("outlined").or(find("seldom")).is_some(),
        seldom: find("seldom").is_some(),
        support: find("support").and_then(|_| Support::named(&function.name.text)),
        debug: find("debug").is_some(),
        resumes_once: find("resumes_once").is_some(),
        caller: find("caller").is_some() && !function.signature.params.is_empty(),
    };
    if function.body.is_some() == (attributes.intrinsic.is_some() || attributes.import.is_some()) {
        let message = "a function has either a body, or `@import(\"module\")`, or `@intrinsic` and a primitive's name";
        world.report(Diagnostic::error(function.name.span, message));
    }
    attributes
}

fn misused(attribute: &ast::Attribute, fault: &str) -> Diagnostic {
    Diagnostic::error(attribute.span, format!("`@{}` {fault}", attribute.name.text))
}
