//! Splits Frank's text into tokens, and marks those that layout puts at the start of an item.

use logos::{Lexer, Logos, Skip};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f]+")]
#[logos(skip(r"--[^\n]*", allow_greedy = true))]
#[logos(skip(r"\{--", block_comment))]
pub enum Kind {
    #[regex(r"[\p{L}_£][\p{L}\p{N}_']*")]
    Name,
    #[regex("[0-9]+")]
    Int,
    #[regex(r"'([^'\\\n]|\\[^\n][A-Za-z0-9]*)'")]
    Char,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    #[token("let")]
    Let,
    #[token("in")]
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

/// Block comments nest.
fn block_comment(lexer: &mut Lexer<Kind>) -> Result<Skip, ()> {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut at) = (1, 0);
    while depth > 0 && at < rest.len() {
        (depth, at) = match &rest[at..] {
            [b'{', b'-', b'-', ..] => (depth + 1, at + 3),
            [b'-', b'-', b'}', ..] => (depth - 1, at + 3),
            _ => (depth, at + 1),
        };
    }
    lexer.bump(at);
    if depth == 0 { Ok(Skip) } else { Err(()) }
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
        let (kind, start) = (kind.unwrap_or(Kind::Invalid), lexer.span().start);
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
