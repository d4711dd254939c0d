//! The text around a place, from which edits are made.

use super::BodyChecker;
use crate::base::source::Span;
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    pub(super) fn signature(&self) -> Option<&'a ast::Signature> {
        self.notes.function.map(|(_, function)| &function.signature)
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        let is_here = span.file == self.world.scopes[self.module].span.file;
        self.notes.source.text.get(span.start as usize..span.end as usize).filter(|_| is_here).unwrap_or_default()
    }

    pub(super) fn text_before(&self, span: Span) -> &'a str {
        self.text(Span { start: 0, ..span.before() })
    }

    pub(super) fn text_after(&self, span: Span) -> &'a str {
        self.text(Span { end: self.notes.source.text.len() as u32, ..span.after() })
    }

    /// The word that stands just before `span`, if it is this one.
    pub(super) fn word_before(&self, span: Span, word: &str) -> Option<Span> {
        let start = self.text_before(span).trim_end().strip_suffix(word)?.len() as u32;
        Some(Span { start, end: start + word.len() as u32, ..span })
    }

    /// `x:` with nothing after it is short for `x: x`.
    pub(super) fn colon_of_shorthand(&self, name: Span) -> Option<Span> {
        let rest = self.text_after(name).trim_start().strip_prefix(':')?;
        let end = (self.notes.source.text.len() - rest.len()) as u32;
        let mut next = rest.trim_start();
        while let Some(comment) = next.strip_prefix("//") {
            next = comment.split_once('\n')?.1.trim_start();
        }
        next.starts_with([',', ')']).then_some(Span { start: end - 1, end, ..name })
    }
}
