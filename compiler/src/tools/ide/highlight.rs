//! What each token of a file is, for an editor to colour it.

use rustc_hash::FxHashMap;

use super::{Analysis, Kind};
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::front::segue::syntax::{self, Kind as Token};

/// Keywords wherever they name nothing.
const SOFT_KEYWORDS: [&str; 12] =
    ["any", "as", "async", "instance", "mask", "multi", "named", "only", "opaque", "pure", "shallow", "test"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Keyword,
    Comment,
    String,
    Number,
    Name(Kind),
    Parameter,
    /// A `var`.
    Mutable,
}

#[derive(Debug)]
pub struct Highlight {
    pub span: Span,
    pub colour: Colour,
    pub is_declaration: bool,
    /// It names something in the standard library.
    pub is_standard: bool,
}

impl Analysis {
    /// In order, and none overlap. A string may take several lines.
    pub fn highlights(&self, file: FileId) -> Vec<Highlight> {
        let mut colours: FxHashMap<Span, Colour> = FxHashMap::default();
        colours.extend(self.declarations(file).map(|it| (it.name.span, Colour::Name(it.kind))));
        colours.extend(self.index.locals.iter().filter(|local| local.typed.span.file == file).map(|local| {
            let colour = match local {
                _ if local.is_mutable => Colour::Mutable,
                _ if local.is_parameter => Colour::Parameter,
                _ => Colour::Name(if local.is_function { Kind::Function } else { Kind::Variable }),
            };
            (local.typed.span, colour)
        }));
        let used = self.index.references.iter().copied().chain(self.aliases()).filter(|(span, _)| span.file == file);
        let used = FxHashMap::from_iter(used);
        let paths = Vec::from_iter(
            used.iter().filter(|(span, of)| of.end == 0 && self.text(**span).contains('/')).map(|it| *it.0),
        );

        let (tokens, comments) = syntax::tokens(file, &self.sources.files[file].text);
        let plain = |span, colour| Highlight { span, colour, is_declaration: false, is_standard: false };
        let mut all = Vec::from_iter(comments.into_iter().map(|span| plain(span, Colour::Comment)));
        for (index, token) in tokens.iter().enumerate().filter(|(_, token)| token.start < token.end) {
            let span = Span { file, start: token.start, end: token.end };
            let (before, after) =
                (tokens[index.saturating_sub(1)].kind, tokens[(index + 1).min(tokens.len() - 1)].kind);
            let colour = match token.kind {
                Token::Number => Colour::Number,
                Token::Char | Token::OpenString | Token::Text | Token::CloseString => Colour::String,
                kind if kind.is_keyword() => Colour::Keyword,
                Token::Lower | Token::Upper if let Some(&colour) = colours.get(&span) => {
                    all.push(Highlight { is_declaration: true, ..plain(span, colour) });
                    continue;
                }
                Token::Lower | Token::Upper if let Some(&of) = used.get(&span) => {
                    let declared = || self.declaration(of).map_or(Kind::Module, |it| it.kind);
                    let colour = colours.get(&of).copied().unwrap_or_else(|| Colour::Name(declared()));
                    all.push(Highlight { is_standard: self.sources.files[of.file].embedded, ..plain(span, colour) });
                    continue;
                }
                Token::Lower | Token::Upper
                    if paths.iter().any(|path| (path.start..path.end).contains(&span.start)) =>
                {
                    Colour::Name(Kind::Module)
                }
                Token::Upper => Colour::Name(if before == Token::Hash { Kind::Constructor } else { Kind::Type }),
                Token::Lower if before == Token::Dot || after == Token::Colon => Colour::Name(Kind::Field),
                Token::Lower if SOFT_KEYWORDS.contains(&self.text(span)) => Colour::Keyword,
                _ => continue,
            };
            all.push(plain(span, colour));
        }
        all.order_by_key(|highlight| highlight.span);
        all
    }
}
