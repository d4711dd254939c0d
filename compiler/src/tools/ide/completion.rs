//! The names that can be written at the cursor. The editor filters them by what has been typed.

use super::{Analysis, Kind, touches};
use crate::base::library;
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::core::{Name, RowKind};
use crate::front::segue::check::index::Typed;
use crate::front::segue::check::modules::ModuleId;
use crate::front::segue::check::types::{Head, Ty};

#[derive(Debug)]
pub struct Completion {
    pub name: String,
    pub kind: Kind,
    pub detail: String,
}

impl Analysis {
    /// In order of name. A variable hides what it shadows.
    pub fn completions(&self, file: FileId, offset: u32) -> Vec<Completion> {
        let Some(module) = self.module(file) else { return Vec::new() };
        let before = self.text(Span { file, start: 0, end: offset }).trim_end_matches(is_word);
        let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
        let mut completions = match (line.strip_prefix("import "), before.strip_suffix('.')) {
            (Some(path), _) => self.importable(path.trim_start()),
            (_, Some(owner)) if !owner.ends_with('.') => self.after_dot(module, file, owner.trim_end()),
            _ => self.in_scope(module, file, offset),
        };
        completions.order_by(|left, right| left.name.cmp(&right.name));
        completions.dedup_by(|later, first| later.name == first.name);
        completions
    }

    fn in_scope(&self, module: ModuleId, file: FileId, offset: u32) -> Vec<Completion> {
        let world = &self.knowledge.world;
        // The index has them as they leave their scopes, so the innermost comes first.
        let locals =
            self.index.locals.iter().filter(|local| touches(local.scope, file, offset) && local.scope.start < offset);
        let locals = locals.map(|local| Completion {
            name: local.name.to_string(),
            kind: Kind::Variable,
            detail: self.show(&local.typed),
        });
        let values = world.visible_values(module).filter_map(|(name, binding)| self.declared(name, binding.span));
        let types = world.visible_types(module).filter_map(|(name, _, declared)| match declared {
            Some(span) => self.declared(name, span),
            None => Some(Completion { name: name.to_owned(), kind: Kind::Type, detail: format!("type {name}") }),
        });
        let modules = world.scopes[module]
            .modules
            .iter()
            .filter_map(|(name, owner)| Some(module_named(name, &world.scopes[(*owner)?].path)));
        locals.chain(values).chain(types).chain(modules).collect()
    }

    /// `owner` is the text of the file up to the dot.
    fn after_dot(&self, module: ModuleId, file: FileId, owner: &str) -> Vec<Completion> {
        let start = owner.trim_end_matches(is_word);
        let word = Some(&owner[start.len()..]).filter(|_| !start.ends_with('.') || start.ends_with(".."));
        let imported = word.and_then(|word| *self.knowledge.world.scopes[module].modules.get(word)?);
        let ending_here =
            self.index.types.iter().filter(|typed| typed.span.file == file && typed.span.end as usize == owner.len());
        let variable = || {
            let mut locals = self.index.locals.iter().filter(|local| touches(local.scope, file, owner.len() as u32));
            locals.find(|local| Some(&*local.name) == word).map(|local| &local.typed)
        };
        let typed = ending_here.max_by_key(|typed| typed.span.start).or_else(variable);
        let mut members = typed.map_or_else(Vec::new, |typed| self.members(module, typed));
        members.extend(imported.into_iter().flat_map(|imported| self.exports(imported)));
        members
    }

    /// The fields that every value of a type has, or the operations of an instance.
    fn members(&self, module: ModuleId, typed: &Typed) -> Vec<Completion> {
        let (world, ty) = (&self.knowledge.world, typed.ty);
        let effect = world.store.arguments(ty).first().and_then(|&effect| world.store.head(effect));
        match (world.store.head(ty), effect) {
            (Some(Head::Data(data)), _) if world.data[data].is_open_to(module) => {
                let constructors = &world.data[data].constructors;
                let fields = constructors.iter().take(1).flat_map(|first| &first.fields);
                let named = fields.filter_map(|field| Some((field.name.as_deref()?, field.span)));
                let common = named
                    .filter(|(name, _)| constructors.iter().all(|constructor| constructor.position(name).is_some()));
                common.filter_map(|(name, span)| self.declared(name, span)).collect()
            }
            (Some(Head::Labelled(kind @ RowKind::Record, _)), _) => {
                let field = |(name, ty): (&Name, Ty)| {
                    let detail = format!("{name}: {}", self.show(&Typed { ty, ..*typed }));
                    Completion { name: name.to_string(), kind: Kind::Field, detail }
                };
                world.store.named_members(kind, ty).0.into_iter().map(field).collect()
            }
            (Some(Head::Instance), Some(Head::Effect(effect))) => world.effects[effect]
                .operations
                .iter()
                .filter_map(|operation| self.declared(&operation.name, operation.span))
                .collect(),
            _ => Vec::new(),
        }
    }

    fn exports(&self, module: ModuleId) -> Vec<Completion> {
        let scope = &self.knowledge.world.scopes[module];
        let values =
            scope.values.iter().filter(|(_, binding)| binding.public).map(|(name, binding)| (name, binding.span));
        let types =
            scope.types.iter().filter(|(_, binding)| binding.public).map(|(name, binding)| (name, binding.span));
        types.chain(values).filter_map(|(name, span)| self.declared(name, span)).collect()
    }

    /// `written` is what follows `import`, up to the word being typed.
    fn importable(&self, written: &str) -> Vec<Completion> {
        if let Some((path, _)) = written.split_once('.') {
            let module = self.knowledge.modules.iter().find(|(_, module)| module.path == path);
            return module.map_or_else(Vec::new, |(module, _)| self.exports(module));
        }
        let standard = library::paths().filter(|path| path.starts_with("std/"));
        standard.filter_map(|path| Some(module_named(path.strip_prefix(written)?, path))).collect()
    }

    fn declared(&self, name: &str, span: Span) -> Option<Completion> {
        let declaration = self.declaration(span)?;
        let detail = self.signature(declaration).lines().map(str::trim).collect::<Vec<_>>().join(" ");
        Some(Completion { name: name.to_owned(), kind: declaration.kind, detail })
    }
}

fn module_named(name: &str, path: &str) -> Completion {
    Completion { name: name.to_owned(), kind: Kind::Module, detail: format!("import {path}") }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
