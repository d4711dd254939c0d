//! The world of a program that names none: an interface for each `extern effect`, and a function for each `export fn`.
//!
//! ```text
//! extern effect Store { fn get(key: String) -> Option<Int> }      import store: interface { get: func(key: string) -> option<s64>; }
//! export fn total(line: Line) -> Int with Store               =>  use types.{line};
//!                                                                 export total: func(line: line) -> s64;
//! ```

use std::fmt::Write;

use heck::ToKebabCase;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use wit_parser::TypeOwner;

use super::Setting;
use super::needs::Needs;
use super::side::Side;
use crate::abi::HostEffect;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::boundary::{Origin, Shape, Signature, Typed};
use crate::core::{EffectId, Entry, Program, Type};
use crate::front::wit::names::Declared;
use crate::front::wit::wasi::Wasi;
use crate::front::wit::{Packages, names};

/// `exported` are those of the `entries` that WASI has no export for.
pub fn side(
    program: &Program,
    setting: &Setting,
    entries: &[Entry],
    exported: Vec<&Entry>,
    start: Span,
) -> Result<Side, Diagnostic> {
    // Types share a scope with the operations of an interface, and with the imports of the world.
    let externs = program.effects.values().filter(|effect| effect.external);
    let names =
        externs.flat_map(|effect| effect.operations.iter().map(|operation| &operation.name).chain([&effect.name]));
    let taken = names.map(|name| names::letters(name)).collect();
    let mut writer =
        Writer { setting, taken, types: IndexMap::new(), declarations: String::new(), used: IndexSet::new() };
    let mut world = String::new();
    let mut effects = IndexMap::<EffectId, Span>::new();
    for entry in entries {
        for listed in entry.effects.iter().filter(|it| program.effects[it.effect].external) {
            effects.entry(listed.effect).or_insert(program.functions[entry.function].span);
        }
    }
    for (effect, span) in effects {
        world += &writer.import(program, effect, span)?;
    }
    let mut exports = String::new();
    for entry in exported {
        let needs = Needs::of(program, entry);
        let prints = entry.lists(HostEffect::Console, program);
        let is_async =
            needs.has_events() || (setting.wasi == Wasi::Preview3 && (prints || needs.may_wait_under_preview3()));
        _ = writeln!(exports, "export {}", writer.function(&program.boundary.functions[&entry.function], is_async)?);
    }
    let (uses, types) = (writer.take_uses(), &writer.declarations);
    let text =
        format!("package local:program;\ninterface types {{\n{types}}}\nworld program {{\n{world}{uses}{exports}}}");
    let mut resolve = setting.packages.as_ref().map(|packages| packages.resolve.clone()).unwrap_or_default();
    let has_name = resolve.packages.iter().any(|(_, package)| package.name.to_string() == "local:program");
    let text = if has_name { text.replacen("local:program", "local:derived-program", 1) } else { text };
    let package = resolve.push_source("derived.wit", &text).map_err(|error| {
        Diagnostic::error(start, format!("no world can be derived from this program: {}", error.root_cause()))
            .hint("give its exports, operations and types names that differ in more than case and `_`")
    })?;
    let world = resolve.packages[package].worlds[0];
    let mut packages = Packages::new(resolve, Some(package), Some(world), "wit/");
    // The program's modules were made before there was this world.
    if let Some(earlier) = &setting.packages {
        packages.paths = earlier.paths.clone();
    }
    Ok(Side::new(packages, world))
}

struct Writer<'a> {
    setting: &'a Setting,
    /// The letters of each name that a type cannot have.
    taken: FxHashSet<String>,
    /// The name of each type in the interface `types`, whose text is `declarations`.
    types: IndexMap<Type, String>,
    declarations: String,
    /// Those that the present interface or world mentions.
    used: IndexSet<String>,
}

/// Why a type cannot be written.
type Refusal = String;

fn kebab(name: &str) -> String {
    let name = name.to_kebab_case();
    if name.starts_with(|first: char| first.is_ascii_alphabetic()) { format!("%{name}") } else { format!("%x{name}") }
}

impl Writer<'_> {
    fn import(&mut self, program: &Program, effect: EffectId, span: Span) -> Result<String, Diagnostic> {
        let (declared, external) = (&program.effects[effect], &program.boundary.effects[&effect]);
        if self.setting.generated.contains(&external.module) {
            let error = || {
                Diagnostic::error(span, format!("`{}` belongs to a world", declared.name))
                    .hint("name that with `--wit`")
            };
            return self.interface(&external.module).map(|(_, name)| format!("import {name};\n")).ok_or_else(error);
        }
        let mut functions = String::new();
        for (signature, operation) in external.operations.iter().zip(&declared.operations) {
            functions += &self.function(signature, operation.asynchronous)?;
        }
        Ok(format!("import {}: interface {{\n{}{functions}}}\n", kebab(&declared.name), self.take_uses()))
    }

    /// The interface that a module was made from, and its full name.
    fn interface(&self, module: &str) -> Option<(TypeOwner, String)> {
        let packages = self.setting.packages.as_ref()?;
        let owner @ TypeOwner::Interface(id) = packages.paths.owner(module)? else { return None };
        let interface = &packages.resolve.interfaces[id];
        let package = &packages.resolve.packages[interface.package?].name;
        let version = package.version.as_ref().map(|version| format!("@{version}")).unwrap_or_default();
        Some((owner, format!("%{}:%{}/%{}{version}", package.namespace, package.name, interface.name.as_ref()?)))
    }

    fn take_uses(&mut self) -> String {
        self.used.drain(..).map(|name| format!("use types.{{{name}}};\n")).collect()
    }

    fn function(&mut self, signature: &Signature, is_async: bool) -> Result<String, Diagnostic> {
        let refused = |span, reason: Refusal| {
            Diagnostic::error(span, reason).hint("pass another type, or write the world in WIT")
        };
        let (mut params, mut taken) = (Vec::new(), IndexSet::new());
        for (param, position) in signature.params.iter().zip(1..) {
            let name = param.name.as_deref().map(kebab).filter(|name| taken.insert(names::letters(name)));
            let ty = self.ty(&param.typed).map_err(|reason| refused(param.span, reason))?;
            params.push(format!("{}: {ty}", name.unwrap_or_else(|| format!("parameter{position}"))));
        }
        let result = self.optional(&signature.result).map_err(|reason| refused(signature.result_span, reason))?;
        let (result, modifier) =
            (result.map(|ty| format!(" -> {ty}")).unwrap_or_default(), if is_async { "async " } else { "" });
        Ok(format!("{}: {modifier}func({}){result};\n", kebab(&signature.name), params.join(", ")))
    }

    fn optional(&mut self, typed: &Typed) -> Result<Option<String>, Refusal> {
        (typed.ty != Type::UNIT).then(|| self.ty(typed)).transpose()
    }

    fn ty(&mut self, typed: &Typed) -> Result<String, Refusal> {
        let of = |name: &str, inner: Option<String>| inner.map_or(name.into(), |inner| format!("{name}<{inner}>"));
        Ok(match &typed.shape {
            Shape::Bool => "bool".into(),
            Shape::Int => "s64".into(),
            Shape::Float => "f64".into(),
            Shape::Char => "char".into(),
            Shape::String => "string".into(),
            Shape::Bytes => "list<u8>".into(),
            Shape::List(item) | Shape::Array(item) => format!("list<{}>", self.ty(item)?),
            Shape::Option(item) => format!("option<{}>", self.ty(item)?),
            Shape::Result(ok, err) => match (self.optional(ok)?, self.optional(err)?) {
                (ok, Some(err)) => format!("result<{}, {err}>", ok.as_deref().unwrap_or("_")),
                (ok, None) => of("result", ok),
            },
            Shape::Tuple(items) => {
                format!("tuple<{}>", items.iter().map(|item| self.ty(item)).collect::<Result<Vec<_>, _>>()?.join(", "))
            }
            Shape::Stream(item) if item.ty == Type::BYTES => "stream<u8>".into(),
            Shape::Stream(item) => of("stream", self.optional(item)?),
            Shape::Future(value) => of("future", self.optional(value)?),
            Shape::Record(origin, _) | Shape::Variant(origin, _) | Shape::Resource(origin) => {
                let name = self.declared(origin, typed)?;
                self.used.insert(name.clone());
                name
            }
            Shape::Json | Shape::Recursive(_) => {
                return Err(format!("WIT has no type for `{typed}`, which is recursive"));
            }
            Shape::Unit => return Err("WIT has no type for `()` here".into()),
            Shape::Word | Shape::Opaque(_) => {
                return Err(format!("`{typed}` cannot pass between a program and its host"));
            }
        })
    }

    fn declared(&mut self, origin: &Origin, typed: &Typed) -> Result<String, Refusal> {
        if let Some(name) = self.types.get(&typed.ty) {
            return Ok(name.clone());
        }
        let used = std::mem::take(&mut self.used);
        let (keyword, body) = match &typed.shape {
            _ if self.setting.generated.contains(&origin.module) && !origin.is_structural => ("use", String::new()),
            Shape::Record(_, fields) => {
                let fields = fields.iter().map(|(name, field)| Ok(format!("{}: {},", kebab(name), self.ty(field)?)));
                ("record", fields.collect::<Result<String, Refusal>>()?)
            }
            Shape::Variant(_, cases) if !cases.is_empty() => {
                let keyword = if cases.iter().all(|case| case.payload.ty == Type::UNIT) { "enum" } else { "variant" };
                let cases = cases.iter().map(|case| {
                    let payload = self.optional(&case.payload)?.map(|ty| format!("({ty})")).unwrap_or_default();
                    Ok(format!("{}{payload},", kebab(&case.name)))
                });
                (keyword, cases.collect::<Result<String, Refusal>>()?)
            }
            _ => return Err(format!("WIT has no type for `{typed}`")),
        };
        self.used = used;
        let source = (keyword == "use")
            .then(|| self.source(origin).ok_or(format!("`{typed}` belongs to a world")))
            .transpose()?;
        let plain = kebab(source.as_ref().map_or(&*origin.name, |(_, name)| name));
        let mut candidates = std::iter::once(plain.clone()).chain((2..).map(|count| format!("{plain}{count}")));
        let name = candidates.find(|name| self.taken.insert(names::letters(name))).unwrap_or_default();
        _ = match source {
            Some((interface, original)) => writeln!(self.declarations, "use {interface}.{{%{original} as {name}}};"),
            None => writeln!(self.declarations, "{keyword} {name} {{ {body} }}"),
        };
        self.types.insert(typed.ty, name.clone());
        Ok(name)
    }

    /// The interface that a type was made from, and its name there.
    fn source(&self, origin: &Origin) -> Option<(String, String)> {
        let ((owner, interface), resolve) = (self.interface(&origin.module)?, &self.setting.packages.as_ref()?.resolve);
        let declared = Declared::new(resolve, owner, &origin.module);
        let (&ty, _) = declared.types.iter().chain(&declared.kinds).find(|(_, name)| ***name == *origin.name)?;
        Some((interface, resolve.types[ty].name.clone()?))
    }
}
