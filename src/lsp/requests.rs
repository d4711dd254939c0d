//! The compiler's answers in the protocol's terms.

use std::rc::Rc;

use lsp_types::*;
use segue_compiler::Severity;
use segue_compiler::tools::{self, FileId, Kind};

use super::positions::Lines;
use super::workspace::{Checked, Workspace};

pub fn diagnostics(workspace: &mut Workspace, uri: Uri) -> Option<PublishDiagnosticsParams> {
    let version = workspace.document(&uri).filter(|_| !workspace.is_library(&uri))?.version;
    let checked = workspace.checked(&uri)?;
    let lines = checked.lines();
    let mut diagnostics = Vec::new();
    let mut broken_imports = Vec::new();
    for found in checked.analysis.diagnostics() {
        let mut related = |span, message: &String| {
            let location = workspace.location(&uri, &checked, span)?;
            Some(DiagnosticRelatedInformation { location, message: message.clone() })
        };
        let (range, message, related) = if found.span.file == checked.file {
            let (own, others): (Vec<_>, Vec<_>) = found.labels.iter().partition(|(span, _)| *span == found.span);
            let mut message = vec![found.message.clone()];
            message.extend(own.into_iter().map(|(_, label)| label).chain(&found.notes).cloned());
            message.extend(found.hint.iter().map(|hint| format!("hint: {hint}")));
            let others = others.into_iter().filter_map(|(span, label)| related(*span, label));
            (lines.range(found.span), message.join("\n"), others.collect())
        } else if found.severity == Severity::Error && !broken_imports.contains(&found.span.file) {
            // The module may not be open, and then nothing else would say why the program does not run.
            broken_imports.push(found.span.file);
            let message = format!("the imported module {} has errors", checked.sources.files[found.span.file].path);
            (Range::default(), message, Vec::from_iter(related(found.span, &found.message)))
        } else {
            continue;
        };
        let severity = match found.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
        };
        let tags = found.is_unused.then(|| vec![DiagnosticTag::UNNECESSARY]);
        diagnostics.push(Diagnostic::new(
            range,
            Some(severity),
            None,
            Some("segue".into()),
            message,
            Some(related),
            tags,
        ));
    }
    Some(PublishDiagnosticsParams::new(uri, diagnostics, Some(version)))
}

/// The edits of each diagnostic that touches the range.
pub fn quick_fixes(workspace: &mut Workspace, params: CodeActionParams) -> Option<CodeActionResponse> {
    let uri = params.text_document.uri;
    let (line_end, checked) = (workspace.document(&uri)?.line_end, workspace.checked(&uri)?);
    let lines = checked.lines();
    let fix = |found: &segue_compiler::Diagnostic| {
        let range = (found.span.file == checked.file && !found.edits().is_empty()).then(|| lines.range(found.span))?;
        if range.end < params.range.start || params.range.end < range.start {
            return None;
        }
        let mut edit = WorkspaceEdit::default();
        for (span, text) in found.edits() {
            let Location { uri, range } = workspace.location(&uri, &checked, *span)?;
            let change = TextEdit::new(range, text.replace('\n', line_end));
            edit.changes.get_or_insert_default().entry(uri).or_default().push(change);
        }
        let (title, kind) = (found.hint.clone()?, Some(CodeActionKind::QUICKFIX));
        Some(CodeAction { title, kind, edit: Some(edit), ..CodeAction::default() }.into())
    };
    Some(checked.analysis.diagnostics().iter().filter_map(fix).collect())
}

fn locate(workspace: &mut Workspace, place: &TextDocumentPositionParams) -> Option<(Rc<Checked>, u32)> {
    let checked = workspace.checked(&place.text_document.uri)?;
    let offset = checked.lines().offset(place.position) as u32;
    Some((checked, offset))
}

pub fn hover(workspace: &mut Workspace, params: HoverParams) -> Option<Hover> {
    let (checked, offset) = locate(workspace, &params.text_document_position_params)?;
    let hover = checked.analysis.hover(checked.file, offset)?;
    let doc = hover.doc.map(|doc| format!("\n\n{doc}")).unwrap_or_default();
    let value = format!("```segue\n{}\n```{doc}", hover.signature);
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
    Some(Hover { contents, range: Some(checked.lines().range(hover.span)) })
}

pub fn definition(workspace: &mut Workspace, params: GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
    let place = params.text_document_position_params;
    let (checked, offset) = locate(workspace, &place)?;
    let span = checked.analysis.definition(checked.file, offset)?;
    workspace.location(&place.text_document.uri, &checked, span).map(GotoDefinitionResponse::Scalar)
}

pub fn completion(workspace: &mut Workspace, params: CompletionParams) -> Option<CompletionResponse> {
    let (checked, offset) = locate(workspace, &params.text_document_position)?;
    let items = checked.analysis.completions(checked.file, offset).into_iter().map(|found| CompletionItem {
        kind: Some(kinds(found.kind).0),
        ..CompletionItem::new_simple(found.name, found.detail)
    });
    Some(CompletionResponse::Array(items.collect()))
}

pub fn symbols(workspace: &mut Workspace, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
    let checked = workspace.checked(&params.text_document.uri)?;
    Some(DocumentSymbolResponse::Nested(outline(checked.analysis.symbols(checked.file), &checked.lines())))
}

fn outline(symbols: Vec<tools::Symbol>, lines: &Lines) -> Vec<DocumentSymbol> {
    #[expect(deprecated, reason = "the field `deprecated` cannot be left out")]
    let convert = |symbol: tools::Symbol| DocumentSymbol {
        name: symbol.name,
        detail: None,
        kind: kinds(symbol.kind).1,
        tags: None,
        deprecated: None,
        range: lines.range(symbol.span),
        selection_range: lines.range(symbol.name_span),
        children: Some(outline(symbol.children, lines)),
    };
    // The protocol forbids an empty name, which a half-typed declaration has.
    symbols.into_iter().filter(|symbol| !symbol.name.trim().is_empty()).map(convert).collect()
}

fn kinds(kind: Kind) -> (CompletionItemKind, SymbolKind) {
    match kind {
        Kind::Module => (CompletionItemKind::MODULE, SymbolKind::MODULE),
        Kind::Function | Kind::Test => (CompletionItemKind::FUNCTION, SymbolKind::FUNCTION),
        Kind::Const => (CompletionItemKind::CONSTANT, SymbolKind::CONSTANT),
        Kind::Type => (CompletionItemKind::ENUM, SymbolKind::ENUM),
        Kind::Constructor => (CompletionItemKind::ENUM_MEMBER, SymbolKind::ENUM_MEMBER),
        Kind::Field => (CompletionItemKind::FIELD, SymbolKind::FIELD),
        Kind::Effect => (CompletionItemKind::INTERFACE, SymbolKind::INTERFACE),
        Kind::Operation => (CompletionItemKind::METHOD, SymbolKind::METHOD),
        Kind::Variable => (CompletionItemKind::VARIABLE, SymbolKind::VARIABLE),
    }
}

/// Nothing if the document has syntax errors, which its diagnostics show.
pub fn formatting(workspace: &mut Workspace, params: DocumentFormattingParams) -> Option<Vec<TextEdit>> {
    let document = workspace.document(&params.text_document.uri)?;
    let formatted = tools::format(FileId(0), &document.text).ok()?;
    let whole = Range::new(Position::default(), Lines::of(&document.text).position(document.text.len()));
    let edit = (formatted != document.text).then(|| TextEdit::new(whole, formatted.replace('\n', document.line_end)));
    Some(Vec::from_iter(edit))
}
