//! Private declarations that nothing public, no entry and no test leads to.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{is_silenced, with_its_lines};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::{Sources, Span};
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::world::World;
use crate::front::segue::syntax::ast::{Item, ItemKind, Name};

pub fn unused(world: &World, modules: &Modules, sources: &Sources) -> Vec<Diagnostic> {
    let linted = modules.values().filter(|module| world.lints.files.contains(&module.file));
    let mut items: Vec<&Item> = linted.flat_map(|module| &module.tree.items).collect();
    items.order_by_key(|item| item.span);
    let around = |span: Span| {
        let index = items.partition_point(|item| (item.span.file, item.span.start) <= (span.file, span.start));
        index.checked_sub(1).filter(|&index| items[index].span.file == span.file)
    };
    let (mut uses, mut is_mentioned) = (FxHashMap::<usize, Vec<usize>>::default(), FxHashSet::default());
    // A module is declared by the empty span at its start.
    let is_of_item = |(_, of): &&(Span, Span)| of.start < of.end;
    for (user, used) in
        world.lints.references.iter().filter(is_of_item).filter_map(|&(at, of)| around(at).zip(around(of)))
    {
        if user != used {
            uses.entry(user).or_default().push(used);
            is_mentioned.insert(used);
        }
    }
    let views = world.data.values().filter_map(|data| data.view).flat_map(|view| [view.shown, view.compared]);
    let mut work: Vec<_> = views.filter_map(|view| around(world.functions[view].origin.span)).collect();
    work.extend((0..items.len()).filter(|&index| private(items[index]).is_none()));
    let mut is_reached = vec![false; items.len()];
    while let Some(index) = work.pop() {
        is_reached[index] = true;
        work.extend(uses.remove(&index).into_iter().flatten());
    }
    let warning = |index: usize| {
        let (item, (noun, name)) = (items[index], private(items[index])?);
        let mut warning = Diagnostic::unused(name.span, format!("the {noun} `{}` is never used", name.text));
        warning = match item.kind {
            ItemKind::Function(_) | ItemKind::Const(_) => {
                warning.hint(format!("remove it, or keep it as `pub` or as `_{}`", name.text))
            }
            _ => warning.hint("remove it, or keep it as `pub`"),
        };
        Some(match is_mentioned.contains(&index) {
            true => warning.note("all that names it is unused too"),
            false => warning.edit(with_its_lines(&sources.files[item.span.file].text, item.span), ""),
        })
    };
    (0..items.len()).filter(|&index| !is_reached[index]).filter_map(warning).collect()
}

/// What kind of thing it is and its name, if only its own module can use it.
fn private(item: &Item) -> Option<(&'static str, &Name)> {
    let (noun, name) = match &item.kind {
        ItemKind::Function(function) if function.exported || function.name.text == "main" => return None,
        ItemKind::Function(function) => ("function", &function.name),
        ItemKind::Const(constant) => ("constant", &constant.name),
        ItemKind::Type(declaration) => ("type", &declaration.name),
        ItemKind::Alias(alias) => ("alias", &alias.name),
        ItemKind::Effect(effect) => ("effect", &effect.name),
        ItemKind::Import(_) | ItemKind::Test(_) => return None,
    };
    let is_for_compiler = item.attributes.iter().any(|it| matches!(&*it.name.text, "support" | "replaces" | "offers"));
    (!item.public && !is_for_compiler && !is_silenced(&name.text)).then_some((noun, name))
}
