//! Makes docs/library.md from the library's doc comments, and checks that nothing public lacks a comment or a test.

#![allow(clippy::disallowed_methods)]

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::model::{Documented, Entry, Module};

const INTRODUCTION: &str = "\
# The standard library

`import std/list` makes `list.map` and the rest available. Compiled code holds only the functions that it uses. The
subject of a function comes first, so `items |> list.map(change)` works. A callback may perform any effect of its
caller, `multi` operations included.

`segue doc` makes a searchable site of it. This page is made from the same doc comments, in `compiler/library`, by
`UPDATE=1 cargo test doc::reference`.
";

fn name(module: &Module) -> &str {
    module.path.trim_start_matches("std/")
}

fn section(module: &Module) -> String {
    let doc = module.doc.as_deref().unwrap_or_else(|| panic!("{} has no doc comment", module.path));
    let mut page = format!("\n## {}\n\n{}\n\n", module.path, doc.trim());
    for item in &module.entries {
        let is_documented = |entry: &Entry| entry.doc.is_some() || entry.kind == "constructor";
        let is_whole = is_documented(item) && item.members.iter().all(is_documented);
        assert!(is_whole, "`{}` in {} lacks a doc comment", item.name, module.path);
        if !item.members.is_empty() && item.members.iter().all(|member| member.doc.is_none()) {
            let members = Vec::from_iter(item.members.iter().map(Entry::text)).join(", ");
            entry(&mut page, "", &format!("{} {{ {members} }}", item.text()), item.doc.as_deref());
        } else {
            entry(&mut page, "", &item.text(), item.doc.as_deref());
            item.members.iter().for_each(|member| entry(&mut page, "  ", &member.text(), member.doc.as_deref()));
        }
    }
    page
}

fn entry(page: &mut String, indent: &str, declaration: &str, doc: Option<&str>) {
    writeln!(page, "{indent}- `{declaration}`{}", if doc.is_some() { "\\" } else { "" }).unwrap();
    for line in doc.unwrap_or_default().lines() {
        writeln!(page, "{}", format!("{indent}  {line}").trim_end()).unwrap();
    }
}

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

#[test]
fn the_page_is_current() {
    let modules = Documented::standard_library().modules;
    let link = |module: &Module| format!("[{}](#{})", name(module), module.path.replace('/', ""));
    let links: Vec<String> = modules.iter().map(link).collect();
    let contents: Vec<String> = links.chunks(5).map(|row| row.join(" · ")).collect();
    let sections: String = modules.iter().map(section).collect();
    let page = format!("{INTRODUCTION}\n{}\n{sections}", contents.join(" ·\n"));
    let path = repository("docs/library.md");
    if env::var_os("UPDATE").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "docs/library.md is out of date: run again with UPDATE=1");
}

#[test]
fn every_public_function_has_a_test() {
    let words = |text: &str| -> Vec<String> {
        text.split(|char: char| !char.is_alphanumeric() && !"_.".contains(char)).map(str::to_owned).collect()
    };
    let read = |file: std::io::Result<fs::DirEntry>| fs::read_to_string(file.unwrap().path()).unwrap();
    let all = words(&fs::read_dir(repository("tests/library")).unwrap().map(read).collect::<String>());
    let mut untested = Vec::new();
    for module in &Documented::standard_library().modules {
        // The prelude's names, and those that a test imports singly, stand bare in the module's own test file.
        let own = fs::read_to_string(repository(&format!("tests/library/{}.sg", name(module)))).unwrap_or_default();
        let imports = |line: &&str| line.starts_with(&format!("import {}.", module.path)) || module.path == "prelude";
        let bare: Vec<String> = own.lines().filter(imports).flat_map(words).collect();
        for function in module.entries.iter().filter(|entry| entry.kind == "fn") {
            let qualified = format!("{}.{}", name(module), function.name);
            if !all.contains(&qualified) && !bare.contains(&function.name) {
                untested.push(qualified);
            }
        }
    }
    assert!(untested.is_empty(), "no test in tests/library uses {}", untested.join(", "));
}
