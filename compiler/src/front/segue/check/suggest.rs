//! Guesses at what was meant: near names, missing imports, and habits from other languages.

use super::world::Scope;
use crate::base::diagnostic::Advice;
use crate::base::library;
use crate::base::order::Order;
use crate::base::source::Span;

/// What other languages call the things that Segue's library has.
const SYNONYMS: [(&str, &[&str]); 9] = [
    ("length", &["len", "size", "count"]),
    ("each", &["for_each", "forEach", "iter"]),
    ("fold", &["reduce", "fold_left", "foldl"]),
    ("reverse", &["rev", "reversed"]),
    ("contains", &["includes", "mem", "has"]),
    ("any", &["some", "exists"]),
    ("all", &["every", "for_all"]),
    ("parse", &["from_string", "of_string", "from_str"]),
    ("size", &["len", "length"]),
];

/// The candidate that `name` most likely stands for.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let folded = |text: &str| text.replace('_', "").to_lowercase();
    let wanted = folded(name);
    let allowed = (name.chars().count() / 3).min(3);
    let distance = |candidate: &str| {
        if SYNONYMS.iter().any(|(ours, theirs)| *ours == candidate && theirs.contains(&name)) {
            return Some(0);
        }
        let close = candidate != name && candidate.len().abs_diff(name.len()) <= 4 && name.len() <= 100;
        close.then(|| strsim::osa_distance(&wanted, &folded(candidate))).filter(|&distance| distance <= allowed)
    };
    // Of two that are as near, the one with the same letters is more likely.
    let strays = |candidate: &str| candidate.chars().filter(|&letter| !name.contains(letter)).count();
    let rank = |candidate| Some((distance(candidate)?, strays(candidate), candidate));
    candidates.filter_map(rank).min().map(|(.., candidate)| candidate)
}

/// For the name that stands at `span`.
pub fn near<'a>(name: &str, span: Span, candidates: impl Iterator<Item = &'a str>) -> Option<Advice> {
    nearest(name, candidates).map(|near| did_you_mean(span, near))
}

fn did_you_mean(span: Span, text: &str) -> Advice {
    Advice::from(format!("did you mean `{text}`?")).edits([(span, text)])
}

fn standard_modules() -> impl Iterator<Item = &'static str> {
    library::paths().filter_map(|path| path.strip_prefix("std/"))
}

pub fn library_module(path: &str, span: Span) -> Advice {
    match nearest(path.trim_start_matches("std/"), standard_modules()) {
        Some(near) => did_you_mean(span, &format!("std/{near}")),
        None => format!("its modules are {}", standard_modules().collect::<Vec<_>>().join(", ")).into(),
    }
}

pub fn missing_import(qualifier: &str, span: Span, scope: &Scope) -> Option<Advice> {
    let module = standard_modules().find(|module| module.eq_ignore_ascii_case(qualifier))?;
    let respell = if module == qualifier { String::new() } else { format!(", and write `{module}.` here") };
    let advice = Advice::from(format!("add `import std/{module}` at the top of the file{respell}"));
    let import = scope.add_import(module).filter(|_| !scope.modules.contains_key(module));
    Some(advice.edits(import).edits((module != qualifier).then_some((span, module))))
}

/// The names that a module of the library exports, found without parsing it.
pub fn exports(module: &str) -> impl Iterator<Item = &'static str> + use<> {
    let text = library::module(&format!("std/{module}")).unwrap_or_default();
    let mut in_effect = false;
    text.lines().filter_map(move |line| {
        if !line.starts_with(' ') {
            in_effect = line.starts_with("pub effect");
        }
        let declaration = match line.strip_prefix("pub ") {
            Some(declaration) => declaration,
            None => line.trim_start().trim_start_matches("multi ").strip_prefix("fn").filter(|_| in_effect)?,
        };
        declaration.split(|c: char| !c.is_alphanumeric() && c != '_').nth(1)
    })
}

/// Where in the library a bare name is to be found.
pub fn library_item(name: &str, span: Span, scope: &Scope) -> Option<Advice> {
    let mut owners: Vec<_> = standard_modules().filter(|module| exports(module).any(|own| own == name)).collect();
    owners.order_by_key(|&module| module != "list");
    let (first, others) = owners.split_first()?;
    let also = if others.is_empty() { String::new() } else { format!(" (it is also in {})", others.join(", ")) };
    let advice = Advice::from(format!("add `import std/{first}` and write `{first}.{name}`{also}"));
    Some(match scope.add_import(first).filter(|_| others.is_empty() && !scope.modules.contains_key(*first)) {
        Some(import) => advice.edits([import, (span.before(), format!("{first}."))]),
        None => advice,
    })
}

pub fn value_habit(name: &str) -> Option<&'static str> {
    let hint = match name {
        "null" | "nil" | "undefined" | "Nothing" => "a value that may be missing is an `Option`: `None` or `Some(x)`",
        "True" | "False" => "the truth values are `true` and `false`",
        "Just" => "write `Some`",
        "Error" => "a `Result` is `Ok(value)` or `Err(error)`",
        "Nil" | "Cons" => "a list is written `[]` or `[first, ..rest]`",
        "self" | "this" => "there are no methods: pass the value as the first parameter",
        "puts" | "printf" | "print_endline" | "print_string" | "print_int" | "putStrLn" | "echo" => {
            "`println(x)` writes a line, and `\"${x}\"` puts a value in a string"
        }
        "str" | "to_string" | "toString" | "string_of_int" | "String" | "format" => {
            "`show(x)` or `\"${x}\"` turns a value into a string"
        }
        "len" => "write `list.length(items)` or `string.length(text)`, after importing the module",
        "range" => "a range is written `start..end`",
        "not" => "write `!condition`",
        "fst" | "snd" => "the parts of a pair are `pair.0` and `pair.1`",
        "parseInt" | "int_of_string" => "add `import std/int` and write `int.parse(text)`",
        "failwith" | "unreachable" | "todo" => "`panic(\"message\")` stops the program",
        "assert_eq" => "write `assert(left == right)`, which shows both sides when it fails",
        "resume" => "a clause names its resumption after the arrow, as in `get() -> k => k(1)`",
        "perform" => "an operation is called like a function",
        _ => return None,
    };
    Some(hint)
}

/// The name that does in Segue what this one does in another language.
pub fn foreign_value(name: &str) -> Option<&'static str> {
    Some(match name {
        "null" | "nil" | "undefined" | "Nothing" => "None",
        "True" => "true",
        "False" => "false",
        "Just" => "Some",
        "Error" => "Err",
        "Nil" => "[]",
        "puts" | "print_endline" | "putStrLn" | "echo" => "println",
        "to_string" | "toString" | "string_of_int" => "show",
        "failwith" => "panic",
        _ => return None,
    })
}

pub fn qualifier_habit(name: &str) -> Option<&'static str> {
    let hint = match name {
        "console" | "Console" | "System" | "Printf" | "fmt" | "io" => "`println(x)` writes a line",
        "Math" | "math" => "`abs`, `min` and `max` are always in scope, and `std/float` has the rest",
        "self" | "this" => return value_habit(name),
        _ => return None,
    };
    Some(hint)
}

/// The type that a name from another language stands for.
pub fn foreign_type(name: &str) -> Option<&'static str> {
    Some(match name {
        "int" | "i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" | "u64" | "usize" | "isize" | "Integer"
        | "Long" => "Int",
        "float" | "f32" | "f64" | "double" | "Double" => "Float",
        "number" | "Number" => "Int` or `Float",
        "bool" | "boolean" | "Boolean" => "Bool",
        "str" | "string" | "Str" | "Text" => "String",
        "char" => "Char",
        "unit" | "void" | "Unit" | "Void" | "Nil" => "()",
        "Vec" => "List` or `Array",
        "Maybe" | "Optional" => "Option",
        "Either" => "Result",
        _ => return None,
    })
}

pub fn type_habit(name: &str, span: Span, scope: &Scope) -> Option<Advice> {
    let (module, ours) = match name {
        "HashMap" => ("hash_map", name),
        "HashSet" => ("hash_set", name),
        "BTreeMap" | "Dict" => ("map", "Map"),
        "BTreeSet" => ("set", "Set"),
        "Box" | "Rc" => return Some("a type may hold itself directly, with no box".into()),
        _ => return foreign_type(name).map(|ours| Advice::from(format!("write `{ours}`")).edits(sole(span, ours))),
    };
    let respell = if ours == name { String::new() } else { format!(" and write `{ours}`") };
    let advice = Advice::from(format!("add `import std/{module}.{{{ours}}}`{respell}"));
    let import = scope.add_import(&format!("{module}.{{{ours}}}")).filter(|_| !scope.types.contains_key(ours));
    Some(advice.edits(import).edits((ours != name).then_some((span, ours))))
}

/// The edit for what [`foreign_type`] gives, unless that is a choice of two.
pub fn sole(span: Span, ours: &str) -> Option<(Span, &str)> {
    (!ours.contains('`')).then_some((span, ours))
}

pub fn type_variable(name: &str, span: Span) -> Option<Advice> {
    let lower = name.to_lowercase();
    let hint = format!("type variables are lower-case and need no declaration: write `{lower}`");
    (name.len() == 1).then(|| Advice::from(hint).edits([(span, lower)]))
}

/// `1 field` or `2 fields`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
