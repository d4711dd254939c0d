//! The bare names that a block mentions, shadowed or not. They order a run of local functions.

use crate::front::segue::syntax::ast::{Block, Expr, ExprKind, StatementKind, StringPart};

pub fn in_block(block: &Block, found: &mut dyn FnMut(&str)) {
    for statement in &block.statements {
        match &statement.kind {
            StatementKind::Let { value, otherwise, .. } => {
                in_expr(value, found);
                otherwise.iter().for_each(|block| in_block(block, found));
            }
            StatementKind::Var { value: expr, .. }
            | StatementKind::Use { call: expr, .. }
            | StatementKind::Expr(expr) => in_expr(expr, found),
            StatementKind::Function(function) => function.body.iter().for_each(|body| in_block(body, found)),
            StatementKind::Defer(block) => in_block(block, found),
        }
    }
}

fn in_all<'e>(exprs: impl IntoIterator<Item = &'e Expr>, found: &mut dyn FnMut(&str)) {
    exprs.into_iter().for_each(|expr| in_expr(expr, found));
}

fn in_expr(expr: &Expr, found: &mut dyn FnMut(&str)) {
    match &expr.kind {
        ExprKind::Name(name) => found(&name.text),
        ExprKind::Literal(_)
        | ExprKind::Tag(_)
        | ExprKind::Instance(_)
        | ExprKind::Break
        | ExprKind::Continue
        | ExprKind::Error => {}
        ExprKind::Field(inner, _)
        | ExprKind::TupleField(inner, ..)
        | ExprKind::Paren(inner)
        | ExprKind::Unary(_, inner)
        | ExprKind::Try(inner)
        | ExprKind::Let(_, inner) => in_expr(inner, found),
        ExprKind::Index(first, second) | ExprKind::Assign { target: first, value: second, .. } => {
            in_all([&**first, second], found)
        }
        ExprKind::Record { base, fields } => {
            in_all(base.as_deref().into_iter().chain(fields.iter().map(|field| &field.value)), found)
        }
        ExprKind::Return(value) => in_all(value.as_deref(), found),
        ExprKind::Interpolation(parts) => {
            for part in parts {
                if let StringPart::Expr(expr) = part {
                    in_expr(expr, found);
                }
            }
        }
        ExprKind::Call { callee, base, arguments } => {
            in_all(
                [&**callee].into_iter().chain(base.as_deref()).chain(arguments.iter().map(|argument| &argument.value)),
                found,
            );
        }
        ExprKind::Tuple(items) => in_all(items, found),
        ExprKind::List { items, rest } => in_all(items.iter().chain(rest.as_deref()), found),
        ExprKind::Binary(first, rest) => {
            in_all([&**first].into_iter().chain(rest.iter().map(|next| &next.value)), found)
        }
        ExprKind::Lambda(_, block) | ExprKind::Block(block) | ExprKind::Mask(_, block) => in_block(block, found),
        ExprKind::If { branches, otherwise } => {
            in_all(branches.iter().map(|(condition, _)| condition), found);
            branches.iter().map(|(_, block)| block).chain(otherwise).for_each(|block| in_block(block, found));
        }
        ExprKind::Match { subject, arms, .. } => {
            in_all(
                [&**subject].into_iter().chain(arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body]))),
                found,
            );
        }
        ExprKind::While { condition: head, body } | ExprKind::For { source: head, body, .. } => {
            in_expr(head, found);
            in_block(body, found);
        }
        ExprKind::Handle(handle) => {
            in_all(handle.subjects.iter().chain(handle.params.iter().map(|param| &param.value)), found);
            in_all(handle.clauses.iter().flat_map(|clause| clause.guard.iter().chain([&clause.body])), found);
        }
    }
}
