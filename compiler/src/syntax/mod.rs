//! Source text to a syntax tree. The parser always returns a tree, so the editor and the command line share it.

pub mod ast;
mod brackets;
mod lexer;
mod literal;
mod parser;
#[cfg(test)]
mod tests;
mod token;

use crate::diagnostic::Diagnostic;
use crate::source::FileId;

/// How deep expressions, patterns and types may nest.
pub const MAX_NESTING: usize = 500;

/// How many syntax errors are reported for one file.
const MAX_ERRORS: usize = 50;

pub fn parse(file: FileId, text: &str) -> (ast::Module, Vec<Diagnostic>) {
    let lexed = lexer::lex(file, text, usize::MAX);
    let suspect_string = lexed.suspect_string;
    let (module, errors) = parse_tokens(file, text, lexed);
    match suspect_string {
        // A forgotten quote turns the rest of the file inside out. Ending strings with their lines finds the place.
        Some(start) if !errors.is_empty() => parse_tokens(file, text, lexer::lex(file, text, start)),
        _ => (module, errors),
    }
}

fn parse_tokens(file: FileId, text: &str, lexed: lexer::Lexed) -> (ast::Module, Vec<Diagnostic>) {
    let paired = brackets::pair(file, text, lexed.tokens);
    let (module, mut grammar_errors) = parser::parse(file, text, paired.tokens, &paired.closers, lexed.comments);

    // The repair of a bracket is a guess, so what the parser makes of that item is not worth reporting.
    for repaired in &paired.errors {
        let item = module.items.iter().find(|item| (item.span.start..item.span.end).contains(&repaired.span.start));
        if let Some(item) = item {
            grammar_errors.retain(|error| !(item.span.start..=item.span.end).contains(&error.span.start));
        }
    }

    // One error a line: the one from the earliest stage, which is the cause of the others.
    let mut errors = [lexed.errors, paired.errors, grammar_errors].concat();
    errors.sort_by_cached_key(|error| line_start(text, error.span.start));
    errors.dedup_by_key(|error| line_start(text, error.span.start));
    errors.truncate(MAX_ERRORS);
    (module, errors)
}

fn line_start(text: &str, offset: u32) -> usize {
    text[..offset as usize].rfind('\n').map_or(0, |at| at + 1)
}
