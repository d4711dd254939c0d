//! Source text to a syntax tree. The parser always returns a tree, so the editor and the command line share it.

pub mod ast;

use crate::diagnostic::Diagnostic;
use crate::source::FileId;

/// How deep expressions, patterns and types may nest.
pub const MAX_NESTING: usize = 500;

pub fn parse(_file: FileId, _text: &str) -> (ast::Module, Vec<Diagnostic>) {
    (ast::Module::default(), Vec::new())
}
