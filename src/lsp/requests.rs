//! The compiler's answers in the protocol's terms.

use std::rc::Rc;

use lsp_types::*;
use segue_compiler::tools::package::Faults;
use segue_compiler::tools::{self, Kind};
use segue_compiler::{Severity, Span};

use super::positions::Lines;
use super::workspace::{Checked, MAIN, Workspace};

pub fn diagnostics(workspace: &mut Workspace, uri: Uri) -> Option<PublishDiagnosticsParams> {
    let version =
        workspace.document(&uri).filter(|it| it.path().is_none_or(|path| !workspace.is_foreign(path)))?.version;
    let checked = workspace.checked(&uri)?;
    let lines = checked.lines();
    let mut diagnostics = Vec::from_iter(checked.package_fault.as_ref().map(|fault| of_package(workspace, fault)));
    let mut broken_imports = Vec::new();
    for found in checked.analysis.diagnostics() {
        let mut related = |span, message: &String| {
            let location = workspace.location(checked.analysis.sources(), span)?;
            Some(DiagnosticRelatedInformation { location, message: message.clone() })
        };
        let (range, message, related) = if found.span.file == MAIN {
            let (own, others): (Vec<_>, Vec<_>) = found.labels.iter().partition(|(span, _)| *span == found.span);
            let mut message = vec![found.message.clone()];
            message.extend(own.into_iter().map(|(_, label)| label).chain(&found.notes).cloned());
            message.extend(found.hint.iter().map(|hint| format!("hint: {hint}")));
            let others = others.into_iter().filter_map(|(span, label)| related(*span, label));
            (lines.range(found.span), message.join("\n"), others.collect())
        } else if found.severity == Severity::Error && !broken_imports.contains(&found.span.file) {
            // The module may not be open, and then nothing else would say why the program does not run.
            broken_imports.push(found.span.file);
            let message =
                format!("the imported module {} has errors", checked.analysis.sources().files[found.span.file].path);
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

/// The manifest may not be open, so its fault is shown at the start of each file.
fn of_package(workspace: &mut Workspace, fault: &anyhow::Error) -> Diagnostic {
    let (mut message, mut related) = (format!("{fault:#}"), None);
    if let Some(Faults { sources, errors }) = fault.downcast_ref() {
        let first = &errors[0];
        message = first.hint.iter().fold(first.message.clone(), |message, hint| format!("{message}\nhint: {hint}"));
        let location = workspace.location(sources, first.span);
        related =
            location.map(|location| vec![DiagnosticRelatedInformation { location, message: first.message.clone() }]);
    }
    let message = format!("the package cannot be loaded: {message}");
    Diagnostic::new(
        Range::default(),
        Some(DiagnosticSeverity::ERROR),
        None,
        Some("segue".into()),
        message,
        related,
        None,
    )
}

/// The edits of each diagnostic that touches the range.
pub fn quick_fixes(workspace: &mut Workspace, params: CodeActionParams) -> Option<CodeActionResponse> {
    let uri = params.text_document.uri;
    let (line_end, checked) = (workspace.document(&uri)?.line_end, workspace.checked(&uri)?);
    let lines = checked.lines();
    let fix = |found: &segue_compiler::Diagnostic| {
        let range = (found.span.file == MAIN && !found.edits().is_empty()).then(|| lines.range(found.span))?;
        if range.end < params.range.start || params.range.end < range.start {
            return None;
        }
        let mut edit = WorkspaceEdit::default();
        for (span, text) in found.edits() {
            let Location { uri, range } = workspace.location(checked.analysis.sources(), *span)?;
            let change = TextEdit::new(range, text.replace('\n', line_end));
            edit.changes.get_or_insert_default().entry(uri).or_default().push(change);
        }
        let (title, kind) = (found.hint.clone()?, Some(CodeActionKind::QUICKFIX));
        Some(CodeAction { title, kind, edit: Some(edit), ..CodeAction::default() }.into())
    };
    Some(checked.analysis.diagnostics().iter().filter_map(fix).collect())
}

pub fn locate(workspace: &mut Workspace, place: &TextDocumentPositionParams) -> Option<(Rc<Checked>, u32)> {
    let checked = workspace.checked(&place.text_document.uri)?;
    let offset = checked.lines().offset(place.position) as u32;
    Some((checked, offset))
}

pub fn hover(workspace: &mut Workspace, params: HoverParams) -> Option<Hover> {
    let (checked, offset) = locate(workspace, &params.text_document_position_params)?;
    let hover = checked.analysis.hover(MAIN, offset)?;
    let doc = hover.doc.map(|doc| format!("\n\n{doc}")).unwrap_or_default();
    let value = format!("```segue\n{}\n```{doc}", hover.signature);
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
    Some(Hover { contents, range: Some(checked.lines().range(hover.span)) })
}

pub fn definition(workspace: &mut Workspace, params: GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
    let place = params.text_document_position_params;
    let (checked, offset) = locate(workspace, &place)?;
    let span = checked.analysis.definition(MAIN, offset)?;
    workspace.location(checked.analysis.sources(), span).map(GotoDefinitionResponse::Scalar)
}

pub fn completion(workspace: &mut Workspace, params: CompletionParams) -> Option<CompletionResponse> {
    let (checked, offset) = locate(workspace, &params.text_document_position)?;
    let items = checked.analysis.completions(MAIN, offset).into_iter().map(|found| CompletionItem {
        kind: Some(kinds(found.kind).0),
        ..CompletionItem::new_simple(found.name, found.detail)
    });
    Some(CompletionResponse::Array(items.collect()))
}

pub fn signature_help(workspace: &mut Workspace, params: SignatureHelpParams) -> Option<SignatureHelp> {
    let (checked, offset) = locate(workspace, &params.text_document_position_params)?;
    let tools::Signature { text, params, active, doc } = checked.analysis.signature_help(MAIN, offset)?;
    let units = |offset: usize| text[..offset].encode_utf16().count() as u32;
    let label = |range: std::ops::Range<usize>| ParameterLabel::LabelOffsets([units(range.start), units(range.end)]);
    let parameters = params.into_iter().map(|range| ParameterInformation { label: label(range), documentation: None });
    let signature = SignatureInformation {
        parameters: Some(parameters.collect()),
        documentation: doc
            .map(|value| Documentation::MarkupContent(MarkupContent { kind: MarkupKind::Markdown, value })),
        active_parameter: None,
        label: text,
    };
    Some(SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(active as u32),
    })
}

pub fn inlay_hints(workspace: &mut Workspace, params: InlayHintParams) -> Option<Vec<InlayHint>> {
    let checked = workspace.checked(&params.text_document.uri)?;
    let lines = checked.lines();
    let [start, end] = [params.range.start, params.range.end].map(|position| lines.offset(position) as u32);
    let hints = checked.analysis.hints(Span { file: MAIN, start, end }).into_iter().map(|hint| InlayHint {
        position: lines.position(hint.offset as usize),
        label: hint.text.into(),
        kind: hint.explanation.is_none().then_some(InlayHintKind::TYPE),
        padding_left: None,
        padding_right: Some(hint.explanation.is_some()),
        tooltip: hint.explanation.map(Into::into),
        text_edits: None,
        data: None,
    });
    Some(hints.collect())
}

pub fn symbols(workspace: &mut Workspace, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
    let text = &workspace.document(&params.text_document.uri)?.text;
    Some(DocumentSymbolResponse::Nested(outline(tools::symbols(text), &Lines::of(text))))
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

pub fn kinds(kind: Kind) -> (CompletionItemKind, SymbolKind) {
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
    let formatted = tools::format(MAIN, &document.text).ok()?;
    let whole = Range::new(Position::default(), Lines::of(&document.text).position(document.text.len()));
    let edit = (formatted != document.text).then(|| TextEdit::new(whole, formatted.replace('\n', document.line_end)));
    Some(Vec::from_iter(edit))
}
