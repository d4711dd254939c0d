//! Blocks, and the expressions that are made of them.

use super::Printer;
use super::layout::Layout;
use super::pattern::Element;
use crate::front::segue::syntax::ast::*;

/// The expression that is all of `block`.
fn sole_expr(block: &Block) -> Option<&ExprKind> {
    match &block.statements[..] {
        [Statement { kind: StatementKind::Expr(only), .. }] => Some(&only.kind),
        _ => None,
    }
}

fn is_conditional(block: &Block) -> bool {
    matches!(sole_expr(block), Some(ExprKind::If { .. }))
}

impl<'a> Printer<'a> {
    /// It can be on one line only if it is one expression that is there for its value or is a simple action.
    pub fn block(&mut self, block: &'a Block, may_be_flat: bool) -> Layout<'a> {
        let is_simple = sole_expr(block).is_some_and(|only| {
            !matches!(only, ExprKind::For { .. } | ExprKind::While { .. } | ExprKind::If { otherwise: None, .. })
        });
        self.deeper(|this| {
            let rows = this.rows(&block.statements, block.span.end, |statement| statement.span.start, Self::statement);
            this.braces(&rows, may_be_flat && is_simple)
        })
    }

    fn statement(&mut self, statement: &'a Statement) -> Layout<'a> {
        match &statement.kind {
            StatementKind::Let { pattern, annotation, value, otherwise } => {
                let all =
                    self.text("let ") + self.pattern(pattern) + self.annotation(annotation) + self.value(" =", value);
                otherwise.as_ref().map_or(all, |block| all + " else " + self.block(block, true).group())
            }
            StatementKind::Var { name, annotation, value } => {
                self.text("var ") + self.name(name) + self.annotation(annotation) + self.value(" =", value)
            }
            StatementKind::Use { params, call } => {
                let params: Vec<_> = params.iter().map(|param| self.text(" ") + self.param(param)).collect();
                self.text("use") + self.join(params, ",") + self.value(" <-", call)
            }
            StatementKind::Function(function) => self.function(function, true),
            StatementKind::Defer(block) => self.text("defer ") + self.block(block, true).group(),
            StatementKind::Expr(expr) => self.expr(expr),
        }
    }

    /// An expression before a `{`. Its further lines are indented more than those in the braces.
    fn heading(&mut self, expr: &'a Expr) -> Layout<'a> {
        match &expr.kind {
            ExprKind::Binary(first, operands) => self.chain(first, operands, |rest| rest.indent().indent()).sealed(),
            _ => self.expr(expr).sealed(),
        }
    }

    /// The rest of a loop.
    pub fn controlled(&mut self, heading: &'a Expr, body: &'a Block) -> Layout<'a> {
        (self.heading(heading) + " " + self.block(body, !is_conditional(body))).group()
    }

    pub fn conditional(&mut self, branches: &'a [(Expr, Block)], otherwise: Option<&'a Block>) -> Layout<'a> {
        let mut blocks = branches.iter().map(|(_, block)| block).chain(otherwise);
        let may_be_flat = branches.len() <= 2 && !blocks.any(is_conditional);
        let mut all = self.empty();
        for (index, (condition, block)) in branches.iter().enumerate() {
            all += if index == 0 { "if " } else { " else if " };
            all = all + self.heading(condition) + " " + self.block(block, may_be_flat);
        }
        otherwise.map_or(all, |block| all + " else " + self.block(block, may_be_flat)).group()
    }

    pub fn match_expr(&mut self, subject: &'a Expr, arms: &'a [Arm], end: u32) -> Layout<'a> {
        let (heading, is_bare) = match &subject.kind {
            ExprKind::Tuple(members) if members.first().is_some_and(|first| first.span.start == subject.span.start) => {
                (self.subjects(members), true)
            }
            _ => (self.heading(subject), false),
        };
        let print = |this: &mut Self, arm: &'a Arm| {
            let pattern = match &arm.pattern.kind {
                PatternKind::Tuple(members) if is_bare && !members.is_empty() => {
                    let members: Vec<_> = members.iter().map(|member| this.pattern(member)).collect();
                    this.join(members, ", ")
                }
                _ => this.pattern(&arm.pattern),
            };
            pattern + this.guard_and_body(&arm.guard, &arm.body)
        };
        let rows = self.rows(arms, end, |arm| arm.span.start, print);
        self.text("match ") + heading + " " + self.braces(&rows, false).group()
    }

    fn subjects(&mut self, subjects: &'a [Expr]) -> Layout<'a> {
        let subjects: Vec<_> = subjects.iter().map(|subject| self.expr(subject)).collect();
        self.join(subjects, ", ")
    }

    fn guard_and_body(&mut self, guard: &'a Option<Expr>, body: &'a Expr) -> Layout<'a> {
        guard.as_ref().map_or(self.empty(), |guard| self.text(" if ") + self.heading(guard)) + self.value(" =>", body)
    }

    pub fn handle(&mut self, handle: &'a Handle, end: u32) -> Layout<'a> {
        let subjects = self.subjects(&handle.subjects);
        let is_block = matches!(handle.subjects[..], [Expr { kind: ExprKind::Block(_), .. }]);
        let subjects = if is_block { subjects } else { subjects.sealed() };
        let mut all = self.text("handle ") + self.text_if(handle.shallow, "shallow ") + subjects + " with ";
        if let Some(last) = handle.params.last() {
            let print = |this: &mut Self, param: &'a HandlerParam| {
                this.name(&param.name) + this.annotation(&param.annotation) + this.value(" =", &param.value)
            };
            let params =
                self.rows(&handle.params, self.closer_after(last.value.span.end), |param| param.name.span.start, print);
            all = all + self.list("(", &params, ")").sealed() + " ";
        }
        let clauses = self.rows(&handle.clauses, end, |clause| clause.span.start, Self::clause);
        (all + self.braces(&clauses, handle.clauses.len() == 1)).group()
    }

    fn clause(&mut self, clause: &'a Clause) -> Layout<'a> {
        let columns: Vec<_> = clause.columns.iter().map(|column| self.column(column)).collect();
        self.join(columns, ", ") + self.guard_and_body(&clause.guard, &clause.body)
    }

    fn column(&mut self, column: &'a Column) -> Layout<'a> {
        let binder = |this: &Self, name: &Option<Name>| name.as_ref().map_or(this.text("_"), |name| this.name(name));
        match &column.kind {
            ColumnKind::Return(pattern) => self.text("return ") + self.pattern(pattern),
            ColumnKind::Operation { path, arguments, resumption } => {
                let arguments = self.patterns("(", arguments.iter().map(Element::Plain), column.span.end, ")");
                self.path(path) + arguments + " -> " + binder(self, resumption)
            }
            ColumnKind::Any(name) => self.text("any ") + binder(self, name),
            ColumnKind::Error => self.text("_"),
        }
    }
}
