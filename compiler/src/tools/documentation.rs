//! Makes docs/library.md from the library's doc comments, and checks that nothing public lacks a comment or a test.

#![allow(clippy::disallowed_methods)]

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::base::library;
use crate::base::source::{Sources, Span};
use crate::front::segue::syntax::{self, ast};

const INTRODUCTION: &str = "\
# The standard library

`import std/list` makes `list.map` and the rest available. Compiled code holds only the functions that it uses. The
subject of a function comes first, so `items |> list.map(change)` works. A callback may perform any effect of its
caller, `multi` operations included.

This page is made from the doc comments in `compiler/library` by `UPDATE=1 cargo test documentation`.
";

struct Module {
    path: &'static str,
    text: &'static str,
    tree: ast::Module,
}

fn public_modules() -> impl Iterator<Item = Module> {
    library::paths().filter(|path| *path == "prelude" || path.starts_with("std/")).map(|path| {
        let text = library::module(path).unwrap();
        let (tree, errors) = syntax::parse(Sources::default().add(path.to_owned(), text.to_owned(), true), text);
        assert!(errors.is_empty(), "{path}: {errors:?}");
        Module { path, text, tree }
    })
}

fn has_attribute(item: &ast::Item, name: &str) -> bool {
    item.attributes.iter().any(|attribute| attribute.name.text == name)
}

impl Module {
    fn name(&self) -> &'static str {
        self.path.trim_start_matches("std/")
    }

    fn public_items(&self) -> impl Iterator<Item = &ast::Item> {
        self.tree.items.iter().filter(|item| item.public)
    }

    /// The source on one line.
    fn source(&self, span: Span) -> String {
        let words: Vec<&str> = self.text[span.start as usize..span.end as usize].split_whitespace().collect();
        words.join(" ").replace("( ", "(").replace(", )", ")")
    }

    fn section(&self) -> String {
        let doc = self.tree.doc.as_deref().unwrap_or_else(|| panic!("{} has no doc comment", self.path));
        let mut page = format!("\n## {}\n\n{}\n\n", self.path, doc.trim());
        for item in self.public_items() {
            let (declaration, members) = self.declaration(item);
            assert!(item.doc.is_some(), "`{declaration}` in {} has no doc comment", self.path);
            entry(&mut page, "", &declaration, item.doc.as_deref());
            members.into_iter().for_each(|(member, doc)| entry(&mut page, "  ", &member, doc));
        }
        page
    }

    /// An item as its user sees it, and those of its constructors or operations that are listed under it.
    fn declaration<'a>(&self, item: &'a ast::Item) -> (String, Vec<(String, Option<&'a str>)>) {
        let heading = |name: &ast::Name, params: &[ast::Name]| match params {
            [] => name.text.clone(),
            [.., last] => format!("{}>", self.source(name.span.to(last.span))),
        };
        match &item.kind {
            ast::ItemKind::Function(function) => {
                let mut signature = self.source(function.name.span.to(function.signature.span));
                if has_attribute(item, "caller") {
                    signature = signature.replace(", place: String)", ")").replace("(place: String)", "()");
                }
                (format!("fn {signature}"), Vec::new())
            }
            ast::ItemKind::Const(constant) => {
                let last = constant.annotation.as_ref().map_or(constant.value.span, |annotation| annotation.span);
                (format!("const {}", self.source(constant.name.span.to(last))), Vec::new())
            }
            ast::ItemKind::Type(data) => {
                let heading = format!("type {}", heading(&data.name, &data.params));
                let constructors = data.constructors.iter().map(|it| (self.source(it.span), it.doc.as_deref()));
                if data.opaque {
                    (heading, Vec::new())
                } else if data.constructors.iter().any(|constructor| constructor.doc.is_some()) {
                    (heading, constructors.collect())
                } else {
                    let all: Vec<String> = constructors.map(|(constructor, _)| constructor).collect();
                    (format!("{heading} {{ {} }}", all.join(", ")), Vec::new())
                }
            }
            ast::ItemKind::Effect(effect) => {
                assert!(effect.operations.iter().all(|it| it.doc.is_some()), "{} lacks a comment", effect.name.text);
                let operations = effect.operations.iter().map(|it| (self.source(it.span), it.doc.as_deref()));
                (format!("effect {}", heading(&effect.name, &effect.params)), operations.collect())
            }
            _ => (self.source(item.span).trim_start_matches("pub ").to_owned(), Vec::new()),
        }
    }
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
    let link = |module: Module| format!("[{}](#{})", module.name(), module.path.replace('/', ""));
    let links: Vec<String> = public_modules().map(link).collect();
    let contents: Vec<String> = links.chunks(5).map(|row| row.join(" · ")).collect();
    let sections: String = public_modules().map(|module| module.section()).collect();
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
    for module in public_modules() {
        // The prelude's names, and those that a test imports singly, stand bare in the module's own test file.
        let own = fs::read_to_string(repository(&format!("tests/library/{}.sg", module.name()))).unwrap_or_default();
        let imports = |line: &&str| line.starts_with(&format!("import {}.", module.path)) || module.path == "prelude";
        let bare: Vec<String> = own.lines().filter(imports).flat_map(words).collect();
        for item in module.public_items() {
            let ast::ItemKind::Function(function) = &item.kind else { continue };
            let qualified = format!("{}.{}", module.name(), function.name.text);
            if !all.contains(&qualified) && !bare.contains(&function.name.text) {
                untested.push(qualified);
            }
        }
    }
    assert!(untested.is_empty(), "no test in tests/library uses {}", untested.join(", "));
}
