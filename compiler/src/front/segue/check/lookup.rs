//! What a name means at the top level of a module, and what to say when it means nothing.

use super::modules::ModuleId;
use super::suggest;
use super::world::{BUILTIN_TYPES, Binding, Scope, TypeName, Value, World};
use crate::base::diagnostic::{Advice, Diagnostic};
use crate::base::source::Span;
use crate::front::segue::check::types::Head;
use crate::front::segue::syntax::ast;

impl World {
    /// The meanings of a bare name. The first shadows the others.
    pub fn values_named(&self, module: ModuleId, name: &str) -> impl Iterator<Item = Binding<Value>> {
        let scope = &self.scopes[module];
        let own = scope.values.get(name).copied();
        let prelude = move || self.scopes[ModuleId::PRELUDE].values.get(name).copied().filter(|binding| binding.public);
        let brought = move || scope.brought.get(name).copied();
        // An effect could bring a `dbg` along before the prelude had one.
        let own = own.or_else(|| (name == "dbg").then(brought).flatten());
        own.into_iter().chain(std::iter::once_with(prelude).chain(std::iter::once_with(brought)).flatten())
    }

    /// Every bare name of a value, perhaps twice.
    pub fn visible_values(&self, module: ModuleId) -> impl Iterator<Item = (&str, &Binding<Value>)> {
        let scope = &self.scopes[module];
        let prelude = self.scopes[ModuleId::PRELUDE].values.iter().filter(|(_, binding)| binding.public);
        scope.values.iter().chain(prelude).chain(&scope.brought).map(|(name, binding)| (&**name, binding))
    }

    /// Every bare name of a type or an effect, perhaps twice, and its declaration unless it is built in.
    pub fn visible_types(&self, module: ModuleId) -> impl Iterator<Item = (&str, TypeName, Option<Span>)> {
        let prelude = self.scopes[ModuleId::PRELUDE].types.iter().filter(|(_, binding)| binding.public);
        let declared = self.scopes[module]
            .types
            .iter()
            .chain(prelude)
            .map(|(name, binding)| (&**name, binding.meaning, Some(binding.span)));
        declared.chain(self.builtin_types(module).map(|(name, builtin)| (name, builtin, None)))
    }

    pub fn has_type(&self, module: ModuleId, name: &str) -> bool {
        self.scopes[module].types.contains_key(name)
            || self.scopes[ModuleId::PRELUDE].types.get(name).is_some_and(|binding| binding.public)
            || self.builtin_types(module).any(|(own, _)| own == name)
    }

    fn builtin_types(&self, module: ModuleId) -> impl Iterator<Item = (&str, TypeName)> {
        let embedded = self.scopes[module].embedded;
        let visible = BUILTIN_TYPES.into_iter().filter(move |&(_, head)| embedded || head != Head::Word);
        visible.map(|(name, head)| (name, TypeName::Builtin(head)))
    }

    /// The value that a path names.
    pub fn resolve_value(&mut self, module: ModuleId, path: &ast::Path, what: &str) -> Value {
        let name = &path.name;
        if let Some(qualifier) = &path.qualifier {
            return self.qualified_value(module, qualifier, name, what, &mut std::iter::empty());
        }
        let Some(binding) = self.values_named(module, &name.text).next() else {
            self.unknown_value(module, name, what, &mut std::iter::empty());
            return Value::Broken;
        };
        self.meaning(name, binding)
    }

    /// What a name is bound to, unless two effects share it.
    pub fn meaning(&mut self, name: &ast::Name, binding: Binding<Value>) -> Value {
        self.refer_bare(name.span, binding.span);
        self.unless_shared(name, binding.meaning)
    }

    fn unless_shared(&mut self, name: &ast::Name, value: Value) -> Value {
        let Value::Operation(effect, index) = value else { return value };
        let operation = &self.effects[effect].operations[index as usize];
        let Some(other) = operation.namesake else { return value };
        let (text, one, other) = (&operation.name, &self.effects[effect].origin.name, &self.effects[other].origin.name);
        let error = Diagnostic::error(name.span, format!("`{one}` and `{other}` both have an operation `{text}`"));
        self.report(error.hint(format!("say which, as in `{one}.{text}`")));
        Value::Broken
    }

    /// The meaning of `Effect.name`, if the qualifier is an effect.
    fn operation_of(&mut self, module: ModuleId, qualifier: &ast::Name, name: &ast::Name) -> Option<Value> {
        let text = qualifier.text.as_str();
        let prelude = || self.scopes[ModuleId::PRELUDE].types.get(text).filter(|binding| binding.public);
        let &Binding { meaning, span, .. } = self.scopes[module].types.get(text).or_else(prelude)?;
        let TypeName::Effect(effect) = meaning else { return None };
        self.refer_bare(qualifier.span, span);
        let info = &self.effects[effect];
        if let Some(index) = info.position(&name.text) {
            self.refer(name.span, info.operations[index as usize].span);
            return Some(Value::Operation(effect, index));
        }
        if !name.is_missing() {
            let error = Diagnostic::error(name.span, format!("`{text}` has no operation `{}`", name.text));
            let names = info.operations.iter().map(|operation| &*operation.name);
            self.report(error.advised(suggest::near(&name.text, name.span, names)));
        }
        Some(Value::Broken)
    }

    pub fn qualified_value(
        &mut self,
        module: ModuleId,
        qualifier: &ast::Name,
        name: &ast::Name,
        what: &str,
        locals: Locals,
    ) -> Value {
        if let Some(operation) = self.operation_of(module, qualifier, name) {
            return operation;
        }
        let owner = self.resolve_module(module, qualifier, name, locals);
        let member = owner.and_then(|owner| self.member(owner, name, what, |scope| &scope.values));
        member.map_or(Value::Broken, |member| self.unless_shared(name, member))
    }

    pub fn unknown_value(&mut self, module: ModuleId, name: &ast::Name, what: &str, locals: Locals) {
        if name.is_missing() {
            return;
        }
        let text = name.text.as_str();
        let hint = || {
            if self.scopes[module].modules.contains_key(text) {
                return Some(format!("`{text}` is a module: name one of its members, as in `{text}.name`").into());
            }
            let near = || {
                suggest::near(
                    text,
                    name.span,
                    self.visible_values(module).map(|(name, _)| name).chain(locals.map(|local| local as &str)),
                )
            };
            suggest::value_habit(text)
                .map(|hint| Advice::from(hint).edits(suggest::foreign_value(text).map(|ours| (name.span, ours))))
                .or_else(|| self.constructors_of(module, text).map(Advice::from))
                .or_else(|| self.in_imported_module(module, name, |scope| &scope.values))
                .or_else(near)
                .or_else(|| suggest::library_item(text, name.span, &self.scopes[module]))
        };
        let error = Diagnostic::error(name.span, format!("there is no {what} `{text}` here"));
        self.report(error.advised(self.can_afford_hints().then(hint).flatten()));
    }

    /// A search for a near name reads every name, so a file full of errors would cost their product.
    pub fn can_afford_hints(&self) -> bool {
        self.diagnostics.len() < 100
    }

    fn constructors_of(&self, module: ModuleId, name: &str) -> Option<String> {
        let (_, TypeName::Data(data), _) = self.visible_types(module).find(|(own, ..)| *own == name)? else {
            return None;
        };
        if !self.data[data].is_open_to(module) {
            return Some(format!("`{name}` is an opaque type, so use the functions of its module"));
        }
        let first = self.data[data].constructors.first()?;
        Some(format!("`{name}` is a type: its values are made by constructors, such as `{}`", first.name))
    }

    fn in_imported_module<T>(&self, module: ModuleId, written: &ast::Name, table: Table<T>) -> Option<Advice> {
        let name = written.text.as_str();
        let has = |owner: ModuleId| table(&self.scopes[owner]).get(name).is_some_and(|binding| binding.public);
        let imported = self.scopes[module].modules.iter().filter_map(|(alias, owner)| Some((alias, (*owner)?)));
        let owners: Vec<_> = imported.filter(|&(_, owner)| has(owner)).collect();
        let &(alias, owner) = owners.iter().min()?;
        let path = &self.scopes[owner].path;
        let advice =
            Advice::from(format!("write `{alias}.{name}`, or bring the name in with `import {path}.{{{name}}}`"));
        Some(advice.edits((owners.len() == 1).then(|| (written.span.before(), format!("{alias}.")))))
    }

    /// The module before the dot of `qualifier.member`.
    fn resolve_module(
        &mut self,
        module: ModuleId,
        qualifier: &ast::Name,
        member: &ast::Name,
        locals: Locals,
    ) -> Option<ModuleId> {
        let text = qualifier.text.as_str();
        if let Some(&found) = self.scopes[module].modules.get(text) {
            self.refer(qualifier.span, self.scopes[found?].span);
            if self.lints.covers(qualifier.span) {
                self.lints.qualifiers.insert((qualifier.span.file, text.into()));
            }
            return found;
        }
        let hint = || {
            let modules = self.scopes[module].modules.keys().map(|name| &**name);
            let values = self.visible_values(module).map(|(name, _)| name);
            let is_exported = |module: &str| suggest::exports(module).any(|own| own == member.text);
            let logs =
                ((text, &*member.text) == ("console", "log")).then(|| (qualifier.span.to(member.span), "println"));
            let is_constructor = member.text.starts_with(char::is_uppercase);
            let names = modules.chain(values).chain(locals.map(|local| local as &str));
            suggest::qualifier_habit(text)
                .filter(|_| !is_exported(text))
                .map(|hint| Advice::from(hint).edits(logs))
                .or_else(|| self.constructor_after_type(module, qualifier, member).filter(|_| is_constructor))
                .or_else(|| suggest::missing_import(text, qualifier.span, &self.scopes[module]))
                .or_else(|| self.constructor_after_type(module, qualifier, member))
                .or_else(|| suggest::near(text, qualifier.span, names))
        };
        let error = Diagnostic::error(qualifier.span, format!("there is no module or variable `{text}` here"));
        self.report(error.advised(self.can_afford_hints().then(hint).flatten()));
        None
    }

    fn constructor_after_type(&self, module: ModuleId, ty: &ast::Name, member: &ast::Name) -> Option<Advice> {
        self.values_named(module, &member.text).next().filter(|_| self.has_type(module, &ty.text))?;
        let hint = format!("constructors and operations stand alone: write `{}`, without `{}.`", member.text, ty.text);
        Some(Advice::from(hint).edits([(ty.span.to(member.span.before()), "")]))
    }

    /// What another module exports under this name.
    pub fn member<T: Copy>(&mut self, owner: ModuleId, name: &ast::Name, what: &str, table: Table<T>) -> Option<T> {
        let scope = &self.scopes[owner];
        let (text, path) = (name.text.as_str(), &scope.path);
        let error = match table(scope).get(text).copied() {
            Some(binding) if binding.public => {
                self.refer(name.span, binding.span);
                return Some(binding.meaning);
            }
            None if name.is_missing() => return None,
            Some(binding) if !scope.embedded && binding.span.file == scope.span.file => {
                Diagnostic::error(name.span, format!("`{text}` is private to the module `{path}`"))
                    .label(binding.span, "declared here")
                    .advised(Some(match scope.make_public(binding.span) {
                        Some(edit) => Advice::from("put `pub` before its declaration").edits([edit]),
                        None if scope.is_dependency() => "use what the package makes `pub`".into(),
                        None => "its type is opaque, so use the functions of that module".into(),
                    }))
            }
            _ => {
                let public = || table(scope).iter().filter(|(_, binding)| binding.public).map(|(name, _)| &**name);
                Diagnostic::error(name.span, format!("the module `{path}` has no {what} `{text}`"))
                    .advised(self.can_afford_hints().then(|| suggest::near(text, name.span, public())).flatten())
            }
        };
        self.report(error);
        None
    }

    pub fn resolve_type(&mut self, module: ModuleId, path: &ast::Path, what: &str) -> TypeName {
        let meaning = self.type_named(module, path, what);
        if let TypeName::Effect(effect) = meaning {
            self.lints.effects.push(effect);
        }
        meaning
    }

    fn type_named(&mut self, module: ModuleId, path: &ast::Path, what: &str) -> TypeName {
        let name = &path.name;
        if let Some(qualifier) = &path.qualifier {
            let owner = self.resolve_module(module, qualifier, name, &mut std::iter::empty());
            return owner
                .and_then(|owner| self.member(owner, name, what, |scope| &scope.types))
                .unwrap_or(TypeName::Broken);
        }
        let text = name.text.as_str();
        let prelude = || self.scopes[ModuleId::PRELUDE].types.get(text).filter(|binding| binding.public);
        if let Some(&binding) = self.scopes[module].types.get(text).or_else(prelude) {
            self.refer_bare(name.span, binding.span);
            return binding.meaning;
        }
        if let Some((_, builtin)) = self.builtin_types(module).find(|(own, _)| *own == text) {
            return builtin;
        }
        if !name.is_missing() {
            let hint = || {
                suggest::type_habit(text, name.span, &self.scopes[module])
                    .or_else(|| self.in_imported_module(module, name, |scope| &scope.types))
                    .or_else(|| suggest::library_item(text, name.span, &self.scopes[module]))
                    .or_else(|| suggest::type_variable(text, name.span))
                    .or_else(|| suggest::near(text, name.span, self.visible_types(module).map(|(name, ..)| name)))
            };
            let error = Diagnostic::error(name.span, format!("there is no {what} `{text}` here"));
            self.report(error.advised(self.can_afford_hints().then(hint).flatten()));
        }
        TypeName::Broken
    }
}

/// One of a module's two namespaces.
type Table<T> = fn(&Scope) -> &rustc_hash::FxHashMap<crate::core::Name, Binding<T>>;

/// The names of the variables in scope, which only serve to suggest a near one.
type Locals<'i, 'a> = &'i mut dyn Iterator<Item = &'a str>;
