//! Types and effects as a user would write them.

use super::modules::ModuleId;
use super::types::{Head, Tail, Ty};
use super::world::{BUILTIN_TYPES, Origin, World};
use crate::core::{Name, RowKind};

/// After this many bytes the rest of a type is left out.
const ROOM: usize = 200;

pub struct Printer<'a> {
    world: &'a World,
    /// The names of the type variables.
    params: &'a [Name],
    /// Whether to show the effects of functions, which are noise in a message about something else.
    effects: bool,
    /// The unknowns so far, if each is to have a name.
    unknowns: Option<Vec<Ty>>,
    text: String,
}

impl<'a> Printer<'a> {
    pub fn new(world: &'a World, params: &'a [Name]) -> Self {
        Self { world, params, effects: false, unknowns: None, text: String::new() }
    }

    pub fn with_effects(self) -> Self {
        Self { effects: true, ..self }
    }

    /// Shows what inference has left open as type variables, and not as `_`.
    pub fn with_variables(self) -> Self {
        Self { unknowns: Some(Vec::new()), ..self }
    }

    pub fn print(mut self, ty: Ty) -> String {
        self.ty(ty);
        self.text
    }

    fn ty(&mut self, ty: Ty) {
        let world = self.world;
        let arguments = world.store.arguments(ty);
        match world.store.head(ty) {
            _ if self.text.len() > ROOM => self.text.push('…'),
            None => self.unknown(world.store.resolve(ty)),
            Some(Head::Error | Head::Row | Head::Closed | Head::Rest(_)) => self.text.push('_'),
            Some(Head::Param { index, .. }) => {
                self.text.push_str(self.params.get(index as usize).map_or("_", |name| name))
            }
            Some(Head::Tuple) => self.list("(", arguments, ", ", ")"),
            Some(Head::Labelled(kind, _)) => self.structural(kind, ty),
            Some(Head::Function) => self.function(ty),
            Some(Head::Data(data)) => {
                let data = &world.data[data];
                self.declared(&data.origin, &arguments[..data.params.len()]);
            }
            Some(Head::Effect(effect)) => {
                let effect = &world.effects[effect];
                self.declared(&effect.origin, &arguments[..effect.params.len()]);
            }
            Some(Head::Named(effect)) => {
                self.text.push_str(if Some(effect) == world.wait { "" } else { "named " });
                self.declared(&world.effects[effect].origin, &[]);
            }
            Some(builtin) => {
                for (name, _) in BUILTIN_TYPES.iter().filter(|(_, head)| *head == builtin) {
                    self.name(ModuleId::PRELUDE, name);
                }
                self.type_arguments(arguments);
            }
        }
    }

    fn structural(&mut self, kind: RowKind, ty: Ty) {
        let store = &self.world.store;
        let (members, rest) = store.named_members(kind, ty);
        let (open, close) = if kind == RowKind::Record { ("(", ")") } else { ("[", "]") };
        for (index, (label, member)) in members.into_iter().enumerate() {
            self.text.push_str(if index == 0 { open } else { ", " });
            if self.text.len() > ROOM {
                return self.text.extend(["…", close]);
            }
            self.text.push_str(label);
            match kind {
                RowKind::Record => self.list(": ", &[member], "", ""),
                RowKind::Variant if store.arguments(member).is_empty() => {}
                RowKind::Variant => self.ty(member),
            }
        }
        if !store.is_empty_row(kind, rest) {
            self.list(", ..", &[rest], "", "");
            // That is a bare `..`, or an unknown.
            self.text.truncate(self.text.len() - usize::from(self.text.ends_with(".._")));
        }
        self.text.push_str(close);
    }

    fn unknown(&mut self, ty: Ty) {
        let Some(seen) = &mut self.unknowns else { return self.text.push('_') };
        if !seen.contains(&ty) {
            seen.push(ty);
        }
        let names = ('a'..='z').map(String::from).chain((1..).map(|number| format!("t{number}")));
        let mut free = names.filter(|name| self.params.iter().all(|param| **param != **name));
        self.text.extend(seen.iter().position(|&other| other == ty).and_then(|index| free.nth(index)));
    }

    fn declared(&mut self, origin: &Origin, arguments: &[Ty]) {
        self.name(origin.module, &origin.name);
        self.type_arguments(arguments);
    }

    /// A name with as much of its module's path as tells it from the others of that name. The main file's needs none,
    /// and nor does the prelude's unless the main file has taken it.
    fn name(&mut self, module: ModuleId, name: &str) {
        let world = self.world;
        let origins = world.data.values().map(|it| &it.origin).chain(world.effects.values().map(|it| &it.origin));
        let declared = origins.filter(|origin| *origin.name == *name).map(|origin| origin.module);
        let built_in = BUILTIN_TYPES.iter().filter(|(own, _)| *own == name).map(|_| ModuleId::PRELUDE);
        let rivals = declared.chain(built_in).filter(|&other| other != module && !world.scopes[other].is_private());
        let (rivals, scope): (Vec<_>, _) = (rivals.collect(), &world.scopes[module]);
        let prefix = match module {
            ModuleId::MAIN => None,
            ModuleId::PRELUDE => rivals.contains(&ModuleId::MAIN).then_some("prelude"),
            _ if rivals.is_empty() => None,
            _ if rivals.iter().any(|&other| world.scopes[other].path == scope.path) => {
                Some(scope.home.as_ref().map_or(&*scope.path, |home| &home.label))
            }
            _ if rivals.iter().any(|&other| world.scopes[other].short_name() == scope.short_name()) => {
                Some(&*scope.path)
            }
            _ => Some(scope.short_name()),
        };
        self.text.extend(prefix.into_iter().flat_map(|prefix| [prefix, "."]).chain([name]));
    }

    fn type_arguments(&mut self, arguments: &[Ty]) {
        if !arguments.is_empty() {
            self.list("<", arguments, ", ", ">");
        }
    }

    fn function(&mut self, ty: Ty) {
        let store = &self.world.store;
        let Some(function) = store.as_function(ty) else { return };
        let row = store.row(function.row);
        let effects: Vec<Ty> = row.effects.iter().filter(|_| self.effects).map(|&(_, effect)| effect).collect();
        let closed = self.effects && row.tail == Tail::Closed;
        self.list(if closed && effects.is_empty() { "pure fn(" } else { "fn(" }, &function.params, ", ", ")");
        if !store.is_unit(function.result) {
            let nested = self.effects && store.is(function.result, Head::Function);
            self.list(if nested { " -> (" } else { " -> " }, &[function.result], "", if nested { ")" } else { "" });
        }
        if !effects.is_empty() {
            self.list(if closed { " with only " } else { " with " }, &effects, " + ", "");
        }
    }

    fn list(&mut self, open: &str, items: &[Ty], separator: &str, close: &str) {
        self.text.push_str(open);
        for (index, &item) in items.iter().enumerate() {
            if index > 0 {
                self.text.push_str(separator);
            }
            let full = self.text.len() > ROOM;
            self.ty(item);
            if full {
                break;
            }
        }
        self.text.push_str(close);
    }
}
