//! Gathers the items of a file and of all that it includes. Each file counts once, so cycles do no harm.

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::syntax::ast::{Item, Word};
use super::syntax::parse;
use crate::base::diagnostic::Diagnostic;
use crate::base::encoding;
use crate::base::language::Language;
use crate::base::source::{FileId, Sources};
use crate::front::load::Loader;

pub fn items(
    sources: &mut Sources,
    main: FileId,
    search: &[String],
    loader: &mut dyn Loader,
) -> (Vec<Item>, Vec<Diagnostic>) {
    let seen = FxHashSet::from_iter([identity(Path::new(&sources.files[main].path))]);
    let mut includes = Includes { sources, search, loader, seen };
    let (mut items, mut errors, mut pending) = (Vec::new(), Vec::new(), vec![main]);
    while let Some(file) = pending.pop() {
        let (parsed, syntax_errors) = parse(file, &includes.sources.files[file].text);
        errors.extend(syntax_errors);
        for item in &parsed {
            if let Item::Include(name) = item {
                includes.read(name).map_or_else(|error| errors.push(*error), |file| pending.extend(file));
            }
        }
        items.push(parsed);
    }
    (items.into_iter().rev().flatten().collect(), errors)
}

struct Includes<'a> {
    sources: &'a mut Sources,
    search: &'a [String],
    loader: &'a mut dyn Loader,
    seen: FxHashSet<PathBuf>,
}

impl Includes<'_> {
    /// `None` if the file has been read before.
    fn read(&mut self, name: &Word) -> Result<Option<FileId>, Box<Diagnostic>> {
        let file =
            format!("{}{}", name.text, if Language::of(&*name.text) == Some(Language::Frank) { "" } else { ".fk" });
        let beside = Path::new(&self.sources.files[name.span.file].path).with_file_name(&file);
        let elsewhere = self.search.iter().map(|folder| Path::new(folder).join(&file));
        let candidates: IndexSet<_> = [beside].into_iter().chain(elsewhere).chain([PathBuf::from(&file)]).collect();
        for path in &candidates {
            if self.seen.contains(&identity(path)) {
                return Ok(None);
            }
            let shown = path.to_string_lossy().into_owned();
            let text = match self.loader.read(&shown) {
                Ok(bytes) => encoding::decode(&bytes).map_err(|error| format!("{shown} is {error}")),
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                Err(error) => Err(format!("{shown} cannot be read: {error}")),
            };
            let text = text.map_err(|message| Diagnostic::error(name.span, message))?;
            self.seen.insert(identity(path));
            return Ok(Some(self.sources.add(shown, text, false)));
        }
        let tried: Vec<_> = candidates.iter().map(|path| path.to_string_lossy()).collect();
        let error = Diagnostic::error(name.span, format!("there is no file {}", tried.join(" or ")));
        Err(error.hint("name the folder that holds it with `-I FOLDER`").into())
    }
}

/// The path without `.` and `..`, as far as that can be told from its text.
fn identity(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            other => plain.push(other),
        }
    }
    plain
}
