//! Expressions that start with a keyword: conditionals, loops, lambdas and handlers.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

impl Parser<'_> {
    pub(super) fn control(&mut self) -> ExprKind {
        let rule: fn(&mut Self) -> ExprKind = match self.kind() {
            Kind::OpenBrace => return ExprKind::Block(self.block()),
            Kind::Fn if self.token(1).kind != Kind::Lower => {
                |parser| ExprKind::Lambda(Box::new(parser.signature()), parser.block())
            }
            Kind::If => Self::conditional,
            Kind::Match => |parser| parser.match_expr(false),
            Kind::While => |parser| ExprKind::While { condition: Box::new(parser.test()), body: parser.block() },
            Kind::For => Self::for_loop,
            Kind::Handle => Self::handle,
            Kind::Return => |parser| {
                let has_value = parser.starts_expr(0) && !parser.line_ends_before(0);
                ExprKind::Return(has_value.then(|| Box::new(parser.expr())))
            },
            Kind::Break => |_| ExprKind::Break,
            Kind::Continue => |_| ExprKind::Continue,
            _ => {
                self.expected("an expression");
                self.eat(Kind::Error);
                return ExprKind::Error;
            }
        };
        self.bump();
        rule(self)
    }

    fn condition(&mut self) -> Expr {
        let condition = self.expr();
        if matches!(condition.kind, ExprKind::Assign { operator: None, .. }) {
            self.refuse(condition.span, "a condition cannot be an assignment", "to compare two values, write `==`");
            return Expr { kind: ExprKind::Error, ..condition };
        }
        condition
    }

    /// What follows `if` or `while`: a condition, or `let pattern = value`.
    fn test(&mut self) -> Expr {
        let start = self.span();
        if !self.eat(Kind::Let) {
            return self.condition();
        }
        let kind = ExprKind::Let(Box::new(self.pattern()), Box::new(self.initialiser()));
        self.finish(start, kind)
    }

    fn conditional(&mut self) -> ExprKind {
        let (mut branches, depth) = (Vec::new(), self.depth);
        let otherwise = loop {
            // An `if let` becomes a match, with the later branches inside it.
            self.depth += usize::from(self.is(Kind::Let));
            branches.push((self.test(), self.block()));
            if !self.eat(Kind::Else) {
                break None;
            }
            if !self.eat(Kind::If) {
                break Some(self.block());
            }
        };
        self.depth = depth;
        ExprKind::If { branches, otherwise }
    }

    fn for_loop(&mut self) -> ExprKind {
        let pattern = Box::new(self.pattern());
        let source =
            if self.expect(Kind::In, "`in`") { self.expr() } else { Expr { kind: ExprKind::Error, span: self.gap() } };
        ExprKind::For { pattern, source: Box::new(source), body: self.block() }
    }

    /// One or more, with commas between and no brackets around.
    fn several<T>(&mut self, element: impl Fn(&mut Self) -> T) -> Vec<T> {
        let mut elements = vec![element(self)];
        while self.eat(Kind::Comma) {
            elements.push(element(self));
        }
        elements
    }

    /// `multi` is a keyword before `match`, and a name anywhere else.
    pub(super) fn is_multi_match(&self) -> bool {
        self.is_word("multi") && self.token(1).kind == Kind::Match && !self.line_ends_before(1)
    }

    pub(super) fn match_expr(&mut self, multi: bool) -> ExprKind {
        let start = self.span();
        let subject = match <[Expr; 1]>::try_from(self.several(Self::expr)) {
            Ok([only]) => only,
            Err(members) => self.finish(start, ExprKind::Tuple(members)),
        };
        let Some(arms) = self.braced(Kind::Comma, Self::arm, |arm| arm.body.kind = ExprKind::Error) else {
            // The arms of `match x with` belong to this error too.
            while self.is(Kind::Bar) || !self.at_end() && !self.token(0).starts_line {
                self.bump();
            }
            return ExprKind::Error;
        };
        ExprKind::Match { multi, subject: Box::new(subject), arms }
    }

    fn arm(&mut self) -> Arm {
        let start = self.span();
        let pattern = match <[Pattern; 1]>::try_from(self.several(Self::pattern)) {
            Ok([only]) => only,
            Err(members) => Pattern { kind: PatternKind::Tuple(members), span: self.since(start) },
        };
        let (guard, body) = self.guard_and_body();
        Arm { pattern, guard, body, span: self.since(start) }
    }

    fn guard_and_body(&mut self) -> (Option<Expr>, Expr) {
        let guard = self.eat(Kind::If).then(|| self.condition());
        let has_body = self.expect(Kind::FatArrow, "`=>`") || self.eat(Kind::Arrow);
        (guard, if has_body { self.expr() } else { Expr { kind: ExprKind::Error, span: self.gap() } })
    }

    /// `mask` and `instance` are keywords before an effect, and names anywhere else.
    pub(super) fn is_effect_form(&self) -> bool {
        matches!(self.token(1).kind, Kind::Upper | Kind::Lower)
            && !self.line_ends_before(1)
            && (self.is_word("mask") || self.is_word("instance"))
    }

    pub(super) fn effect_form(&mut self) -> ExprKind {
        let is_mask = self.is_word("mask");
        self.bump();
        let effect = self.effect();
        if is_mask {
            ExprKind::Mask(self.effects_after(effect), self.block())
        } else {
            ExprKind::Instance(Box::new(effect))
        }
    }

    fn handle(&mut self) -> ExprKind {
        // `shallow(x)` is a call and `shallow - x` a subtraction.
        let is_operand = match self.token(1).kind {
            Kind::OpenParen => self.is_joined(1),
            Kind::Minus => !self.is_joined(2),
            _ => false,
        };
        let shallow = !is_operand && self.starts_expr(1) && self.eat_word("shallow", |_| true);
        let subjects = self.several(Self::expr);
        self.expect(Kind::With, "`with`");
        let params = if self.is(Kind::OpenParen) { self.list(Self::handler_param) } else { Vec::new() };
        let clauses = self.braced(Kind::Comma, Self::clause, |clause| clause.body.kind = ExprKind::Error);
        clauses.map_or(ExprKind::Error, |clauses| {
            ExprKind::Handle(Box::new(Handle { shallow, subjects, params, clauses }))
        })
    }

    fn handler_param(&mut self) -> HandlerParam {
        let name = self.name(Kind::Lower, "a parameter's name");
        HandlerParam { name, annotation: self.annotation(), value: self.initialiser() }
    }

    fn clause(&mut self) -> Clause {
        let start = self.span();
        let columns = self.several(Self::column);
        let (guard, body) = self.guard_and_body();
        Clause { columns, guard, body, span: self.since(start) }
    }

    fn column(&mut self) -> Column {
        let start = self.span();
        let kind = if self.eat(Kind::Return) {
            ColumnKind::Return(self.pattern())
        } else if self.eat_word("any", |next| matches!(next, Kind::Lower | Kind::Underscore)) {
            ColumnKind::Any(self.resumption())
        } else {
            self.operation_column().unwrap_or(ColumnKind::Error)
        };
        Column { kind, span: self.since(start) }
    }

    fn operation_column(&mut self) -> Option<ColumnKind> {
        let names_effect = self.is(Kind::Upper) && self.token(1).kind == Kind::Dot;
        if !self.is(Kind::Lower) && !names_effect {
            self.expected("a clause");
            return None;
        }
        let effect = names_effect.then(|| (self.take_name(), self.bump()).0);
        let path = match effect {
            Some(_) => Path { qualifier: effect, name: self.name(Kind::Lower, "an operation's name") },
            None => self.path(Kind::Lower, "an operation's name"),
        };
        if !self.is(Kind::OpenParen) {
            self.expected("the operation's arguments");
            return None;
        }
        let arguments = self.list(Self::pattern);
        let resumption = if self.expect(Kind::Arrow, "the resumption") { self.resumption() } else { None };
        (!self.recovering).then_some(ColumnKind::Operation { path, arguments, resumption })
    }

    fn resumption(&mut self) -> Option<Name> {
        (!self.eat(Kind::Underscore)).then(|| self.name(Kind::Lower, "a resumption's name"))
    }
}
