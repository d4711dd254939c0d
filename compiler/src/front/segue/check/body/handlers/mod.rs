//! Handlers of every kind. What each computation has handled for it follows from the operations in its column.

mod clauses;
mod form;

use super::expected::{Expected, Why};
use super::notes::Construct;
use super::{BodyChecker, Context, LocalKind, keyword};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{EffectId, Var};
use crate::front::segue::check::declare::report_repeats;
use crate::front::segue::check::tree::{Expr, ExprKind, Handle, Subject, Target};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::{Binding, Value};
use crate::front::segue::syntax::ast::{self, ColumnKind};

/// One handled computation.
struct Lane<'a> {
    handled: Vec<Handled<'a>>,
    /// For each clause, the index into `handled` and the operation that it names here.
    named: Vec<Option<(u32, u32)>>,
    /// The ambient row inside.
    row: Ty,
    result: Ty,
}

struct Handled<'a> {
    effect: EffectId,
    /// The effect at its arguments.
    label: Ty,
    instance: Option<&'a str>,
}

/// What the clauses of one handler share.
struct Handler<'a> {
    shallow: bool,
    lanes: Vec<Lane<'a>>,
    params: Vec<Ty>,
    answer: Ty,
}

impl<'a> BodyChecker<'a> {
    pub(super) fn handle(&mut self, source: &'a ast::Handle, span: Span, expected: Expected) -> Expr {
        let place = keyword(span, "handle");
        let mut sound = self.check_form(source, place);
        report_repeats(self.world, source.params.iter().map(|param| &param.name));
        let param = |param: &'a ast::HandlerParam| {
            let expected = self.annotated(param.annotation.as_ref());
            let value = self.check(&param.value, expected);
            (self.local(&param.name, expected.ty, LocalKind::Value), value)
        };
        let params: Vec<(Var, Expr)> = source.params.iter().map(param).collect();

        let mut alike = self.alike(expected, Why::Answer);
        let (mut lanes, mut subjects) = (Vec::new(), Vec::new());
        for (column, subject) in source.subjects.iter().enumerate() {
            let (mut lane, targets) = self.lane(source, column, &mut sound);
            let context = Context { ambient: lane.row, ..self.sealed("a handled expression") };
            let body = self.within(context, |this| match source.subjects.len() {
                1 if passes_through(source) => alike.check(this, subject),
                1 => this.value(subject).0,
                // A computation that never returns needs no clause for its return.
                _ => this.infer(subject),
            });
            lane.result = self.type_of(&body);
            lanes.push(lane);
            subjects.push(Subject { body, targets });
        }

        if let (Some(span), Some(lane)) = (source.clauses.iter().map(|it| it.span).reduce(Span::to), lanes.first()) {
            self.surround(span, Construct::Clauses(lane.row));
        }
        let types = params.iter().map(|&(var, _)| self.locals[var].ty).collect();
        let handler = Handler { shallow: source.shallow || lanes.len() > 1, lanes, params: types, answer: expected.ty };
        let clauses: Vec<_> = self.scoped(span, |this| {
            source.params.iter().zip(&params).for_each(|(param, &(var, _))| this.introduce(&param.name, var));
            let mut clauses = Vec::new();
            for clause in &source.clauses {
                let check = |this: &mut Self| this.clause(&handler, &clauses, clause, &mut alike, &mut sound);
                clauses.push(this.within(this.sealed("a clause"), check));
            }
            clauses
        });
        if sound && self.names_every_operation(source, &handler, place) {
            self.cover_handler(source, &handler, &clauses, place);
        }
        self.node(
            ExprKind::Handle(Box::new(Handle { shallow: source.shallow, params, subjects, clauses })),
            expected.ty,
            span,
        )
    }

    /// Finds what a column handles, from the operations that it names.
    fn lane(&mut self, source: &'a ast::Handle, column: usize, sound: &mut bool) -> (Lane<'a>, Vec<Target>) {
        let mut lane = Lane { handled: Vec::new(), named: Vec::new(), row: self.context.ambient, result: Ty::ERROR };
        let (mut targets, mut complete) = (Vec::new(), true);
        for clause in &source.clauses {
            let named = match clause.columns.get(column).map(|column| &column.kind) {
                Some(ColumnKind::Return(_) | ColumnKind::Any(_)) => None,
                Some(ColumnKind::Operation { path, .. }) => {
                    let named = self.clause_operation(path, &mut lane.handled, &mut targets);
                    complete &= named.is_some();
                    named
                }
                Some(ColumnKind::Error) | None => {
                    complete = false;
                    None
                }
            };
            lane.named.push(named);
        }
        let store = &mut self.world.store;
        if !complete {
            // There is no telling what else was meant to be handled.
            lane.row = store.extend(store.row(lane.row).effects.into_iter().map(|(_, effect)| effect), Ty::ERROR);
        }
        for handled in &lane.handled {
            let supplied = match handled.instance {
                Some(_) => self.world.store.term(Head::Named(handled.effect), &[]),
                None => self.world.row_entry(handled.label),
            };
            lane.row = self.world.store.term(Head::Row, &[supplied, lane.row]);
        }
        *sound &= complete;
        (lane, targets)
    }

    fn clause_operation(
        &mut self,
        path: &'a ast::Path,
        handled: &mut Vec<Handled<'a>>,
        targets: &mut Vec<Target>,
    ) -> Option<(u32, u32)> {
        let instance = path.qualifier.as_ref().filter(|qualifier| self.qualifies_as_value(qualifier, &path.name));
        let value = instance.map(|name| self.name(name).expr);
        let (effect, label, operation) = match &value {
            Some(value) => self.instance_operation(self.type_of(value), &path.name)?,
            None => {
                let (effect, operation) = self.plain_operation(path)?;
                (effect, self.unknown_application(Head::Effect(effect)), operation)
            }
        };
        let instance = instance.map(|name| name.text.as_str());
        let index = handled
            .iter()
            .position(|known| known.effect == effect && known.instance == instance)
            .unwrap_or_else(|| {
                handled.push(Handled { effect, label, instance });
                targets.push(self.target(effect, label, value, path.span()));
                handled.len() - 1
            });
        Some((index as u32, operation))
    }

    /// A function that shadows an operation does not hide it from a clause.
    fn plain_operation(&mut self, path: &ast::Path) -> Option<(EffectId, u32)> {
        let is_operation = |binding: &Binding<Value>| matches!(binding.meaning, Value::Operation(..));
        let bare = self
            .world
            .values_named(self.module, &path.name.text)
            .find(is_operation)
            .filter(|_| path.qualifier.is_none());
        let value = match bare {
            Some(binding) => self.world.meaning(&path.name, binding),
            None => self.world.resolve_value(self.module, path, "operation"),
        };
        match value {
            Value::Operation(effect, operation) => Some((effect, operation)),
            Value::Broken => None,
            _ => {
                let error = Diagnostic::error(
                    path.span(),
                    format!("`{}` is not an operation, so it cannot be handled", path.name.text),
                );
                self.world.report(match path.name.text.as_str() {
                    "println" | "eprintln" => {
                        error.hint("it calls one: `Console` has `print`, `print_error` and `read_line`")
                    }
                    _ => error.note("operations are declared inside an `effect`"),
                });
                None
            }
        }
    }
}

fn columns(source: &ast::Handle) -> impl Iterator<Item = &ColumnKind> {
    source.clauses.iter().flat_map(|clause| &clause.columns).map(|column| &column.kind)
}

/// Whether the value of the one subject is that of the handler.
fn passes_through(source: &ast::Handle) -> bool {
    source.subjects.len() == 1
        && !columns(source).any(|column| matches!(column, ColumnKind::Return(_) | ColumnKind::Any(_)))
}
