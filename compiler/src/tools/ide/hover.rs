//! The signature and documentation of what is under the cursor.

use super::outline::{Declaration, Part};
use super::{Analysis, touches};
use crate::base::source::{FileId, Span};
use crate::front::segue::syntax::ast::{self, ItemKind};

/// A type or an effect that takes more lines than this is shown by its first line alone.
const MAX_LINES: usize = 16;

#[derive(Debug)]
pub struct Hover {
    pub span: Span,
    /// In Segue's syntax.
    pub signature: String,
    pub doc: Option<String>,
}

impl Analysis {
    pub fn hover(&self, file: FileId, offset: u32) -> Option<Hover> {
        let Some((span, definition)) = self.name_at(file, offset) else {
            let around = self.index.types.iter().filter(|typed| touches(typed.span, file, offset));
            let typed = around.min_by_key(|typed| typed.span.end - typed.span.start)?;
            // Blank space in a block is not worth a pop-up.
            let on_one_line = !self.text(typed.span).contains('\n');
            return on_one_line.then(|| Hover { span: typed.span, signature: self.show(typed), doc: None });
        };
        if let Some(declaration) = self.declaration(definition) {
            return Some(Hover {
                span,
                signature: self.signature(declaration),
                doc: declaration.doc.map(str::to_owned),
            });
        }
        if let Some(typed) = self.typed(definition) {
            return Some(Hover {
                span,
                signature: format!("{}: {}", self.text(definition), self.show(typed)),
                doc: None,
            });
        }
        let module = &self.knowledge.modules[self.module(definition.file).filter(|_| definition.end == 0)?];
        Some(Hover { span, signature: format!("import {}", module.path), doc: module.tree.doc.clone() })
    }

    /// A declaration as it is written, without its body, and without what only the library can see.
    pub(super) fn signature(&self, declaration: Declaration) -> String {
        let Declaration { name, item, span, .. } = declaration;
        let through = |last: Span| self.text(name.span.to(last));
        match (declaration.part, &item.kind) {
            (Part::Operation(operation), ItemKind::Effect(effect)) => {
                format!("{} with {}", self.text(operation.span), applied(&effect.name, &effect.params))
            }
            (Part::Constructor(_), ItemKind::Type(owner)) => {
                format!("{}: {}", self.text(span), applied(&owner.name, &owner.params))
            }
            (Part::Whole, ItemKind::Function(function)) => {
                let signature = &function.signature;
                let written = through(signature.span);
                match (item.has_attribute("caller"), &signature.params[..]) {
                    (true, [.., kept, place]) => {
                        let end =
                            |param: &ast::Param| param.annotation.as_ref().map_or(param.pattern.span, |ty| ty.span);
                        format!(
                            "fn {}{}",
                            through(end(kept)),
                            self.text(Span { start: end(place).end, ..signature.span })
                        )
                    }
                    _ => format!("fn {written}"),
                }
            }
            (Part::Whole, ItemKind::Const(constant)) => match &constant.annotation {
                Some(annotation) if self.text(constant.value.span).len() > 60 => {
                    format!("const {}", through(annotation.span))
                }
                _ => format!("const {}", through(span)),
            },
            (Part::Whole, ItemKind::Type(own)) if own.opaque => format!("opaque type {}", applied(name, &own.params)),
            (Part::Whole, ItemKind::Type(_)) => format!("type {}", abridged(through(span))),
            (Part::Whole, ItemKind::Effect(effect)) => {
                format!("{}effect {}", if effect.external { "extern " } else { "" }, abridged(through(span)))
            }
            (Part::Whole, ItemKind::Alias(_)) => format!("alias {}", through(span)),
            (Part::Whole, _) => format!("test {:?}", name.text),
            _ => self.text(span).to_owned(),
        }
    }
}

fn applied(name: &ast::Name, params: &[ast::Name]) -> String {
    let params: Vec<_> = params.iter().map(|param| param.text.as_str()).collect();
    if params.is_empty() { name.text.clone() } else { format!("{}<{}>", name.text, params.join(", ")) }
}

fn abridged(text: &str) -> String {
    let lines: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    if lines.len() > MAX_LINES { format!("{} ... }}", lines[0]) } else { lines.join("\n") }
}
