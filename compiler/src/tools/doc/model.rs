//! What the modules of a package make public, as the parser and the checker see it.

use std::path::PathBuf;

use crate::base::library;
use crate::base::order::Order;
use crate::base::source::{Sources, Span};
use crate::front::load::{Loader, Modules};
use crate::front::packages::Packages;
use crate::front::segue::check::modules::Module as Checked;
use crate::front::segue::check::{self, Focus, Memory};
use crate::front::segue::syntax::ast::{self, ItemKind};

/// A package, or the standard library.
pub struct Documented {
    pub(super) name: String,
    /// What tells it from another of that name.
    pub(super) label: String,
    pub(super) version: Option<String>,
    pub(super) description: Option<String>,
    pub(super) modules: Vec<Module>,
}

pub struct Module {
    /// As its users import it.
    pub path: String,
    pub file: String,
    pub doc: Option<String>,
    pub entries: Vec<Entry>,
}

pub struct Entry {
    pub name: String,
    /// Its keyword, or else `constructor` or `operation`.
    pub kind: &'static str,
    /// Of its name in the file.
    pub offset: u32,
    /// On one line, with no body.
    pub declaration: Vec<Piece>,
    pub doc: Option<String>,
    /// Its constructors or operations.
    pub members: Vec<Entry>,
}

pub struct Piece {
    pub text: String,
    /// The file and the offset of the declaration that it names.
    pub meaning: Option<(String, u32)>,
}

impl From<&str> for Piece {
    fn from(text: &str) -> Piece {
        Piece { text: text.to_owned(), meaning: None }
    }
}

impl Entry {
    pub fn text(&self) -> String {
        self.declaration.iter().map(|piece| &*piece.text).collect()
    }
}

struct NoFiles;

impl Loader for NoFiles {
    fn read(&mut self, _: &str) -> std::io::Result<Vec<u8>> {
        Err(std::io::ErrorKind::NotFound.into())
    }
}

impl Documented {
    pub fn standard_library() -> Documented {
        let paths = library::paths().filter(|path| path.starts_with("std/"));
        let text = paths.enumerate().map(|(index, path)| format!("import {path} as _{index}\n")).collect();
        let public = |module: &Checked| {
            (module.path == "prelude" || module.path.starts_with("std/")).then(|| module.path.clone())
        };
        let modules = modules(text, &mut Modules::new("", None, None, &mut NoFiles), public);
        let description = Some("The standard library. What the prelude has needs no import.".into());
        Documented { name: "std".into(), label: "std".into(), version: None, description, modules }
    }

    /// `files` are those in its folder of modules.
    pub fn package(packages: &Packages, index: usize, files: &[PathBuf], loader: &mut dyn Loader) -> Documented {
        let (package, (within, text)) = (&packages.all[index], packages.importer(index, files));
        let own = |module: &Checked| {
            let path = &module.home.as_ref().filter(|home| home.package == index)?.path;
            Some(if index > 0 || *path == package.name { path.clone() } else { format!("{}/{path}", package.name) })
        };
        let mut modules = modules(text, &mut Modules::new("", Some(&within), None, loader), own);
        modules.retain(|module| module.doc.is_some() || !module.entries.is_empty());
        let (name, label) = (package.name.clone(), package.label.clone());
        Documented { name, label, version: package.version.clone(), description: package.description.clone(), modules }
    }
}

/// Those to which `importer` leads and `path` gives one, in order of that.
fn modules(importer: String, loader: &mut dyn check::Loader, path: impl Fn(&Checked) -> Option<String>) -> Vec<Module> {
    let mut sources = Sources::default();
    let main = sources.add(String::new(), importer, false);
    let mut focus = Focus { memory: &mut Memory::default(), wants: &|_| false, has_time_for: &mut |_| false };
    let mut knowledge = check::analyse(&mut sources, main, loader, Some(&mut focus)).1;
    let mut references = knowledge.world.index.take().unwrap_or_default().references;
    references.order();
    references.dedup_by_key(|(span, _)| *span);
    let mut modules = Vec::from_iter(knowledge.modules.values().skip(1).filter_map(|module| {
        let describer = Describer { sources: &sources, references: &references, comments: &module.tree.comments };
        let (path, file) = (path(module)?, sources.files[module.file].path.clone());
        let entries = module.tree.items.iter().filter_map(|item| describer.item(item)).collect();
        Some(Module { path, file, doc: module.tree.doc.clone(), entries })
    }));
    modules.order_by(|one, other| one.path.cmp(&other.path));
    modules
}

struct Describer<'a> {
    sources: &'a Sources,
    /// In order.
    references: &'a [(Span, Span)],
    comments: &'a [Span],
}

impl Describer<'_> {
    fn item(&self, item: &ast::Item) -> Option<Entry> {
        let heading = |kind, name: &ast::Name, params: &[ast::Name]| {
            let params = Vec::from_iter(params.iter().map(|param| &*param.text)).join(", ");
            let params = if params.is_empty() { params } else { format!("<{params}>") };
            entry(kind, name, &item.doc, vec![format!("{kind} {}{params}", name.text).as_str().into()])
        };
        let through = |kind, name: &ast::Name, last: Span| {
            let keyword = format!("{kind} ").as_str().into();
            entry(kind, name, &item.doc, [keyword].into_iter().chain(self.pieces(name.span.to(last))).collect())
        };
        let member = |kind, name, doc, span| entry(kind, name, doc, self.pieces(span));
        match &item.kind {
            ItemKind::Function(function) if item.public || function.exported => {
                let mut own = through(
                    if function.exported { "export fn" } else { "fn" },
                    &function.name,
                    function.signature.span,
                );
                for piece in own.declaration.iter_mut().filter(|_| item.has_attribute("caller")) {
                    piece.text = piece.text.replace(", place: String)", ")").replace("(place: String)", "()");
                }
                Some(own)
            }
            _ if !item.public => None,
            ItemKind::Const(own) => {
                Some(through("const", &own.name, own.annotation.as_ref().map_or(own.value.span, |ty| ty.span)))
            }
            ItemKind::Alias(own) => Some(through("alias", &own.name, item.span)),
            ItemKind::Type(own) => {
                let constructors = own.constructors.iter().filter(|_| !own.opaque);
                let members = constructors.map(|it| member("constructor", &it.name, &it.doc, it.span)).collect();
                Some(Entry { members, ..heading("type", &own.name, &own.params) })
            }
            ItemKind::Effect(own) => {
                let members = own.operations.iter().map(|it| member("operation", &it.name, &it.doc, it.span)).collect();
                Some(Entry {
                    members,
                    ..heading(if own.external { "extern effect" } else { "effect" }, &own.name, &own.params)
                })
            }
            ItemKind::Function(_) | ItemKind::Import(_) | ItemKind::Test(_) => None,
        }
    }

    fn pieces(&self, span: Span) -> Vec<Piece> {
        let inside = &self.references[self.references.partition_point(|(used, _)| *used < span.before())..];
        let (mut pieces, mut start) = (Vec::new(), span.start);
        for &(used, of) in inside.iter().take_while(|(used, _)| used.file == span.file && used.end <= span.end) {
            pieces.push(self.on_one_line(Span { start, end: used.start, ..span }));
            let meaning = (of.start < of.end).then(|| (self.sources.files[of.file].path.clone(), of.start));
            pieces.push(Piece { meaning, ..self.on_one_line(used) });
            start = used.end;
        }
        pieces.push(self.on_one_line(Span { start, ..span }));
        pieces
    }

    fn on_one_line(&self, span: Span) -> Piece {
        let comments = &self.comments[self.comments.partition_point(|comment| comment.start < span.start)..];
        let comments = Vec::from_iter(comments.iter().take_while(|comment| comment.end <= span.end));
        let mut text = String::new();
        for (at, character) in self.sources.files[span.file].text[span.start as usize..span.end as usize].char_indices()
        {
            let in_comment =
                comments.iter().any(|comment| (comment.start..comment.end).contains(&(span.start + at as u32)));
            if !in_comment && !character.is_whitespace() {
                text.push(character);
            } else if !text.ends_with(' ') {
                text.push(' ');
            }
        }
        // A constant's string keeps what is in it.
        if text.contains('"') {
            text.as_str().into()
        } else {
            text.replace("( ", "(").replace(", )", ")").as_str().into()
        }
    }
}

fn entry(kind: &'static str, name: &ast::Name, doc: &Option<String>, declaration: Vec<Piece>) -> Entry {
    Entry { name: name.text.clone(), kind, offset: name.span.start, declaration, doc: doc.clone(), members: Vec::new() }
}
