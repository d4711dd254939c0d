//! The open documents, and what the compiler knows about each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;
use std::{fs, io};

use lsp_types::{DidChangeTextDocumentParams, DidOpenTextDocumentParams, Location, Uri};
use segue_compiler::tools::{Analysis, FileId, LoadedFile, ModuleLoader, WitFolder, decode};
use segue_compiler::{Loader, Sources, Span};
use tempfile::TempDir;

use super::positions::Lines;
use super::uris;

#[derive(Default)]
pub struct Workspace {
    documents: BTreeMap<Uri, Document>,
    /// The documents whose published diagnostics may be out of date.
    stale: BTreeSet<Uri>,
    /// Holds copies of the library's modules, so that the editor has a file to jump to.
    library: Option<TempDir>,
}

pub struct Document {
    /// Absent for one that was never saved.
    path: Option<PathBuf>,
    pub version: i32,
    /// Its lines end in `\n`, whatever `line_end` the editor has.
    pub text: String,
    pub line_end: &'static str,
    checked: Option<Rc<Checked>>,
}

/// A document, checked as the main file of a program.
pub struct Checked {
    pub sources: Sources,
    pub file: FileId,
    pub analysis: Analysis,
    /// Every path at which an import was looked for, and what the disk had there.
    depends_on: BTreeMap<PathBuf, Option<Stamp>>,
}

/// When a file was last changed, and its size.
type Stamp = (SystemTime, u64);

fn stamp(path: &Path) -> Option<Stamp> {
    let file = fs::metadata(path).ok()?;
    Some((file.modified().ok()?, file.len()))
}

impl Checked {
    pub fn lines(&self) -> Lines<'_> {
        Lines::of(&self.sources.files[self.file].text)
    }
}

fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

impl Workspace {
    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.get(uri)
    }

    pub fn open(&mut self, params: DidOpenTextDocumentParams) {
        let opened = params.text_document;
        let document = Document {
            path: uris::to_path(&opened.uri),
            version: opened.version,
            text: with_plain_line_ends(&opened.text),
            line_end: if opened.text.contains("\r\n") { "\r\n" } else { "\n" },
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
        self.stale.remove(uri);
    }

    /// Some file may have changed behind the editor's back.
    pub fn forget_disk(&mut self) {
        self.forget(|_, checked| !checked.depends_on.is_empty());
    }

    /// Not every editor watches files, and none watches them all.
    pub fn look_at_disk(&mut self) {
        self.forget(|_, checked| checked.depends_on.iter().any(|(path, old)| stamp(path) != *old));
    }

    /// Forgets what is known of a document, and of those that import it.
    fn invalidate(&mut self, changed: &Uri) {
        let path = self.documents.get(changed).and_then(|document| document.path.clone());
        self.forget(|uri, checked| {
            uri == changed || path.as_ref().is_some_and(|path| checked.depends_on.contains_key(path))
        });
        self.stale.insert(changed.clone());
    }

    fn forget(&mut self, is_affected: impl Fn(&Uri, &Checked) -> bool) {
        for (uri, document) in &mut self.documents {
            if document.checked.take_if(|checked| is_affected(uri, checked)).is_some() {
                self.stale.insert(uri.clone());
            }
        }
    }

    pub fn take_stale(&mut self) -> Option<Uri> {
        self.stale.pop_first()
    }

    pub fn is_library(&self, uri: &Uri) -> bool {
        let path = self.documents.get(uri).and_then(|document| document.path.as_ref());
        path.zip(self.library.as_ref()).is_some_and(|(path, library)| path.starts_with(library))
    }

    pub fn checked(&mut self, uri: &Uri) -> Option<Rc<Checked>> {
        let document = self.documents.get(uri)?;
        if document.checked.is_none() {
            let path = document.path.as_deref();
            let name = path.map_or(uri.as_str().into(), Path::to_string_lossy).into_owned();
            let mut sources = Sources::default();
            let file = sources.add(name, document.text.clone(), self.is_library(uri));
            let files = Files { workspace: self, tried: BTreeMap::new() };
            let mut imports = Imports { files, folder: path.and_then(Path::parent), wit: None };
            let analysis = Analysis::new(&mut sources, file, &mut imports);
            let checked = Checked { sources, file, analysis, depends_on: imports.files.tried };
            self.documents.get_mut(uri)?.checked = Some(Rc::new(checked));
        }
        self.documents[uri].checked.clone()
    }

    /// Where the editor finds a span of the program whose main file is `uri`.
    pub fn location(&mut self, uri: &Uri, checked: &Checked, span: Span) -> Option<Location> {
        let file = &checked.sources.files[span.file];
        let range = Lines::of(&file.text).range(span);
        if span.file == checked.file {
            return Some(Location::new(uri.clone(), range));
        }
        // Only a module that is made from WIT has a relative path.
        let is_made = file.embedded || Path::new(&file.path).is_relative();
        let path = if is_made { self.copy_of_library(&file.path, &file.text)? } else { file.path.clone().into() };
        let uri = match self.open_at(&path) {
            Some((uri, _)) => uri.clone(),
            None => uris::from_path(&path)?,
        };
        Some(Location::new(uri, range))
    }

    fn open_at(&self, path: &Path) -> Option<(&Uri, &Document)> {
        self.documents.iter().find(|(_, document)| document.path.as_deref() == Some(path))
    }

    fn copy_of_library(&mut self, name: &str, text: &str) -> Option<PathBuf> {
        if self.library.is_none() {
            self.library = TempDir::with_prefix("segue-library-").ok();
        }
        let path = self.library.as_ref()?.path().join(name);
        fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, text)).ok()?;
        Some(path)
    }
}

/// Imports are relative to a program's main file, and the document may be a module in a folder below that. So each
/// folder from its own upwards is tried.
struct Imports<'a> {
    files: Files<'a>,
    folder: Option<&'a Path>,
    /// The nearest folder of WIT, once one is found.
    wit: Option<WitFolder>,
}

impl Imports<'_> {
    fn wit(&mut self) -> Option<&WitFolder> {
        if self.wit.is_none() {
            let mut folders = self.folder.into_iter().flat_map(Path::ancestors);
            self.wit = folders.find_map(|folder| WitFolder::beside(folder, &mut self.files));
        }
        self.wit.as_ref()
    }
}

impl ModuleLoader for Imports<'_> {
    fn load(&mut self, module: &str) -> Result<LoadedFile, String> {
        let name = format!("{module}.sg");
        for folder in self.folder.into_iter().flat_map(Path::ancestors) {
            let path = folder.join(&name).to_string_lossy().into_owned();
            let bytes = match self.files.read(&path) {
                Ok(bytes) => bytes,
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(error) => return Err(format!("{name} cannot be read: {error}")),
            };
            let text = decode(&bytes).map_err(|error| format!("{name} is {error}"))?;
            return Ok(LoadedFile { path, text, is_generated: false });
        }
        let wit = module.starts_with("wit/").then(|| self.wit()).flatten();
        wit.map_or(Err(format!("there is no file {name}")), |wit| wit.module(module))
    }

    fn has_world(&mut self) -> bool {
        self.wit().is_some()
    }
}

/// The editor's text of a file comes before the disk's.
struct Files<'a> {
    workspace: &'a Workspace,
    tried: BTreeMap<PathBuf, Option<Stamp>>,
}

impl Loader for Files<'_> {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        let path = Path::new(path);
        self.tried.insert(path.to_owned(), stamp(path));
        match self.workspace.open_at(path) {
            Some((_, document)) => Ok(document.text.clone().into_bytes()),
            None if path.is_file() => fs::read(path),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        self.tried.insert(folder.into(), stamp(Path::new(folder)));
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }
}
