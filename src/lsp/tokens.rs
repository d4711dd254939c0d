//! Semantic tokens. They cover keywords, literals and comments too, for the editors that have no grammar of Segue.

use lsp_types::{SemanticToken, SemanticTokens, SemanticTokensLegend, SemanticTokensParams, SemanticTokensResult};
use segue_compiler::tools::{Colour, Kind};

use super::workspace::{MAIN, Workspace};

const TYPES: [&str; 13] = [
    "keyword",
    "comment",
    "string",
    "number",
    "namespace",
    "function",
    "variable",
    "parameter",
    "type",
    "enumMember",
    "property",
    "interface",
    "method",
];
const MODIFIERS: [&str; 4] = ["declaration", "defaultLibrary", "readonly", "mutable"];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TYPES.map(Into::into).into(),
        token_modifiers: MODIFIERS.map(Into::into).into(),
    }
}

fn type_of(colour: Colour) -> &'static str {
    match colour {
        Colour::Keyword => "keyword",
        Colour::Comment => "comment",
        Colour::String | Colour::Name(Kind::Test) => "string",
        Colour::Number => "number",
        Colour::Parameter => "parameter",
        Colour::Mutable | Colour::Name(Kind::Variable | Kind::Const) => "variable",
        Colour::Name(Kind::Module) => "namespace",
        Colour::Name(Kind::Function) => "function",
        Colour::Name(Kind::Type) => "type",
        Colour::Name(Kind::Constructor) => "enumMember",
        Colour::Name(Kind::Field) => "property",
        Colour::Name(Kind::Effect) => "interface",
        Colour::Name(Kind::Operation) => "method",
    }
}

pub fn semantic_tokens(workspace: &mut Workspace, params: SemanticTokensParams) -> Option<SemanticTokensResult> {
    let checked = workspace.checked(&params.text_document.uri)?;
    let (lines, mut data, mut last) = (checked.lines(), Vec::new(), (0, 0));
    for found in checked.analysis.highlights(MAIN) {
        let token_type = TYPES.iter().position(|&name| name == type_of(found.colour))? as u32;
        let modifiers = [
            found.is_declaration,
            found.is_standard,
            found.colour == Colour::Name(Kind::Const),
            found.colour == Colour::Mutable,
        ];
        let token_modifiers_bitset = (0..).zip(modifiers).map(|(bit, has)| u32::from(has) << bit).sum();
        let start = lines.position(found.span.start as usize);
        // Not every editor takes a token of several lines.
        for (line, text) in
            (start.line..).zip(checked.analysis.text(found.span).split('\n')).filter(|(_, it)| !it.is_empty())
        {
            let column = if line == start.line { start.character } else { 0 };
            let (delta_line, delta_start) = (line - last.0, if line == last.0 { column - last.1 } else { column });
            let length = text.encode_utf16().count() as u32;
            data.push(SemanticToken { delta_line, delta_start, length, token_type, token_modifiers_bitset });
            last = (line, column);
        }
    }
    Some(SemanticTokens { result_id: None, data }.into())
}
