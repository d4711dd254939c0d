//! What the typed tree does not keep of a function's source, and warnings and edits need.

use rustc_hash::FxHashMap;

use super::BodyChecker;
use super::lint::{Dropped, Split};
use crate::base::source::{SourceFile, Span};
use crate::core::Var;
use crate::front::segue::syntax::ast;

pub struct Notes<'a> {
    pub source: &'a SourceFile,
    /// Absent for a constant or a test.
    pub function: Option<(&'a ast::Item, &'a ast::Function)>,
    /// Where the later alternatives of a pattern bind a variable again.
    pub rebound: FxHashMap<Var, Vec<Span>>,
    /// The last arm of each `match`, by its keyword.
    pub last_arms: FxHashMap<Span, Span>,
    pub dropped: Vec<Dropped>,
    /// For each of two statements that may be one subtraction, by its start.
    pub splits: FxHashMap<u32, Split>,
}

impl<'a> Notes<'a> {
    pub fn new(item: &'a ast::Item, source: &'a SourceFile) -> Self {
        let function = if let ast::ItemKind::Function(function) = &item.kind { Some((item, function)) } else { None };
        let (rebound, last_arms, dropped, splits) = Default::default();
        Notes { source, function, rebound, last_arms, dropped, splits }
    }
}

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
