//! The text of a program's files, and places in it.

use std::sync::OnceLock;

use crate::base::arena::{Arena, id};

id!(FileId);

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// The empty span at its start, for an edit that inserts there.
    pub(crate) fn before(self) -> Span {
        Span { end: self.start, ..self }
    }

    pub(crate) fn after(self) -> Span {
        Span { start: self.end, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path as messages show it.
    pub path: String,
    pub text: String,
    /// Part of the compiler (the library or the support code), and so allowed to use attributes.
    pub embedded: bool,
    /// In a package that the user's own depends on.
    pub is_dependency: bool,
    /// Most files are the library's, and nobody asks for a place in them.
    line_starts: OnceLock<Vec<u32>>,
}

impl SourceFile {
    /// The line and the column, in characters, of a byte offset. Both count from 1.
    pub fn line_column(&self, offset: u32) -> (usize, usize) {
        let after_newlines = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = self.line_starts.get_or_init(|| std::iter::once(0).chain(after_newlines).collect());
        let line = line_starts.partition_point(|&start| start <= offset);
        let before = self.text.get(line_starts[line - 1] as usize..offset as usize).unwrap_or_default();
        (line, before.chars().count() + 1)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Arena<FileId, SourceFile>,
}

impl Sources {
    pub fn add(&mut self, path: String, text: String, embedded: bool) -> FileId {
        self.files.push(SourceFile { path, text, embedded, is_dependency: false, line_starts: OnceLock::new() })
    }

    /// `file:line:column`, as run-time errors give it.
    pub fn place(&self, span: Span) -> String {
        let file = &self.files[span.file];
        let (line, column) = file.line_column(span.start);
        format!("{}:{line}:{column}", file.path)
    }
}
