//! Text to tokens. A string becomes a run of tokens, so that `${...}` holds ordinary ones; its quotes and
//! interpolations always come out paired.

use logos::Logos;

use super::Form;
use super::token::{Kind, Token};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};

#[derive(Default)]
pub struct Lexed {
    /// The last one is `End`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
    pub errors: Vec<Diagnostic>,
    /// The start of the first string that runs over a line end and looks as if its closing quote was forgotten.
    pub suspect_string: Option<usize>,
    /// Whether the text ends inside a string, which is then the last error.
    pub ends_in_string: bool,
}

/// Strings may span lines, except those that start at or after `single_line_from`.
pub fn lex(form: Form, file: FileId, text: &str, single_line_from: usize) -> Lexed {
    lex_without(&[], form, file, text, single_line_from)
}

/// Each of the `blocks`, which are in order, gives only its braces.
pub fn lex_without(blocks: &[Span], form: Form, file: FileId, text: &str, single_line_from: usize) -> Lexed {
    let at = if let Form::Body(start) = form { start as usize } else { 0 };
    let (strings, out) = (Vec::new(), Lexed::default());
    let mut lexer =
        Lexer { form, file, text, at, starts_line: true, in_header: false, blocks, strings, single_line_from, out };
    lexer.out.tokens.reserve((text.len() - at) / 4);
    lexer.run();
    lexer.out
}

struct OpenString {
    start: usize,
    /// Where its latest `${` is, and how many `{` are open inside that.
    interpolation: usize,
    braces: usize,
    spans_lines: bool,
}

struct Lexer<'a> {
    form: Form,
    file: FileId,
    text: &'a str,
    at: usize,
    starts_line: bool,
    /// In an outline, whether the next `{` opens the body of a top-level function.
    in_header: bool,
    blocks: &'a [Span],
    strings: Vec<OpenString>,
    single_line_from: usize,
    out: Lexed,
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn word_length(text: &str) -> usize {
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    if text.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
        return ascii;
    }
    text[ascii..].find(|character| !is_word_character(character)).map_or(text.len(), |length| ascii + length)
}

fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

impl<'a> Lexer<'a> {
    fn run(&mut self) {
        if self.rest().starts_with('\u{feff}') {
            self.at = '\u{feff}'.len_utf8();
        }
        if self.rest().starts_with("#!") {
            self.comment();
        }
        while let Some(character) = self.rest().chars().next() {
            if self.form == Form::Outline && self.text[..self.at].ends_with('\n') && !matches!(character, ' ' | ')') {
                self.in_header = self.rest().starts_with("fn ") || self.rest().starts_with("pub fn ");
            }
            match character {
                ' ' | '\t' | '\r' => self.at += 1,
                '\n' => self.line_end(),
                '/' if self.rest().starts_with("//") => self.comment(),
                '/' if self.rest().starts_with("/*") => self.block_comment("*/"),
                '(' if self.rest().starts_with("(*") => self.block_comment("*)"),
                '0'..='9' => self.number(),
                '"' => self.open_string(),
                '\'' => self.character(),
                '{' if self.blocks.first().is_some_and(|block| block.start as usize == self.at) => {
                    self.push(Kind::OpenBrace, 1);
                    (self.at, self.blocks) = (self.blocks[0].end as usize - 1, &self.blocks[1..]);
                }
                '{' if self.in_header => self.skip_body(),
                '{' | '}' if !self.strings.is_empty() => self.brace_in_interpolation(character),
                _ if character.is_alphabetic() || character == '_' => self.word(character),
                _ => self.punctuation(character),
            }
        }
        self.abandon_strings(false);
        self.starts_line = true;
        self.push(Kind::End, 0);
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span(&self, start: usize, length: usize) -> Span {
        Span { file: self.file, start: start as u32, end: (start + length) as u32 }
    }

    fn push(&mut self, kind: Kind, length: usize) {
        let starts_line = std::mem::take(&mut self.starts_line);
        self.out.tokens.push(Token { kind, starts_line, start: self.at as u32, end: (self.at + length) as u32 });
        self.at += length;
    }

    fn report(&mut self, start: usize, length: usize, message: impl Into<String>, hint: &str) {
        if self.out.errors.len() < super::MAX_ERRORS {
            self.out.errors.push(Diagnostic::error(self.span(start, length), message).hint(hint));
        }
    }

    fn bad_token(&mut self, length: usize, message: impl Into<String>, hint: &str) {
        self.report(self.at, length, message, hint);
        self.push(Kind::Error, length);
    }

    fn line_end(&mut self) {
        match self.strings.first_mut() {
            Some(string) if string.start >= self.single_line_from => self.abandon_strings(false),
            Some(string) => string.spans_lines = true,
            None => {}
        }
        self.at += 1;
        self.starts_line = true;
    }

    fn comment(&mut self) {
        let length = line_length(self.rest());
        self.out.comments.push(self.span(self.at, self.rest()[..length].trim_end().len()));
        self.at += length;
    }

    fn block_comment(&mut self, close: &str) {
        self.report(self.at, 2, "Segue has no block comments", "start each line of the comment with `//`");
        let length = self.rest()[2..].find(close).map_or(self.rest().len(), |at| at + 4);
        self.starts_line |= self.rest()[..length].contains('\n');
        self.at += length;
    }

    fn word(&mut self, first: char) {
        let word = &self.rest()[..word_length(self.rest())];
        let mut keywords = Kind::lexer(word);
        let kind = match keywords.next() {
            Some(Ok(keyword)) if keywords.remainder().is_empty() => keyword,
            _ if first.is_uppercase() => Kind::Upper,
            _ => Kind::Lower,
        };
        self.push(kind, word.len());
    }

    /// In the canonical style, a body that takes lines of its own ends at the first unindented `}`.
    fn skip_body(&mut self) {
        self.in_header = false;
        self.push(Kind::OpenBrace, 1);
        if self.rest().starts_with('\n') {
            self.at += self.rest().as_bytes().windows(2).position(|pair| pair == b"\n}").unwrap_or(0);
        }
    }

    /// Takes whatever looks like a number; `literal` judges it.
    fn number(&mut self) {
        let rest = self.rest();
        let digit_after = |at: usize, marks: &[char]| {
            rest[at..].strip_prefix(marks).is_some_and(|after| after.starts_with(|next: char| next.is_ascii_digit()))
        };
        let mut length = word_length(rest);
        // In `pair.0.1` each number is a field.
        let is_field = self.out.tokens.last().is_some_and(|last| last.kind == Kind::Dot);
        if !is_field && !rest.starts_with("0x") {
            if digit_after(length, &['.']) {
                length += 1 + word_length(&rest[length + 1..]);
            }
            if rest[..length].ends_with(['e', 'E']) && digit_after(length, &['+', '-']) {
                length += 1 + word_length(&rest[length + 1..]);
            }
        }
        self.push(Kind::Number, length);
    }

    fn character(&mut self) {
        let inside = &self.rest()[1..];
        let mut escaped = false;
        let end = inside.find(|next| {
            let ends = next == '\n' || (next == '\'' && !escaped);
            escaped = next == '\\' && !escaped;
            ends
        });
        let closed = end.filter(|&end| inside[end..].starts_with('\''));
        let word = word_length(inside);
        match closed {
            Some(end) if word == 0 || !inside[end + 1..].starts_with(is_word_character) => {
                self.push(Kind::Char, end + 2);
            }
            _ => self.bad_token(
                1 + word,
                "this `'` is never closed",
                "a character is written `'a'`, and a type variable is a plain lower-case name: `List<a>`",
            ),
        }
    }

    fn punctuation(&mut self, character: char) {
        let mut symbols = Kind::lexer(self.rest());
        if let Some(Ok(kind)) = symbols.next() {
            return self.push(kind, symbols.span().end);
        }
        let (length, code) = (character.len_utf8(), format!("U+{:04X}", character as u32));
        let quoted = |closers: &[char]| {
            let inside = &self.rest()[length..];
            let end = inside.char_indices().find(|(_, next)| *next == '\n' || closers.contains(next));
            length + end.filter(|(_, next)| *next != '\n').map_or(0, |(at, closer)| at + closer.len_utf8())
        };
        match character {
            '“' | '”' | '„' => {
                let hint = "write straight quotes, `\"`; a word processor may have replaced them";
                self.bad_token(quoted(&['“', '”', '„', '"']), "a curly quote cannot start a string", hint);
            }
            '‘' | '’' => {
                let hint = "write straight quotes: `'a'` for a character, `\"text\"` for a string";
                self.bad_token(quoted(&['‘', '’', '\'']), "a curly quote cannot start a character", hint);
            }
            '`' => {
                let hint = "write double quotes; `${...}` works in every string";
                self.bad_token(quoted(&['`']), "a backtick cannot start a string", hint);
            }
            '–' | '—' | '−' => {
                self.report(self.at, length, format!("the dash `{character}` ({code}) is not a minus"), "write `-`");
                self.push(Kind::Minus, length);
            }
            _ => match describe_invisible(character) {
                Some((what, hint)) => {
                    self.report(self.at, length, format!("there is {what} ({code}) here"), hint);
                    self.at += length;
                }
                None => {
                    let hint = "it can only stand in a string, a character or a comment";
                    self.bad_token(length, format!("unexpected character `{character}` ({code})"), hint);
                }
            },
        }
    }

    fn open_string(&mut self) {
        self.strings.push(OpenString { start: self.at, interpolation: self.at, braces: 0, spans_lines: false });
        self.push(Kind::OpenString, 1);
        self.string_text();
    }

    fn brace_in_interpolation(&mut self, brace: char) {
        let Some(string) = self.strings.last_mut() else { return };
        if brace == '{' {
            string.braces += 1;
            self.push(Kind::OpenBrace, 1);
        } else if string.braces > 0 {
            string.braces -= 1;
            self.push(Kind::CloseBrace, 1);
        } else {
            self.push(Kind::CloseInterpolation, 1);
            self.string_text();
        }
    }

    /// Reads on to the closing quote or the next `${`.
    fn string_text(&mut self) {
        let single_line = self.strings[0].start >= self.single_line_from;
        let bytes = self.rest().as_bytes();
        let mut length = 0;
        let next = loop {
            match bytes[length..] {
                [b'"', ..] => break Kind::CloseString,
                [b'$', b'{', ..] => break Kind::OpenInterpolation,
                [] => break Kind::End,
                [b'\n', ..] if single_line => break Kind::End,
                [b'\n', ..] => self.strings[0].spans_lines = true,
                [b'\\', b'"' | b'\\' | b'$', ..] => length += 1,
                _ => {}
            }
            length += 1;
        };
        if length > 0 {
            self.push(Kind::Text, length);
        }
        match (next, self.strings.last_mut()) {
            (Kind::OpenInterpolation, Some(string)) => {
                string.interpolation = self.at;
                self.push(next, 2);
            }
            (Kind::CloseString, _) => self.close_string(),
            _ => self.abandon_strings(true),
        }
    }

    fn close_string(&mut self) {
        self.push(Kind::CloseString, 1);
        let Some(string) = self.strings.pop().filter(|string| string.spans_lines) else { return };
        let after = &self.rest()[..line_length(self.rest())];
        if after.starts_with(is_word_character) || after.matches('"').count() % 2 == 1 {
            self.out.suspect_string.get_or_insert(string.start);
        }
    }

    /// Closes every open string here, and reports the outermost.
    fn abandon_strings(&mut self, mut in_text: bool) {
        let Some(&OpenString { start, interpolation, spans_lines, .. }) = self.strings.first() else { return };
        if spans_lines {
            self.out.suspect_string.get_or_insert(start);
        }
        self.out.ends_in_string = self.rest().is_empty();
        if in_text && self.strings.len() == 1 {
            self.report(start, 1, "this string is never closed", "add the closing quote, `\"`");
        } else {
            let hint = "add the closing `}`, or write `\\${` for the characters themselves";
            self.report(interpolation, 2, "this `${` in a string is never closed", hint);
        }
        while self.strings.pop().is_some() {
            if !std::mem::take(&mut in_text) {
                self.push(Kind::CloseInterpolation, 0);
            }
            self.push(Kind::CloseString, 0);
        }
    }
}

fn describe_invisible(character: char) -> Option<(&'static str, &'static str)> {
    const RETYPE: &str = "replace it with an ordinary space; it often comes with text copied from a web page";
    match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => Some(("a non-breaking space", RETYPE)),
        '\u{feff}' => Some(("a byte-order mark", "delete it; only the start of a file may have one")),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            Some(("an invisible character", "delete it"))
        }
        _ if character.is_control() => Some(("a control character", "delete it")),
        _ if character.is_whitespace() => Some(("an unusual kind of space", RETYPE)),
        _ => None,
    }
}
