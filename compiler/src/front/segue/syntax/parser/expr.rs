//! Operators, calls and the expressions that hold no block.

use super::Parser;
use crate::base::source::Span;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::{Kind, Token};
use crate::front::segue::syntax::{line_start, literal};

fn binary_operator(kind: Kind) -> Option<BinaryOp> {
    Some(match kind {
        Kind::OrOr => BinaryOp::Or,
        Kind::AndAnd => BinaryOp::And,
        Kind::EqualEqual => BinaryOp::Equal,
        Kind::BangEqual => BinaryOp::NotEqual,
        Kind::Less => BinaryOp::Less,
        Kind::LessEqual => BinaryOp::LessEqual,
        Kind::Greater => BinaryOp::Greater,
        Kind::GreaterEqual => BinaryOp::GreaterEqual,
        Kind::Pipe => BinaryOp::Pipe,
        Kind::DotDot => BinaryOp::Range,
        Kind::PlusPlus => BinaryOp::Concat,
        Kind::Plus => BinaryOp::Add,
        Kind::Minus => BinaryOp::Subtract,
        Kind::Star => BinaryOp::Multiply,
        Kind::Slash => BinaryOp::Divide,
        Kind::Percent => BinaryOp::Remainder,
        _ => return None,
    })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Assignment,
    Or,
    And,
    Comparison,
    Pipe,
    Range,
    Concat,
    Sum,
    Product,
}

fn precedence(operator: BinaryOp) -> Precedence {
    match operator {
        BinaryOp::Or => Precedence::Or,
        BinaryOp::And => Precedence::And,
        BinaryOp::Equal
        | BinaryOp::NotEqual
        | BinaryOp::Less
        | BinaryOp::LessEqual
        | BinaryOp::Greater
        | BinaryOp::GreaterEqual => Precedence::Comparison,
        BinaryOp::Pipe => Precedence::Pipe,
        BinaryOp::Range => Precedence::Range,
        BinaryOp::Concat => Precedence::Concat,
        BinaryOp::Add | BinaryOp::Subtract => Precedence::Sum,
        BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder => Precedence::Product,
    }
}

pub fn variable(name: Name) -> Expr {
    Expr { span: name.span, kind: ExprKind::Name(name) }
}

fn is_place(mut target: &Expr) -> bool {
    loop {
        match &target.kind {
            ExprKind::Field(owner, _) | ExprKind::TupleField(owner, ..) | ExprKind::Index(owner, _) => target = owner,
            kind => return matches!(kind, ExprKind::Name(_)),
        }
    }
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Expr {
        let span = self.span();
        self.nested(Self::assignment).unwrap_or(Expr { kind: ExprKind::Error, span })
    }

    pub(super) fn finish(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    fn assignment(&mut self) -> Expr {
        let target = self.binary(Precedence::Assignment);
        let operator = match self.kind() {
            _ if self.line_ends_before(0) => return target,
            Kind::Equal => None,
            Kind::PlusEqual => Some(BinaryOp::Add),
            Kind::MinusEqual => Some(BinaryOp::Subtract),
            Kind::StarEqual => Some(BinaryOp::Multiply),
            Kind::SlashEqual => Some(BinaryOp::Divide),
            Kind::PercentEqual => Some(BinaryOp::Remainder),
            Kind::PlusPlusEqual => Some(BinaryOp::Concat),
            _ => return target,
        };
        self.bump();
        let value = Box::new(self.expr());
        if is_place(&target) {
            return self.finish(target.span, ExprKind::Assign { target: Box::new(target), operator, value });
        }
        let hint = match target.kind {
            ExprKind::Field(..) | ExprKind::TupleField(..) | ExprKind::Index(..) => {
                "put the whole value into a `var`, and assign through that"
            }
            ExprKind::Tuple(_) => "assign each variable by itself, or bind new names with `let (a, b) = ...`",
            _ => "to compare two values, write `==`",
        };
        self.refuse(target.span, "only a variable, or a part of one, can be assigned", hint);
        self.finish(target.span, ExprKind::Error)
    }

    /// The operator that carries the expression on, if there is one.
    fn operator(&self) -> Option<BinaryOp> {
        let operator = binary_operator(self.kind())?;
        let starts_statement = operator == BinaryOp::Subtract && self.line_ends_before(0);
        let is_foreign = self.is_left_arrow() && !self.is_joined(2) || self.is_increment();
        (!starts_statement && !is_foreign).then_some(operator)
    }

    /// `i++` or `i--` as a statement. A line that goes on after `++` has a space before it, or an indented rest.
    pub(super) fn is_increment(&self) -> bool {
        let length = match (self.kind(), self.token(1).kind) {
            (Kind::PlusPlus, _) => 1,
            (Kind::Minus, Kind::Minus) if self.is_joined(1) => 2,
            _ => return false,
        };
        let (first, next) = (self.tokens[self.group.entry], self.token(length));
        let column = |token: Token| token.start as usize - line_start(self.text, token.start);
        let is_alone = || self.at == self.group.entry + 1 && first.starts_line && column(next) <= column(first);
        let ends = next.kind.is_closer() || next.kind == Kind::Semicolon;
        self.is_joined(0) && (ends || self.line_ends_before(length) && is_alone())
    }

    /// An expression whose operators all bind tighter than `floor`.
    fn binary(&mut self, floor: Precedence) -> Expr {
        let mut left = self.unary();
        while let Some(level) = self.operator().map(precedence).filter(|&level| level > floor) {
            let mut operands = Vec::new();
            while let Some(operator) = self.operator().filter(|&operator| precedence(operator) == level) {
                if self.line_ends_before(0) && operator != BinaryOp::Pipe {
                    let message = format!("a line cannot start with `{}`", operator.symbol());
                    self.refuse(self.span(), &message, "move the operator to the end of the line before");
                }
                let operator_span = self.bump();
                operands.push(Operand { operator, operator_span, value: self.binary(level) });
            }
            let start = left.span;
            let kind = match (level, operands.get(1)) {
                (Precedence::Comparison, Some(second)) => {
                    let hint = match &operands[0].value.kind {
                        ExprKind::Name(name) if name.text.starts_with(char::is_uppercase) => {
                            "type arguments are inferred, so leave out `<...>`"
                        }
                        _ => "write `a < b && b < c`",
                    };
                    self.refuse(second.operator_span, "comparisons cannot be chained", hint);
                    ExprKind::Error
                }
                (Precedence::Range, Some(second)) => {
                    self.refuse(second.operator_span, "a range has only two ends", "write `start..end`");
                    ExprKind::Error
                }
                _ => ExprKind::Binary(Box::new(left), operands),
            };
            left = self.finish(start, kind);
        }
        left
    }

    fn unary(&mut self) -> Expr {
        let operator = match self.kind() {
            Kind::Minus if !self.is_literal() => UnaryOp::Negate,
            Kind::Bang => UnaryOp::Not,
            _ => return self.postfix(),
        };
        let start = self.bump();
        let operand = self.nested(Self::unary);
        self.finish(start, operand.map_or(ExprKind::Error, |operand| ExprKind::Unary(operator, Box::new(operand))))
    }

    fn postfix(&mut self) -> Expr {
        let deepest_outside = std::mem::replace(&mut self.deepest, self.depth);
        let start = self.span();
        let kind = self.primary();
        let mut expr = self.finish(start, kind);
        while self.is_suffix() && self.reach(self.deepest + 1) {
            let kind = match self.kind() {
                Kind::OpenParen => self.call(expr),
                Kind::OpenBracket => self.index(expr),
                _ if self.eat(Kind::Question) => ExprKind::Try(Box::new(expr)),
                _ => self.field(expr),
            };
            expr = self.finish(start, kind);
        }
        self.deepest = self.deepest.max(deepest_outside);
        expr
    }

    fn is_suffix(&self) -> bool {
        let stays_on_line = matches!(self.kind(), Kind::OpenParen | Kind::OpenBracket | Kind::Question);
        self.is(Kind::Dot) || stays_on_line && !self.line_ends_before(0)
    }

    fn index(&mut self, subject: Expr) -> ExprKind {
        let open = self.span();
        match <[Expr; 1]>::try_from(self.list(Self::expr)) {
            Ok([index]) => ExprKind::Index(Box::new(subject), Box::new(index)),
            Err(_) => {
                let hint =
                    "write `items[i]`, or `grid[i][j]`; a list that is an argument or an item needs a comma before it";
                self.refuse(self.since(open), "an index is one number", hint);
                ExprKind::Error
            }
        }
    }

    fn field(&mut self, subject: Expr) -> ExprKind {
        self.bump();
        if matches!(subject.kind, ExprKind::Literal(Literal::Int(_))) && !self.is(Kind::Lower) {
            self.refuse(self.since(subject.span), "a `Float` needs a digit after its point", "write `1.0`, not `1.`");
            return ExprKind::Error;
        }
        match self.text_of(self.token(0)).parse() {
            Ok(index) if self.is(Kind::Number) => ExprKind::TupleField(Box::new(subject), index, self.bump()),
            _ => ExprKind::Field(Box::new(subject), self.any_name("a name after `.`")),
        }
    }

    fn call(&mut self, callee: Expr) -> ExprKind {
        let (mut base, mut arguments) = (None, Vec::new());
        self.list(|parser| {
            if !parser.is(Kind::DotDot) {
                return arguments.push(parser.labelled(Self::expr, Some(variable)));
            }
            let dots = parser.bump();
            if base.is_some() || !arguments.is_empty() {
                parser.refuse(dots, "the record to copy comes first", "write `Point(..point, x: 3)`");
            }
            base = Some(Box::new(parser.expr()));
        });
        ExprKind::Call { callee: Box::new(callee), base, arguments }
    }

    pub(super) fn starts_expr(&self, ahead: usize) -> bool {
        use Kind::*;
        let kind = self.token(ahead).kind;
        matches!(kind, Lower | Upper | Number | Char | OpenString | True | False | Minus | Bang | Error)
            || matches!(kind, OpenParen | OpenBracket | OpenBrace)
            || self.is_tag(ahead)
            || matches!(kind, Fn | If | Match | While | For | Handle | Return | Break | Continue)
    }

    fn primary(&mut self) -> ExprKind {
        match self.kind() {
            Kind::Lower if self.is_effect_form() => self.effect_form(),
            Kind::Lower if self.is_multi_match() => {
                self.at += 2;
                self.match_expr(true)
            }
            Kind::Lower | Kind::Upper => ExprKind::Name(self.take_name()),
            Kind::OpenString => self.string(),
            _ if self.is_tag(0) => ExprKind::Tag(self.tag()),
            _ if self.opens_record() => self.record(),
            Kind::OpenParen => match <[Expr; 1]>::try_from(self.list(|parser| parser.part(Self::expr))) {
                Ok([only]) => ExprKind::Paren(Box::new(only)),
                Err(members) => ExprKind::Tuple(members),
            },
            Kind::OpenBracket => self.list_literal(),
            _ if self.is_literal() => self.literal().map_or(ExprKind::Error, ExprKind::Literal),
            _ => self.control(),
        }
    }

    fn list_literal(&mut self) -> ExprKind {
        let (mut items, mut rest) = (Vec::new(), None);
        self.list(|parser| {
            if rest.is_some() {
                let hint = "join lists with `++`, as in `items ++ [last]`";
                parser.refuse(parser.span(), "nothing can follow the rest of a list", hint);
            }
            if parser.eat(Kind::DotDot) {
                rest = Some(Box::new(parser.expr()));
            } else {
                items.push(parser.expr());
            }
        });
        ExprKind::List { items, rest }
    }

    /// Any literal but a string.
    pub(super) fn is_literal(&self) -> bool {
        matches!(self.kind(), Kind::Number | Kind::Char | Kind::True | Kind::False)
            || self.is(Kind::Minus) && self.token(1).kind == Kind::Number
    }

    pub(super) fn literal(&mut self) -> Option<Literal> {
        let start = self.span();
        let negative = self.eat(Kind::Minus);
        let token = self.token(0);
        let span = start.to(self.bump());
        let value = match token.kind {
            Kind::Number => literal::number(self.text_of(token), negative, span),
            Kind::Char => literal::character(self.text_of(token), span),
            kind => Ok(Literal::Bool(kind == Kind::True)),
        };
        value.map_err(|error| self.report(*error)).ok()
    }

    pub(super) fn string(&mut self) -> ExprKind {
        let mut parts = Vec::new();
        self.inside(|parser| {
            while !parser.at_end() {
                parts.push(if parser.is(Kind::OpenInterpolation) {
                    parser.interpolation()
                } else {
                    parser.string_text()
                });
            }
        });
        match parts.as_mut_slice() {
            [] => ExprKind::Literal(Literal::String(String::new())),
            [StringPart::Text(text)] => ExprKind::Literal(Literal::String(std::mem::take(text))),
            _ => ExprKind::Interpolation(parts),
        }
    }

    fn string_text(&mut self) -> StringPart {
        let text = literal::unescape(self.text_of(self.token(0)), self.bump());
        StringPart::Text(text.map_err(|error| self.report(*error)).unwrap_or_default())
    }

    fn interpolation(&mut self) -> StringPart {
        self.inside(|parser| {
            let value = parser.expr();
            if !parser.at_end() {
                parser.expected("`}`");
            }
            StringPart::Expr(value)
        })
    }
}
