//! Operators and interpolation.

use super::Elaborator;
use crate::abi::Support;
use crate::base::source::Span;
use crate::core::{Atom, Expr, Literal, Prim, Type, TypeKind};
use crate::front::segue::check::tree::{self, ExprKind};
use crate::front::segue::syntax::ast::{BinaryOp, UnaryOp};

type Operand = (BinaryOp, Span, tree::Expr);

fn comparison(operator: BinaryOp) -> Option<Prim> {
    Some(match operator {
        BinaryOp::Equal => Prim::Equal,
        BinaryOp::NotEqual => Prim::NotEqual,
        BinaryOp::Less => Prim::Less,
        BinaryOp::LessEqual => Prim::LessEqual,
        BinaryOp::Greater => Prim::Greater,
        BinaryOp::GreaterEqual => Prim::GreaterEqual,
        _ => return None,
    })
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn unary(&mut self, operator: UnaryOp, operand: &'t tree::Expr) -> Expr {
        let (ty, operand) = (self.ty(operand.ty), self.atom(operand));
        match operator {
            UnaryOp::Negate => Expr::prim(Prim::Negate, &[ty], [operand]),
            UnaryOp::Not => Expr::prim(Prim::Not, &[], [operand]),
        }
    }

    pub(super) fn binary(&mut self, first: &'t tree::Expr, rest: &'t [Operand]) -> Expr {
        let ty = self.ty(first.ty);
        let operands = [first].into_iter().chain(rest.iter().map(|(.., operand)| operand));
        match (rest[0].0, self.code.program.types[ty].clone()) {
            (operator @ (BinaryOp::And | BinaryOp::Or), _) => {
                let decisive = operator == BinaryOp::Or;
                let decided = || Expr::Atom(Literal::Bool(decisive).into()).into();
                let mut branches: Vec<_> = operands.map(|operand| (self.block(operand), decided())).collect();
                let (last, _) = branches.pop().expect("an operator has operands");
                self.code.chain(decisive, branches, last)
            }
            // From the right, so that no list is copied twice.
            (BinaryOp::Concat, TypeKind::Data(_, item)) => {
                let mut lists: Vec<_> = operands.map(|operand| self.atom(operand)).collect();
                let last = Expr::Atom(lists.pop().expect("an operator has operands"));
                lists.into_iter().rfold(last, |back, front| {
                    let args = [front, self.code.atom(ty, back)];
                    self.on_items(Support::ListConcat, item[0], args)
                })
            }
            _ => {
                let first = self.expr(first);
                rest.iter().fold(first, |left, (operator, span, right)| {
                    let (left, right) = (self.code.atom(ty, left), self.atom(right));
                    self.located(*span, |this| this.operation(*operator, ty, [left, right], *span))
                })
            }
        }
    }

    pub(super) fn operation(&mut self, operator: BinaryOp, ty: Type, operands: [Atom; 2], span: Span) -> Expr {
        let prim = match operator {
            BinaryOp::Concat => return self.code.support(Support::StringConcat, operands),
            BinaryOp::Divide if ty == Type::FLOAT => return Expr::prim(Prim::FloatDivide, &[], operands),
            BinaryOp::Remainder if ty == Type::FLOAT => return self.code.support(Support::FloatRemainder, operands),
            BinaryOp::Divide => return self.division(Prim::Quotient, operands, span),
            BinaryOp::Remainder => return self.division(Prim::Remainder, operands, span),
            BinaryOp::Add => Prim::Add,
            BinaryOp::Subtract => Prim::Subtract,
            BinaryOp::Multiply => Prim::Multiply,
            other => comparison(other).expect("the other operators are gone"),
        };
        Expr::prim(prim, &[ty], operands)
    }

    fn division(&mut self, prim: Prim, operands: [Atom; 2], span: Span) -> Expr {
        let divisor = operands[1].clone();
        let divide = Expr::prim(prim, &[], operands);
        if matches!(divisor, Atom::Literal(Literal::Int(number)) if number != 0) {
            return divide;
        }
        let is_zero = self.code.bind(Type::BOOL, Expr::prim(Prim::Equal, &[Type::INT], [divisor, Atom::int(0)]));
        let failure = self.code.support(Support::DivisionByZero, [Literal::Place(span).into()]);
        Expr::branch(is_zero, self.code.block(|builder| builder.diverge(failure)), divide)
    }

    pub(super) fn interpolation(&mut self, parts: &'t [tree::Expr]) -> Expr {
        let mut whole = None;
        for part in
            parts.iter().filter(|part| !matches!(&part.kind, ExprKind::Literal(Literal::String(s)) if s.is_empty()))
        {
            let before = whole.map(|whole| self.code.atom(Type::STRING, whole));
            let (ty, value) = (self.ty(part.ty), self.atom(part));
            let text = if ty == Type::STRING { Expr::Atom(value) } else { Expr::prim(Prim::Display, &[ty], [value]) };
            whole = Some(match before {
                Some(before) => {
                    let text = self.code.atom(Type::STRING, text);
                    self.code.support(Support::StringConcat, [before, text])
                }
                None => text,
            });
        }
        whole.unwrap_or(Expr::Atom(Atom::string("")))
    }

    /// `assert(left < right)`, which shows both sides if it fails. `None` if the condition is no comparison.
    pub(super) fn assert_comparison(&mut self, condition: &'t tree::Expr, span: Span) -> Option<Expr> {
        let ExprKind::Binary(left, rest) = &condition.kind else { return None };
        let [(operator, _, right)] = rest.as_slice() else { return None };
        let (prim, ty) = (comparison(*operator)?, self.ty(left.ty));
        let sides = [self.atom(left), self.atom(right)];
        let holds = self.code.bind(Type::BOOL, Expr::prim(prim, &[ty], sides.clone()));
        let failure = self.code.nested(|code| {
            let [left, right] = sides.map(|side| code.atom(Type::STRING, Expr::prim(Prim::Show, &[ty], [side])));
            let args = [left, Atom::string(operator.symbol()), right, Literal::Place(span).into()];
            let report = code.support(Support::ComparisonFailed, args);
            code.diverge(report)
        });
        Some(Expr::branch(holds, Expr::UNIT, failure))
    }
}
