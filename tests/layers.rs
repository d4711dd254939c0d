//! Imports run one way: between the compiler's stages, and among the files of the folders that later work grows most.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const LAYERS: [&str; 8] = ["base", "abi", "core", "front", "middle", "back", "pipeline", "tools"];

type Module = Vec<String>;

/// The text of each module of a crate.
fn modules(folder: &Path, path: &Module, found: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let file = entry.unwrap().path();
        let name = file.file_stem().unwrap().to_str().unwrap();
        let inner = if ["mod", "lib"].contains(&name) { path.clone() } else { [&path[..], &[name.into()]].concat() };
        if file.is_dir() {
            modules(&file, &inner, found);
        } else if file.extension().is_some_and(|extension| extension == "rs") {
            found.insert(inner, fs::read_to_string(file).unwrap());
        }
    }
}

/// For each module, the others of its crate that its `use` lines name.
fn imports(folder: &str) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut texts = BTreeMap::new();
    modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &Vec::new(), &mut texts);
    let mut imports = BTreeMap::new();
    for (module, text) in &texts {
        let mut used = BTreeSet::new();
        for rest in text.replace("\npub use ", "\nuse ").split("\nuse ").skip(1) {
            let tree: String = rest.split(';').next().unwrap().split_whitespace().collect();
            let (start, names) = tree.trim_end_matches('}').split_once('{').unwrap_or((&tree, ""));
            for name in names.trim_end_matches(',').split(',') {
                used.insert(resolve(module, &format!("{start}{name}"), &texts));
            }
        }
        used.remove(module);
        imports.insert(module.clone(), used);
    }
    imports
}

/// A path into another crate gives `from` itself.
fn resolve(from: &Module, path: &str, known: &BTreeMap<Module, String>) -> Module {
    let mut module = from.clone();
    for part in path.split("::") {
        match part {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            name if known.contains_key(&[&module[..], &[name.into()]].concat()) => module.push(name.into()),
            _ => break,
        }
    }
    module
}

fn in_circles(imports: &BTreeMap<Module, BTreeSet<Module>>, under: &str) -> Vec<String> {
    let comes_back = |start: &Module| {
        let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(&imports[start]));
        while let Some(module) = pending.pop() {
            if seen.insert(module) {
                pending.extend(&imports[module]);
            }
        }
        seen.contains(start)
    };
    let inside: Vec<&Module> = imports.keys().filter(|module| module.join("/").starts_with(under)).collect();
    assert!(inside.len() > 1, "{under} has moved");
    inside.into_iter().filter(|module| comes_back(module)).map(|module| module.join("/")).collect()
}

#[test]
fn a_stage_imports_only_from_earlier_ones() {
    let layer = |module: &Module| LAYERS.iter().position(|layer| *layer == module[0]).expect("each folder is a layer");
    for (module, used) in imports("compiler/src").iter().filter(|(module, _)| !module.is_empty()) {
        for other in used {
            assert!(!other.is_empty() && layer(other) <= layer(module), "{module:?} imports {other:?}");
        }
    }
}

#[test]
fn no_import_goes_round_in_a_circle() {
    let compiler = imports("compiler/src");
    let folders = "abi front/construct front/segue/check/body middle/optimise back/plan back/translate back/improve \
        back/control back/refcount back/emit back/finish";
    for folder in folders.split_whitespace() {
        assert_eq!(in_circles(&compiler, folder), [""; 0]);
    }
    assert_eq!(in_circles(&imports("wasm-runtime/src"), ""), [""; 0]);
}

#[test]
fn a_circle_is_found() {
    let module = |name: &str| vec![name.to_owned()];
    let imports = [("a", "b"), ("b", "a"), ("c", "a")].map(|(from, to)| (module(from), BTreeSet::from([module(to)])));
    assert_eq!(in_circles(&imports.into(), ""), ["a", "b"]);
}
