//! Writes the module for an interface or a world.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use wit_parser::{Docs, Function, LiveTypes, Resolve, Type, TypeDefKind, TypeId, TypeOwner};

use super::names::{self, Declared, Taken, camel, snake};
use super::{Packages, is_byte, resource_of, unaliased};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Calls {
    AsOperations,
    /// For the library, whose handlers are the outermost.
    AsImports,
}

/// Where a type is written, which decides the effects of a generator or a future in it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    /// They are those of wherever the type is used.
    #[default]
    Elsewhere,
    /// The operation's own effect too, or nothing that the caller makes would fit.
    Argument,
    /// None: so an effect that only gives streams can be listed in any order.
    Result,
}

pub fn module(packages: &Packages, owner: TypeOwner, calls: Calls) -> String {
    let resolve = &packages.resolve;
    let mut writer = Writer::new(packages, owner);
    let mut body = String::new();
    let constructors = writer.count_constructors();
    for ty in Vec::from_iter(writer.declared(owner).types.keys().copied()) {
        body += &writer.declaration(ty, &constructors);
    }
    let functions = names::functions(resolve, super::functions(resolve, owner));
    let docs = match owner {
        TypeOwner::Interface(id) => &resolve.interfaces[id].docs,
        TypeOwner::World(id) => &resolve.worlds[id].docs,
        TypeOwner::None => &Docs::default(),
    };
    if let (Calls::AsImports, TypeOwner::Interface(id)) = (calls, owner) {
        let id = resolve.id_of(id).unwrap_or_default();
        let interface = id.split('@').next().unwrap_or_default();
        for (name, function) in functions {
            let signature = writer.signature(&name, function, [Place::Elsewhere; 2]);
            _ = writeln!(body, "\n@import(\"{interface}#{}\")\npub {signature}", function.name);
        }
    } else if !functions.is_empty() && packages.may_import(owner) {
        _ = writeln!(body, "\n{}pub extern effect {} {{", comment(docs, "///"), writer.declared(owner).effect);
        for (name, function) in functions {
            let modifier = if function.kind.is_async() { "async " } else { "" };
            _ = writeln!(
                body,
                "{}  {modifier}{}",
                comment(&function.docs, "  ///"),
                writer.signature(&name, function, [Place::Argument, Place::Result])
            );
        }
        body += "}\n";
    }
    let imports = writer.imports.iter().map(|(path, name)| match names::last_part(path) == name {
        true => format!("import {path}\n"),
        false => format!("import {path} as {name}\n"),
    });
    format!("{}\n{}{body}", comment(docs, "//!"), imports.collect::<String>()).trim_start().to_owned()
}

impl Packages {
    /// A type as a program that imports the modules would write it. A resource that it implements is a type of its own.
    pub fn type_text(&self, ty: Type, is_exported: bool) -> String {
        let mut writer = Writer::new(self, TypeOwner::None);
        writer.implements = is_exported;
        writer.ty(ty)
    }
}

fn comment(docs: &Docs, mark: &str) -> String {
    let lines = docs.contents.iter().flat_map(|text| text.lines());
    lines.map(|line| format!("{mark} {}", line.replace(char::is_control, " ")).trim_end().to_owned() + "\n").collect()
}

struct Writer<'a> {
    packages: &'a Packages,
    resolve: &'a Resolve,
    owner: TypeOwner,
    declared: FxHashMap<TypeOwner, Declared>,
    /// Each path with the name that it goes by.
    imports: IndexMap<String, String>,
    qualifiers: Taken,
    constructors: Taken,
    /// Whether the resources that the program implements are type variables here.
    implements: bool,
    place: Place,
    variables: FxHashMap<TypeId, String>,
    variable_names: Taken,
}

impl<'a> Writer<'a> {
    fn new(packages: &'a Packages, owner: TypeOwner) -> Self {
        let (declared, imports, qualifiers, constructors, implements, variables, variable_names) = Default::default();
        let resolve = &packages.resolve;
        Writer {
            packages,
            resolve,
            owner,
            declared,
            imports,
            qualifiers,
            constructors,
            implements,
            place: Place::default(),
            variables,
            variable_names,
        }
    }

    fn declared(&mut self, owner: TypeOwner) -> &Declared {
        let path = self.packages.paths.of(owner).unwrap_or_default();
        self.declared.entry(owner).or_insert_with(|| Declared::new(self.resolve, owner, path))
    }

    fn import(&mut self, path: &str) -> &str {
        let name = || self.qualifiers.claim(self.packages.paths.qualifier(path));
        self.imports.entry(path.to_owned()).or_insert_with(name)
    }

    /// How many constructors want each name.
    fn count_constructors(&mut self) -> FxHashMap<String, usize> {
        let (resolve, mut counts) = (self.resolve, FxHashMap::default());
        for (&ty, name) in &self.declared(self.owner).types {
            let wanted = match &resolve.types[ty].kind {
                TypeDefKind::Record(_) | TypeDefKind::Flags(_) => vec![name.clone()],
                TypeDefKind::Variant(variant) => variant.cases.iter().map(|case| camel(&case.name)).collect(),
                TypeDefKind::Enum(choice) => choice.cases.iter().map(|case| camel(&case.name)).collect(),
                _ => Vec::new(),
            };
            wanted.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
        }
        counts
    }

    fn declaration(&mut self, ty: TypeId, wanted: &FxHashMap<String, usize>) -> String {
        self.implements = true;
        let (definition, name) = (&self.resolve.types[ty], self.declared(self.owner).types[&ty].clone());
        let head = format!("{name}{}", self.arguments(ty));
        let declaration = match &definition.kind {
            TypeDefKind::Record(record) => {
                let fields = record.fields.iter().map(|field| (&*field.name, &field.docs, field.ty));
                format!("pub type {head} {{\n{}}}", self.record(name, fields))
            }
            TypeDefKind::Flags(flags) => {
                let fields = flags.flags.iter().map(|flag| (&*flag.name, &flag.docs, Type::Bool));
                format!("pub type {head} {{\n{}}}", self.record(name, fields))
            }
            TypeDefKind::Variant(variant) => {
                let cases = variant.cases.iter().map(|case| (&*case.name, &case.docs, case.ty));
                format!("pub type {head} {{\n{}}}", self.cases(&name, cases, wanted))
            }
            TypeDefKind::Enum(choice) => {
                let cases = choice.cases.iter().map(|case| (&*case.name, &case.docs, None));
                format!("pub type {head} {{\n{}}}", self.cases(&name, cases, wanted))
            }
            TypeDefKind::Resource if !self.packages.may_import(self.owner) => return String::new(),
            TypeDefKind::Resource => {
                let (kind, module) = (self.declared(self.owner).kinds[&ty].clone(), self.import("std/component"));
                format!("pub alias {name} = {module}.Resource<{kind}>\n\npub type {kind} {{}}")
            }
            // Another name for a resource that the program implements would be a name for any type.
            TypeDefKind::Type(_) if self.as_implemented(ty).is_some() => return String::new(),
            _ => format!("pub alias {head} = {}", self.structure(ty)),
        };
        format!("\n{}{declaration}\n", comment(&definition.docs, "///"))
    }

    fn record(&mut self, name: String, fields: impl Iterator<Item = (&'a str, &'a Docs, Type)>) -> String {
        let (mut taken, name) = (Taken::default(), self.constructors.claim(name));
        let fields = fields.map(|(name, docs, ty)| {
            format!("{}    {}: {},\n", comment(docs, "    ///"), taken.claim(snake(name)), self.ty(ty))
        });
        match fields.collect::<String>() {
            none if none.is_empty() => format!("  {name}\n"),
            fields => format!("  {name}(\n{fields}  )\n"),
        }
    }

    fn cases(
        &mut self,
        owner: &str,
        cases: impl Iterator<Item = (&'a str, &'a Docs, Option<Type>)>,
        wanted: &FxHashMap<String, usize>,
    ) -> String {
        let case = |(name, docs, payload): (&str, &Docs, Option<Type>)| {
            let name = camel(name);
            let name = self.constructors.claim(if wanted[&name] > 1 { format!("{owner}{name}") } else { name });
            let payload = payload.map(|ty| format!("({})", self.ty(ty))).unwrap_or_default();
            format!("{}  {name}{payload}\n", comment(docs, "  ///"))
        };
        cases.map(case).collect()
    }

    fn signature(&mut self, name: &str, function: &Function, [of_params, of_result]: [Place; 2]) -> String {
        (self.implements, self.place) = (false, of_params);
        let mut taken = Taken::default();
        let params =
            function.params.iter().map(|param| format!("{}: {}", taken.claim(snake(&param.name)), self.ty(param.ty)));
        let params = params.collect::<Vec<_>>().join(", ");
        self.place = of_result;
        format!("fn {name}({params}){}", function.result.map(|ty| format!(" -> {}", self.ty(ty))).unwrap_or_default())
    }

    fn ty(&mut self, ty: Type) -> String {
        match ty {
            Type::Bool => "Bool".into(),
            Type::F32 | Type::F64 => "Float".into(),
            Type::Char => "Char".into(),
            Type::String => "String".into(),
            // The linker refuses a function that has one.
            Type::ErrorContext => "Never".into(),
            // A message gives a type the name that it has where it is declared.
            Type::Id(_) if self.owner == TypeOwner::None && unaliased(self.resolve, ty) != ty => {
                self.ty(unaliased(self.resolve, ty))
            }
            Type::Id(id) => match self.as_implemented(id) {
                Some(resource) if self.implements && self.owner == TypeOwner::None => {
                    self.declared(self.resolve.types[resource].owner).types[&resource].clone()
                }
                Some(resource) if self.implements => self.variable(resource),
                Some(resource) => self.name(resource),
                None if self.place != Place::Elsewhere && self.has_channel(id) => match self.resolve.types[id].kind {
                    TypeDefKind::Record(_) | TypeDefKind::Variant(_) => {
                        format!("({}{} with {})", self.name(id), self.arguments(id), self.declared(self.owner).effect)
                    }
                    _ => self.structure(id),
                },
                None if self.resolve.types[id].name.is_some() => self.name(id) + &self.arguments(id),
                None => self.structure(id),
            },
            _ => "Int".into(),
        }
    }

    fn name(&mut self, ty: TypeId) -> String {
        let owner = self.resolve.types[ty].owner;
        let written = camel(self.resolve.types[ty].name.as_deref().unwrap_or_default());
        let name = self.declared(owner).types.get(&ty).cloned().unwrap_or(written);
        match self.packages.paths.of(owner).filter(|_| owner != self.owner) {
            Some(path) => format!("{}.{name}", self.import(path)),
            None => name,
        }
    }

    fn structure(&mut self, ty: TypeId) -> String {
        let or_unit = |this: &mut Self, ty: Option<Type>| ty.map_or("()".into(), |ty| this.ty(ty));
        match &self.resolve.types[ty].kind {
            TypeDefKind::Type(inner) => self.ty(*inner),
            TypeDefKind::Handle(handle) => self.ty(Type::Id(resource_of(self.resolve, *handle))),
            TypeDefKind::List(item) if is_byte(self.resolve, *item) => "Bytes".into(),
            TypeDefKind::List(item) | TypeDefKind::FixedLengthList(item, _) => format!("List<{}>", self.ty(*item)),
            TypeDefKind::Map(key, value) => format!("List<({}, {})>", self.ty(*key), self.ty(*value)),
            TypeDefKind::Option(item) => format!("Option<{}>", self.ty(*item)),
            TypeDefKind::Result(sides) => format!("Result<{}, {}>", or_unit(self, sides.ok), or_unit(self, sides.err)),
            TypeDefKind::Tuple(tuple) => match tuple.types[..] {
                [only] => self.ty(only),
                _ => format!("({})", tuple.types.iter().map(|&item| self.ty(item)).collect::<Vec<_>>().join(", ")),
            },
            TypeDefKind::Stream(item) => {
                let is_bytes = item.is_some_and(|item| is_byte(self.resolve, item));
                let item = if is_bytes { "Bytes".into() } else { or_unit(self, *item) };
                let iter = self.import("std/iter").to_owned();
                match self.place {
                    Place::Elsewhere => format!("{iter}.Generator<{item}>"),
                    Place::Argument => {
                        format!("(fn() with {iter}.Yield<{item}> + {})", self.declared(self.owner).effect)
                    }
                    Place::Result => format!("(fn() with only {iter}.Yield<{item}>)"),
                }
            }
            TypeDefKind::Future(value) => match self.place {
                Place::Elsewhere => format!("(fn() -> {})", or_unit(self, *value)),
                Place::Argument => {
                    format!("(fn() -> {} with {})", or_unit(self, *value), self.declared(self.owner).effect)
                }
                Place::Result => format!("(pure fn() -> {})", or_unit(self, *value)),
            },
            _ => unreachable!("a record, variant, enum, flags or resource has a name"),
        }
    }

    fn parts(&self, ty: TypeId) -> LiveTypes {
        let mut parts = LiveTypes::default();
        parts.add_type_id(self.resolve, ty);
        parts
    }

    fn has_channel(&self, ty: TypeId) -> bool {
        let is_channel =
            |part: TypeId| matches!(self.resolve.types[part].kind, TypeDefKind::Stream(_) | TypeDefKind::Future(_));
        self.parts(ty).iter().any(is_channel)
    }

    /// The resource that this is a name for, if the program implements it.
    fn as_implemented(&self, ty: TypeId) -> Option<TypeId> {
        match self.resolve.types[ty].kind {
            TypeDefKind::Resource => self.packages.is_implemented(ty).then_some(ty),
            TypeDefKind::Type(Type::Id(inner)) => self.as_implemented(inner),
            _ => None,
        }
    }

    fn variable(&mut self, resource: TypeId) -> String {
        let name = self.resolve.types[resource].name.as_deref().unwrap_or_default();
        self.variables.entry(resource).or_insert_with(|| self.variable_names.claim(snake(name))).clone()
    }

    /// A declared type takes each resource in it that the program implements.
    fn arguments(&mut self, ty: TypeId) -> String {
        let resources: IndexSet<_> = self.parts(ty).iter().filter_map(|part| self.as_implemented(part)).collect();
        let arguments = Vec::from_iter(resources.into_iter().map(|resource| self.ty(Type::Id(resource))));
        if arguments.is_empty() { String::new() } else { format!("<{}>", arguments.join(", ")) }
    }
}
