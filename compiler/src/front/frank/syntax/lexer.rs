//! Splits Frank's text into tokens, and marks those that layout puts at the start of an item.

use logos::{Lexer, Logos, Skip};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f]+")]
#[logos(skip(r"--[^\n]*", allow_greedy = true))]
#[logos(skip(r"\{--", block_comment))]
pub enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_']*", rest_of_name)]
    #[regex(r"[^\x00-\x7f]", |lexer| lexer.slice().starts_with(|c: char| c == '£' || c.is_alphabetic()) && rest_of_name(lexer))]
    Name,
    #[regex("[0-9]+")]
    Int,
    #[regex(r"'([^'\\\n]|\\[^\n][A-Za-z0-9]*)'")]
    Char,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    /// These two are read as names.
    Let,
    In,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("<")]
    Less,
    #[token(">")]
    Greater,
    #[token("->")]
    Arrow,
    #[token("::")]
    Cons,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token("|")]
    Bar,
    #[token("=")]
    Equals,
    #[token("!")]
    Bang,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    /// What follows `include`.
    Path,
    /// Text that is no token.
    Invalid,
    /// The end of an item.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// A pattern for all of Unicode's letters would be a tenth of a megabyte of code.
fn rest_of_name(lexer: &mut Lexer<Kind>) -> bool {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|c: char| !c.is_alphanumeric() && !"_'".contains(c)).unwrap_or(rest.len()));
    true
}

fn block_comment(lexer: &mut Lexer<Kind>) -> Result<Skip, ()> {
    let length = rest_of_comment(lexer.remainder());
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.map(|_| Skip).ok_or(())
}

/// The length of what follows a `{--`, if it is closed. Block comments nest.
fn rest_of_comment(rest: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 0);
    while depth > 0 {
        (depth, at) = match &rest.as_bytes()[at..] {
            [b'{', b'-', b'-', ..] => (depth + 1, at + 3),
            [b'-', b'-', b'}', ..] => (depth - 1, at + 3),
            [] => return None,
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

/// The comments, and a first line with `#!`, given the file's tokens.
pub fn comments(file: FileId, text: &str, tokens: &[Token]) -> Vec<Span> {
    let starts = tokens.iter().map(|token| token.span.start as usize).chain([text.len()]);
    let ends = [0].into_iter().chain(tokens.iter().map(|token| token.span.end as usize));
    let mut found = Vec::new();
    for (mut at, end) in ends.zip(starts) {
        while let Some(blank) = text[at..end].find(|c: char| !c.is_ascii_whitespace()) {
            let (start, rest) = (at + blank, &text[at + blank..end]);
            let block = rest.strip_prefix("{--").and_then(rest_of_comment).map(|length| length + "{--".len());
            at = start + block.unwrap_or(rest.split('\n').next().unwrap_or(rest).trim_ascii_end().len());
            found.push(Span { file, start: start as u32, end: at as u32 });
        }
    }
    found
}

/// The tokens of each item, each run ending in [`Kind::End`]. An item starts with a name that is first on its line
/// and indented no further than the file's first item.
pub fn tokens(file: FileId, text: &str) -> Vec<Token> {
    let mut lexer = Kind::lexer(text);
    if text.starts_with("#!") {
        lexer.bump(text.find('\n').unwrap_or(text.len()));
    }
    let span = |start: usize, end: usize| Span { file, start: start as u32, end: end as u32 };
    let mut tokens = Vec::new();
    let (mut margin, mut previous) = (None, 0);
    while let Some(kind) = lexer.next() {
        let kind = match lexer.slice() {
            "let" => Kind::Let,
            "in" => Kind::In,
            _ => kind.unwrap_or(Kind::Invalid),
        };
        let start = lexer.span().start;
        let line = text[previous..start].rfind('\n').map(|at| previous + at + 1).or(tokens.is_empty().then_some(0));
        let indent = line.map(|line| text[line..].len() - text[line..].trim_start_matches([' ', '\t']).len());
        let starts_item = kind == Kind::Name && indent.is_some_and(|indent| indent <= *margin.get_or_insert(indent));
        if starts_item && !tokens.is_empty() {
            tokens.push(Token { kind: Kind::End, span: span(previous, previous) });
        }
        tokens.push(Token { kind, span: span(start, lexer.span().end) });
        if starts_item && lexer.slice() == "include" {
            let rest = lexer.remainder().trim_start_matches([' ', '\t']);
            let path = &rest[..rest.find(char::is_whitespace).unwrap_or(rest.len())];
            if !path.is_empty() && !path.starts_with("--") {
                let start = text.len() - rest.len();
                lexer.bump(start + path.len() - lexer.span().end);
                tokens.push(Token { kind: Kind::Path, span: span(start, start + path.len()) });
            }
        }
        previous = lexer.span().end;
    }
    if !tokens.is_empty() {
        tokens.push(Token { kind: Kind::End, span: span(previous, previous) });
    }
    tokens
}

/// Why this text is no token.
pub fn explain(text: &str, span: Span) -> Diagnostic {
    let first = text.chars().next().unwrap_or_default();
    let span = Span { end: span.start + first.len_utf8() as u32, ..span };
    match first {
        '{' => Diagnostic::error(span, "this comment is never closed").hint("close it with `--}`"),
        '"' => Diagnostic::error(span, "this string is not closed on its line"),
        '\'' => Diagnostic::error(span, "a character literal holds exactly one character"),
        '“' | '”' | '‘' | '’' => {
            Diagnostic::error(span, "curly quotes do not make a literal").hint("use `\"` or `'`")
        }
        '\u{a0}' => Diagnostic::error(span, "this is a non-breaking space").hint("use an ordinary space"),
        _ => Diagnostic::error(span, format!("`{}` has no meaning in Frank", first.escape_debug())),
    }
}

const ESCAPES: [(&str, &str); 16] = [
    ("n", "\n"),
    ("t", "\t"),
    ("r", "\r"),
    ("b", "\x08"),
    ("a", "\x07"),
    ("f", "\x0c"),
    ("v", "\x0b"),
    ("\\", "\\"),
    ("'", "'"),
    ("\"", "\""),
    ("&", ""),
    ("NUL", "\0"),
    ("BEL", "\x07"),
    ("BS", "\x08"),
    ("ESC", "\x1b"),
    ("DEL", "\x7f"),
];

/// The content of a quoted literal, unless it has an unknown escape.
pub fn unquote(literal: &str) -> Option<String> {
    let mut rest = &literal[1..literal.len() - 1];
    let mut content = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        content.push_str(before);
        if let Some((name, meaning)) = ESCAPES.iter().find(|(name, _)| escape.starts_with(name)) {
            content.push_str(meaning);
            rest = &escape[name.len()..];
            continue;
        }
        let (radix, digits) = match escape.split_at_checked(1)? {
            ("x", digits) => (16, digits),
            ("o", digits) => (8, digits),
            _ => (10, escape),
        };
        let (number, after) = digits.split_at(digits.find(|c: char| !c.is_digit(radix)).unwrap_or(digits.len()));
        content.push(char::from_u32(u32::from_str_radix(number, radix).ok()?)?);
        rest = after;
    }
    Some(content + rest)
}

#[test]
fn names_may_have_any_letters() {
    use Kind::*;
    let kinds = Vec::from_iter(tokens(FileId(0), "é in inä £x a٣' let € 1").iter().map(|token| token.kind));
    assert_eq!(kinds, [Name, In, Name, Name, Name, Let, Invalid, Int, End]);
}
