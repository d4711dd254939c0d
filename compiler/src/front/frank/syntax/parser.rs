//! Parses items and types, by recursive descent. After an error it goes on at the next item.

use super::ast::*;
use super::lexer::{self, Kind, Token};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};
use crate::base::stack;
use crate::front::segue::syntax::MAX_NESTING;

pub fn parse(file: FileId, text: &str) -> (Vec<Item>, Vec<Diagnostic>) {
    let (mut items, mut errors) = (Vec::new(), Vec::new());
    for tokens in lexer::tokens(file, text).split_inclusive(|token| token.kind == Kind::End) {
        let mut parser = Parser { text, tokens, at: 0, depth: 0 };
        match parser.item().and_then(|item| parser.expect(Kind::End, "the end of the definition").map(|_| item)) {
            Ok(item) => items.push(item),
            Err(error) => errors.push(*error),
        }
    }
    (items, errors)
}

pub(super) type Parsed<T> = Result<T, Box<Diagnostic>>;

pub(super) struct Parser<'a> {
    text: &'a str,
    /// Those of one item.
    tokens: &'a [Token],
    at: usize,
    pub depth: usize,
}

impl<'a> Parser<'a> {
    pub fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Kind {
        self.ahead(0).kind
    }

    pub fn text(&self, token: Token) -> &'a str {
        &self.text[token.span.start as usize..token.span.end as usize]
    }

    pub fn bump(&mut self) -> Token {
        let token = self.ahead(0);
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.bump();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<Token> {
        if self.peek() == kind { Ok(self.bump()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let token = self.ahead(0);
        Box::new(match token.kind {
            Kind::Invalid => lexer::explain(&self.text[token.span.start as usize..], token.span),
            Kind::End => Diagnostic::error(token.span, format!("expected {wanted}, but the definition ends here"))
                .note("a definition goes on only on lines that are indented"),
            _ => Diagnostic::error(token.span, format!("expected {wanted}, found `{}`", self.text(token))),
        })
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= MAX_NESTING {
            return Ok(());
        }
        Err(Diagnostic::error(self.ahead(0).span, format!("this is nested more than {MAX_NESTING} deep")).into())
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = stack::deeper(|| parse(self));
        self.depth = depth;
        parsed
    }

    /// Nothing if the next token is `end`, which stays.
    pub fn separated<T>(&mut self, by: Kind, end: Kind, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        if self.peek() != end {
            items.push(item(self)?);
            while self.eat(by) {
                items.push(item(self)?);
            }
        }
        Ok(items)
    }

    pub fn repeated<T>(&mut self, starts: &[Kind], item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while starts.contains(&self.peek()) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn word(&mut self) -> Parsed<Word> {
        let token = self.expect(Kind::Name, "a name")?;
        Ok(Word { text: self.text(token).into(), span: token.span })
    }

    fn implicit(&self) -> Word {
        Word { text: IMPLICIT.into(), span: self.ahead(0).span }
    }

    /// The distance to the first of `wanted` outside brackets, unless a bracket closes before it.
    pub fn find(&self, from: usize, wanted: &[Kind]) -> Option<usize> {
        let mut depth = 0usize;
        for (distance, token) in self.tokens[self.at..].iter().enumerate().skip(from) {
            match token.kind {
                kind if depth == 0 && wanted.contains(&kind) => return Some(distance),
                Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => depth += 1,
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace => depth = depth.checked_sub(1)?,
                _ => {}
            }
        }
        None
    }

    fn item(&mut self) -> Parsed<Item> {
        if self.peek() != Kind::Name {
            return Err(self.unexpected("a definition"));
        }
        let first = self.word()?;
        match &*first.text {
            "include" => {
                let path = self.expect(Kind::Path, "the name of a file")?;
                Ok(Item::Include(Word { text: self.text(path).trim_matches('"').into(), span: path.span }))
            }
            keyword @ ("data" | "interface") => self.declaration(keyword == "data").map(Item::Declaration),
            _ if self.eat(Kind::Colon) => {
                let closing = self.find(1, &[Kind::CloseBrace]).filter(|_| self.peek() == Kind::OpenBrace);
                let braced = closing.is_some_and(|distance| self.ahead(distance + 1).kind == Kind::End);
                Ok(Item::Signature(first, if braced { self.braced()? } else { self.computation()? }))
            }
            _ => {
                let patterns = self.port_patterns()?;
                if !self.eat(Kind::Bang) && patterns.is_empty() {
                    let hint = format!("an operator without arguments is defined by `{}! = ...`", first.text);
                    return Err(self.unexpected("`:`, `!` or a pattern").hint(hint).into());
                }
                let span = self.since(first.span);
                self.expect(Kind::Equals, "`=`")?;
                Ok(Item::Clause(first, Clause { patterns, body: self.term()?, span }))
            }
        }
    }

    fn declaration(&mut self, is_data: bool) -> Parsed<Declaration> {
        let (name, params) = (self.word()?, self.params()?);
        self.expect(Kind::Equals, "`=`")?;
        self.eat(Kind::Bar);
        let kind = if is_data {
            DeclarationKind::Data(self.separated(Kind::Bar, Kind::End, |parser| {
                let name = parser.word()?;
                let fields = parser.repeated(&[Kind::Name, Kind::OpenParen, Kind::OpenBrace], Self::type_atom)?;
                Ok(Constructor { name, fields })
            })?)
        } else if self.eat(Kind::OpenBracket) {
            let instances = self.separated(Kind::Comma, Kind::CloseBracket, Self::instance)?;
            self.expect(Kind::CloseBracket, "`]`")?;
            DeclarationKind::Alias(instances)
        } else {
            DeclarationKind::Interface(self.separated(Kind::Bar, Kind::End, Self::command)?)
        };
        Ok(Declaration { name, params, kind })
    }

    fn params(&mut self) -> Parsed<Vec<Param>> {
        self.repeated(&[Kind::Name, Kind::OpenBracket], |parser| {
            let is_ability = parser.eat(Kind::OpenBracket);
            let name = if parser.peek() == Kind::CloseBracket { parser.implicit() } else { parser.word()? };
            if is_ability {
                parser.expect(Kind::CloseBracket, "`]`")?;
            }
            Ok(Param { name, is_ability })
        })
    }

    fn command(&mut self) -> Parsed<Command> {
        let (name, params) = (self.word()?, self.params()?);
        self.expect(Kind::Colon, "`:`")?;
        let (mut args, mut result) = (Vec::new(), self.ty()?);
        while self.eat(Kind::Arrow) {
            args.push(std::mem::replace(&mut result, self.ty()?));
        }
        Ok(Command { name, params, args, result })
    }

    fn braced(&mut self) -> Parsed<Computation> {
        self.expect(Kind::OpenBrace, "`{`")?;
        let computation = self.nested(Self::computation)?;
        self.expect(Kind::CloseBrace, "`}`")?;
        Ok(computation)
    }

    fn computation(&mut self) -> Parsed<Computation> {
        let mut ports = Vec::new();
        loop {
            if self.peek() == Kind::OpenBracket {
                return Ok(Computation { ports, ability: self.ability()?, result: self.ty()? });
            }
            let (seed, adjusted) = (Some(self.implicit()), self.peek() == Kind::Less);
            let port = self.port()?;
            if !adjusted && self.peek() != Kind::Arrow {
                return Ok(Computation { ports, ability: Ability { seed, instances: Vec::new() }, result: port.ty });
            }
            self.expect(Kind::Arrow, "`->`")?;
            ports.push(port);
        }
    }

    fn port(&mut self) -> Parsed<Port> {
        let (mut adaptors, mut extension) = (Vec::new(), Vec::new());
        if self.eat(Kind::Less) {
            if self.find(0, &[Kind::Bar, Kind::Greater]).is_some_and(|at| self.ahead(at).kind == Kind::Bar) {
                adaptors = self.separated(Kind::Comma, Kind::Bar, Self::adaptor)?;
                self.expect(Kind::Bar, "`|`")?;
            }
            extension = self.separated(Kind::Comma, Kind::Greater, Self::instance)?;
            self.expect(Kind::Greater, "`>`")?;
        }
        Ok(Port { adaptors, extension, ty: self.ty()? })
    }

    pub fn adaptor(&mut self) -> Parsed<Adaptor> {
        let interface = self.word()?;
        let mut adaptor = Adaptor { span: interface.span, interface, taken: 1, given: Vec::new(), keeps_others: true };
        if !self.eat(Kind::OpenParen) {
            return Ok(adaptor);
        }
        let others = self.word()?;
        let left = self.repeated(&[Kind::Name], Self::word)?;
        self.expect(Kind::Arrow, "`->`")?;
        let right = self.repeated(&[Kind::Name], Self::word)?;
        self.expect(Kind::CloseParen, "`)`")?;
        adaptor.span = self.since(adaptor.span);
        adaptor.taken = left.len() as u32;
        adaptor.keeps_others = right.first().is_some_and(|word| word.text == others.text);
        for word in right[usize::from(adaptor.keeps_others)..].iter().rev() {
            let position = left.iter().rev().position(|named| named.text == word.text).ok_or_else(|| {
                Diagnostic::error(word.span, format!("`{}` names no instance on the left of this adaptor", word.text))
            })?;
            adaptor.given.push(position as u32);
        }
        Ok(adaptor)
    }

    fn ability(&mut self) -> Parsed<Ability> {
        let mut seed = Some(self.implicit());
        self.expect(Kind::OpenBracket, "`[`")?;
        if self.text(self.ahead(0)) == "0" {
            self.bump();
            seed = None;
        } else if self.peek() == Kind::Name && self.ahead(1).kind == Kind::Bar {
            seed = Some(self.word()?);
        }
        self.eat(Kind::Bar);
        let instances = self.separated(Kind::Comma, Kind::CloseBracket, Self::instance)?;
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(Ability { seed, instances })
    }

    fn instance(&mut self) -> Parsed<Instance> {
        let name = self.word()?;
        let starts = [Kind::Name, Kind::OpenParen, Kind::OpenBrace, Kind::OpenBracket];
        let args = self.repeated(&starts, |parser| match parser.peek() {
            Kind::OpenBracket => parser.nested(Self::ability).map(Argument::Ability),
            _ => parser.type_atom().map(Argument::Type),
        })?;
        Ok(Instance { name, args })
    }

    fn ty(&mut self) -> Parsed<Type> {
        if self.peek() == Kind::Name { self.instance().map(Type::Named) } else { self.type_atom() }
    }

    fn type_atom(&mut self) -> Parsed<Type> {
        match self.peek() {
            Kind::Name => Ok(Type::Named(Instance { name: self.word()?, args: Vec::new() })),
            Kind::OpenBrace => Ok(Type::Suspended(Box::new(self.braced()?))),
            Kind::OpenParen => {
                self.bump();
                let ty = self.nested(Self::ty)?;
                self.expect(Kind::CloseParen, "`)`")?;
                Ok(match ty {
                    Type::Named(Instance { name, args }) if args.is_empty() => Type::Enclosed(name),
                    ty => ty,
                })
            }
            _ => Err(self.unexpected("a type")),
        }
    }
}
