//! The Segue side of the tables: writes what can be written, and compares the rest. `build.rs` runs it.

use std::fmt::Write;

use super::layout::{NUMBERS, REGISTERS};
use super::{HostEffect, Prim, Slot, Support};

/// A module's import path and its text.
pub type Module = (String, String);

pub fn generated() -> [Module; 2] {
    let mut layout = String::from("// Generated from compiler/src/abi/layout.rs, which describes each number.\n\n");
    for (name, value) in NUMBERS.iter().chain(REGISTERS) {
        _ = writeln!(layout, "pub const {}: Int = {value}", name.to_lowercase());
    }
    let mut intrinsics = String::from("// Generated from compiler/src/abi/prim.rs, which describes each function.\n");
    for &prim in Prim::ALL {
        _ = writeln!(intrinsics, "\n@intrinsic\npub fn {}{}", prim.name(), signature(prim));
    }
    [("internal/layout".into(), layout), ("internal/intrinsics".into(), intrinsics)]
}

fn signature(prim: Prim) -> String {
    let spelling = |slot: Slot| match slot {
        Slot::A => "a".into(),
        Slot::B => "b".into(),
        Slot::RefA => "Ref<a>".into(),
        ground => format!("{ground:?}"),
    };
    let (params, result) = prim.slots();
    let names = ["first", "second", "third", "fourth"];
    let params: Vec<String> = (0..params.len()).map(|at| format!("{}: {}", names[at], spelling(params[at]))).collect();
    let result = if let Slot::Unit = result { String::new() } else { format!(" -> {}", spelling(result)) };
    format!("({}){result}", params.join(", "))
}

/// Each way in which the written modules disagree with the tables.
pub fn mismatches(library: &[Module]) -> Vec<String> {
    let (mut faults, mut defined) = (Vec::new(), Vec::new());
    for (module, text) in library {
        for (name, found) in marked(text, "@support") {
            let support = Support::named(name).filter(|support| support.module() == module);
            defined.extend(support);
            faults.extend(compare(module, name, found, support.map(Support::signature), "support.rs"));
        }
        for (name, found) in marked(text, "@intrinsic") {
            faults.extend(compare(module, name, found, Prim::named(name).map(signature).as_deref(), "prim.rs"));
        }
    }
    for support in Support::ALL.iter().filter(|support| !defined.contains(support)) {
        faults.push(format!("{}.sg lacks `@support fn {}{}`", support.module(), support.name(), support.signature()));
    }
    for effect in HostEffect::ALL {
        let declaration = format!("\npub effect {} {{", effect.name());
        if !library.iter().any(|(module, text)| module == effect.module() && text.contains(&declaration)) {
            faults.push(format!("{}.sg lacks the host effect `{}`", effect.module(), effect.name()));
        }
    }
    faults
}

fn compare(module: &str, name: &str, found: &str, wanted: Option<&str>, table: &str) -> Option<String> {
    match wanted {
        None => Some(format!("{module}.sg has `{name}`, which abi/{table} does not list")),
        Some(wanted) if types(wanted) != types(found) => {
            Some(format!("{module}.sg has `{name}{found}`, but abi/{table} says `{name}{wanted}`"))
        }
        Some(_) => None,
    }
}

/// The name and the signature of each function with this attribute. `segue fmt` settles how they are laid out.
fn marked<'a>(text: &'a str, attribute: &str) -> Vec<(&'a str, &'a str)> {
    let mut functions = Vec::new();
    for (start, _) in text.match_indices(&format!("\n{attribute}\n")) {
        let Some((_, rest)) = text[start..].split_once("fn ") else { continue };
        let (name, rest) = rest.split_at(rest.find('(').unwrap_or(0));
        let mut depth = 0;
        let end = rest.find(|char| {
            depth += i32::from(char == '(') - i32::from(char == ')');
            depth == 0 && matches!(char, '{' | '\n')
        });
        functions.push((name, rest[..end.unwrap_or(rest.len())].trim_end()));
    }
    functions
}

/// A signature without its spaces and the names of its parameters.
fn types(signature: &str) -> String {
    let mut types = String::new();
    for char in signature.chars().filter(|char| !char.is_whitespace()) {
        match char {
            ':' => types.truncate(types.rfind(['(', ',']).map_or(0, |at| at + 1)),
            _ => types.push(char),
        }
    }
    types.replace(",)", ")")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::library;

    /// The faults of the library once `old` has become `new` in one module.
    fn after_change(changed: &str, old: &str, new: &str) -> Vec<String> {
        let module = |path: &str| {
            let text = library::module(path).unwrap();
            (path.to_owned(), if path == changed { text.replace(old, new) } else { text.to_owned() })
        };
        mismatches(&Vec::from_iter(library::paths().map(module)))
    }

    #[test]
    fn the_compiler_embeds_what_is_generated() {
        for (path, text) in generated() {
            assert_eq!(library::module(&path), Some(&*text));
        }
    }

    #[test]
    fn the_name_of_a_parameter_is_free() {
        assert_eq!(after_change("support/heap", "release_block(last:", "release_block(block:"), [""; 0]);
    }

    #[test]
    fn a_support_function_must_have_its_types() {
        assert_eq!(
            after_change("support/heap", "release_block(last: Int)", "release_block(last: Word)"),
            ["support/heap.sg has `release_block(last: Word)`, but abi/support.rs says `release_block(last: Int)`"]
        );
        assert_eq!(after_change("support/cps", "fn cps_unwind() -> Int", "fn cps_unwind()").len(), 1);
        assert_eq!(after_change("support/host", "a with Random", "a with Clock").len(), 1);
        assert_eq!(after_change("internal/boundary", "write_err: fn(Bytes, e)", "write_err: fn(e)").len(), 1);
    }

    #[test]
    fn a_support_function_must_be_on_both_sides() {
        assert_eq!(
            after_change("support/context", "fn close_node(", "fn end_node("),
            [
                "support/context.sg has `end_node`, which abi/support.rs does not list",
                "support/context.sg lacks `@support fn close_node()`"
            ]
        );
    }

    #[test]
    fn an_intrinsic_that_is_declared_again_must_have_its_types() {
        assert_eq!(after_change("std/float", "fn sqrt(x: Float)", "fn sqrt(x: Int)").len(), 1);
    }

    #[test]
    fn a_host_effect_must_be_declared() {
        assert_eq!(
            after_change("std/clock", "effect Clock", "effect Time"),
            ["std/clock.sg lacks the host effect `Clock`"]
        );
    }
}
