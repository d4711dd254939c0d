//! TypeScript declarations for a loader.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::codecs::{case_members, is_enum, needs_some, record_members};
use crate::core::Type;
use crate::core::boundary::{Case, Param, Shape, Signature, Typed};
use crate::middle::link::{Interface, NETWORK};

/// Segue names that a TypeScript parameter cannot have.
const RESERVED: &str = "arguments await case catch class debugger default delete do enum eval extends finally \
    function implements instanceof interface new null package private protected public static super switch this \
    throw try typeof void yield";

/// The types that the declarations have or mention, beside the program's.
const OWN_TYPES: &str = "AbortSignal Array AsyncGenerator BufferSource CallOptions Exports Float64Array Generator Host \
    Json JsonInput Options Promise PromiseLike Readonly ReadonlyArray Record Request RespondOptions Response SegueError \
    Uint8Array WebAssembly";

/// Which way a value goes. The loader accepts a little more than it gives.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    In,
    Out,
}

/// `export` is the words before `load`.
pub fn declarations(interface: &Interface, export: &str) -> String {
    let writer = Writer::new(interface);
    let effect = |(name, operations): &(_, Vec<_>)| {
        format!("  {name}: {{\n{}  }};\n", String::from_iter(operations.iter().map(|it| writer.operation(it))))
    };
    let exports: String = interface.exports.iter().map(|export| writer.export(export)).collect();
    let effects: String = interface.effects.iter().filter(|(name, _)| &**name != NETWORK).map(effect).collect();
    let signatures = interface.exports.iter().chain(interface.effects.iter().flat_map(|(_, operations)| operations));
    let mut types = signatures.flat_map(Signature::types).map(|(typed, _)| typed).chain(interface.declared.values());
    let parts = [
        (true, include_str!("js/public.d.ts")),
        (interface.suspends(), include_str!("js/waiting.d.ts")),
        (interface.responds || interface.streams, include_str!("js/respond.d.ts")),
        (types.any(|typed| typed.find(&|shape| matches!(shape, Shape::Json)).is_some()), include_str!("js/json.d.ts")),
    ];
    let shared =
        String::from_iter(parts.iter().filter(|(is_needed, _)| *is_needed).flat_map(|(_, text)| [*text, "\n"]));
    let definitions = String::from_iter(interface.declared.values().map(|typed| writer.definitions(typed)));
    let optional = if effects.is_empty() { "?" } else { "" };
    format!(
        "{shared}{definitions}/** The `export fn`s. */
export interface Exports {{\n{exports}}}

/** A handler for each `extern effect`. */
export interface Host {{\n{effects}}}

{export} function load(host{optional}: Host, options?: Options): Promise<Exports>;
"
    )
}

struct Writer<'a> {
    interface: &'a Interface,
    names: IndexMap<Type, String>,
    /// Of the types that accept more than they give.
    input_names: FxHashMap<Type, String>,
}

impl<'a> Writer<'a> {
    fn new(interface: &'a Interface) -> Self {
        let names = interface.type_names(OWN_TYPES.split(' '));
        let mut writer = Writer { interface, names, input_names: FxHashMap::default() };
        // That one type does may make another, which has it inside.
        while let Some(ty) = writer.next_with_input() {
            let mut name = format!("{}Input", writer.names[&ty]);
            while writer.names.values().chain(writer.input_names.values()).any(|taken| *taken == name) {
                name.push('_');
            }
            writer.input_names.insert(ty, name);
        }
        writer
    }

    fn next_with_input(&self) -> Option<Type> {
        let mut others = self.interface.declared.values().filter(|typed| !self.input_names.contains_key(&typed.ty));
        others.find(|typed| self.body(typed, Way::In) != self.body(typed, Way::Out)).map(|typed| typed.ty)
    }

    fn definitions(&self, typed: &Typed) -> String {
        let name = &self.names[&typed.ty];
        let input = self.input_names.get(&typed.ty).map(|input| {
            format!("/** What is accepted for `{name}`. */\nexport type {input} ={};\n\n", self.body(typed, Way::In))
        });
        format!("export type {name} ={};\n\n{}", self.body(typed, Way::Out), input.unwrap_or_default())
    }

    fn body(&self, typed: &Typed, way: Way) -> String {
        let members = |members: Vec<(&str, &Typed)>| {
            Vec::from_iter(members.into_iter().map(|(name, typed)| {
                let optional = if way == Way::In && matches!(typed.shape, Shape::Option(_)) { "?" } else { "" };
                format!("{name}{optional}: {}", self.ty(typed, way))
            }))
        };
        let tagged = |case: &Case| {
            let all = [vec![format!("tag: \"{}\"", case.name)], members(case_members(case))].concat();
            format!("\n  | {{ {} }}", all.join("; "))
        };
        match &typed.shape {
            Shape::Variant(_, cases) if cases.is_empty() => " never".into(),
            Shape::Variant(_, cases) if is_enum(cases) => {
                Vec::from_iter(cases.iter().map(|case| format!(" \"{}\"", case.name))).join(" |")
            }
            Shape::Variant(_, cases) => cases.iter().map(tagged).collect(),
            record => format!(" {{\n  {};\n}}", members(record_members(record)).join(";\n  ")),
        }
    }

    fn export(&self, export: &Signature) -> String {
        let name = &*export.name;
        if name == "respond" && (self.interface.responds || self.interface.streams) {
            return "  respond(request: Request, options?: RespondOptions): Promise<Response>;\n".into();
        }
        let result = match (export.items(), export.suspends) {
            (Some(item), true) => format!("AsyncGenerator<{}, void, undefined>", self.ty(item, Way::Out)),
            (Some(item), false) => format!("Generator<{}, void, undefined>", self.ty(item, Way::Out)),
            (None, suspends) => {
                let result = if name == "main" { "number".to_owned() } else { self.result(&export.result, Way::Out) };
                if suspends { format!("Promise<{result}>") } else { result }
            }
        };
        let mut params = self.params(export, Way::In);
        // No parameter of Segue's can have this name.
        params.extend(export.suspends.then(|| "$options?: CallOptions".to_owned()));
        format!("  {}: {result};\n", head(export, &params))
    }

    fn operation(&self, operation: &Signature) -> String {
        let result = self.result(&operation.result, Way::In);
        let result = if operation.suspends { format!("{result} | PromiseLike<{result}>") } else { result };
        format!("    {}: {result};\n", head(operation, &self.params(operation, Way::Out)))
    }

    fn params(&self, signature: &Signature, way: Way) -> Vec<String> {
        let param = |(Param { name, typed, .. }, position): (&Param, usize)| {
            let name = match name.as_deref() {
                Some(name) if !RESERVED.split(' ').any(|word| word == name) && name != "_" => name.to_owned(),
                _ => format!("${position}"),
            };
            format!("{name}: {}", self.ty(typed, way))
        };
        signature.params.iter().zip(1..).map(param).collect()
    }

    fn result(&self, typed: &Typed, way: Way) -> String {
        if matches!(typed.shape, Shape::Unit) { "void".to_owned() } else { self.ty(typed, way) }
    }

    fn ty(&self, typed: &Typed, way: Way) -> String {
        let (ty, is_in) = (|part| self.ty(part, way), way == Way::In);
        match &typed.shape {
            Shape::Unit => "undefined".to_owned(),
            Shape::Bool => "boolean".to_owned(),
            Shape::Int => if is_in { "bigint | number" } else { "bigint" }.to_owned(),
            Shape::Float => "number".to_owned(),
            Shape::Char | Shape::String => "string".to_owned(),
            Shape::Bytes => "Uint8Array".to_owned(),
            Shape::Json => if is_in { "JsonInput" } else { "Json" }.to_owned(),
            Shape::List(item) | Shape::Array(item) if is_in => {
                format!("ReadonlyArray<{}>{}", ty(item), if item.ty == Type::FLOAT { " | Float64Array" } else { "" })
            }
            Shape::List(item) | Shape::Array(item) => format!("Array<{}>", ty(item)),
            Shape::Option(item) => {
                let none = if is_in { "null | undefined" } else { "null" };
                if needs_some(item) {
                    format!("{{ some: {} }} | {none}", ty(item))
                } else {
                    format!("{} | {none}", ty(item))
                }
            }
            Shape::Result(ok, err) => format!("{{ ok: {} }} | {{ err: {} }}", ty(ok), ty(err)),
            Shape::Tuple(items) => {
                format!("{}[{}]", if is_in { "readonly " } else { "" }, Vec::from_iter(items.iter().map(ty)).join(", "))
            }
            Shape::Record(..) | Shape::Variant(..) | Shape::Recursive(_) => {
                self.input_names.get(&typed.ty).filter(|_| is_in).unwrap_or(&self.names[&typed.ty]).clone()
            }
            _ => unreachable!("the linker lets nothing else into a message"),
        }
    }
}

fn head(signature: &Signature, params: &[String]) -> String {
    // Unquoted, `new` would declare a constructor.
    let name = if &*signature.name == "new" { "\"new\"" } else { &signature.name };
    format!("{name}({})", params.join(", "))
}
