//! Parses terms and patterns.

use super::ast::*;
use super::lexer::{self, Kind};
use super::parser::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::core::Prim;

const ATOMS: [Kind; 7] =
    [Kind::Name, Kind::Int, Kind::Char, Kind::String, Kind::OpenParen, Kind::OpenBracket, Kind::OpenBrace];
const PATTERNS: [Kind; 7] =
    [Kind::Name, Kind::Int, Kind::Char, Kind::String, Kind::OpenParen, Kind::OpenBracket, Kind::Minus];

impl Parser<'_> {
    pub fn term(&mut self) -> Parsed<Term> {
        self.nested(|parser| {
            let start = parser.ahead(0).span;
            let mut steps = Vec::new();
            loop {
                if parser.eat(Kind::Let) {
                    let name = parser.word()?;
                    parser.expect(Kind::Equals, "`=`")?;
                    steps.push((Some(name), parser.term()?));
                    parser.expect(Kind::In, "`in`")?;
                    continue;
                }
                let term = parser.conses()?;
                if parser.eat(Kind::Semicolon) {
                    steps.push((None, term));
                } else if steps.is_empty() {
                    return Ok(term);
                } else {
                    return Ok(Term { kind: TermKind::Sequence(steps, Box::new(term)), span: parser.since(start) });
                }
            }
        })
    }

    fn conses(&mut self) -> Parsed<Term> {
        let start = self.ahead(0).span;
        let (mut items, mut last) = (Vec::new(), self.comparison()?);
        while self.eat(Kind::Cons) {
            items.push(std::mem::replace(&mut last, self.comparison()?));
        }
        if items.is_empty() {
            return Ok(last);
        }
        Ok(Term { kind: TermKind::List(items, Some(Box::new(last))), span: self.since(start) })
    }

    fn comparison(&mut self) -> Parsed<Term> {
        let sum = |parser: &mut Self| {
            parser.operators([(Kind::Plus, Prim::Add), (Kind::Minus, Prim::Subtract)], Self::application)
        };
        self.operators([(Kind::Less, Prim::Less), (Kind::Greater, Prim::Greater)], sum)
    }

    fn operators(&mut self, table: [(Kind, Prim); 2], operand: impl Fn(&mut Self) -> Parsed<Term>) -> Parsed<Term> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(&(_, prim)) = table.iter().find(|(kind, _)| *kind == self.peek()) {
            self.bump();
            rest.push((prim, operand(self)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Term { span: self.since(first.span), kind: TermKind::Arithmetic(Box::new(first), rest) })
    }

    fn application(&mut self) -> Parsed<Term> {
        match self.peek() {
            Kind::Let => return self.term(),
            Kind::Less => return self.adapted(Self::application),
            Kind::Minus if self.ahead(1).kind == Kind::Int => return self.forced(),
            Kind::Minus => {
                let zero = Term { kind: TermKind::Literal(Literal::Int(0)), span: self.bump().span };
                let operand = vec![(Prim::Subtract, self.nested(Self::application)?)];
                return Ok(Term { span: self.since(zero.span), kind: TermKind::Arithmetic(Box::new(zero), operand) });
            }
            _ => {}
        }
        let head = self.forced()?;
        let mut args = Vec::new();
        while ATOMS.contains(&self.peek()) || self.at_adaptor() {
            args.push(if self.peek() == Kind::Less { self.adapted(Self::forced)? } else { self.forced()? });
        }
        if args.is_empty() {
            return Ok(head);
        }
        Ok(Term { span: self.since(head.span), kind: TermKind::Apply(Box::new(head), args) })
    }

    /// After a term, `<` is a comparison unless what follows can only be an adaptor.
    fn at_adaptor(&self) -> bool {
        let opens_rule = || self.find(3, &[Kind::Arrow]).is_some();
        (self.peek(), self.ahead(1).kind) == (Kind::Less, Kind::Name)
            && match self.ahead(2).kind {
                Kind::Greater => true,
                Kind::Comma => self.text(self.ahead(1)).starts_with(char::is_uppercase),
                Kind::OpenParen => opens_rule(),
                _ => false,
            }
    }

    fn adapted(&mut self, inner: fn(&mut Self) -> Parsed<Term>) -> Parsed<Term> {
        let start = self.bump().span;
        let adaptors = self.separated(Kind::Comma, Kind::Greater, Self::adaptor)?;
        self.expect(Kind::Greater, "`>`")?;
        let inner = Box::new(self.nested(inner)?);
        Ok(Term { kind: TermKind::Adapt(adaptors, inner), span: self.since(start) })
    }

    fn forced(&mut self) -> Parsed<Term> {
        let (mut term, depth) = (self.atom()?, self.depth);
        while self.eat(Kind::Bang) {
            self.deepen()?;
            term = Term { span: self.since(term.span), kind: TermKind::Apply(Box::new(term), Vec::new()) };
        }
        self.depth = depth;
        Ok(term)
    }

    fn atom(&mut self) -> Parsed<Term> {
        let start = self.ahead(0).span;
        let kind = if self.peek() == Kind::Name {
            TermKind::Name(self.word()?)
        } else if self.eat(Kind::OpenParen) {
            let inner = self.term()?;
            self.expect(Kind::CloseParen, "`)`")?;
            inner.kind
        } else if self.eat(Kind::OpenBracket) {
            let items = self.separated(Kind::Comma, Kind::CloseBracket, Self::term)?;
            self.expect(Kind::CloseBracket, "`,` or `]`")?;
            TermKind::List(items, None)
        } else if self.eat(Kind::OpenBrace) {
            self.eat(Kind::Bar);
            let clauses = self.separated(Kind::Bar, Kind::CloseBrace, Self::clause)?;
            self.expect(Kind::CloseBrace, "`|` or `}`")?;
            TermKind::Suspension(clauses)
        } else {
            TermKind::Literal(self.literal("a term")?)
        };
        Ok(Term { kind, span: self.since(start) })
    }

    fn clause(&mut self) -> Parsed<Clause> {
        let start = self.ahead(0).span;
        let stops = [Kind::Arrow, Kind::Bar, Kind::OpenBrace, Kind::Bang, Kind::Semicolon, Kind::Let];
        if !self.find(0, &stops).is_some_and(|distance| self.ahead(distance).kind == Kind::Arrow) {
            let body = self.term()?;
            return Ok(Clause { patterns: Vec::new(), span: body.span, body });
        }
        let conses = self.find(0, &[Kind::Cons, Kind::Arrow]).is_some_and(|at| self.ahead(at).kind == Kind::Cons);
        let patterns = if conses { vec![PortPattern::Value(self.pattern()?)] } else { self.port_patterns()? };
        let span = if patterns.is_empty() { start } else { self.since(start) };
        self.expect(Kind::Arrow, "a pattern or `->`")?;
        Ok(Clause { patterns, body: self.term()?, span })
    }

    fn literal(&mut self, wanted: &str) -> Parsed<Literal> {
        let start = self.ahead(0).span;
        let sign = if self.ahead(1).kind == Kind::Int && self.eat(Kind::Minus) { "-" } else { "" };
        let token = self.ahead(0);
        let text = self.text(token);
        let content = || lexer::unquote(text).ok_or("this literal has an unknown escape");
        let literal = match token.kind {
            Kind::Int => {
                format!("{sign}{text}").parse().map(Literal::Int).or(Err("this number does not fit in 64 bits"))
            }
            Kind::String => content().map(Literal::String),
            Kind::Char => content().and_then(|content| {
                content.parse().map(Literal::Char).or(Err("a character literal holds exactly one character"))
            }),
            _ => return Err(self.unexpected(wanted)),
        };
        self.bump();
        literal.map_err(|message| Diagnostic::error(self.since(start), message).into())
    }

    pub fn port_patterns(&mut self) -> Parsed<Vec<PortPattern>> {
        self.repeated(&[&PATTERNS[..], &[Kind::Less]].concat(), |parser| {
            if !parser.eat(Kind::Less) {
                return parser.pattern_atom().map(PortPattern::Value);
            }
            let command = parser.word()?;
            if parser.eat(Kind::Greater) {
                return Ok(PortPattern::Any(command));
            }
            let mut instance = 0;
            if parser.eat(Kind::Dot) {
                let number = parser.expect(Kind::Int, "the number of an instance")?;
                instance = parser.text(number).parse().unwrap_or(u32::MAX);
            }
            let args = parser.repeated(&PATTERNS, Self::pattern_atom)?;
            parser.expect(Kind::Arrow, "a pattern or `->`")?;
            let resumption = parser.word()?;
            parser.expect(Kind::Greater, "`>`")?;
            Ok(PortPattern::Request { command, instance, args, resumption })
        })
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.ahead(0).span;
        let applied = |parser: &mut Self| {
            if parser.peek() != Kind::Name {
                return parser.pattern_atom();
            }
            let name = parser.word()?;
            let fields = parser.repeated(&PATTERNS, Self::pattern_atom)?;
            Ok(Pattern { span: parser.since(name.span), kind: PatternKind::Named(name, fields) })
        };
        let (mut items, mut last) = (Vec::new(), self.nested(applied)?);
        while self.eat(Kind::Cons) {
            items.push(std::mem::replace(&mut last, self.nested(applied)?));
        }
        if items.is_empty() {
            return Ok(last);
        }
        Ok(Pattern { kind: PatternKind::List(items, Some(Box::new(last))), span: self.since(start) })
    }

    fn pattern_atom(&mut self) -> Parsed<Pattern> {
        let start = self.ahead(0).span;
        let kind = if self.peek() == Kind::Name {
            PatternKind::Named(self.word()?, Vec::new())
        } else if self.eat(Kind::OpenParen) {
            let inner = self.pattern()?;
            self.expect(Kind::CloseParen, "`)`")?;
            inner.kind
        } else if self.eat(Kind::OpenBracket) {
            let items = self.separated(Kind::Comma, Kind::CloseBracket, Self::pattern)?;
            self.expect(Kind::CloseBracket, "`,` or `]`")?;
            PatternKind::List(items, None)
        } else {
            PatternKind::Literal(self.literal("a pattern")?)
        };
        Ok(Pattern { kind, span: self.since(start) })
    }
}
