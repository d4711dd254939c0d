//! What `segue.toml` says.

use std::fmt;

use super::Faults;
use super::table::{self, Reader, Table, Text};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::front::segue::syntax;
use crate::front::wit::wasi::Wasi;

const EXAMPLES: &str = "write `{ path = \"../folder\" }` or `{ git = \"URL\", tag = \"v1.0\" }`";

pub struct Manifest {
    pub name: String,
    pub version: Option<String>,
    pub description: Option<String>,
    pub dependencies: Vec<Dependency>,
    pub build: Build,
}

pub struct Dependency {
    pub name: String,
    pub source: Source,
    pub name_span: Span,
    /// Of the path or the URL.
    pub source_span: Span,
    /// Of the tag, branch or commit, or else the URL.
    pub reference_span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Path(String),
    Git(Git),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Git {
    pub url: String,
    pub reference: Reference,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    DefaultBranch,
    Tag(String),
    Branch(String),
    /// Hexadecimal digits, perhaps only the first few.
    Commit(String),
}

/// What stands for the flags of these names. The paths are from the manifest's folder.
#[derive(Clone, Debug, Default)]
pub struct Build {
    pub target: Option<BuildTarget>,
    pub wit: Option<String>,
    pub world: Option<String>,
    pub wasi: Option<Wasi>,
    pub plugs: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BuildTarget {
    Wasi,
    Js,
    Component,
    Http,
}

impl Manifest {
    /// Adds the file to `sources`.
    pub fn read(sources: &mut Sources, path: String, bytes: &[u8]) -> Result<Manifest, Faults> {
        table::read(sources, path, bytes, |reader, root| {
            let is_well_spelt = reader.only(root, &["format", "package", "dependencies", "build"]);
            let dependencies = reader
                .table(root, "dependencies")
                .map(|all| Vec::from_iter(all.fields.iter().filter_map(|(name, _)| dependency(reader, all, name))));
            let build = reader.table(root, "build").map(|table| build(reader, table));
            if is_well_spelt && !root.fields.contains_key("package") {
                let error = Diagnostic::error(root.span, "a manifest needs a `[package]`");
                reader.report(error.hint("add the lines `[package]` and `name = \"my_package\"`"));
            }
            let package = reader.table(root, "package")?;
            reader.only(package, &["name", "version", "description"]).then_some(())?;
            let name = reader.needed_text(package, "name")?;
            check_name(reader, &name.value, name.span);
            let [version, description] = ["version", "description"].map(|key| Some(reader.text(package, key)?.value));
            let (dependencies, build) = (dependencies.unwrap_or_default(), build.unwrap_or_default());
            Some(Manifest { name: name.value, version, description, dependencies, build })
        })
    }
}

/// Why no import could start with this name.
pub fn name_fault(name: &str) -> Option<&'static str> {
    let is_word = name.chars().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || it == '_');
    match name {
        _ if !is_word || !name.starts_with(|first: char| first.is_ascii_lowercase()) => {
            Some("a name starts with a lower-case letter, and has only those, digits and `_`")
        }
        "std" | "wit" => Some("imports that start with it have a meaning of their own"),
        _ => syntax::is_keyword(name).then_some("it is a keyword"),
    }
}

fn check_name(reader: &mut Reader, name: &str, span: Span) {
    let Some(fault) = name_fault(name) else { return };
    let mut error = Diagnostic::error(span, format!("`{}` cannot name a package: {fault}", name.escape_debug()));
    let respelt = name.to_lowercase().replace(['-', ' ', '.'], "_");
    error.hint = name_fault(&respelt).is_none().then(|| format!("write `{respelt}`"));
    reader.report(error);
}

fn dependency(reader: &mut Reader, all: Table, name: &str) -> Option<Dependency> {
    let name_span = reader.key(all, name);
    check_name(reader, name, name_span);
    let unplaced = Diagnostic::error(name_span, format!("`{}` needs a `path` or a `git`", name.escape_debug()));
    let Some(fields) = all.fields.get(name)?.as_table_like() else {
        return reader.refuse(unplaced.note("there is no registry but git").hint(EXAMPLES));
    };
    let table = Table { fields, span: name_span };
    reader.only(table, &["path", "git", "tag", "branch", "rev"]).then_some(())?;
    let (source, source_span, reference_span) = if fields.contains_key("path") {
        if let Some((other, _)) = fields.iter().find(|(key, _)| *key != "path") {
            let error = Diagnostic::error(reader.key(table, other), format!("`{other}` does not go with `path`"));
            return reader.refuse(error.hint(EXAMPLES));
        }
        let Text { value, span } = reader.text(table, "path")?;
        (Source::Path(value), span, span)
    } else if fields.contains_key("git") {
        let (git, source_span, reference_span) = git(reader, table)?;
        (Source::Git(git), source_span, reference_span)
    } else {
        return reader.refuse(unplaced.hint(EXAMPLES));
    };
    Some(Dependency { name: name.to_owned(), source, name_span, source_span, reference_span })
}

/// With the places of the URL and of the reference.
pub(super) fn git(reader: &mut Reader, table: Table) -> Option<(Git, Span, Span)> {
    let url = reader.needed_text(table, "git")?;
    if let Some(fault) = url_fault(&url.value) {
        return reader.refuse(Diagnostic::error(url.span, format!("this is not the URL of a repository: {fault}")));
    }
    let mut keys = ["tag", "branch", "rev"].into_iter().filter(|key| table.fields.contains_key(key));
    let Some(key) = keys.next() else {
        return Some((Git { url: url.value, reference: Reference::DefaultBranch }, url.span, url.span));
    };
    if let Some(other) = keys.next() {
        let error = Diagnostic::error(reader.key(table, other), format!("`{other}` does not go with `{key}`"));
        return reader.refuse(error.hint("keep one of them"));
    }
    let Text { value, span } = reader.text(table, key)?;
    let reference = match key {
        "tag" => Reference::Tag(value),
        "branch" => Reference::Branch(value),
        _ if is_hex(&value.to_lowercase()) && (7..=64).contains(&value.len()) => {
            Reference::Commit(value.to_lowercase())
        }
        _ => {
            let error = Diagnostic::error(span, "`rev` must be a commit, in at least 7 hexadecimal digits");
            return reader.refuse(error.hint("for a name, use `tag` or `branch`"));
        }
    };
    Some((Git { url: url.value, reference }, url.span, span))
}

pub(super) fn is_hex(text: &str) -> bool {
    text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
}

fn url_fault(url: &str) -> Option<&'static str> {
    let (scheme, rest) = url.split_once("://").unwrap_or(("file", url));
    let host = rest.split(['/', ':']).next().unwrap_or_default();
    if url.starts_with('-') || host.split('@').any(|part| part.starts_with('-')) {
        Some("it would read as an option")
    } else if url.split(['/', '[']).next().is_some_and(|start| start.contains("::")) {
        Some("it names a program for git to run")
    } else {
        (!["https", "http", "ssh", "git", "file"].contains(&scheme))
            .then_some("it must be a path, `user@host:path`, or start with https, http, ssh, git or file")
    }
}

fn build(reader: &mut Reader, table: Table) -> Build {
    use BuildTarget::{Component, Http, Js};
    const OF_COMPONENTS: [&str; 4] = ["wit", "world", "wasi", "plugs"];
    reader.only(table, &[&["target"][..], &OF_COMPONENTS].concat());
    let targets = [("wasi", BuildTarget::Wasi), ("js", Js), ("component", Component), ("http", Http)];
    let target = reader.choice(table, "target", &targets);
    let of_components = OF_COMPONENTS.into_iter().find(|key| table.fields.contains_key(key));
    if let (Some(key), Some(BuildTarget::Wasi | Js)) = (of_components, target) {
        let error = Diagnostic::error(reader.key(table, key), format!("`{key}` is for components"));
        reader.report(error.hint("make the target `component` or `http`"));
    }
    if table.fields.contains_key("world") && !table.fields.contains_key("wit") {
        reader.report(Diagnostic::error(reader.key(table, "world"), "`world` needs a `wit` to be found in"));
    }
    let [wit, world] = ["wit", "world"].map(|key| Some(reader.text(table, key)?.value));
    let wasi = reader.choice(table, "wasi", &[("0.2", Wasi::Preview2), ("0.3", Wasi::Preview3)]);
    let plugs = reader.texts(table, "plugs").into_iter().flatten().map(|plug| plug.value).collect();
    Build { target: target.or(of_components.map(|_| Component)), wit, world, wasi, plugs }
}

impl Git {
    /// Whether the URL is a path from the manifest's folder. As for git, `host:path` is not.
    pub fn is_relative(&self) -> bool {
        let start = self.url.split('/').next().unwrap_or_default();
        !start.is_empty() && !start.contains(':') && std::path::Path::new(&self.url).is_relative()
    }
}

impl Reference {
    /// As a manifest has it.
    pub fn field(&self) -> Option<(&'static str, &str)> {
        match self {
            Reference::DefaultBranch => None,
            Reference::Tag(name) => Some(("tag", name)),
            Reference::Branch(name) => Some(("branch", name)),
            Reference::Commit(digits) => Some(("rev", digits)),
        }
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reference::DefaultBranch => out.write_str("default branch"),
            Reference::Tag(name) => write!(out, "tag `{name}`"),
            Reference::Branch(name) => write!(out, "branch `{name}`"),
            Reference::Commit(digits) => write!(out, "commit {digits}"),
        }
    }
}
