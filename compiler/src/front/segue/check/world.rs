//! All that is declared in a program, and which names each module gives to it.

use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::index::Index;
use super::lint::Lints;
use super::loader::Home;
use super::modules::ModuleId;
use super::types::{FunctionType, Head, Label, Store, Ty};
use crate::abi::{HostEffect, Support};
use crate::base::arena::{Arena, id};
use crate::base::diagnostic::Diagnostic;
use crate::base::library;
use crate::base::source::{Sources, Span};
use crate::core::{DataId, EffectId, FunctionId, Name, Prim, RowKind, View};
use crate::front::segue::syntax::ast;

id!(AliasId);

#[derive(Default)]
pub struct World {
    pub store: Store,
    pub scopes: Arena<ModuleId, Scope>,
    pub data: Arena<DataId, DataInfo>,
    pub effects: Arena<EffectId, EffectInfo>,
    pub aliases: Arena<AliasId, AliasInfo>,
    pub functions: Arena<FunctionId, FunctionInfo>,
    /// The effect `Wait`, which rows hold as they do a `named` one.
    pub wait: Option<EffectId>,
    /// That of `std/async`, if the program has it.
    pub older_tasks: Option<EffectId>,
    /// The items, by module and index, that the name of a field or an operation is never taken to mean.
    pub unguessed: FxHashSet<(ModuleId, usize)>,
    /// The type parameters that are row variables.
    pub row_params: FxHashMap<Owner, Vec<RowParam>>,
    /// The labels of the structural records that the user's modules write, with those modules.
    pub record_labels: FxHashMap<String, Vec<ModuleId>>,
    pub diagnostics: Vec<Diagnostic>,
    pub lints: Lints,
    pub(super) listings: super::listings::Listings,
    /// Kept only for an editor.
    pub index: Option<Index>,
}

/// What has type parameters. Those of a function include its clauses' and local functions'.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Function(FunctionId),
    Operation(EffectId, u32),
    Effect(EffectId),
    Data(DataId),
}

#[derive(Clone, PartialEq)]
pub struct RowParam {
    pub index: u32,
    pub kind: RowKind,
    /// The labels that stand beside it anywhere in its declaration, sorted.
    pub lacks: Rc<[Label]>,
}

/// The top level of a module.
pub struct Scope {
    pub path: String,
    /// The start of its file.
    pub span: Span,
    pub embedded: bool,
    pub home: Option<Home>,
    /// Its imports, but for those that are `@unguessed`.
    pub leads_to: Vec<ModuleId>,
    /// See [`World::can_see`].
    pub sight: OnceCell<FxHashSet<ModuleId>>,
    /// In order, unless nobody can edit the file.
    pub private_items: Vec<Span>,
    /// Where the first item starts, with its doc comment, and whether it is an import.
    pub top: Option<(u32, bool)>,
    pub values: FxHashMap<Name, Binding<Value>>,
    pub types: FxHashMap<Name, Binding<TypeName>>,
    /// `None` for a module that could not be loaded.
    pub modules: FxHashMap<Name, Option<ModuleId>>,
    /// The constructors and operations of imported types and effects. Every other name shadows them.
    pub brought: FxHashMap<Name, Binding<Value>>,
}

#[derive(Clone, Copy)]
pub struct Binding<T> {
    pub meaning: T,
    pub public: bool,
    /// The name where it is declared.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    /// A function or a constant.
    Function(FunctionId),
    Constructor(DataId, u32),
    Operation(EffectId, u32),
    /// Its import has failed.
    Broken,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TypeName {
    Builtin(Head),
    Data(DataId),
    Effect(EffectId),
    Alias(AliasId),
    Broken,
}

/// Where something is declared.
#[derive(Clone)]
pub struct Origin {
    pub name: Name,
    pub span: Span,
    pub module: ModuleId,
    /// An index into the module's items.
    pub item: usize,
}

pub struct DataInfo {
    pub origin: Origin,
    pub params: Vec<Name>,
    /// It holds functions that take their effects from where it is mentioned.
    pub has_row: bool,
    /// Only its own module sees its constructors.
    pub opaque: bool,
    pub view: Option<View>,
    pub constructors: Vec<ConstructorInfo>,
}

pub struct ConstructorInfo {
    pub name: Name,
    pub span: Span,
    pub fields: Vec<FieldInfo>,
    /// Those of the fields that have labels.
    pub positions: FxHashMap<Name, usize>,
}

#[derive(Clone)]
pub struct FieldInfo {
    pub name: Option<Name>,
    pub span: Span,
    pub ty: Ty,
}

pub struct EffectInfo {
    pub origin: Origin,
    pub params: Vec<Name>,
    /// Its operations take or give functions, which have the effects that are listed after it.
    pub has_row: bool,
    pub external: bool,
    pub operations: Vec<OperationInfo>,
}

pub struct OperationInfo {
    pub name: Name,
    pub span: Span,
    /// Its own, numbered after its effect's.
    pub type_params: Vec<Name>,
    pub params: Vec<FieldInfo>,
    pub result: Ty,
    pub multi: bool,
    pub asynchronous: bool,
    /// Another effect of its module that has an operation of this name. Both are then written as `Effect.name`.
    pub namesake: Option<EffectId>,
}

#[derive(Clone)]
pub struct AliasInfo {
    pub origin: Origin,
    /// It is expanded afresh at each mention, since it takes its effects from there.
    pub declaration: Rc<ast::Alias>,
    /// It was part of a type that passed a limit. That has been reported, and from now on it fits anywhere.
    pub excessive: bool,
    /// Its meaning and size, if that is a structural type that is the same at every mention.
    pub fixed: Option<(Ty, u32)>,
}

pub struct FunctionInfo {
    pub origin: Origin,
    pub kind: FunctionKind,
    pub type_params: Vec<Name>,
    /// A function type, also for a constant or a test.
    pub ty: Ty,
    /// Its effect variable occurs in a parameter that is not a function, so arguments may decide it.
    pub row_in_data: bool,
    /// It lists no effects and is given no function that has any, so a call of it can perform none.
    pub pure: bool,
    /// The value of a constant of the library that is only a number. Its uses need no function.
    pub number: Option<i64>,
    pub attributes: Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FunctionKind {
    Function,
    Main,
    Export,
    Const,
    Test,
}

#[derive(Default)]
pub struct Attributes {
    pub intrinsic: Option<Prim>,
    pub import: Option<Name>,
    pub native: bool,
    pub outlined: bool,
    pub seldom: bool,
    pub support: Option<Support>,
    pub caller: bool,
    pub debug: bool,
    pub resumes_once: bool,
    /// The function of this name in another module, whose place it takes in a component.
    pub replaces: Option<FunctionId>,
    /// The world of WASI whose export it is.
    pub offers: Option<Name>,
}

pub const BUILTIN_TYPES: [(&str, Head); 11] = [
    ("Int", Head::Int),
    ("Float", Head::Float),
    ("Bool", Head::Bool),
    ("Char", Head::Char),
    ("String", Head::String),
    ("Bytes", Head::Bytes),
    ("Never", Head::Never),
    ("Array", Head::Array),
    ("Ref", Head::Ref),
    ("Instance", Head::Instance),
    ("Word", Head::Word),
];

impl DataInfo {
    pub fn is_open_to(&self, module: ModuleId) -> bool {
        !self.opaque || self.origin.module == module
    }
}

impl ConstructorInfo {
    pub fn position(&self, field: &str) -> Option<usize> {
        self.positions.get(field).copied()
    }

    pub fn set_fields(&mut self, fields: Vec<FieldInfo>) {
        let labelled = fields.iter().enumerate().filter_map(|(position, field)| Some((field.name.clone()?, position)));
        (self.positions, self.fields) = (labelled.rev().collect(), fields);
    }
}

impl EffectInfo {
    pub fn position(&self, operation: &str) -> Option<u32> {
        self.operations.iter().position(|own| &*own.name == operation).map(|index| index as u32)
    }
}

impl World {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Notes that the name at `span` is the one declared at `definition`.
    pub fn refer(&mut self, span: Span, definition: Span) {
        if self.lints.covers(span) {
            self.lints.references.push((span, definition));
        }
        if let Some(index) = &mut self.index {
            index.references.push((span, definition));
        }
    }

    /// Members with the numbers of their labels. One whose label is a repeat is reported and left out.
    pub fn labelled<T>(&mut self, kind: RowKind, named: Vec<(&ast::Name, T)>) -> Vec<(Label, T)> {
        let mut seen = FxHashSet::default();
        let member = |(name, member): (&ast::Name, T)| {
            let label = self.store.label(kind, &name.text);
            if !seen.insert(label) {
                self.report(Diagnostic::error(name.span, format!("`{}` is given twice", self.store.label_name(label))));
                return None;
            }
            Some((label, member))
        };
        named.into_iter().filter_map(member).collect()
    }

    /// The same for a name with no module before it, which an import may have brought.
    pub fn refer_bare(&mut self, span: Span, definition: Span) {
        self.refer(span, definition);
        if self.lints.covers(span) {
            self.lints.bare.insert((span.file, definition));
        }
    }

    /// Syntax such as `?` uses an effect, and the import of its module, without naming either.
    pub fn refer_by_syntax(&mut self, module: ModuleId, effect: EffectId) {
        let (scope, origin) = (&self.scopes[module], &self.effects[effect].origin);
        if self.lints.covers(scope.span) {
            let names = scope.modules.iter().filter(|(_, imported)| **imported == Some(origin.module));
            self.lints.qualifiers.extend(names.map(|(name, _)| (scope.span.file, name.clone())));
            self.lints.bare.insert((scope.span.file, origin.span));
        }
    }

    /// Whether the declarations of `other` count when the name of a field is taken to mean a type. In a package only
    /// those that a module's imports lead to do, so that it means the same whoever uses it.
    pub fn can_see(&self, module: ModuleId, other: ModuleId) -> bool {
        let reach = || {
            let (mut seen, mut open) = (FxHashSet::default(), vec![module, ModuleId::PRELUDE]);
            while let Some(next) = open.pop() {
                if seen.insert(next) {
                    open.extend(&self.scopes[next].leads_to);
                }
            }
            seen
        };
        self.scopes[module].home.is_none() || self.scopes[module].sight.get_or_init(reach).contains(&other)
    }

    pub fn sees_record_label(&self, module: ModuleId, label: &str) -> bool {
        self.record_labels.get(label).into_iter().flatten().any(|&other| self.can_see(module, other))
    }

    /// Lets an example name the members of its own module as that module's users do.
    pub(super) fn name_main(&mut self, sources: &Sources) {
        let scope = &mut self.scopes[ModuleId::MAIN];
        let name = Path::new(&sources.files[scope.span.file].path).file_stem().unwrap_or_default().to_string_lossy();
        scope.modules.entry((*name).into()).or_insert(Some(ModuleId::MAIN));
    }

    /// The prelude's `List`.
    pub fn list(&self) -> DataId {
        self.prelude_data("List").expect("the prelude declares `List`")
    }

    pub fn prelude_data(&self, name: &str) -> Option<DataId> {
        match self.scopes[ModuleId::PRELUDE].types.get(name)?.meaning {
            TypeName::Data(data) => Some(data),
            _ => None,
        }
    }

    /// An effect of the library, if its module is loaded.
    pub fn library_effect(&self, module: &str, name: &str) -> Option<EffectId> {
        let scope = self.scopes.values().find(|scope| scope.embedded && scope.path == module)?;
        match scope.types.get(name)?.meaning {
            TypeName::Effect(effect) => Some(effect),
            _ => None,
        }
    }

    /// The effects that every host handles.
    pub fn host_effects(&self) -> Vec<EffectId> {
        HostEffect::ALL.iter().filter_map(|&effect| self.host_effect(effect)).collect()
    }

    pub fn host_effect(&self, effect: HostEffect) -> Option<EffectId> {
        self.library_effect(effect.module(), effect.name())
    }

    /// What a row holds for the plain handlers of an effect, given that effect at its arguments.
    pub fn row_entry(&mut self, label: Ty) -> Ty {
        match self.store.head(label) {
            Some(Head::Effect(effect)) if Some(effect) == self.wait => self.store.term(Head::Named(effect), &[]),
            _ => label,
        }
    }

    /// The effect whose plain handlers this entry of a row stands for.
    pub fn plain_effect(&self, entry: Head) -> Option<EffectId> {
        match entry {
            Head::Effect(effect) => Some(effect),
            Head::Named(effect) => self.wait.filter(|&wait| wait == effect),
            _ => None,
        }
    }

    /// Whether a host handles what this entry of a row stands for.
    pub fn is_hosted(&self, entry: Head) -> bool {
        self.plain_effect(entry).is_some_and(|id| self.effects[id].external || self.host_effects().contains(&id))
    }

    pub fn is_yield(&self, entry: Head) -> bool {
        self.library_effect("std/iter", "Yield").map(Head::Effect) == Some(entry)
    }

    /// The type of its items, if this is a generator with any parameters.
    pub fn yielded(&self, function: &FunctionType) -> Option<Ty> {
        let effects = self.store.row(function.row).effects;
        let labels = Vec::from_iter(effects.iter().filter(|&&(head, _)| self.is_yield(head)));
        let [&(_, label)] = labels[..] else { return None };
        self.store.is_unit(function.result).then(|| self.store.arguments(label)[0])
    }

    /// What the host must handle for an entry of this type, and for any generator that it gives.
    pub fn entry_effects(&self, entry: &FunctionType) -> Vec<(Head, Ty)> {
        let mut effects = self.store.row(entry.row).effects;
        effects.retain(|&(head, _)| !self.is_yield(head));
        let generator = self.store.as_function(entry.result).filter(|result| self.yielded(result).is_some());
        for (head, label) in generator.into_iter().flat_map(|generator| self.store.row(generator.row).effects) {
            if self.is_hosted(head) && effects.iter().all(|&(listed, _)| listed != head) {
                effects.push((head, label));
            }
        }
        effects
    }

    /// The name of a function in Core: with its module, unless that is the main file or the prelude.
    pub fn qualified(&self, origin: &Origin) -> Name {
        match origin.module {
            ModuleId::MAIN | ModuleId::PRELUDE => origin.name.clone(),
            module => format!("{}.{}", self.scopes[module].short_name(), origin.name).into(),
        }
    }
}

impl Scope {
    /// Whether only the library may import it.
    pub fn is_private(&self) -> bool {
        self.embedded && (self.path.starts_with("internal/") || self.path.starts_with("support/"))
    }

    /// Its path, unless the linker would take that for one of the library's.
    pub fn unmistakable_path(&self) -> String {
        let is_taken = !self.embedded && library::module(&self.path).is_some();
        format!("{}{}", if is_taken { "./" } else { "" }, self.path)
    }

    pub fn is_dependency(&self) -> bool {
        self.home.as_ref().is_some_and(|home| home.is_dependency)
    }

    /// The edit that exports the item in which `span` lies.
    pub fn make_public(&self, span: Span) -> Option<(Span, &'static str)> {
        let item = self.private_items.get(self.private_items.partition_point(|item| item.end < span.end))?;
        (item.start <= span.start).then_some((item.before(), "pub "))
    }

    /// The edit that imports this from the standard library.
    pub fn add_import(&self, what: &str) -> Option<(Span, String)> {
        let (start, has_imports) = self.top?;
        Some((
            Span { start, end: start, ..self.span },
            format!("import std/{what}\n{}", if has_imports { "" } else { "\n" }),
        ))
    }

    pub fn short_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}
