//! Expressions.

use super::Printer;
use super::layout::{Break, Layout};
use super::pattern::Element;
use super::sequence::Rows;
use crate::front::segue::syntax::ast::*;

/// Whether it ends in braces that can open on the line of the call or operator before it.
fn hangs(mut expr: &Expr) -> bool {
    loop {
        match &expr.kind {
            ExprKind::Call { arguments, .. } if let Some(last) = arguments.last() => expr = &last.value,
            ExprKind::Lambda(..) | ExprKind::Block(_) | ExprKind::Mask(..) => return true,
            kind => return matches!(kind, ExprKind::Match { .. } | ExprKind::Handle(_)),
        }
    }
}

impl<'a> Printer<'a> {
    pub fn expr(&mut self, expr: &'a Expr) -> Layout<'a> {
        self.deeper(|this| this.expr_here(expr))
    }

    fn expr_here(&mut self, expr: &'a Expr) -> Layout<'a> {
        let end = expr.span.end;
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Interpolation(_) | ExprKind::Error => self.literal(expr.span),
            ExprKind::Name(name) | ExprKind::Tag(name) => self.name(name),
            ExprKind::Index(subject, index) => self.expr(subject) + "[" + self.expr(index) + "]",
            ExprKind::Try(result) => self.expr(result) + "?",
            ExprKind::Record { base, fields } => {
                let base = base.as_deref().map(Element::Spread);
                let rows = self.exprs(base.into_iter().chain(fields.iter().map(Element::Labelled)), end);
                self.list("(", &rows, ")")
            }
            ExprKind::Field(subject, name) => self.expr(subject) + "." + self.name(name),
            ExprKind::TupleField(subject, _, index) => self.expr(subject) + "." + self.slice(*index),
            ExprKind::Call { callee, base, arguments } => {
                self.expr(callee).sealed() + self.arguments(base.as_deref(), arguments, end)
            }
            ExprKind::Paren(inner) => self.text("(") + self.expr(inner) + ")",
            ExprKind::Tuple(members) => {
                let rows = self.exprs(members.iter().map(Element::Plain), end);
                self.list("(", &rows, ")")
            }
            ExprKind::List { items, rest } => {
                let rows =
                    self.exprs(items.iter().map(Element::Plain).chain(rest.as_deref().map(Element::Spread)), end);
                let is_table = items.iter().all(|item| matches!(item.kind, ExprKind::Literal(_)))
                    && rows.layouts().all(|item| item.width <= 24);
                if is_table { self.packed_list("[", &rows, "]") } else { self.list("[", &rows, "]") }
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => self.text("-") + self.expr(operand),
            ExprKind::Unary(UnaryOp::Not, operand) => self.text("!") + self.expr(operand),
            ExprKind::Binary(first, operands) => self.chain(first, operands, Layout::indent),
            ExprKind::Assign { target, operator, value } => {
                self.expr(target) + " " + operator.map_or("", BinaryOp::symbol) + self.value("=", value)
            }
            ExprKind::Lambda(signature, body) => {
                self.text("fn") + self.signature(signature, true) + " " + self.block(body, true).group()
            }
            ExprKind::Block(block) => self.block(block, true).group(),
            ExprKind::If { branches, otherwise } => self.conditional(branches, otherwise.as_ref()),
            ExprKind::Let(pattern, value) => self.text("let ") + self.pattern(pattern) + self.value(" =", value),
            ExprKind::Match { multi, subject, arms } => {
                self.text_if(*multi, "multi ") + self.match_expr(subject, arms, end)
            }
            ExprKind::While { condition, body } => self.text("while ") + self.controlled(condition, body),
            ExprKind::For { pattern, source, body } => {
                self.text("for ") + self.pattern(pattern) + " in " + self.controlled(source, body)
            }
            ExprKind::Handle(handle) => self.handle(handle, end),
            ExprKind::Mask(effects, body) => {
                self.text("mask ") + self.effects(effects) + " " + self.block(body, true).group()
            }
            ExprKind::Instance(effect) => self.text("instance ") + self.effects(std::slice::from_ref(effect)),
            ExprKind::Return(Some(value)) => self.text("return ") + self.expr(value),
            ExprKind::Return(None) => self.text("return"),
            ExprKind::Break => self.text("break"),
            ExprKind::Continue => self.text("continue"),
        }
    }

    fn exprs(&mut self, elements: impl Iterator<Item = Element<'a, Expr>>, end: u32) -> Rows<'a> {
        self.elements(elements, end, |expr| expr.span, Self::expr)
    }

    /// `sign`, such as `=` or `=>`, and the expression after it.
    pub fn value(&mut self, sign: &'a str, value: &'a Expr) -> Layout<'a> {
        let gap = self.tight_gap(value.span.start);
        if gap.has_comments() {
            self.text(sign) + (gap.between(self.empty(), Break::Always) + self.expr(value)).indent()
        } else {
            self.text(sign) + " " + self.expr(value)
        }
    }

    fn arguments(&mut self, base: Option<&'a Expr>, arguments: &'a [Labelled<Expr>], end: u32) -> Layout<'a> {
        let rows =
            self.exprs(base.map(Element::Spread).into_iter().chain(arguments.iter().map(Element::Labelled)), end);
        let one_a_line = self.list("(", &rows, ")");
        let Some(last) = arguments.last().filter(|_| !rows.has_comments()) else { return one_a_line };
        let together = self.text("(") + self.join(rows.layouts(), ", ") + ")";
        let is_last_alone = rows.layouts().take(rows.rows.len() - 1).all(|earlier| earlier.head.is_none());
        match last.value.kind {
            ExprKind::List { .. } | ExprKind::Tuple(_) | ExprKind::Record { .. } if rows.rows.len() == 1 => together,
            _ if is_last_alone && hangs(&last.value) => together.if_head_fits(one_a_line),
            _ => one_a_line,
        }
    }

    pub fn chain(
        &mut self,
        first: &'a Expr,
        operands: &'a [Operand],
        indent: fn(Layout<'a>) -> Layout<'a>,
    ) -> Layout<'a> {
        let first = self.expr(first);
        let mut rest = self.empty();
        for Operand { operator, value, .. } in operands {
            if *operator == BinaryOp::Range {
                return first + ".." + self.expr(value);
            }
            let (gap, symbol) = (self.tight_gap(value.span.start), operator.symbol());
            let operand = self.expr(value);
            rest = match operator {
                BinaryOp::Pipe => gap.between(rest, Break::OrSpace) + "|> " + operand,
                _ => gap.between(rest + " " + symbol, Break::OrSpace) + operand,
            };
            if operands.len() == 1 && !gap.has_comments() {
                let together = first + " " + symbol + " " + operand;
                if first.head.is_none() && hangs(value) {
                    return together.if_head_fits(first + indent(rest).group());
                } else if matches!(value.kind, ExprKind::Literal(_) | ExprKind::Name(_)) && operand.width <= 8 {
                    return together;
                }
            }
        }
        (first + indent(rest)).group()
    }
}
