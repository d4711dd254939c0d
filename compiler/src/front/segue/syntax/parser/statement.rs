//! Blocks and statements.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

/// Keeps what a misread statement binds, and forgets its value.
fn spoil(statement: &mut Statement) {
    match &mut statement.kind {
        StatementKind::Let { value, .. }
        | StatementKind::Var { value, .. }
        | StatementKind::Use { call: value, .. }
        | StatementKind::Expr(value) => value.kind = ExprKind::Error,
        StatementKind::Function(_) | StatementKind::Defer(_) => {}
    }
}

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Block {
        let start = self.span();
        let statements = self.braced(Kind::Semicolon, Self::statement, spoil);
        let span = self.since(start);
        let missing = || vec![Statement { kind: StatementKind::Expr(Expr { kind: ExprKind::Error, span }), span }];
        Block { statements: statements.unwrap_or_else(missing), span }
    }

    pub(super) fn statement(&mut self) -> Statement {
        let start = self.span();
        let names_function = self.is(Kind::Fn) && self.token(1).kind != Kind::OpenParen;
        let kind = match self.kind() {
            Kind::Let | Kind::Const => Some(self.let_statement()),
            Kind::Var => {
                self.bump();
                Some(self.var_statement())
            }
            Kind::Use => Some(self.use_statement()),
            Kind::Defer => {
                self.bump();
                self.nested(Self::block).map(StatementKind::Defer)
            }
            _ if names_function || self.is_foreign_function() => {
                self.nested(|parser| StatementKind::Function(Box::new(parser.function(false))))
            }
            _ => Some(StatementKind::Expr(self.expr())),
        };
        let span = self.since(start);
        Statement { kind: kind.unwrap_or(StatementKind::Expr(Expr { kind: ExprKind::Error, span })), span }
    }

    fn let_statement(&mut self) -> StatementKind {
        if self.is(Kind::Const) {
            self.respell(self.span(), "let", "`const` is only for the top level", "inside a function, write `let`");
        }
        let start = self.bump();
        if self.eat_word("mut", |next| next == Kind::Lower) {
            self.respell(
                self.since(start),
                "var",
                "Segue has no `let mut`",
                "declare a variable that can be assigned with `var`",
            );
            return self.var_statement();
        }
        let (pattern, annotation, value) = (self.pattern(), self.annotation(), self.initialiser());
        let otherwise = self.eat(Kind::Else).then(|| self.nested(Self::block)).flatten();
        StatementKind::Let { pattern, annotation, value, otherwise }
    }

    fn var_statement(&mut self) -> StatementKind {
        let name = self.name(Kind::Lower, "a variable's name");
        StatementKind::Var { name, annotation: self.annotation(), value: self.initialiser() }
    }

    /// `= value`.
    pub(super) fn initialiser(&mut self) -> Expr {
        if self.expect(Kind::Equal, "`=`") { self.expr() } else { Expr { kind: ExprKind::Error, span: self.gap() } }
    }

    fn use_statement(&mut self) -> StatementKind {
        self.bump();
        let mut params = Vec::new();
        while !self.is_left_arrow() {
            params.push(self.param());
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        if !self.is_left_arrow() {
            self.expected("`<-`");
            return StatementKind::Use { params, call: Expr { kind: ExprKind::Error, span: self.gap() } };
        }
        self.at += 2;
        StatementKind::Use { params, call: self.expr() }
    }
}
