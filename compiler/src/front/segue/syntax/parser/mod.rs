//! Recursive descent over tokens whose brackets are known to pair.
//!
//! After an error the parser is *recovering*: it says nothing more, builds `Error` nodes where it must, and picks up
//! again at the next statement, arm, clause or item. No rule reads past the end of the group that it is in.

mod control;
mod expr;
mod habits;
mod item;
mod pattern;
mod respellings;
mod statement;
mod structural;
mod types;

use super::ast::{Labelled, Module, Name, Path};
use super::token::{Kind, Token};
use super::{Form, MAX_ERRORS, MAX_NESTING, Parsed};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};
use crate::base::stack;

pub fn parse(form: Form, file: FileId, text: &str, tokens: Vec<Token>, closers: &[u32], comments: Vec<Span>) -> Parsed {
    let group = Group { end: tokens.len() - 1, lines_matter: true, entry: 0 };
    let (record_labels, errors, at, depth, deepest, recovering) = Default::default();
    let mut parser =
        Parser { file, text, tokens, closers, comments, record_labels, at, group, depth, deepest, recovering, errors };
    let doc = parser.doc("//!");
    let entry = |parser: &mut Parser| match matches!(form, Form::Entry | Form::Body(_)) && !parser.starts_item() {
        true => (None, Some(parser.statement())),
        false => (parser.item(), None),
    };
    let (items, statements): (Vec<_>, Vec<_>) = parser.entries(Kind::Semicolon, entry, |_| {}).into_iter().unzip();
    let Parser { comments, record_labels, errors, .. } = parser;
    let module = Module { doc, items: items.into_iter().flatten().collect(), comments, record_labels };
    Parsed { module, statements: statements.into_iter().flatten().collect(), errors }
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    closers: &'a [u32],
    comments: Vec<Span>,
    record_labels: Vec<String>,
    at: usize,
    group: Group,
    depth: usize,
    /// The greatest depth in the operand being read, which grows as calls and fields wrap it.
    deepest: usize,
    recovering: bool,
    errors: Vec<Diagnostic>,
}

/// The innermost pair of brackets, or the file.
#[derive(Clone, Copy)]
struct Group {
    /// The index of its closing token.
    end: usize,
    /// False inside `( )` and `[ ]`.
    lines_matter: bool,
    /// The index of the first token of the statement, arm, clause or item being read.
    entry: usize,
}

impl<'a> Parser<'a> {
    fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn kind(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn is(&self, kind: Kind) -> bool {
        self.kind() == kind
    }

    fn text_of(&self, token: Token) -> &'a str {
        &self.text[token.start as usize..token.end as usize]
    }

    fn is_word(&self, word: &str) -> bool {
        self.is(Kind::Lower) && self.text_of(self.token(0)) == word
    }

    fn at_end(&self) -> bool {
        self.at >= self.group.end
    }

    /// Whether a line end that counts stands before the token.
    fn line_ends_before(&self, ahead: usize) -> bool {
        self.group.lines_matter && self.token(ahead).starts_line
    }

    /// Whether the token touches the one before it.
    fn is_joined(&self, ahead: usize) -> bool {
        self.at + ahead > 0 && self.tokens[self.at + ahead - 1].end == self.token(ahead).start
    }

    /// `<-` is two tokens, so that `a<-1` is a comparison.
    fn is_left_arrow(&self) -> bool {
        self.is(Kind::Less) && self.token(1).kind == Kind::Minus && self.is_joined(1)
    }

    fn span(&self) -> Span {
        let token = self.tokens[self.at];
        Span { file: self.file, start: token.start, end: token.end }
    }

    /// The empty span just after the last token read.
    fn gap(&self) -> Span {
        let end = self.at.checked_sub(1).map_or(0, |last| self.tokens[last].end);
        Span { file: self.file, start: end, end }
    }

    /// From `start` to the last token read.
    fn since(&self, start: Span) -> Span {
        let gap = self.gap();
        Span { start: start.start.min(gap.end), ..gap }
    }

    /// Steps over one token, or over the whole group that it opens.
    fn bump(&mut self) -> Span {
        let span = self.span();
        if !self.at_end() {
            self.at = self.at.max(self.closers[self.at] as usize) + 1;
        }
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.is(kind);
        if found {
            self.bump();
        }
        found
    }

    /// Takes `word` as a keyword if the token after it passes `follows`.
    fn eat_word(&mut self, word: &str, follows: impl Fn(Kind) -> bool) -> bool {
        self.is_word(word) && follows(self.token(1).kind) && self.eat(Kind::Lower)
    }

    fn expect(&mut self, kind: Kind, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(what);
        }
        found
    }

    /// Reports a fault that leaves the parser sure of where it is.
    fn report(&mut self, error: Diagnostic) {
        if !self.recovering && self.errors.len() < MAX_ERRORS {
            self.errors.push(error);
        }
    }

    fn refuse(&mut self, span: Span, message: &str, hint: &str) {
        self.report(Diagnostic::error(span, message).hint(hint));
    }

    /// The same, where the hint asks for `text` in place of what is there.
    fn respell(&mut self, span: Span, text: &str, message: &str, hint: &str) {
        self.report(Diagnostic::error(span, message).hint(hint).edit(span, text));
    }

    /// Reports that the next token is not `what`, and starts recovering.
    fn expected(&mut self, what: &str) {
        if !self.recovering && !self.is(Kind::Error) && self.errors.len() < MAX_ERRORS {
            let error = self.habit(what).unwrap_or_else(|| self.unexpected(what));
            self.errors.push(error);
        }
        self.recovering = true;
    }

    fn unexpected(&self, what: &str) -> Diagnostic {
        let token = self.token(0);
        let (span, found) = match token.kind {
            Kind::End => (self.gap(), "the end of the file".to_owned()),
            _ if token.starts_line && self.at > self.group.entry => (self.gap(), "the end of the line".to_owned()),
            Kind::OpenString => (self.span(), "a string".to_owned()),
            kind if kind.is_keyword() => (self.span(), format!("the keyword `{}`", self.text_of(token))),
            _ => (self.span(), format!("`{}`", self.text_of(token).chars().take(40).collect::<String>())),
        };
        Diagnostic::error(span, format!("expected {what}, found {found}"))
    }

    /// Runs `rule` one level deeper, unless that is past the limit.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if !self.reach(self.depth + 1) {
            return None;
        }
        self.depth += 1;
        let result = stack::deeper(|| rule(self));
        self.depth -= 1;
        Some(result)
    }

    fn reach(&mut self, depth: usize) -> bool {
        if depth > MAX_NESTING {
            let message = format!("this is nested too deeply: the limit is {MAX_NESTING} levels");
            self.refuse(self.span(), &message, "name some of the inner parts with `let`, `fn` or `alias`");
            self.recovering = true;
            self.at = self.group.end;
            return false;
        }
        self.deepest = self.deepest.max(depth);
        true
    }

    /// Runs `rule` inside the group that the next token opens, and leaves the group whatever happens.
    fn inside<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> T {
        let end = self.closers[self.at] as usize;
        let inner = Group { end, lines_matter: self.is(Kind::OpenBrace), ..self.group };
        let outer = std::mem::replace(&mut self.group, inner);
        self.at += 1;
        let result = rule(self);
        self.at = end + 1;
        self.group = outer;
        result
    }

    /// The comma-separated contents of the group that the next token opens.
    fn list<T>(&mut self, mut element: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.inside(|parser| {
            let mut elements = Vec::new();
            while !parser.at_end() {
                elements.push(element(parser));
                if !parser.at_end() && !parser.eat(Kind::Comma) {
                    parser.expected(match parser.tokens[parser.group.end].kind {
                        Kind::CloseParen => "`,` or `)`",
                        Kind::CloseBracket => "`,` or `]`",
                        _ => "`,` or `}`",
                    });
                    while !parser.at_end() && !parser.eat(Kind::Comma) {
                        parser.bump();
                    }
                }
            }
            elements
        })
    }

    /// The rest of the group: entries that each end with their line or with `separator`. An entry that something
    /// else follows was probably misread, and is passed to `spoil`.
    fn entries<T>(&mut self, separator: Kind, entry: impl Fn(&mut Self) -> T, spoil: impl Fn(&mut T)) -> Vec<T> {
        let was_recovering = self.recovering;
        let mut entries = Vec::new();
        loop {
            while separator == Kind::Semicolon && self.eat(separator) {}
            if self.at_end() {
                self.recovering = was_recovering;
                return entries;
            }
            self.recovering = was_recovering;
            self.group.entry = self.at;
            let mut parsed = entry(self);
            let ended = |parser: &mut Self| {
                parser.at_end() || parser.eat(separator) || parser.line_ends_before(0) && parser.at > parser.group.entry
            };
            if !ended(self) {
                self.expected(if separator == Kind::Comma { "`,` or a new line" } else { "`;` or a new line" });
                spoil(&mut parsed);
                while !ended(self) {
                    self.bump();
                }
            }
            entries.push(parsed);
        }
    }

    /// `{ entries }`, or `None` if there is no brace.
    fn braced<T>(&mut self, separator: Kind, entry: impl Fn(&mut Self) -> T, spoil: impl Fn(&mut T)) -> Option<Vec<T>> {
        if !self.is(Kind::OpenBrace) {
            self.expected("`{`");
            while !self.is(Kind::OpenBrace) {
                if self.at_end() || self.token(0).starts_line {
                    return None;
                }
                self.bump();
            }
        }
        Some(self.inside(|parser| parser.entries(separator, entry, spoil)))
    }

    fn take_name(&mut self) -> Name {
        Name { text: self.text_of(self.token(0)).to_owned(), span: self.bump() }
    }

    fn missing_name(&mut self, what: &str) -> Name {
        self.expected(what);
        Name { text: String::new(), span: self.gap() }
    }

    /// A name that starts in lower or in upper case, as `case` says.
    fn name(&mut self, case: Kind, what: &str) -> Name {
        match self.kind() {
            kind if kind == case => {}
            Kind::Lower | Kind::Upper => {
                let letter = if case == Kind::Upper { "a capital" } else { "a lower-case" };
                let hint = "types, constructors and effects start with a capital, and nothing else does";
                self.refuse(self.span(), &format!("{what} must start with {letter} letter"), hint);
            }
            kind if kind.is_keyword() && !self.token(0).starts_line => {
                let message = format!("`{}` is a keyword, so it cannot be {what}", self.text_of(self.token(0)));
                self.refuse(self.span(), &message, "choose another name");
                self.recovering = true;
            }
            _ => return self.missing_name(what),
        }
        self.take_name()
    }

    fn any_name(&mut self, what: &str) -> Name {
        if self.is(Kind::Upper) { self.take_name() } else { self.name(Kind::Lower, what) }
    }

    fn path(&mut self, case: Kind, what: &str) -> Path {
        let qualifier = (self.is(Kind::Lower) && self.token(1).kind == Kind::Dot).then(|| self.take_name());
        if qualifier.is_some() {
            self.bump();
        }
        Path { qualifier, name: self.name(case, what) }
    }

    fn is_label(&self, ahead: usize) -> bool {
        let kind = self.token(ahead).kind;
        (kind == Kind::Lower || kind.is_keyword()) && self.token(ahead + 1).kind == Kind::Colon
    }

    /// `value`, `label: value`, or `label:` for what `short` makes of the label.
    fn labelled<T>(&mut self, value: impl Fn(&mut Self) -> T, short: Option<fn(Name) -> T>) -> Labelled<T> {
        if self.at_end() || !self.is_label(0) {
            return Labelled { label: None, value: value(self) };
        }
        let label = self.name(Kind::Lower, "a field's name");
        self.eat(Kind::Colon);
        let value = match short {
            Some(short) if self.at_end() || self.is(Kind::Comma) => short(label.clone()),
            _ => value(self),
        };
        Labelled { label: Some(label), value }
    }

    /// The comments with this marker that stand just before the next token.
    fn doc(&self, marker: &str) -> Option<String> {
        let first = self.comments.partition_point(|comment| comment.start < self.gap().end);
        let lines: Vec<&str> = self.comments[first..]
            .iter()
            .take_while(|comment| comment.start < self.token(0).start)
            .filter(|comment| self.at == 0 || self.text[self.gap().end as usize..comment.start as usize].contains('\n'))
            .filter_map(|comment| self.text[comment.start as usize..comment.end as usize].strip_prefix(marker))
            .filter(|line| !line.starts_with('/'))
            .map(|line| line.strip_prefix(' ').unwrap_or(line))
            .collect();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}
