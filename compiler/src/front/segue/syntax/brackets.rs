//! Pairs brackets before parsing, so that the parser only ever meets whole groups and a fault inside one stays there.
//!
//! When the brackets of a file do not balance, its indentation tells which one is at fault. A missing closer is
//! supplied as an empty token and a stray one is dropped.

use super::token::{Kind, Token};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};

pub struct Paired {
    pub tokens: Vec<Token>,
    /// For a token that opens a group, the index of the one that closes it.
    pub closers: Vec<u32>,
    pub errors: Vec<Diagnostic>,
}

pub fn pair(file: FileId, text: &str, tokens: Vec<Token>) -> Paired {
    if let Some(closers) = closers(&tokens) {
        return Paired { tokens, closers, errors: Vec::new() };
    }
    let mut repair = Repair { file, text, tokens: Vec::new(), open: Vec::new(), surplus: [0; 3], errors: Vec::new() };
    repair.run(&tokens);
    let closers = closers(&repair.tokens).expect("repaired brackets balance");
    Paired { tokens: repair.tokens, closers, errors: repair.errors }
}

fn closers(tokens: &[Token]) -> Option<Vec<u32>> {
    let mut closers = vec![0; tokens.len()];
    let mut open = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if let Some(closer) = token.kind.closer() {
            open.push((index, closer));
        } else if token.kind.is_closer() {
            let (opener, _) = open.pop().filter(|&(_, closer)| closer == token.kind)?;
            closers[opener] = index as u32;
        }
    }
    open.is_empty().then_some(closers)
}

const CLOSERS: [(Kind, char); 3] = [(Kind::CloseParen, ')'), (Kind::CloseBracket, ']'), (Kind::CloseBrace, '}')];

/// Which of `CLOSERS` this is. The lexer has paired the parts of strings, which have none.
fn shape(closer: Kind) -> Option<usize> {
    CLOSERS.iter().position(|&(kind, _)| kind == closer)
}

#[derive(Clone, Copy)]
struct Open {
    token: Token,
    closer: Kind,
    /// Of the line on which its statement starts.
    indent: usize,
}

struct Repair<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    open: Vec<Open>,
    /// For each shape, openers less closers, not counting those already repaired.
    surplus: [isize; 3],
    errors: Vec<Diagnostic>,
}

impl Repair<'_> {
    fn run(&mut self, tokens: &[Token]) {
        for token in tokens {
            if let Some(shape) = token.kind.closer().and_then(shape) {
                self.surplus[shape] += 1;
            } else if let Some(shape) = shape(token.kind) {
                self.surplus[shape] -= 1;
            }
        }
        let mut indent = 0;
        for &token in tokens {
            let continues = self.tokens.last().is_some_and(|last| last.kind.continues_line());
            if token.starts_line && !continues {
                indent = self.text[..token.start as usize].bytes().rev().take_while(|&byte| byte != b'\n').count();
                self.close_outdented(token, indent);
            }
            if token.kind == Kind::End {
                while !self.open.is_empty() {
                    self.supply_closer();
                }
            } else if let Some(closer) = token.kind.closer() {
                self.open.push(Open { token, closer, indent });
            } else if token.kind.is_closer() && !self.close(token, indent) {
                continue;
            }
            self.tokens.push(token);
        }
    }

    fn lacks_closer(&self, closer: Kind) -> bool {
        shape(closer).is_some_and(|shape| self.surplus[shape] > 0)
    }

    /// Ends the groups that a line starting with `token` is evidently outside of.
    fn close_outdented(&mut self, token: Token, indent: usize) {
        while let Some(&open) = self.open.last()
            && self.lacks_closer(open.closer)
            && (indent < open.indent || indent == open.indent && !token.kind.is_closer())
        {
            self.supply_closer();
        }
    }

    /// Whether `token` closes a group; if not, it is stray.
    fn close(&mut self, token: Token, indent: usize) -> bool {
        let shape = shape(token.kind);
        while let Some(&open) = self.open.last()
            && open.closer != token.kind
            && (shape.is_none() || self.lacks_closer(open.closer))
        {
            self.supply_closer();
        }
        let is_spare = shape.is_some_and(|shape| self.surplus[shape] < 0);
        let too_deep = |open: &Open| is_spare && indent > open.indent && token.starts_line;
        if self.open.pop_if(|open| open.closer == token.kind && !too_deep(open)).is_some() {
            return true;
        }
        if let Some(shape) = shape {
            self.surplus[shape] += 1;
            let message = format!("this `{}` closes nothing", CLOSERS[shape].1);
            let error = Diagnostic::error(self.span(token), message);
            self.report(error.hint("remove it, or add the bracket that it should close"));
        }
        false
    }

    fn supply_closer(&mut self) {
        let (Some(open), Some(last)) = (self.open.pop(), self.tokens.last()) else { return };
        let closer = Token { kind: open.closer, starts_line: false, start: last.end, end: last.end };
        self.tokens.push(closer);
        let Some(shape) = shape(open.closer) else { return };
        self.surplus[shape] -= 1;
        let opener = &self.text[open.token.start as usize..open.token.end as usize];
        let error = Diagnostic::error(self.span(open.token), format!("this `{opener}` is never closed"));
        self.report(error.label(self.span(closer), format!("`{}` may be missing here", CLOSERS[shape].1)));
    }

    fn span(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start, end: token.end }
    }

    fn report(&mut self, error: Diagnostic) {
        if self.errors.len() < super::MAX_ERRORS {
            self.errors.push(error);
        }
    }
}
