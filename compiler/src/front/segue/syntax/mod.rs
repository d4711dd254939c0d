//! Source text to a syntax tree. The parser always returns a tree, so the editor and the command line share it.

pub mod ast;
mod brackets;
mod lexer;
mod literal;
mod parser;
#[cfg(test)]
mod tests;
mod token;

pub use token::{Kind, Token};

use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::{FileId, Span};

/// How deep expressions, patterns and types may nest.
pub const MAX_NESTING: usize = 500;

/// How many syntax errors are reported for one file.
const MAX_ERRORS: usize = 50;

pub fn parse(file: FileId, text: &str) -> (ast::Module, Vec<Diagnostic>) {
    let parsed = parse_as(Form::Module, file, text);
    (parsed.module, parsed.errors)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Module,
    /// What is typed at a prompt: statements may stand among the items.
    Entry,
    /// A module of the library, whose top-level functions get empty bodies: a program reaches few of them, and
    /// [`parse_body`] reads those.
    Outline,
    /// The block at this offset, with which the text ends.
    Body(u32),
}

/// The real body of a function in an outline, given the span of its empty one.
pub fn parse_body(text: &str, body: Span) -> (Option<ast::Block>, Vec<Diagnostic>) {
    let mut parsed = parse_as(Form::Body(body.start), body.file, &text[..body.end as usize]);
    match parsed.statements.pop().map(|statement| statement.kind) {
        Some(ast::StatementKind::Expr(ast::Expr { kind: ast::ExprKind::Block(block), .. })) => {
            (Some(block), parsed.errors)
        }
        _ => (None, parsed.errors),
    }
}

/// An outline of a module in any style, given where its bodies were found when all of it was parsed.
pub fn parse_without(file: FileId, text: &str, bodies: &[Span]) -> Parsed {
    parse_tokens(Form::Module, file, text, lexer::lex_without(bodies, Form::Module, file, text, usize::MAX))
}

pub struct Parsed {
    pub module: ast::Module,
    pub statements: Vec<ast::Statement>,
    pub errors: Vec<Diagnostic>,
}

pub fn parse_as(form: Form, file: FileId, text: &str) -> Parsed {
    let lexed = lexer::lex(form, file, text, usize::MAX);
    let suspect_string = lexed.suspect_string;
    let parsed = parse_tokens(form, file, text, lexed);
    match suspect_string {
        // A forgotten quote turns the rest of the file inside out. Ending strings with their lines finds the place.
        Some(start) if !parsed.errors.is_empty() => parse_tokens(form, file, text, lexer::lex(form, file, text, start)),
        _ => parsed,
    }
}

fn parse_tokens(form: Form, file: FileId, text: &str, lexed: lexer::Lexed) -> Parsed {
    let paired = brackets::pair(file, text, lexed.tokens);
    let Parsed { module, statements, errors: mut grammar_errors } =
        parser::parse(form, file, text, paired.tokens, &paired.closers, lexed.comments);

    // The repair of a bracket is a guess, so what the parser makes of that item is not worth reporting.
    for repaired in &paired.errors {
        let item = module.items.iter().find(|item| (item.span.start..item.span.end).contains(&repaired.span.start));
        if let Some(item) = item {
            grammar_errors.retain(|error| !(item.span.start..=item.span.end).contains(&error.span.start));
        }
    }

    // One error a line: the one from the earliest stage, which is the cause of the others.
    let mut errors = [lexed.errors, paired.errors, grammar_errors].concat();
    errors.order_by_key(|error| line_start(text, error.span.start));
    errors.dedup_by_key(|error| line_start(text, error.span.start));
    errors.truncate(MAX_ERRORS);
    Parsed { module, statements, errors }
}

/// Whether an entry must go on: a bracket or a string is open, or it ends where a line cannot.
pub fn is_unfinished(text: &str) -> bool {
    let lexer::Lexed { tokens, errors, ends_in_string, .. } = lexer::lex(Form::Entry, FileId(0), text, usize::MAX);
    if ends_in_string {
        return errors.len() == 1;
    }
    let count = |wanted: fn(Kind) -> bool| tokens.iter().filter(|token| wanted(token.kind)).count();
    let is_open = count(|kind| kind.closer().is_some()) > count(Kind::is_closer);
    let goes_on = |kind: Kind| kind.continues_line() || matches!(kind, Kind::FatArrow | Kind::Else | Kind::With);
    errors.is_empty() && (is_open || tokens.iter().nth_back(1).is_some_and(|last| goes_on(last.kind)))
}

/// The tokens of any text, and its comments.
pub fn tokens(file: FileId, text: &str) -> (Vec<Token>, Vec<Span>) {
    let lexer::Lexed { tokens, comments, .. } = lexer::lex(Form::Entry, file, text, usize::MAX);
    (tokens, comments)
}

/// Every name in `text`, whether it is bound or used there.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let tokens = lexer::lex(Form::Entry, FileId(0), text, usize::MAX).tokens.into_iter();
    let names = tokens.filter(|token| matches!(token.kind, Kind::Lower | Kind::Upper));
    names.map(|token| &text[token.start as usize..token.end as usize])
}

pub fn is_keyword(word: &str) -> bool {
    let tokens = lexer::lex(Form::Entry, FileId(0), word, usize::MAX).tokens;
    tokens.first().is_some_and(|token| token.kind.is_keyword())
}

fn line_start(text: &str, offset: u32) -> usize {
    text[..offset as usize].rfind('\n').map_or(0, |at| at + 1)
}
