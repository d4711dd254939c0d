//! The canonical style. The layout depends on the tree, the comments and the blank lines, and on nothing else.

mod control;
mod expr;
mod frank;
mod item;
mod layout;
mod pattern;
mod sequence;
#[cfg(test)]
mod tests;
mod types;

use std::collections::VecDeque;

use layout::Layout;

use crate::base::diagnostic::Diagnostic;
use crate::base::encoding::{decode, encode_like};
use crate::base::language::Language;
use crate::base::source::{FileId, Sources, Span};
use crate::base::stack;
use crate::front::segue::syntax::{self, ast::Module};
use crate::tools::package::Faults;

/// `source` in the canonical style, or its syntax errors.
pub fn format(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let (module, errors) = syntax::parse(file, source);
    if !errors.is_empty() {
        return Err(errors);
    }
    let arena = pretty::Arena::new();
    let layout = Printer { arena: &arena, source, comments: module.comments.clone().into() }.module(&module);
    let formatted = layout.render().trim_start().to_owned();

    // The result is about to replace someone's work.
    let (reread, errors) = syntax::parse(file, &formatted);
    if !errors.is_empty() || comments(&module, source) != comments(&reread, &formatted) {
        return Err(vec![damage(file)]);
    }
    Ok(formatted)
}

/// The tree without its spans, and the comments: what the tests and the fuzzer require formatting to keep.
pub fn meaning(source: &str) -> (String, Vec<&str>) {
    let (module, _) = syntax::parse(FileId(0), source);
    let tree = format!("{:?}", module.items);
    let after_spans = tree.split("Span {").map(|part| part.split_once(" }").map_or(part, |(_, rest)| rest));
    (after_spans.collect(), comments(&module, source))
}

/// The same for a file's bytes, in the language that its path tells. Its encoding and line ends stay.
pub fn format_file(path: String, bytes: &[u8]) -> Result<Vec<u8>, Faults> {
    let mut sources = Sources::default();
    let format = if Language::of(&path) == Some(Language::Frank) { frank::format } else { format };
    let errors = match decode(bytes) {
        Ok(text) => match format(sources.add(path, text.clone(), false), &text) {
            Ok(text) => return Ok(encode_like(&text, bytes)),
            Err(errors) => errors,
        },
        Err(error) => vec![error.into_diagnostic(path, &mut sources)],
    };
    Err(Faults { sources, errors })
}

fn damage(file: FileId) -> Diagnostic {
    Diagnostic::error(Span { file, start: 0, end: 0 }, "the formatter would damage this file")
        .note("this is a fault in Segue, not in your program")
}

/// Sorted, since a comment that has to move may pass one inside a string's `${...}`, which stays.
fn comments<'a>(module: &Module, source: &'a str) -> Vec<&'a str> {
    let mut comments: Vec<_> =
        module.comments.iter().map(|span| &source[span.start as usize..span.end as usize]).collect();
    comments.sort_unstable();
    comments
}

/// Must visit the tree in the order of the source, which is that of the comments.
struct Printer<'a> {
    arena: &'a pretty::Arena<'a>,
    source: &'a str,
    /// Those not yet printed.
    comments: VecDeque<Span>,
}

impl<'a> Printer<'a> {
    fn empty(&self) -> Layout<'a> {
        Layout::empty(self.arena)
    }

    fn text(&self, text: &'a str) -> Layout<'a> {
        self.empty() + text
    }

    fn text_if(&self, wanted: bool, text: &'a str) -> Layout<'a> {
        self.text(if wanted { text } else { "" })
    }

    fn slice(&self, span: Span) -> &'a str {
        &self.source[span.start as usize..span.end as usize]
    }

    fn deeper(&mut self, print: impl FnOnce(&mut Self) -> Layout<'a>) -> Layout<'a> {
        stack::deeper(|| print(self))
    }
}
