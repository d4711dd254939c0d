//! Finds declarations by their names, in files that need only be parsed for it.

use std::collections::BTreeSet;

use anyhow::Result;
use lsp_types::{Location, OneOf, WorkspaceSymbol, WorkspaceSymbolParams, WorkspaceSymbolResponse};
use segue_compiler::tools;

use super::positions::Lines;
use super::requests::kinds;
use super::search::files_around;
use super::workspace::Workspace;
use crate::files;
use crate::package::real_path;

const MOST_SYMBOLS: usize = 500;

/// In the editor's folders, and around each open document.
pub fn symbols(workspace: &mut Workspace, params: WorkspaceSymbolParams) -> Result<Option<WorkspaceSymbolResponse>> {
    let (mut files, query) = (workspace.files(), params.query.to_lowercase());
    let mut paths = BTreeSet::from_iter(files::sources(&workspace.folders)?.iter().map(|path| real_path(path)));
    for &open in files.texts.keys().filter(|path| !workspace.is_foreign(path)) {
        if !paths.contains(open) {
            paths.extend(files_around(workspace, open)?);
        }
    }
    let mut found = Vec::new();
    for path in paths {
        let text = files.text(&path);
        let (Some(text), Some(uri)) = (text, workspace.uri_of(&path)) else { continue };
        let (lines, module) = (Lines::of(&text), path.file_stem().unwrap_or_default().to_string_lossy());
        let symbols = tools::symbols(&text);
        let members = symbols.iter().flat_map(|owner| owner.children.iter().map(|member| (member, &*owner.name)));
        for (symbol, container) in symbols.iter().map(|symbol| (symbol, &*module)).chain(members) {
            let name = symbol.name.to_lowercase();
            let mut letters = name.chars();
            if !name.trim().is_empty() && query.chars().all(|wanted| letters.any(|letter| letter == wanted)) {
                let location = OneOf::Left(Location::new(uri.clone(), lines.range(symbol.name_span)));
                let (kind, container_name) = (kinds(symbol.kind).1, Some(container.to_owned()));
                let symbol = WorkspaceSymbol {
                    name: symbol.name.clone(),
                    kind,
                    tags: None,
                    container_name,
                    location,
                    data: None,
                };
                found.push(((name != query, !name.starts_with(&query), !name.contains(&query)), symbol));
            }
        }
    }
    found.sort_by_key(|(rank, _)| *rank);
    Ok(Some(WorkspaceSymbolResponse::Nested(found.into_iter().take(MOST_SYMBOLS).map(|(_, symbol)| symbol).collect())))
}
