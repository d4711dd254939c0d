//! The open documents, and what the compiler knows about each.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{DidChangeTextDocumentParams, DidOpenTextDocumentParams, Location, Uri};
use segue_compiler::tools::package::Packages;
use segue_compiler::tools::{Analysis, FileId, Focus, Memory, Modules, SourceFile};
use segue_compiler::{Sources, Span};
use tempfile::TempDir;

use super::imports::{Files, Stamp, Upwards, stamp};
use super::positions::Lines;
use super::uris;
use crate::input::root_of;
use crate::package::{Finder, Project, is_in_store, real_path};

/// How much of other files is looked at for errors before an answer is given. The rest waits for a pause.
const BYTES_AT_ONCE: usize = 50_000;

/// Each document is checked as the main file of a program.
pub const MAIN: FileId = FileId(0);

#[derive(Default)]
pub struct Workspace {
    /// Those that the editor has open.
    pub folders: Vec<PathBuf>,
    documents: BTreeMap<Uri, Document>,
    /// The documents whose published diagnostics may be out of date, the last one edited first.
    stale: VecDeque<Uri>,
    pub memory: Memory,
    /// Holds copies of the library's modules, so that the editor has a file to jump to.
    library: Option<TempDir>,
}

pub struct Document {
    /// As the editor spells it, and as it really is. Absent for one that was never saved.
    paths: Option<(PathBuf, PathBuf)>,
    pub version: i32,
    /// Its lines end in `\n`, whatever `line_end` the editor has.
    pub text: String,
    pub line_end: &'static str,
    /// Those that it was last checked among.
    packages: Option<Packages>,
    checked: Option<Rc<Checked>>,
}

pub struct Checked {
    pub analysis: Analysis,
    /// Why its package's dependencies cannot be had.
    pub package_fault: Option<anyhow::Error>,
    depends_on: BTreeMap<PathBuf, Stamp>,
}

impl Document {
    pub fn path(&self) -> Option<&Path> {
        self.paths.as_ref().map(|(_, real)| &**real)
    }

    pub fn packages(&self) -> Option<&Packages> {
        self.packages.as_ref()
    }
}

impl Checked {
    pub fn lines(&self) -> Lines<'_> {
        Lines::of(&self.analysis.sources().files[MAIN].text)
    }
}

fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Checks the only file of `sources`. Outside a package, its imports are looked for from `path`.
pub fn analyse(
    sources: Sources,
    path: Option<&Path>,
    packages: Option<&Packages>,
    files: &mut Files,
    focus: &mut Focus,
) -> Analysis {
    match packages {
        Some(packages) => Analysis::new(
            sources,
            MAIN,
            &mut Modules::new(&packages.main.to_string_lossy(), Some(packages), None, files),
            Some(focus),
        ),
        None => Analysis::new(sources, MAIN, &mut Upwards::new(path, files), Some(focus)),
    }
}

impl Workspace {
    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.get(uri)
    }

    pub fn files(&self) -> Files<'_> {
        let texts = self.documents.values().filter_map(|document| Some((document.path()?, &*document.text)));
        Files { texts: texts.collect(), ..Files::default() }
    }

    pub fn open(&mut self, params: DidOpenTextDocumentParams) {
        let opened = params.text_document;
        let document = Document {
            paths: uris::to_path(&opened.uri).map(|path| (path.clone(), real_path(&path))),
            version: opened.version,
            text: with_plain_line_ends(&opened.text),
            line_end: if opened.text.contains("\r\n") { "\r\n" } else { "\n" },
            packages: None,
            checked: None,
        };
        self.documents.insert(opened.uri.clone(), document);
        self.invalidate(&opened.uri);
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(document) = self.documents.get_mut(&params.text_document.uri) else { return };
        document.version = params.text_document.version;
        for change in params.content_changes {
            let replaced = change.range.map_or(0..document.text.len(), |range| {
                let lines = Lines::of(&document.text);
                lines.offset(range.start.min(range.end))..lines.offset(range.end)
            });
            document.text.replace_range(replaced, &with_plain_line_ends(&change.text));
        }
        self.invalidate(&params.text_document.uri);
    }

    pub fn close(&mut self, uri: &Uri) {
        self.invalidate(uri);
        self.documents.remove(uri);
        self.stale.retain(|other| other != uri);
    }

    /// Some file may have changed behind the editor's back.
    pub fn forget_disk(&mut self) {
        self.forget(|_, checked| !checked.depends_on.is_empty());
    }

    /// Not every editor watches files, and none watches them all.
    pub fn look_at_disk(&mut self) {
        let mut stamps = BTreeMap::new();
        self.forget(|_, checked| {
            checked
                .depends_on
                .iter()
                .any(|(path, old)| stamps.entry(path.clone()).or_insert_with(|| stamp(path)) != old)
        });
    }

    /// Forgets what is known of a document, and of those that import it.
    fn invalidate(&mut self, changed: &Uri) {
        let path = self.documents.get(changed).and_then(Document::path).map(Path::to_owned);
        self.forget(|uri, checked| {
            uri == changed || path.as_ref().is_some_and(|path| checked.depends_on.contains_key(path))
        });
        self.stale.retain(|other| other != changed);
        self.stale.push_front(changed.clone());
    }

    fn forget(&mut self, mut is_affected: impl FnMut(&Uri, &Checked) -> bool) {
        for (uri, document) in &mut self.documents {
            if document.checked.take_if(|checked| is_affected(uri, checked)).is_some() && !self.stale.contains(uri) {
                self.stale.push_back(uri.clone());
            }
        }
    }

    pub fn take_stale(&mut self) -> Option<Uri> {
        self.stale.pop_front()
    }

    /// Goes on looking for errors in what some document imports, for as long as `is_idle`. Gives that document.
    pub fn check_further(&mut self, is_idle: impl Fn() -> bool) -> Option<Uri> {
        let is_unfinished =
            |document: &Document| document.checked.as_ref().is_some_and(|it| !it.analysis.is_complete());
        let uri = self.documents.iter().find(|(_, document)| is_unfinished(document))?.0.clone();
        self.check(&uri, &mut |_| is_idle()).map(|_| uri)
    }

    /// Whether it is the library's or a fetched package's, and so not for the user to change.
    pub fn is_foreign(&self, path: &Path) -> bool {
        self.is_library(path) || is_in_store(path)
    }

    fn is_library(&self, path: &Path) -> bool {
        self.library.as_ref().is_some_and(|library| path.starts_with(real_path(library.path())))
    }

    pub fn checked(&mut self, uri: &Uri) -> Option<Rc<Checked>> {
        let mut spent = 0;
        let mut has_time_for = |bytes| {
            spent += bytes;
            spent - bytes < BYTES_AT_ONCE
        };
        self.documents.get(uri)?.checked.clone().or_else(|| self.check(uri, &mut has_time_for))
    }

    fn check(&mut self, uri: &Uri, has_time_for: &mut dyn FnMut(usize) -> bool) -> Option<Rc<Checked>> {
        // If the compiler panics, this is not tried again and again.
        self.documents.get_mut(uri)?.checked = None;
        let mut memory = std::mem::take(&mut self.memory);
        let (document, mut files, mut sources) = (&self.documents[uri], self.files(), Sources::default());
        let name = document.path().map_or(uri.as_str().into(), Path::to_string_lossy).into_owned();
        sources.add(name, document.text.clone(), document.path().is_some_and(|path| self.is_library(path)));
        let found = document.path().and_then(|path| self.packages_around(path, &mut files)).transpose();
        let (packages, package_fault) = found.map_or_else(|fault| (None, Some(fault)), |packages| (packages, None));
        let mut focus = Focus { memory: &mut memory, wants: &|_| false, has_time_for };
        let spelt = document.paths.as_ref().map(|(spelt, _)| &**spelt);
        let analysis = analyse(sources, spelt, packages.as_ref(), &mut files, &mut focus);
        let checked = Rc::new(Checked { analysis, package_fault, depends_on: files.tried });
        self.memory = memory;
        let document = self.documents.get_mut(uri)?;
        (document.packages, document.checked) = (packages, Some(checked.clone()));
        Some(checked)
    }

    /// The editor fetches nothing, and leaves the lock file alone.
    fn packages_around(&self, path: &Path, files: &mut Files) -> Option<anyhow::Result<Packages>> {
        if is_in_store(path) {
            let mut known = self.documents.values().filter_map(Document::packages);
            return known
                .find(|packages| packages.module_at(path).is_some())
                .map(|it| Ok(it.with_main(path.to_owned())));
        }
        let mut finder = Finder { is_absolute: true, is_offline: true, ..Finder::default() };
        Some(Project::resolve(&root_of(path)?, None, &mut finder, files).map(|Project { mut packages, .. }| {
            packages.all.iter_mut().for_each(|package| package.shown.clone_from(&package.folder));
            packages.with_main(path.to_owned())
        }))
    }

    /// Where the editor finds a span.
    pub fn location(&mut self, sources: &Sources, span: Span) -> Option<Location> {
        Some(Location::new(self.uri(&sources.files[span.file])?, Lines::of(&sources.files[span.file].text).range(span)))
    }

    pub fn uri(&mut self, file: &SourceFile) -> Option<Uri> {
        let is_named = |(uri, document): &(&Uri, &Document)| {
            document.path().map_or(uri.as_str() == file.path, |it| it == &file.path)
        };
        if let Some((uri, _)) = self.documents.iter().find(is_named) {
            return Some(uri.clone());
        }
        // Only the library's modules, and those that are made from WIT, have relative paths.
        let is_made = Path::new(&file.path).is_relative();
        let path = if is_made { self.copy_of_library(&file.path, &file.text)? } else { file.path.clone().into() };
        self.uri_of(&path)
    }

    /// Through the same links as the editor's own paths, or it would take one file for two.
    pub fn uri_of(&self, real: &Path) -> Option<Uri> {
        let open = self.documents.iter().find(|(_, document)| document.path() == Some(real));
        let linked = self.documents.values().filter_map(|it| it.paths.as_ref()).filter(|(spelt, real)| spelt != real);
        let mut folders = linked.flat_map(|(spelt, _)| spelt.ancestors().skip(1));
        let spelt =
            folders.find_map(|folder| Some(folder.join(real.strip_prefix(fs::canonicalize(folder).ok()?).ok()?)));
        open.map(|(uri, _)| uri.clone()).or_else(|| uris::from_path(spelt.as_deref().unwrap_or(real)))
    }

    fn copy_of_library(&mut self, name: &str, text: &str) -> Option<PathBuf> {
        if self.library.is_none() {
            self.library = TempDir::with_prefix("segue-library-").ok();
        }
        let path = self.library.as_ref()?.path().join(name);
        fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, text)).ok()?;
        Some(real_path(&path))
    }
}
