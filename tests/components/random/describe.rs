//! A value as text, made once here and once by Segue code that takes the value apart. The two must agree.

use wasmtime::component::Val;

use super::types::{Handle, Named, Resource, Shape, Type, joined};
use super::values::position;

pub const HELPERS: &str = r#"
fn of_float(x: Float) -> String { if float.is_nan(x) { "NaN" } else { show(float.to_bits(x)) } }
fn of_parts(parts: List<String>) -> String { "(" ++ string.join(parts, ",") ++ ")" }
fn of_list(items: List<a>, each: fn(a) -> String) -> String { of_parts(list.map(items, each)) }
fn of_flags(flags: List<Bool>) -> String {
  var at = 0
  var set = []
  for flag in flags {
    if flag { set = set ++ [show(at)] }
    at += 1
  }
  of_parts(set)
}
"#;

pub fn text(value: &Val) -> String {
    let parts = |parts: Vec<String>| format!("({})", parts.join(","));
    let case = |at: usize, item: &Option<Box<Val>>| format!("{at}:{}", item.as_deref().map(text).unwrap_or_default());
    match value {
        Val::U64(bits) => (*bits as i64).to_string(),
        Val::Float32(x) => text(&Val::Float64(f64::from(*x))),
        Val::Float64(x) if x.is_nan() => "NaN".into(),
        Val::Float64(x) => (x.to_bits() as i64).to_string(),
        Val::Char(c) => format!("'{c}'"),
        Val::String(string) => format!("<{string}>"),
        Val::List(items) | Val::Tuple(items) => parts(items.iter().map(text).collect()),
        Val::Record(fields) => parts(fields.iter().map(|(_, field)| text(field)).collect()),
        Val::Flags(names) => parts(names.iter().map(|name| position(name).to_string()).collect()),
        Val::Option(item) => case(usize::from(item.is_some()), item),
        Val::Result(Ok(item)) => case(0, item),
        Val::Result(Err(item)) => case(1, item),
        Val::Variant(name, item) => case(position(name), item),
        Val::Enum(name) => case(position(name), &None),
        _ => value.to_wave().unwrap(),
    }
}

/// An expression that gives the text of `value`, which is a variable or a field.
pub fn code(ty: &Type, value: &str) -> String {
    match ty {
        Type::Bool | Type::Integer(_) => format!("show({value})"),
        Type::F32 | Type::F64 => format!("of_float({value})"),
        Type::Char => format!("\"'${{{value}}}'\""),
        Type::String => format!("\"<${{{value}}}>\""),
        Type::Handle(Handle { resource: Resource::Token, .. }) => format!("show(token_id({value}))"),
        Type::Handle(_) => format!("show(ref.get({value}))"),
        _ if ty.is_bytes() => format!("of_list(bytes.to_list({value}), fn(x) {{ show(x) }})"),
        Type::List(item) => format!("of_list({value}, fn(x: {}) {{ {} }})", item.segue(), code(item, "x")),
        Type::Option(item) => format!("match {value} {{ None => \"0:\", {} }}", arm("Some", 1, Some(item))),
        Type::Result(ok, err) => {
            let side = |name, at, side: &Option<Box<Type>>| match side {
                Some(ty) => arm(name, at, Some(ty)),
                None => arm(&format!("{name}(())"), at, None),
            };
            format!("match {value} {{ {}, {} }}", side("Ok", 0, ok), side("Err", 1, err))
        }
        Type::Tuple(items) if items.len() == 1 => format!("of_parts([{}])", code(&items[0], value)),
        Type::Tuple(items) => {
            let parts = joined(items, ", ", |(at, item)| code(item, &format!("({value}).{at}")));
            format!("of_parts([{parts}])")
        }
        Type::Named(named) => format!("of_kind{}({value})", named.number),
    }
}

fn arm(constructor: &str, at: usize, payload: Option<&Type>) -> String {
    match payload {
        Some(ty) => format!("{constructor}(x) => \"{at}:\" ++ {}", code(ty, "x")),
        None => format!("{constructor} => \"{at}:\""),
    }
}

/// The body of the function that [`code`] calls for a named type, whose parameter is `value`.
pub fn body(named: &Named) -> String {
    let case = |at, payload| arm(&format!("{}Case{at}", named.constructor()), at, payload);
    match &named.shape {
        Shape::Record(fields) => {
            format!("of_parts([{}])", joined(fields, ", ", |(at, ty)| code(ty, &format!("value.field{at}"))))
        }
        Shape::Variant(cases) => format!("match value {{ {} }}", joined(cases, ", ", |(at, ty)| case(at, ty.as_ref()))),
        Shape::Enum(count) => format!("match value {{ {} }}", joined(0..*count, ", ", |(at, _)| case(at, None))),
        Shape::Flags(count) => format!("of_flags([{}])", joined(0..*count, ", ", |(at, _)| format!("value.field{at}"))),
    }
}
