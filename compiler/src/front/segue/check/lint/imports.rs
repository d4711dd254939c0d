//! Imports, and names in them, that nothing uses.

use super::{is_silenced, with_its_lines, with_its_separator};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::world::{Scope, TypeName, World};
use crate::front::segue::syntax::ast::{Import, ImportedName, ItemKind};

pub fn unused(world: &World, modules: &Modules, sources: &Sources) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (id, module) in modules.iter().filter(|(_, module)| world.lints.files.contains(&module.file)) {
        for item in &module.tree.items {
            if let ItemKind::Import(import) = &item.kind {
                check(world, &world.scopes[id], import, item.span, &sources.files[module.file].text, &mut warnings);
            }
        }
    }
    warnings
}

fn check(world: &World, scope: &Scope, import: &Import, span: Span, text: &str, warnings: &mut Vec<Diagnostic>) {
    let Some(last) = import.path.last() else { return };
    let qualifier = import.alias.as_ref().unwrap_or(last).text.as_str();
    let is_qualifier = is_silenced(qualifier) || world.lints.qualifiers.contains(&(span.file, qualifier.into()));
    let names = &import.names;
    let unused: Vec<_> = (0..names.len()).filter(|&index| !is_used(world, scope, &names[index])).collect();
    if !is_qualifier && unused.len() == names.len() {
        let path = import.path.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join("/");
        let warning = Diagnostic::unused(span, format!("nothing from `{path}` is used"));
        return warnings.push(warning.hint("remove this import").edit(with_its_lines(text, span), ""));
    }
    let whole =
        |index: usize| names[index].name.span.to(names[index].alias.as_ref().unwrap_or(&names[index].name).span);
    for index in unused {
        let removed = if names.len() > 1 {
            with_its_separator(index, names.len(), whole)
        } else {
            let end = import.alias.as_ref().map_or(span.end, |alias| alias.span.start);
            let brace = text[..end as usize].rfind('}').map_or(end, |at| at as u32 + 1);
            Span { start: last.span.end, end: brace, ..span }
        };
        let message = format!("`{}` is imported, but never used", local_name(&names[index]));
        warnings.push(Diagnostic::unused(whole(index), message).hint("remove it from the import").edit(removed, ""));
    }
}

fn local_name(imported: &ImportedName) -> &str {
    &imported.alias.as_ref().unwrap_or(&imported.name).text
}

/// A type or an effect is also used through its constructors or operations.
fn is_used(world: &World, scope: &Scope, imported: &ImportedName) -> bool {
    let name = local_name(imported);
    let is_named = |declared: Span| world.lints.bare.contains(&(scope.span.file, declared));
    let brings = |ty: TypeName| match ty {
        TypeName::Data(id) => world.data[id].constructors.iter().any(|it| is_named(it.span)),
        TypeName::Effect(id) => world.effects[id].operations.iter().any(|it| is_named(it.span)),
        _ => false,
    };
    is_silenced(name)
        || scope.values.get(name).is_some_and(|value| is_named(value.span))
        || scope.types.get(name).is_some_and(|ty| is_named(ty.span) || brings(ty.meaning))
}
