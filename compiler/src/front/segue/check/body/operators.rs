//! Operators.

use super::BodyChecker;
use super::deferred::Need;
use super::expected::{Expected, Why};
use crate::base::source::Span;
use crate::front::segue::check::generics::Derivation;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::Ty;
use crate::front::segue::syntax::ast::{self, BinaryOp, UnaryOp};

impl<'a> BodyChecker<'a> {
    pub(super) fn unary(&mut self, operator: UnaryOp, operand: &'a ast::Expr, span: Span) -> Expr {
        let (operand, ty) = match operator {
            UnaryOp::Not => (self.condition(operand), Ty::BOOL),
            UnaryOp::Negate => {
                let (operand, ty) = self.value(operand);
                self.need(ty, Need::Number("-"), span);
                (operand, ty)
            }
        };
        self.node(ExprKind::Unary(operator, Box::new(operand)), ty, span)
    }

    pub(super) fn condition(&mut self, expr: &'a ast::Expr) -> Expr {
        self.check(expr, Expected { ty: Ty::BOOL, why: Why::Condition })
    }

    pub(super) fn binary(
        &mut self,
        first: &'a ast::Expr,
        rest: &'a [ast::Operand],
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let Some(second) = rest.first() else { return self.infer(first) };
        match second.operator {
            BinaryOp::Pipe => self.pipeline(first, rest, span, hint),
            BinaryOp::Range => {
                let [start, end] = [first, &second.value].map(|bound| Box::new(self.check(bound, Ty::INT.into())));
                let ty = self.list_of(Ty::INT);
                self.node(ExprKind::Range(start, end), ty, span)
            }
            BinaryOp::And | BinaryOp::Or => {
                let first = Box::new(self.condition(first));
                let rest =
                    rest.iter().map(|next| (next.operator, next.operator_span, self.condition(&next.value))).collect();
                self.node(ExprKind::Binary(first, rest), Ty::BOOL, span)
            }
            _ => {
                let (first, _) = self.value(first);
                self.chain(first, rest.iter().map(|next| (next.operator, next.operator_span, &next.value)), span)
            }
        }
    }

    /// Operators whose operands all have the type of the first.
    pub(super) fn chain(
        &mut self,
        first: Expr,
        rest: impl Iterator<Item = (BinaryOp, Span, &'a ast::Expr)>,
        span: Span,
    ) -> Expr {
        let ty = self.type_of(&first);
        let (mut result, mut operands) = (ty, Vec::new());
        for (operator, place, value) in rest {
            if operands.is_empty() {
                result = self.operator(operator, ty, place);
            }
            let expected = Expected {
                ty: if result == Ty::ERROR { Ty::ERROR } else { ty },
                why: Why::Operand(first.span, operator),
            };
            operands.push((operator, place, self.check(value, expected)));
        }
        self.node(ExprKind::Binary(Box::new(first), operands), result, span)
    }

    /// Asks of `ty` what the operator needs, and gives the type of the result.
    pub(super) fn operator(&mut self, operator: BinaryOp, ty: Ty, place: Span) -> Ty {
        use BinaryOp::*;
        let reported = self.world.diagnostics.len();
        match operator {
            Concat => self.need(ty, Need::Joinable, place),
            Add | Subtract | Multiply | Divide | Remainder => self.need(ty, Need::Number(operator.symbol()), place),
            _ => {
                let slot = self.slot(ty, place);
                self.inspected.push((slot, Derivation::Compare));
                return Ty::BOOL;
            }
        }
        if self.world.diagnostics.len() > reported { Ty::ERROR } else { ty }
    }
}
