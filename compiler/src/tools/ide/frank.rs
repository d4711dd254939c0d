//! Colours and hovers for one Frank file, errors or not. What it includes is left out.

use rustc_hash::FxHashMap;

use super::{Colour, Highlight, Hover, Kind, touches};
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::core::Name;
use crate::front::frank::BUILTINS;
use crate::front::frank::check::check;
use crate::front::frank::check::display::Display;
use crate::front::frank::check::tree::{Module, TermKind};
use crate::front::frank::syntax::ast::{DeclarationKind, Item};
use crate::front::frank::syntax::lexer::{self, Kind as Token};
use crate::front::frank::syntax::parse;

pub struct FrankAnalysis {
    file: FileId,
    text: String,
    tokens: Vec<lexer::Token>,
    module: Module,
    /// What each name is, with the text of the definition that says so.
    declared: FxHashMap<Name, (Kind, String)>,
}

impl FrankAnalysis {
    pub fn new(file: FileId, text: String) -> Self {
        let builtins_file = FileId(file.0 + 1);
        let (builtins, items) = (parse(builtins_file, BUILTINS).0, parse(file, &text).0);
        let tokens = lexer::tokens(file, &text);
        let mut declared = declarations(&builtins, &lexer::tokens(builtins_file, BUILTINS), BUILTINS);
        declared.extend(declarations(&items, &tokens, &text));
        FrankAnalysis { file, module: check(&builtins, &items).0, text, tokens, declared }
    }

    /// In order, and none overlap.
    pub fn highlights(&self) -> Vec<Highlight> {
        let starts = [true].into_iter().chain(self.tokens.iter().map(|token| token.kind == Token::End));
        let coloured = self.tokens.iter().zip(starts).filter_map(|(token, starts_item)| {
            let text = self.slice(token.span);
            let colour = match token.kind {
                Token::Let | Token::In => Colour::Keyword,
                Token::Int => Colour::Number,
                Token::Char | Token::String => Colour::String,
                Token::Path => Colour::Name(Kind::Module),
                Token::Name if starts_item && ["data", "interface", "include"].contains(&text) => Colour::Keyword,
                Token::Name if let Some(&(kind, _)) = self.declared.get(text) => Colour::Name(kind),
                Token::Name if text.starts_with(char::is_uppercase) => Colour::Name(Kind::Type),
                _ => return None,
            };
            Some((token.span, colour))
        });
        let comments = lexer::comments(self.file, &self.text, &self.tokens).into_iter().map(|it| (it, Colour::Comment));
        let plain = |(span, colour)| Highlight { span, colour, is_declaration: false, is_standard: false };
        let mut all = Vec::from_iter(coloured.chain(comments).map(plain));
        all.order_by_key(|highlight| highlight.span);
        all
    }

    pub fn hover(&self, offset: u32) -> Option<Hover> {
        let is_here = |token: &lexer::Token| token.kind == Token::Name && touches(token.span, self.file, offset);
        let span = self.tokens.iter().copied().find(is_here)?.span;
        let declared = || Some(self.declared.get(self.slice(span))?.1.clone());
        Some(Hover { span, signature: self.variable(span).or_else(declared)?, doc: None })
    }

    /// A pattern has no place for its variables, so each goes by its next use.
    fn variable(&self, name: Span) -> Option<String> {
        let rest = Span { start: name.start, ..item_around(&self.tokens, name) };
        let definitions = self.module.operators.values().filter_map(|operator| operator.body.as_ref());
        let uses = definitions.flat_map(|definition| definition.clauses.terms().map(move |term| (definition, term)));
        let (definition, term) = uses
            .filter(|(_, term)| {
                matches!(term.kind, TermKind::Local(_)) && touches(rest, term.span.file, term.span.start)
            })
            .filter(|(_, term)| self.slice(term.span) == self.slice(name))
            .min_by_key(|(_, term)| term.span)?;
        let display = Display { module: &self.module, params: &definition.variables };
        Some(format!("{} : {}", self.slice(name), display.ty(&term.ty)))
    }

    fn slice(&self, span: Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }
}

fn declarations(items: &[Item], tokens: &[lexer::Token], text: &str) -> FxHashMap<Name, (Kind, String)> {
    let mut declared = FxHashMap::default();
    for item in items {
        let names = match item {
            Item::Signature(name, _) => vec![(name, Kind::Function)],
            Item::Declaration(declaration) => {
                let (kind, members) = match &declaration.kind {
                    DeclarationKind::Data(all) => {
                        (Kind::Type, all.iter().map(|it| (&it.name, Kind::Constructor)).collect())
                    }
                    DeclarationKind::Interface(all) => {
                        (Kind::Effect, all.iter().map(|it| (&it.name, Kind::Operation)).collect())
                    }
                    DeclarationKind::Alias(_) => (Kind::Effect, Vec::new()),
                };
                [vec![(&declaration.name, kind)], members].concat()
            }
            Item::Include(_) | Item::Clause(..) => continue,
        };
        let Span { start, end, .. } = item_around(tokens, names[0].0.span);
        let written = &text[start as usize..end as usize];
        declared.extend(names.into_iter().map(|(name, kind)| (name.text.clone(), (kind, written.to_owned()))));
    }
    declared
}

fn item_around(tokens: &[lexer::Token], name: Span) -> Span {
    let (before, after) = tokens.split_at(tokens.partition_point(|token| token.span.start < name.start));
    let is_inside = |token: &&lexer::Token| token.kind != Token::End;
    let (first, last) = (before.iter().rev().take_while(is_inside).last(), after.iter().take_while(is_inside).last());
    first.map_or(name, |token| token.span).to(last.map_or(name, |token| token.span))
}

#[test]
fn a_hover_gives_a_definition_or_a_type() {
    let text = "interface Pick = pick X : X -> X\nrun : {<Pick>Int -> Int}\nrun n = n -- done\n\
                run <pick x -> k> = run (k x)\nbroken (";
    let analysis = FrankAnalysis::new(FileId(0), text.into());
    let hover = |part: &str| analysis.hover(text.find(part).unwrap() as u32).map(|hover| hover.signature);
    assert_eq!(hover("pick x").unwrap(), "interface Pick = pick X : X -> X");
    assert_eq!(hover("run (").unwrap(), "run : {<Pick>Int -> Int}");
    assert_eq!(hover("k> =").unwrap(), "k : {X -> [Pick]Int}");
    assert_eq!([hover("done"), hover("broken")], [None, None]);
    let colours = Vec::from_iter(analysis.highlights().iter().map(|it| it.colour));
    assert_eq!(colours[..3], [Colour::Keyword, Colour::Name(Kind::Effect), Colour::Name(Kind::Operation)]);
    assert!(colours.contains(&Colour::Comment));
}
