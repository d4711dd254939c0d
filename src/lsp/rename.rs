//! Renames a declaration wherever its package mentions it.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};
use lsp_types::{PrepareRenameResponse, Range, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use segue_compiler::tools::{Analysis, Kind, Subject};
use segue_compiler::{Severity, Span};

use super::positions::Lines;
use super::search::{Found, Texts, distinct, mentioning, subject};
use super::workspace::Workspace;
use crate::input::root_of;

fn renamable(workspace: &mut Workspace, place: &TextDocumentPositionParams) -> Result<(Range, Subject)> {
    let (range, subject) = subject(workspace, place).context("there is no declared name here")?;
    let own = workspace.document(&place.text_document.uri).and_then(|document| document.path());
    let (name, declared) = (&subject.name, Path::new(&subject.path));
    let is_own = own.map_or(subject.path == place.text_document.uri.as_str(), |own| {
        declared.is_absolute() && root_of(declared) == root_of(own) && !workspace.is_foreign(declared)
    });
    match subject.kind {
        _ if subject.is_alias() => {}
        Kind::Module => bail!("`{name}` is a module, which has the name of its file"),
        _ if !is_own => bail!("`{name}` is declared outside this package"),
        _ => {}
    }
    Ok((range, subject))
}

pub fn prepare_rename(
    workspace: &mut Workspace,
    place: TextDocumentPositionParams,
) -> Result<Option<PrepareRenameResponse>> {
    Ok(Some(PrepareRenameResponse::Range(renamable(workspace, &place)?.0)))
}

/// The edits are tried first. They are refused unless the new name then means the subject just where the old one did.
pub fn rename(workspace: &mut Workspace, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
    let (place, name) = (params.text_document_position, params.new_name);
    let ((_, subject), uri) = (renamable(workspace, &place)?, &place.text_document.uri);
    if let Some(fault) = subject.name_fault(&name) {
        bail!(fault);
    }
    let own = workspace.document(uri).and_then(|it| it.path()).map_or(uri.as_str().into(), Path::to_owned);
    let spelt = |analysis: &Analysis, subject: &Subject| {
        let is_reached =
            |span: &Span| !subject.is_alias() || Path::new(&analysis.sources().files[span.file].path) == own;
        let all = analysis.occurrences(subject).into_iter().map(|it| it.span).filter(is_reached);
        Vec::from_iter(all.filter(|&span| analysis.text(span) == subject.name))
    };
    let before = mentioning(workspace, uri, &subject, &[&name], &Texts::new())?;
    let occurrences = distinct(&before, |analysis| spelt(analysis, &subject));

    let declared_name = if subject.is_alias() { &subject.declared_name } else { &name }.clone();
    let mut renamed = Subject { name: name.clone(), declared_name, ..subject.clone() };
    let (mut texts, mut expected, mut edit) = (Texts::new(), BTreeSet::new(), WorkspaceEdit::default());
    for same in occurrences.chunk_by(Found::shares_file) {
        let (path, old) = (&*same[0].file().path, &same[0].file().text);
        let (lines, mut new, mut done, mut edits) = (Lines::of(old), String::new(), 0, Vec::new());
        for &Found { analysis, span } in same {
            let (replaced, text, offset) = analysis.respelt(&subject, span, &name);
            new += &old[done..replaced.start as usize];
            let start = (new.len() + offset) as u32;
            expected.insert((path, start));
            if (path, span.start) == (&*subject.path, subject.start) {
                renamed.start = start;
            }
            (new, done) = (new + &text, replaced.end as usize);
            edits.push(TextEdit::new(lines.range(replaced), text));
        }
        texts.insert(path.into(), new + &old[done..]);
        let uri = workspace.uri(same[0].file()).with_context(|| format!("{path} has no URI"))?;
        edit.changes.get_or_insert_default().insert(uri, edits);
    }

    let after = mentioning(workspace, uri, &subject, &[&name], &texts)?;
    let errors = |analysis: &Analysis| {
        analysis.diagnostics().iter().filter(|it| it.severity == Severity::Error).map(|error| error.span).collect()
    };
    let found =
        BTreeSet::from_iter(distinct(&after, |analysis| spelt(analysis, &renamed)).into_iter().map(Found::place));
    if found != expected || distinct(&after, errors).len() > distinct(&before, errors).len() {
        bail!("`{name}` already means something else where `{}` is used", subject.name);
    }
    Ok(Some(edit))
}
