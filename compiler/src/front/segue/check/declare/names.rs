//! Gives each declaration an id, and each module its tables of names.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Name;
use crate::front::segue::check::modules::{self, ModuleId, Modules};
use crate::front::segue::check::types::Ty;
use crate::front::segue::check::world::*;
use crate::front::segue::syntax::ast::{self, ItemKind};

pub fn collect(world: &mut World, modules: &Modules) {
    for (id, module) in modules.iter() {
        let is_dependency = module.home.as_ref().is_some_and(|home| home.is_dependency);
        world.scopes.push(Scope {
            path: module.path.clone(),
            span: Span { file: module.file, start: 0, end: 0 },
            embedded: module.embedded,
            home: module.home.clone(),
            leads_to: module.plain_imports().collect(),
            sight: Default::default(),
            private_items: match module.embedded || module.is_generated || is_dependency {
                true => Vec::new(),
                false => module.tree.items.iter().filter(|item| !item.public).map(|item| item.span).collect(),
            },
            top: top(&module.tree),
            values: FxHashMap::default(),
            types: FxHashMap::default(),
            modules: FxHashMap::default(),
            brought: FxHashMap::default(),
        });
        for label in module.tree.record_labels.iter().filter(|_| !module.embedded) {
            let users = world.record_labels.entry(label.clone()).or_default();
            users.extend((users.last() != Some(&id)).then_some(id));
        }
        for (index, item) in module.tree.items.iter().enumerate() {
            Collector { world, module: id, index, public: item.public }.item(item);
        }
    }
}

/// See [`Scope::top`].
fn top(tree: &ast::Module) -> Option<(u32, bool)> {
    let first = tree.items.first()?;
    let before = &tree.comments[..tree.comments.partition_point(|comment| comment.start < first.span.start)];
    let doc = first.doc.as_ref().and_then(|doc| before.iter().nth_back(doc.matches('\n').count()));
    Some((doc.unwrap_or(&first.span).start, matches!(first.kind, ItemKind::Import(_))))
}

struct Collector<'w> {
    world: &'w mut World,
    module: ModuleId,
    index: usize,
    public: bool,
}

impl Collector<'_> {
    fn item(&mut self, item: &ast::Item) {
        match &item.kind {
            ItemKind::Import(_) => {}
            ItemKind::Function(function) => {
                let kind = match self.module {
                    ModuleId::MAIN if function.name.text == "main" => FunctionKind::Main,
                    ModuleId::MAIN if function.exported => FunctionKind::Export,
                    _ => FunctionKind::Function,
                };
                self.function(&function.name, kind);
            }
            ItemKind::Const(constant) => self.function(&constant.name, FunctionKind::Const),
            ItemKind::Test(test) => self.function(&test.name, FunctionKind::Test),
            ItemKind::Type(declaration) => self.data(declaration),
            ItemKind::Effect(declaration) => self.effect(declaration),
            ItemKind::Alias(alias) => {
                self.params(&alias.params);
                let info = AliasInfo {
                    origin: self.origin(&alias.name),
                    declaration: Rc::new(alias.clone()),
                    excessive: false,
                    fixed: None,
                };
                let id = self.world.aliases.push(info);
                self.type_name(&alias.name, TypeName::Alias(id));
            }
        }
    }

    fn origin(&self, name: &ast::Name) -> Origin {
        Origin { name: name.text.as_str().into(), span: name.span, module: self.module, item: self.index }
    }

    fn function(&mut self, name: &ast::Name, kind: FunctionKind) {
        let (origin, attributes) = (self.origin(name), Attributes::default());
        let info = FunctionInfo {
            origin,
            kind,
            type_params: Vec::new(),
            ty: Ty::ERROR,
            row_in_data: false,
            pure: false,
            number: None,
            attributes,
        };
        let id = self.world.functions.push(info);
        if kind != FunctionKind::Test {
            self.value(name, Value::Function(id));
        }
    }

    fn data(&mut self, declaration: &ast::TypeDecl) {
        let opaque = declaration.opaque;
        let constructor = |constructor: &ast::Constructor| ConstructorInfo {
            name: constructor.name.text.as_str().into(),
            span: constructor.name.span,
            fields: Vec::new(),
            positions: Default::default(),
        };
        let constructors = declaration.constructors.iter().map(constructor).collect();
        let (origin, params) = (self.origin(&declaration.name), self.params(&declaration.params));
        let id = self.world.data.push(DataInfo { origin, params, has_row: false, opaque, view: None, constructors });
        self.type_name(&declaration.name, TypeName::Data(id));
        self.public &= !opaque;
        for (index, constructor) in (0..).zip(&declaration.constructors) {
            self.value(&constructor.name, Value::Constructor(id, index));
        }
    }

    fn effect(&mut self, declaration: &ast::EffectDecl) {
        let operation = |operation: &ast::Operation| OperationInfo {
            name: operation.name.text.as_str().into(),
            span: operation.name.span,
            type_params: Vec::new(),
            params: Vec::new(),
            result: Ty::ERROR,
            multi: operation.multi,
            asynchronous: operation.asynchronous,
            namesake: None,
        };
        let operations = declaration.operations.iter().map(operation).collect();
        let (origin, params) = (self.origin(&declaration.name), self.params(&declaration.params));
        let external = declaration.external;
        let id = self.world.effects.push(EffectInfo { origin, params, has_row: false, external, operations });
        self.type_name(&declaration.name, TypeName::Effect(id));
        for (index, operation) in (0..).zip(&declaration.operations) {
            let name = &operation.name;
            let is_repeat = self.world.effects[id].position(&name.text) != Some(index);
            match self.world.scopes[self.module].values.get(name.text.as_str()).map(|binding| binding.meaning) {
                Some(Value::Operation(first, at)) if !is_repeat => {
                    self.world.effects[first].operations[at as usize].namesake = Some(id);
                    self.world.effects[id].operations[index as usize].namesake = Some(first);
                }
                _ => self.value(name, Value::Operation(id, index)),
            }
        }
    }

    fn params(&mut self, params: &[ast::Name]) -> Vec<Name> {
        report_repeats(self.world, params.iter());
        params.iter().map(|name| name.text.as_str().into()).collect()
    }

    fn value(&mut self, name: &ast::Name, meaning: Value) {
        let binding = Binding { meaning, public: self.public, span: name.span };
        if let Err(first) = define(&mut self.world.scopes[self.module].values, name, binding) {
            self.world.report(declared_twice(name, first));
        }
    }

    fn type_name(&mut self, name: &ast::Name, meaning: TypeName) {
        let binding = Binding { meaning, public: self.public, span: name.span };
        if let Err(first) = define(&mut self.world.scopes[self.module].types, name, binding) {
            self.world.report(declared_twice(name, first));
        }
    }
}

/// Fails, with the place of its declaration, when the name already means something else.
fn define<T: PartialEq>(
    table: &mut FxHashMap<Name, Binding<T>>,
    name: &ast::Name,
    binding: Binding<T>,
) -> Result<(), Span> {
    match table.entry(name.text.as_str().into()) {
        _ if name.is_missing() => Ok(()),
        Entry::Occupied(first) if first.get().meaning != binding.meaning => Err(first.get().span),
        entry => {
            entry.or_insert(binding);
            Ok(())
        }
    }
}

pub fn declared_twice(name: &ast::Name, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))
        .label(first, "first declared here")
        .hint("give one of them another name")
}

pub fn report_repeats<'a>(world: &mut World, names: impl Iterator<Item = &'a ast::Name>) {
    let mut seen = FxHashMap::default();
    for name in names.filter(|name| !name.is_missing()) {
        if let Some(first) = seen.insert(name.text.as_str(), name.span) {
            world.report(declared_twice(name, first));
        }
    }
}

pub fn import(world: &mut World, modules: &Modules) {
    for (id, module) in modules.iter() {
        for (import, &owner) in modules::imports(&module.tree).zip(&module.imports) {
            import_module(world, id, import, owner);
            for imported in import.names.iter().filter(|imported| !imported.name.is_missing()) {
                import_name(world, id, imported, owner);
            }
        }
    }
}

fn import_module(world: &mut World, module: ModuleId, import: &ast::Import, owner: Option<ModuleId>) {
    let Some(last) = import.path.last() else { return };
    if let Some(owner) = owner {
        world.refer(import.path[0].span.to(last.span), world.scopes[owner].span);
    }
    let name = import.alias.as_ref().unwrap_or(last);
    let known = *world.scopes[module].modules.entry(name.text.as_str().into()).or_insert(owner);
    if known != owner && known.is_some() && owner.is_some() {
        let error = Diagnostic::error(name.span, format!("two imported modules are called `{}`", name.text));
        world.report(error.hint("give this one another name, by adding `as other`"));
    }
}

/// Imports the type and the value of one name, whichever there are.
fn import_name(world: &mut World, module: ModuleId, imported: &ast::ImportedName, owner: Option<ModuleId>) {
    let name = &imported.name;
    let exported = |scope: &Scope| {
        let text = name.text.as_str();
        let value = scope.values.get(text).filter(|binding| binding.public).copied();
        (value, scope.types.get(text).filter(|binding| binding.public).copied())
    };
    let (mut value, mut ty) = owner.map(|owner| exported(&world.scopes[owner])).unwrap_or_default();
    if let Some(definition) = ty.map(|binding| binding.span).or(value.map(|binding| binding.span)) {
        world.refer(name.span, definition);
    } else {
        match owner {
            Some(owner) if name.text.starts_with(char::is_uppercase) => {
                world.member(owner, name, "type or constructor", |scope| &scope.types);
            }
            Some(owner) => _ = world.member(owner, name, "function", |scope| &scope.values),
            None => {}
        }
        value = Some(Binding { meaning: Value::Broken, public: false, span: name.span });
        ty = Some(Binding { meaning: TypeName::Broken, public: false, span: name.span });
    }
    let local = imported.alias.as_ref().unwrap_or(name);
    let scope = &mut world.scopes[module];
    let value_clash =
        value.and_then(|binding| define(&mut scope.values, local, Binding { public: false, ..binding }).err());
    let type_clash = ty.and_then(|binding| define(&mut scope.types, local, Binding { public: false, ..binding }).err());
    if let Some(other) = value_clash.or(type_clash) {
        let error =
            Diagnostic::error(local.span, format!("`{}` is imported, but the name is already in use", local.text))
                .label(other, "the other one is declared here")
                .hint(format!("import it under another name, as in `{{{} as other}}`", name.text));
        world.report(error);
    }
    if let Some(binding) = ty {
        bring_members(world, module, binding.meaning);
    }
}

fn bring_members(world: &mut World, module: ModuleId, ty: TypeName) {
    let members: Vec<(Name, Span, Value)> = match ty {
        TypeName::Data(id) if !world.data[id].opaque => {
            let constructors = (0..).zip(&world.data[id].constructors);
            constructors.map(|(index, own)| (own.name.clone(), own.span, Value::Constructor(id, index))).collect()
        }
        TypeName::Effect(id) => {
            let operations = (0..).zip(&world.effects[id].operations);
            operations.map(|(index, own)| (own.name.clone(), own.span, Value::Operation(id, index))).collect()
        }
        _ => Vec::new(),
    };
    for (name, span, meaning) in members {
        world.scopes[module].brought.entry(name).or_insert(Binding { meaning, public: false, span });
    }
}
