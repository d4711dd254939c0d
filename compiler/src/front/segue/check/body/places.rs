//! Indexing, and assignment to a `var` or a part of one.

use super::deferred::Need;
use super::expected::{Expected, Why};
use super::{BodyChecker, LocalKind};
use crate::base::diagnostic::{Advice, Diagnostic};
use crate::base::source::Span;
use crate::core::Var;
use crate::front::segue::check::tree::{Expr, ExprKind, Step, StepKind, Update};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::syntax::ast::{self, BinaryOp, ExprKind as Source};

impl<'a> BodyChecker<'a> {
    pub(super) fn index(&mut self, owner: &'a ast::Expr, index: &'a ast::Expr, span: Span) -> Expr {
        self.has_places = true;
        let (owner, ty) = self.value(owner);
        let (index, item) = self.item(ty, index, span);
        self.node(ExprKind::Index(Box::new(owner), Box::new(index)), item, span)
    }

    /// The index into a value of type `ty`, and the type of the item there.
    fn item(&mut self, ty: Ty, index: &'a ast::Expr, span: Span) -> (Expr, Ty) {
        let (item, reported) = (self.unknown(), self.world.diagnostics.len());
        self.need(ty, Need::Item(item), span);
        let wanted = if self.world.diagnostics.len() > reported { Ty::ERROR } else { Ty::INT };
        if let Source::Binary(_, operands) = &index.kind
            && operands.first().is_some_and(|operand| operand.operator == BinaryOp::Range)
        {
            let error = Diagnostic::error(index.span, "an index is one number, not a range");
            return (self.fault(error.hint("take a part with `array.slice` or `bytes.slice`")), Ty::ERROR);
        }
        (self.check(index, wanted.into()), item)
    }

    pub(super) fn not_indexable(&self, ty: Ty, is_list: bool, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("`[ ]` indexes an `Array` or `Bytes`, not `{}`", self.show(ty)));
        let module = match self.store().head(ty) {
            _ if is_list => {
                return error.hint("write `list.get(items, index)`, or make an array with `array.from_list`");
            }
            Some(Head::String) => return error.hint("go through its characters with `string.chars(text)`"),
            Some(Head::Tuple) => return error.hint("the parts of a tuple are `.0`, `.1` and so on"),
            Some(Head::Data(data)) => &self.world.scopes[self.world.data[data].origin.module],
            _ => return error,
        };
        match (module.embedded, module.short_name()) {
            (true, name @ ("map" | "hash_map")) => {
                error.hint(format!("write `{name}.get(entries, key)` or `{name}.insert(entries, key, value)`"))
            }
            _ => error,
        }
    }

    pub(super) fn assign(
        &mut self,
        target: &'a ast::Expr,
        operator: Option<BinaryOp>,
        value: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let (mut root, mut parts) = (target, Vec::new());
        while let Source::Field(owner, _) | Source::TupleField(owner, ..) | Source::Index(owner, _) = &root.kind {
            parts.push(std::mem::replace(&mut root, owner));
        }
        let Source::Name(name) = &root.kind else { return self.broken(span) };
        let found = self.assignable(name, parts.is_empty());
        let mut ty = found.map_or(Ty::ERROR, |var| self.locals[var].ty);
        let path: Vec<_> = parts.into_iter().rev().map(|part| self.step(part, &mut ty)).collect();
        let Some(var) = found else {
            self.check_stray(value);
            return self.unit(span);
        };
        let kind = match operator {
            None if path.is_empty() => ExprKind::Assign(
                var,
                Box::new(self.check(value, Expected { ty, why: Why::Variable(self.locals[var].span) })),
            ),
            // Released programs may count on `x += e` reading `x` first.
            Some(operator) if path.is_empty() && operator != BinaryOp::Concat => {
                let current = self.node(ExprKind::Var(var), ty, name.span);
                ExprKind::Assign(var, Box::new(self.chain(current, [(operator, span, value)].into_iter(), span)))
            }
            _ => {
                let expected = match operator {
                    Some(operator) => {
                        Expected { ty: self.operator(operator, ty, span), why: Why::Operand(target.span, operator) }
                    }
                    None => ty.into(),
                };
                self.has_places |= !path.is_empty();
                ExprKind::Update(Box::new(Update { var, path, operator, value: self.check(value, expected) }))
            }
        };
        self.node(kind, Ty::UNIT, span)
    }

    /// Goes from a value of type `ty` to one of its parts.
    fn step(&mut self, part: &'a ast::Expr, ty: &mut Ty) -> Step {
        let (kind, reached) = match &part.kind {
            Source::Field(_, name) => (StepKind::Field(name.text.as_str().into()), self.field(*ty, name)),
            Source::TupleField(_, index, place) => (StepKind::TupleField(*index), self.part(*ty, *index, *place)),
            Source::Index(_, index) => {
                let (index, item) = self.item(*ty, index, part.span);
                (StepKind::Index(index), item)
            }
            _ => unreachable!("a place has only fields and indices"),
        };
        *ty = reached;
        self.note_type(part.span, reached);
        Step { kind, ty: self.slot(reached, part.span), span: part.span }
    }

    fn assignable(&mut self, target: &ast::Name, whole: bool) -> Option<Var> {
        let current = self.name(target);
        self.note_type(target.span, self.type_of(&current.expr));
        if let ExprKind::Var(var) = current.expr.kind
            && matches!(self.locals[var].kind, LocalKind::Mutable)
        {
            return Some(var);
        }
        let ((name, declared), verb) = (current.declared?, if whole { "assigned" } else { "changed" });
        let error = Diagnostic::error(target.span, format!("`{name}` cannot be {verb}, since it is not a `var`"));
        self.world.report(match self.in_scope.get(&*name).map(|&var| &self.locals[var].kind) {
            Some(LocalKind::Computed(_)) => {
                let advice = Advice::from(format!("declare it with `var {name}` in place of `let`"));
                let edit = self.word_before(declared, "let").map(|keyword| (keyword, "var"));
                error.label(declared, "declared here").advised(Some(advice.edits(edit)))
            }
            _ => error.hint(format!("make a copy that can change with `var {name} = {name}`")),
        });
        None
    }
}
