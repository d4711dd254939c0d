//! Finds every mention of a name in a package: its references, and the handlers of an operation.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lsp_types::request::{GotoImplementationParams, GotoImplementationResponse};
use lsp_types::{Location, Range, ReferenceParams, TextDocumentPositionParams, Uri};
use segue_compiler::tools::package::Packages;
use segue_compiler::tools::{Analysis, Focus, Kind, SourceFile, Subject};
use segue_compiler::{Sources, Span};

use super::positions::Lines;
use super::requests::locate;
use super::workspace::{MAIN, Workspace, analyse};
use crate::files;
use crate::input::root_of;

/// New texts for some files, by their real paths.
pub type Texts = BTreeMap<PathBuf, String>;

/// The files of a document's package; or else those of its folder in the editor, and those that are open.
pub fn files_around(workspace: &Workspace, path: &Path) -> Result<Vec<PathBuf>> {
    let (root, open) = (root_of(path), workspace.files().texts.into_keys());
    let opened =
        workspace.folders.iter().filter_map(|folder| folder.canonicalize().ok()).find(|it| path.starts_with(it));
    let folder = root.clone().or(opened).unwrap_or_else(|| path.with_file_name(""));
    let on_disk = if folder.is_dir() { files::sources(&[folder])? } else { Vec::new() };
    let all = BTreeSet::from_iter(on_disk.into_iter().chain(open.map(Path::to_owned)));
    Ok(all.into_iter().filter(|file| root_of(file) == root && !workspace.is_foreign(file)).collect())
}

/// Checks each file around a document that has one of these words in it, and such modules of the library if asked to.
fn analyses(
    workspace: &mut Workspace,
    uri: &Uri,
    words: &[String],
    with_library: bool,
    texts: &Texts,
) -> Result<Vec<Analysis>> {
    let mut memory = std::mem::take(&mut workspace.memory);
    let (document, mut files) = (workspace.document(uri).context("the document is not open")?, workspace.files());
    files.texts.extend(texts.iter().map(|(path, text)| (&**path, &**text)));
    let has_word = |text: &str| words.iter().any(|word| text.contains(word));
    let own = document.path().map_or(uri.as_str().into(), Path::to_owned);
    let mut pending = BTreeMap::from([(own.clone(), texts.get(&own).unwrap_or(&document.text).clone())]);
    for path in document.path().map(|path| files_around(workspace, path)).transpose()?.into_iter().flatten() {
        let text = files.text(&path);
        pending.extend(text.filter(|text| has_word(text)).map(|text| (path, text)));
    }
    let wants = |file: &SourceFile| {
        let may_have_it = !file.embedded || (with_library && file.path.starts_with("std/"));
        Path::new(&file.path) == own || (may_have_it && has_word(&file.text))
    };
    let mut focus = Focus { memory: &mut memory, wants: &wants, has_time_for: &mut |_| false };
    // One program that imports them all saves reading the same declarations again and again.
    let all = document.packages().map(|it| it.importer(0, &Vec::from_iter(pending.keys().cloned())));
    let (mut next, mut found) = (all.map(|(packages, text)| (packages.main, text)), Vec::new());
    while let Some((path, text)) = next.take().or_else(|| pending.pop_first()) {
        let (mut sources, packages): (_, Option<Packages>) =
            (Sources::default(), document.packages().map(|it| it.with_main(path.clone())));
        sources.add(path.to_string_lossy().into_owned(), text, false);
        let analysis = analyse(sources, path.is_absolute().then_some(&path), packages.as_ref(), &mut files, &mut focus);
        analysis.sources().files.values().for_each(|file| _ = pending.remove(Path::new(&file.path)));
        found.push(analysis);
    }
    workspace.memory = memory;
    Ok(found)
}

/// A span, with an analysis that has it.
#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub analysis: &'a Analysis,
    pub span: Span,
}

impl<'a> Found<'a> {
    pub fn file(self) -> &'a SourceFile {
        &self.analysis.sources().files[self.span.file]
    }

    /// The same in every analysis.
    pub fn place(self) -> (&'a str, u32) {
        (&self.file().path, self.span.start)
    }

    pub fn shares_file(&self, other: &Self) -> bool {
        self.file().path == other.file().path
    }
}

/// Each place once, in order.
pub fn distinct(analyses: &[Analysis], spans: impl Fn(&Analysis) -> Vec<Span>) -> Vec<Found<'_>> {
    let all =
        analyses.iter().flat_map(|analysis| spans(analysis).into_iter().map(move |span| Found { analysis, span }));
    let written = all.filter(|found| !found.file().path.ends_with(Packages::IMPORTER));
    BTreeMap::from_iter(written.map(|found| (found.place(), found))).into_values().collect()
}

fn locations(workspace: &mut Workspace, found: &[Found]) -> Vec<Location> {
    let in_file = |same: &[Found]| {
        let (uri, lines) = (workspace.uri(same[0].file())?, Lines::of(&same[0].file().text));
        Some(Vec::from_iter(same.iter().map(|found| Location::new(uri.clone(), lines.range(found.span)))))
    };
    found.chunk_by(Found::shares_file).filter_map(in_file).flatten().collect()
}

pub fn subject(workspace: &mut Workspace, place: &TextDocumentPositionParams) -> Option<(Range, Subject)> {
    let (checked, offset) = locate(workspace, place)?;
    checked.analysis.subject(MAIN, offset).map(|(span, subject)| (checked.lines().range(span), subject))
}

/// The [`analyses`] that have every mention of a subject, and of `also`. No other file can name a variable.
pub fn mentioning(
    workspace: &mut Workspace,
    uri: &Uri,
    subject: &Subject,
    also: &[&String],
    texts: &Texts,
) -> Result<Vec<Analysis>> {
    let words =
        [&subject.declared_name].into_iter().chain(also.iter().copied()).filter(|_| subject.kind != Kind::Variable);
    analyses(workspace, uri, &Vec::from_iter(words.cloned()), false, texts)
}

pub fn references(workspace: &mut Workspace, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
    let place = params.text_document_position;
    let Some((_, subject)) = subject(workspace, &place) else { return Ok(None) };
    let found = mentioning(workspace, &place.text_document.uri, &subject, &[], &Texts::new())?;
    let found = distinct(&found, |analysis| {
        let all = analysis.occurrences(&subject).into_iter();
        all.filter(|it| params.context.include_declaration || !it.is_declaration).map(|it| it.span).collect()
    });
    Ok(Some(locations(workspace, &found)))
}

/// The protocol's "implementations" of an operation or an effect.
pub fn handlers(
    workspace: &mut Workspace,
    params: GotoImplementationParams,
) -> Result<Option<GotoImplementationResponse>> {
    let place = params.text_document_position_params;
    let subject = subject(workspace, &place).filter(|(_, it)| matches!(it.kind, Kind::Operation | Kind::Effect));
    let (Some((_, subject)), Some(checked)) = (subject, workspace.checked(&place.text_document.uri)) else {
        return Ok(None);
    };
    let found =
        analyses(workspace, &place.text_document.uri, &checked.analysis.spellings(&subject), true, &Texts::new())?;
    Ok(Some(locations(workspace, &distinct(&found, |analysis| analysis.clauses(&subject))).into()))
}
