//! The expressions directly inside a node of the typed tree.

use super::tree::{Expr, ExprKind, Statement};

impl Expr {
    pub fn each_child<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match &self.kind {
            ExprKind::Literal(_)
            | ExprKind::Var(_)
            | ExprKind::LocalFunction(..)
            | ExprKind::Function(..)
            | ExprKind::Const(_)
            | ExprKind::Constructor(_)
            | ExprKind::Instance
            | ExprKind::Break
            | ExprKind::Continue
            | ExprKind::Error => {}
            ExprKind::Adapted(inner, _)
            | ExprKind::Field(inner, _)
            | ExprKind::TupleField(inner, _)
            | ExprKind::Unary(_, inner)
            | ExprKind::Assign(_, inner)
            | ExprKind::Mask(_, inner)
            | ExprKind::Widened(inner)
            | ExprKind::Return(inner)
            | ExprKind::Absurd(inner) => visit(inner),
            ExprKind::Interpolation(items) | ExprKind::Tagged(_, items) | ExprKind::Tuple(items) => {
                items.iter().for_each(visit)
            }
            ExprKind::Operation(operation) => operation.target.instance.iter().for_each(visit),
            ExprKind::Call { callee, arguments, .. } => [&**callee].into_iter().chain(arguments).for_each(visit),
            ExprKind::Construct { base, fields, .. } => {
                base.as_deref().into_iter().chain(fields.iter().map(|(_, value)| value)).for_each(visit)
            }
            ExprKind::Record { base, fields } => {
                base.as_deref().into_iter().chain(fields.iter().map(|(_, value)| value)).for_each(visit)
            }
            ExprKind::List { items, rest } => items.iter().chain(rest.as_deref()).for_each(visit),
            ExprKind::Binary(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(.., operand)| operand)).for_each(visit)
            }
            ExprKind::Index(first, second) | ExprKind::Range(first, second) | ExprKind::While(first, second) => {
                [&**first, &**second].into_iter().for_each(visit)
            }
            ExprKind::Update(update) => update.operands().for_each(visit),
            ExprKind::Lambda(lambda) => visit(&lambda.body),
            ExprKind::Block(statements, value) => {
                statements.iter().for_each(|statement| statement.each_child(visit));
                visit(value);
            }
            ExprKind::If { branches, otherwise } => {
                branches.iter().flat_map(|(condition, body)| [condition, body]).chain([&**otherwise]).for_each(visit)
            }
            ExprKind::Match(subject, arms) => {
                visit(subject);
                arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body])).for_each(visit);
            }
            ExprKind::For(each) => [&each.source, &each.body].into_iter().for_each(visit),
            ExprKind::Handle(handle) => {
                let targets = handle.subjects.iter().flat_map(|subject| &subject.targets);
                targets
                    .flat_map(|target| &target.instance)
                    .chain(handle.params.iter().map(|(_, value)| value))
                    .chain(handle.subjects.iter().map(|subject| &subject.body))
                    .chain(handle.clauses.iter().flat_map(|clause| clause.guard.iter().chain([&clause.body])))
                    .for_each(visit);
            }
        }
    }
}

impl Statement {
    pub fn each_child<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match self {
            Statement::Let(_, value) | Statement::Var(_, value) | Statement::Defer(value) | Statement::Expr(value) => {
                visit(value)
            }
            Statement::Functions { functions, .. } => functions.iter().for_each(|(_, lambda)| visit(&lambda.body)),
        }
    }
}
