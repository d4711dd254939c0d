//! The parameters of the call that is being written. It is found among the tokens, since it may not parse yet.

use std::ops::Range;

use super::Analysis;
use super::outline::Part;
use crate::base::source::{FileId, Span};
use crate::front::segue::check::index::Typed;
use crate::front::segue::syntax::ast::{self, ItemKind};
use crate::front::segue::syntax::{self, Kind, Token};

#[derive(Debug)]
pub struct Signature {
    pub text: String,
    /// Of bytes in `text`.
    pub params: Vec<Range<usize>>,
    /// The one that the cursor is in.
    pub active: usize,
    pub doc: Option<String>,
}

/// An open call: the index of the callee's name, how many arguments are done, and the index of the next one's start.
fn open_call(tokens: &[Token]) -> Option<(usize, usize, usize)> {
    let (mut depth, mut commas, mut argument) = (0usize, 0, None);
    for (index, token) in tokens.iter().enumerate().rev() {
        match token.kind {
            kind if kind.is_closer() => depth += 1,
            kind if kind.closer().is_some() && depth > 0 => depth -= 1,
            Kind::Comma if depth == 0 => (commas, argument) = (commas + 1, argument.or(Some(index + 1))),
            Kind::OpenBrace => return None,
            Kind::OpenParen if index > 0 && matches!(tokens[index - 1].kind, Kind::Lower | Kind::Upper) => {
                return Some((index - 1, commas, argument.unwrap_or(index + 1)));
            }
            kind if kind.closer().is_some() => (commas, argument) = (0, None),
            _ => {}
        }
    }
    None
}

impl Analysis {
    pub fn signature_help(&self, file: FileId, offset: u32) -> Option<Signature> {
        let tokens = syntax::tokens(file, self.sources.files[file].text.get(..offset as usize)?).0;
        let (callee, done, argument) = open_call(&tokens)?;
        let (name, definition) = self.name_at(file, tokens[callee].start).filter(|(name, of)| name != of)?;
        let mut signature =
            self.declared_signature(definition).or_else(|| self.inferred_signature(name, definition))?;
        let before = tokens[..callee].iter().rev().map(|token| token.kind);
        let is_piped = matches!(Vec::from_iter(before.take(3))[..], [Kind::Pipe, ..] | [Kind::Dot, _, Kind::Pipe]);
        let label = match tokens[argument..] {
            [label, Token { kind: Kind::Colon, .. }, ..] => {
                Some(self.text(Span { file, start: label.start, end: label.end }))
            }
            _ => None,
        };
        let is_labelled = |param: &Range<usize>| signature.text[param.clone()].split_once(':').map(|it| it.0) == label;
        let labelled = label.and_then(|_| signature.params.iter().position(is_labelled));
        signature.active = labelled.unwrap_or(done + usize::from(is_piped));
        Some(signature)
    }

    fn declared_signature(&self, definition: Span) -> Option<Signature> {
        let declaration = self.declaration(definition)?;
        let whole = |param: &ast::Param| {
            param.pattern.span.to(param.annotation.as_ref().map_or(param.pattern.span, |ty| ty.span))
        };
        let (params, rest) = match (declaration.part, &declaration.item.kind) {
            (Part::Whole, ItemKind::Function(ast::Function { signature, .. }))
            | (Part::Operation(ast::Operation { signature, .. }), _) => {
                let written = signature.params.len().saturating_sub(declaration.item.has_attribute("caller").into());
                let result = signature.result.as_ref().map(|result| format!(" -> {}", self.text(result.span)));
                let effects = signature.effects.as_ref().map(|effects| {
                    format!(
                        " with {}",
                        self.text(effects.span).strip_prefix("with ").unwrap_or(self.text(effects.span))
                    )
                });
                (
                    Vec::from_iter(signature.params[..written].iter().map(whole)),
                    result.into_iter().chain(effects).collect(),
                )
            }
            (Part::Constructor(own), _) => {
                let whole = |field: &ast::Labelled<ast::Type>| {
                    field.label.as_ref().map_or(field.value.span, |it| it.span).to(field.value.span)
                };
                (own.fields.iter().map(whole).collect(), String::new())
            }
            _ => return None,
        };
        let params = params.into_iter().map(|span| self.text(span).to_owned());
        Some(Signature { doc: declaration.doc.map(str::to_owned), ..assembled(&declaration.name.text, params, &rest) })
    }

    fn inferred_signature(&self, name: Span, definition: Span) -> Option<Signature> {
        let typed = self.typed(definition)?;
        let store = &self.knowledge.world.store;
        let (function, show) = (store.as_function(typed.ty)?, |ty| self.show(&Typed { ty, ..*typed }));
        let rest =
            if store.is_unit(function.result) { String::new() } else { format!(" -> {}", show(function.result)) };
        Some(assembled(self.text(name), function.params.iter().map(|&param| show(param)), &rest))
    }
}

fn assembled(name: &str, written: impl Iterator<Item = String>, rest: &str) -> Signature {
    let (mut text, mut params) = (format!("{name}("), Vec::new());
    for param in written {
        text += if params.is_empty() { "" } else { ", " };
        params.push(text.len()..text.len() + param.len());
        text += &param;
    }
    Signature { text: format!("{text}){rest}"), params, active: 0, doc: None }
}
