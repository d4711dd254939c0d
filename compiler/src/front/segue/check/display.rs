//! Types and effects as a user would write them.

use super::types::{Head, Tail, Ty};
use super::world::{BUILTIN_TYPES, Origin, World};
use crate::core::Name;

/// After this many bytes the rest of a type is left out.
const ROOM: usize = 200;

pub struct Printer<'a> {
    world: &'a World,
    /// The names of the type variables.
    params: &'a [Name],
    /// Whether to show the effects of functions, which are noise in a message about something else.
    effects: bool,
    qualified: bool,
    text: String,
}

impl<'a> Printer<'a> {
    pub fn new(world: &'a World, params: &'a [Name]) -> Self {
        Self { world, params, effects: false, qualified: false, text: String::new() }
    }

    pub fn with_effects(self) -> Self {
        Self { effects: true, ..self }
    }

    /// Names each type's module, to tell apart two of one name.
    pub fn with_modules(self) -> Self {
        Self { qualified: true, ..self }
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
            None | Some(Head::Error | Head::Row | Head::Closed | Head::Rest(_)) => self.text.push('_'),
            Some(Head::Param { index, .. }) => {
                self.text.push_str(self.params.get(index as usize).map_or("_", |name| name))
            }
            Some(Head::Tuple) => self.list("(", arguments, ", ", ")"),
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
                self.text.extend(BUILTIN_TYPES.iter().filter(|(_, head)| *head == builtin).map(|(name, _)| *name));
                self.type_arguments(arguments);
            }
        }
    }

    fn declared(&mut self, origin: &Origin, arguments: &[Ty]) {
        let name = if self.qualified { self.world.qualified(origin) } else { origin.name.clone() };
        self.text.push_str(&name);
        self.type_arguments(arguments);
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
