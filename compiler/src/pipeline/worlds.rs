//! Each world must give a valid component, for a program that calls all its imports and has the exports that the
//! errors ask for. `SEGUE_WORLDS` may name another folder of WIT files and packages.

#![allow(clippy::disallowed_methods, reason = "it is a test, which reads its worlds")]

use std::fmt::Write;
use std::path::Path;
use std::{env, fs, io};

use wit_parser::{TypeDefKind, TypeOwner, WorldId};

use super::{Options, Program, Target};
use crate::front::load::{Loader, World};
use crate::front::wit::names::{self, Declared};
use crate::front::wit::wasi::Wasi;
use crate::front::wit::{self, Packages};

struct Disk;

impl Loader for Disk {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(path)
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }
}

/// All but the exports, and how many imports it calls. `any` gives a value that the optimiser knows nothing of.
fn caller(packages: &Packages, world: WorldId) -> (String, usize) {
    let (resolve, paths) = (&packages.resolve, &packages.paths);
    let mut text = String::from("import std/array\nimport std/iter\nimport std/ref\n");
    paths.all().for_each(|path| _ = writeln!(text, "import {path} as {}", paths.qualifier(path)));
    text += "const count: Ref<Int> = ref.new(0)\n";
    text += "fn any() -> a { array.at(array.generate(ref.get(count), fn(_) { any() }), 0) }\n";
    let mut own_types = std::collections::BTreeSet::new();
    for id in resolve.worlds[world].exports.values().filter_map(wit::interface_of) {
        let owner = TypeOwner::Interface(id);
        let types = Declared::new(resolve, owner, paths.of(owner).unwrap()).types.into_iter();
        own_types
            .extend(types.filter(|(ty, _)| resolve.types[*ty].kind == TypeDefKind::Resource).map(|(_, name)| name));
    }
    own_types.iter().for_each(|name| _ = writeln!(text, "alias {name} = Int"));
    let (mut effects, mut calls) = (vec!["Console".to_owned()], Vec::new());
    let interfaces = resolve.worlds[world].imports.values().filter_map(wit::interface_of).map(TypeOwner::Interface);
    for owner in indexmap::IndexSet::<_>::from_iter(interfaces.chain([TypeOwner::World(world)])) {
        let (path, functions) = (paths.of(owner).unwrap(), names::functions(resolve, wit::functions(resolve, owner)));
        let module = paths.qualifier(path);
        if !functions.is_empty() {
            effects.insert(0, format!("{module}.{}", Declared::new(resolve, owner, path).effect));
        }
        for (name, function) in functions {
            calls.push(format!("  let _ = {module}.{name}({})\n", vec!["any()"; function.params.len()].join(", ")));
        }
    }
    _ = writeln!(text, "fn main() with {} {{\n{}}}", effects.join(" + "), calls.concat());
    (text, calls.len())
}

fn build(path: &str, name: &str) -> Result<(), String> {
    let packages = wit::read(path, Some(name), &mut Disk).map_err(|fault| fault.phrase())?;
    let (mut text, calls) = caller(&packages, packages.world.unwrap());
    let is_preview3 = packages.resolve.package_names.keys().any(|name| name.to_string() == "wasi:cli@0.3.0");
    let wasi = if is_preview3 { Wasi::Preview3 } else { Wasi::Preview2 };
    let world = World { wit: Some(path.into()), name: Some(name.into()), wasi };
    let load = |text: &str| Program::load_for(&world, "main.sg", text.as_bytes(), &[], &mut Disk);
    for hint in load(&text).diagnostics.iter().filter_map(|diagnostic| diagnostic.hint.as_ref()) {
        if let Some(declaration) = hint.strip_prefix("add `export fn ").and_then(|rest| rest.strip_suffix('`')) {
            text = match declaration.starts_with("respond(request: http.") {
                true => format!("import std/http\n{text}"),
                false => text,
            } + &format!("export fn {declaration} {{ any() }}\n");
        }
    }
    let program = load(&text);
    for optimise in [false, true] {
        let built = program.build(&Options { target: Target::Component, optimise, ..Options::default() });
        let wasm = built.map_err(|error| format!("{}: {}", program.sources.place(error.span), error.message))?.wasm;
        let Ok(wit_component::DecodedWasm::Component(resolve, world)) = wit_component::decode(&wasm) else {
            return Err("what is built is no component".into());
        };
        let owners = resolve.worlds[world].imports.values().filter_map(wit::interface_of).map(TypeOwner::Interface);
        let imported: usize =
            owners.chain([TypeOwner::World(world)]).map(|it| wit::functions(&resolve, it).len()).sum();
        assert!(imported >= calls, "{path} calls {calls} functions, but imports {imported}");
    }
    Ok(())
}

fn build_each_world(path: &Path) -> Result<(), String> {
    let path = if path.join("wit").is_dir() { path.join("wit") } else { path.to_owned() };
    let path = path.to_str().unwrap();
    let packages = wit::read(path, None, &mut Disk).map_err(|fault| fault.phrase())?;
    assert!(!packages.worlds.is_empty(), "{path} has no world");
    packages.worlds.iter().try_for_each(|&world| build(path, &packages.resolve.worlds[world].name))
}

#[test]
fn every_world_gives_a_valid_component() {
    let folder = env::var("SEGUE_WORLDS").unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/src/pipeline/worlds").into());
    let paths = Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    let outcome = |path: &Path| std::panic::catch_unwind(|| build_each_world(path)).unwrap_or(Err("a panic".into()));
    let faults =
        Vec::from_iter(paths.iter().filter_map(|path| Some(format!("{}: {}", path.display(), outcome(path).err()?))));
    assert!(faults.is_empty(), "{} of {} fail:\n{}", faults.len(), paths.len(), faults.join("\n"));
}
