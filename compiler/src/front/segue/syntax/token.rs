//! The tokens. Words that are keywords only in some places (`as`, `test`, `mask`...) are plain `Lower` names.

use logos::Logos;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    /// No other token stands before it on its line.
    pub starts_line: bool,
    pub start: u32,
    pub end: u32,
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    #[token("alias")] Alias,
    #[token("break")] Break,
    #[token("const")] Const,
    #[token("continue")] Continue,
    #[token("defer")] Defer,
    #[token("effect")] Effect,
    #[token("else")] Else,
    #[token("export")] Export,
    #[token("extern")] Extern,
    #[token("false")] False,
    #[token("fn")] Fn,
    #[token("for")] For,
    #[token("handle")] Handle,
    #[token("if")] If,
    #[token("import")] Import,
    #[token("in")] In,
    #[token("let")] Let,
    #[token("match")] Match,
    #[token("pub")] Pub,
    #[token("return")] Return,
    #[token("true")] True,
    #[token("type")] Type,
    #[token("use")] Use,
    #[token("var")] Var,
    #[token("while")] While,
    #[token("with")] With,

    #[token("_")] Underscore,
    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("@")] At,
    #[token("#")] Hash,
    #[token("?")] Question,
    #[token("->")] Arrow,
    #[token("=>")] FatArrow,
    #[token("|")] Bar,
    #[token("!")] Bang,
    #[token("=")] Equal,
    #[token("+=")] PlusEqual,
    #[token("-=")] MinusEqual,
    #[token("*=")] StarEqual,
    #[token("/=")] SlashEqual,
    #[token("%=")] PercentEqual,
    #[token("++=")] PlusPlusEqual,
    #[token("||")] OrOr,
    #[token("&&")] AndAnd,
    #[token("==")] EqualEqual,
    #[token("!=")] BangEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,
    #[token("|>")] Pipe,
    #[token("++")] PlusPlus,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,

    /// Punctuation of other languages, which the parser answers with the Segue spelling.
    #[regex(r"::|:=|===|!==|<>|\.\.=|\.\.\.|\*\*|[&^~$\\]")] Foreign,

    Lower,
    Upper,
    Number,
    Char,
    OpenString,
    /// Characters of a string, with their escapes as written.
    Text,
    OpenInterpolation,
    CloseInterpolation,
    CloseString,
    /// Something that the lexer has already reported.
    Error,
    End,
}

impl Kind {
    /// The token that closes this one, if this one opens a group.
    pub fn closer(self) -> Option<Kind> {
        match self {
            Self::OpenParen => Some(Self::CloseParen),
            Self::OpenBracket => Some(Self::CloseBracket),
            Self::OpenBrace => Some(Self::CloseBrace),
            Self::OpenString => Some(Self::CloseString),
            Self::OpenInterpolation => Some(Self::CloseInterpolation),
            _ => None,
        }
    }

    pub fn is_closer(self) -> bool {
        matches!(
            self,
            Self::CloseParen | Self::CloseBracket | Self::CloseBrace | Self::CloseString | Self::CloseInterpolation
        )
    }

    pub fn is_keyword(self) -> bool {
        (self as u8) <= Self::With as u8
    }

    /// An operator or `=`. A `>` is left out, since it more often ends a type.
    pub fn continues_line(self) -> bool {
        self != Self::Greater && (Self::Equal as u8..=Self::Percent as u8).contains(&(self as u8))
    }
}
