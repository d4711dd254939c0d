//! TypeScript declarations for a loader.

use crate::core::boundary::{Param, Shape, Signature, Typed};
use crate::middle::link::Interface;

/// Segue names that a TypeScript parameter cannot have.
const RESERVED: &str = "arguments await case catch class debugger default delete do enum eval extends finally \
    function implements instanceof interface new null package private protected public static super switch this \
    throw try typeof void yield";

/// Which way a value goes. The loader accepts a little more than it gives.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    In,
    Out,
}

pub fn declarations(interface: &Interface) -> String {
    let export = |export: &Signature| match &*export.name {
        "respond" if interface.responds => {
            format!("  respond({}): Promise<Response>;\n", with_options(export, vec!["request: Request".into()]))
        }
        name => {
            let result = if name == "main" { "number".to_owned() } else { result(&export.result, Way::Out) };
            let result = if export.suspends { format!("Promise<{result}>") } else { result };
            format!("  {}: {result};\n", head(export, &with_options(export, params(export, Way::In))))
        }
    };
    let operation = |operation: &Signature| {
        let result = result(&operation.result, Way::In);
        let result = if operation.suspends { format!("{result} | PromiseLike<{result}>") } else { result };
        format!("    {}: {result};\n", head(operation, &params(operation, Way::Out).join(", ")))
    };
    let effect = |(name, operations): &(_, Vec<_>)| {
        format!("  {name}: {{\n{}  }};\n", operations.iter().map(operation).collect::<String>())
    };
    let exports: String = interface.exports.iter().map(export).collect();
    let effects: String = interface.effects.iter().map(effect).collect();
    let waiting = if interface.suspends() { concat!(include_str!("js/waiting.d.ts"), "\n") } else { "" };
    let optional = if effects.is_empty() { "?" } else { "" };
    format!(
        "{}
{waiting}/** The `export fn`s. */
export interface Exports {{\n{exports}}}

/** A handler for each `extern effect`. */
export interface Host {{\n{effects}}}

export function load(host{optional}: Host, options?: Options): Promise<Exports>;
",
        include_str!("js/public.d.ts")
    )
}

/// No parameter of Segue's can have this name.
fn with_options(export: &Signature, mut params: Vec<String>) -> String {
    params.extend(export.suspends.then(|| "$options?: CallOptions".to_owned()));
    params.join(", ")
}

fn params(signature: &Signature, way: Way) -> Vec<String> {
    let param = |(Param { name, typed, .. }, position): (&Param, usize)| {
        let name = match name.as_deref() {
            Some(name) if !RESERVED.split(' ').any(|word| word == name) && name != "_" => name.to_owned(),
            _ => format!("${position}"),
        };
        format!("{name}: {}", ty(typed, way))
    };
    signature.params.iter().zip(1..).map(param).collect()
}

fn head(signature: &Signature, params: &str) -> String {
    // Unquoted, `new` would declare a constructor.
    let name = if &*signature.name == "new" { "\"new\"" } else { &signature.name };
    format!("{name}({params})")
}

fn result(typed: &Typed, way: Way) -> String {
    if matches!(typed.shape, Shape::Unit) { "void".to_owned() } else { ty(typed, way) }
}

fn ty(typed: &Typed, way: Way) -> String {
    let readonly = if way == Way::In { "readonly " } else { "" };
    match &typed.shape {
        Shape::Unit => "undefined".to_owned(),
        Shape::Bool => "boolean".to_owned(),
        Shape::Int if way == Way::In => "bigint | number".to_owned(),
        Shape::Int => "bigint".to_owned(),
        Shape::Float => "number".to_owned(),
        Shape::String => "string".to_owned(),
        Shape::Bytes => "Uint8Array".to_owned(),
        Shape::List(item) => format!("{}Array<{}>", if way == Way::In { "Readonly" } else { "" }, ty(item, way)),
        Shape::Option(item) => {
            let none = if way == Way::In { "null | undefined" } else { "null" };
            match item.shape {
                Shape::Unit | Shape::Option(_) => format!("{{ some: {} }} | {none}", ty(item, way)),
                _ => format!("{} | {none}", ty(item, way)),
            }
        }
        Shape::Result(ok, err) => format!("{{ ok: {} }} | {{ err: {} }}", ty(ok, way), ty(err, way)),
        Shape::Tuple(items) => {
            format!("{readonly}[{}]", items.iter().map(|item| ty(item, way)).collect::<Vec<_>>().join(", "))
        }
        _ => unreachable!("the linker lets nothing else into a message"),
    }
}
