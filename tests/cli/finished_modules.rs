//! What `build` does to a module last: merging, `--strip`, `target_features` and the text form.

use std::collections::HashMap;

use wasmparser::{BinaryReader, CustomSectionReader, KnownCustom, Name, Parser, Payload, Validator, WasmFeatures};

use crate::harness::Folder;

const GENERATOR: &str = include_str!("../programs/core/generator.sg");

/// Two cycles of calls that are alike, and one that differs only at its far end.
const TWINS: &str = "
import std/env
import std/list
fn first(n: Int, f: fn(Int) -> Int) -> Int { if n < 2 { f(n) } else { first_on(n - 1, f) - first_on(n - 2, f) } }
fn first_on(n: Int, f: fn(Int) -> Int) -> Int { if n < 3 { f(n) } else { first(n - 1, f) - first(n - 3, f) } }
fn second(n: Int, f: fn(Int) -> Int) -> Int { if n < 2 { f(n) } else { second_on(n - 1, f) - second_on(n - 2, f) } }
fn second_on(n: Int, f: fn(Int) -> Int) -> Int { if n < 3 { f(n) } else { second(n - 1, f) - second(n - 3, f) } }
fn third(n: Int, f: fn(Int) -> Int) -> Int { if n < 2 { f(n) } else { third_on(n - 1, f) - third_on(n - 2, f) } }
fn third_on(n: Int, f: fn(Int) -> Int) -> Int { if n < 4 { f(n) } else { third(n - 1, f) - third(n - 3, f) } }
fn main() with Console + Env {
  let n = list.length(env.args())
  let fs = [fn(x) { x * x + n }, fn(x) { x / n }]
  for f in fs { println((second(n + 12, f), first(n + 11, f), third(n + 12, f))) }
}";

fn custom_sections(wasm: &[u8]) -> impl Iterator<Item = CustomSectionReader<'_>> {
    let payloads = Parser::new(0).parse_all(wasm).map(Result::unwrap);
    payloads.filter_map(|payload| if let Payload::CustomSection(section) = payload { Some(section) } else { None })
}

fn function_names(wasm: &[u8]) -> Vec<&str> {
    let mut found = Vec::new();
    for section in custom_sections(wasm) {
        let KnownCustom::Name(parts) = section.as_known() else { continue };
        for part in parts {
            if let Name::Function(names) = part.unwrap() {
                found.extend(names.into_iter().map(|naming| naming.unwrap().name));
            }
        }
    }
    found
}

fn built(folder: &Folder, flags: &[&str]) -> Vec<u8> {
    folder.segue(&[&["build", "main.sg"], flags].concat()).exits(0);
    folder.read("main.wasm")
}

#[test]
fn identical_functions_are_merged_and_no_backtrace_misleads() {
    let folder = Folder::with("main.sg", TWINS);
    let wasm = built(&folder, &["-Os"]);
    let names = function_names(&wasm);
    let with = |word: &str| Vec::from_iter(names.iter().copied().filter(|name| name.contains(word)));
    assert!(!with("first").is_empty() && with("first") == with("second"), "{names:?}");
    assert!(!with("third").is_empty() && with("third").iter().all(|name| !name.contains(" or ")), "{names:?}");

    let from_source = folder.segue(&["run", "main.sg", "-Os"]);
    from_source.exits(70).says("in second");
    assert!(!from_source.stderr.contains("first"), "{from_source:?}");
    let expected = folder.segue(&["eval", "main.sg"]).stdout;
    folder.segue(&["run", "main.wasm"]).exits(70).prints(&expected).says(" or ").says("second");
}

#[test]
fn branch_hints_move_with_their_branches() {
    // With so many, some indices come to need a byte less.
    let function = |n| {
        format!(
            "fn f{n}(xs: List<Int>) -> List<Int> {{ match xs {{ [] => [], [x, ..r] => [x] ++ f{n}(r) ++ f{n}(r) }} }}\n"
        )
    };
    let calls: String = (0..150).map(|n| format!("xs = f{n}(xs); if xs == [] {{ println(xs) }}\n")).collect();
    let main = format!("fn main() with Console {{ var xs = [1]\nwhile xs != [] {{ {calls} }} }}");
    let wasm = built(&Folder::with("main.sg", (0..150).map(function).collect::<String>() + &main), &[]);
    assert!(function_names(&wasm).iter().any(|name| name.ends_with(" others")));
    let (mut index, mut hints, mut checked) = (0, HashMap::new(), 0);
    for payload in Parser::new(0).parse_all(&wasm) {
        match payload.unwrap() {
            Payload::ImportSection(imports) => index = imports.count(),
            Payload::CustomSection(section) => {
                if let KnownCustom::BranchHints(all) = section.as_known() {
                    hints.extend(all.into_iter().map(Result::unwrap).map(|it| (it.func, it.hints)));
                }
            }
            Payload::CodeSectionEntry(body) => {
                let operators = body.get_operators_reader().unwrap().into_iter_with_offsets().map(Result::unwrap);
                let operators: HashMap<_, _> =
                    operators.map(|(operator, at)| (at - body.range().start, operator)).collect();
                for hint in hints.remove(&index).into_iter().flatten() {
                    use wasmparser::Operator::{BrIf, If};
                    assert!(matches!(operators[&(hint.unwrap().func_offset as usize)], If { .. } | BrIf { .. }));
                    checked += 1;
                }
                index += 1;
            }
            _ => {}
        }
    }
    assert!(hints.is_empty() && checked > 20, "{checked}");
}

#[test]
fn strip_drops_names_and_keeps_what_hosts_need() {
    let folder = Folder::with("main.sg", format!("{GENERATOR}\nexport fn twice(n: Int) -> Int {{ 2 * n }}"));
    for lowering in crate::harness::lowerings().filter(|&lowering| lowering != "cps") {
        for target in ["wasi", "component"] {
            let wasm = built(&folder, &["--strip", "--lowering", lowering, "--target", target]);
            let has = |name| custom_sections(&wasm).any(|section| section.name() == name);
            assert!(!has("name") && has("target_features") && has("segue:interface") == (target == "wasi"));
            folder.segue(&["run", "main.wasm"]).exits(0).prints("true\nfalse\n");
        }
    }
}

fn feature(name: &str) -> WasmFeatures {
    match name {
        "bulk-memory" => WasmFeatures::BULK_MEMORY,
        "exception-handling" => WasmFeatures::EXCEPTIONS,
        "gc" => WasmFeatures::GC | WasmFeatures::FUNCTION_REFERENCES,
        "multivalue" => WasmFeatures::MULTI_VALUE,
        "nontrapping-fptoint" => WasmFeatures::SATURATING_FLOAT_TO_INT,
        "reference-types" => WasmFeatures::REFERENCE_TYPES,
        "sign-ext" => WasmFeatures::SIGN_EXTENSION,
        "simd128" => WasmFeatures::SIMD,
        "stack-switching" => WasmFeatures::STACK_SWITCHING,
        "tail-call" => WasmFeatures::TAIL_CALL,
        _ => panic!("tools do not know the feature {name}"),
    }
}

#[test]
fn a_module_declares_just_the_features_that_it_needs() {
    let folder = Folder::with("main.sg", GENERATOR);
    let builds: [&[&str]; 4] =
        [&[], &["--lowering=switch"], &["--lowering=cps", "--baseline"], &["--lowering=cps", "--target=component"]];
    for flags in builds {
        let wasm = built(&folder, flags);
        let sections = Vec::from_iter(custom_sections(&wasm).filter(|section| section.name() == "target_features"));
        assert_eq!(sections.len(), 1);
        let mut reader = BinaryReader::new(sections[0].data(), 0);
        let names = Vec::from_iter((0..reader.read_var_u32().unwrap()).map(|_| {
            assert_eq!(reader.read_u8().unwrap(), b'+');
            reader.read_string().unwrap()
        }));
        let is_valid_without = |left_out: &str| {
            let features = names.iter().filter(|&&name| name != left_out).map(|name| feature(name));
            let features = features.fold(WasmFeatures::WASM1 | WasmFeatures::COMPONENT_MODEL, WasmFeatures::union);
            Validator::new_with_features(features).validate_all(&wasm).is_ok()
        };
        assert!(is_valid_without(""), "{flags:?}: {names:?}");
        for name in &names {
            assert!(!is_valid_without(name), "{flags:?} does not need {name}");
        }
    }
}

#[test]
fn the_text_of_a_plain_module_has_no_annotations_or_quoted_names() {
    let ran = Folder::with("main.sg", GENERATOR).segue(&["build", "main.sg", "--emit", "wat", "-o", "-"]);
    assert!(ran.exits(0).stdout.contains(";; (@metadata.code.branch_hint") && ran.stdout.contains("(func $main"));
    let mut code =
        ran.stdout.lines().map(str::trim).filter(|line| !line.starts_with(";;") && !line.starts_with("(data"));
    assert_eq!(code.find(|line| line.contains("(@") || line.contains("$\"")), None);
}
