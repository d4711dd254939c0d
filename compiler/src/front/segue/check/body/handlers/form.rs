//! Whether a handler's parts fit its kind, and its clauses cover all that can happen.

use super::{Handled, Handler, columns, passes_through};
use crate::base::diagnostic::{Diagnostic, listing};
use crate::base::source::Span;
use crate::front::coverage::{Pattern, Spelling};
use crate::front::segue::check::body::BodyChecker;
use crate::front::segue::check::body::deferred::{Kind, Row, Signal};
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Clause, Column};
use crate::front::segue::check::types::Ty;
use crate::front::segue::syntax::ast::{self, ColumnKind};

impl BodyChecker<'_> {
    pub(super) fn check_form(&mut self, source: &ast::Handle, place: Span) -> bool {
        let mut errors = Vec::new();
        let count = source.subjects.len();
        if count > 1 && !source.shallow {
            errors.push(
                Diagnostic::error(place, "a handler of several computations must be shallow")
                    .hint("write `handle shallow`"),
            );
        }
        if let Some(param) = source.params.first().filter(|_| source.shallow) {
            let error = Diagnostic::error(param.name.span, "a shallow handler has no parameters");
            errors.push(
                error.hint("its resumptions do not come back to it: pass the state to the function that handles them"),
            );
        }
        for clause in &source.clauses {
            let is_any = |column: &&ast::Column| matches!(column.kind, ColumnKind::Any(_));
            if let (true, [first, .., last] | [first @ last]) = (clause.columns.len() != count, &clause.columns[..]) {
                let (given, wanted) =
                    (suggest::count(clause.columns.len(), "pattern"), suggest::count(count, "computation"));
                let error = Diagnostic::error(
                    first.span.to(last.span),
                    format!("this clause has {given}, but the handler runs {wanted}"),
                );
                errors.push(error.hint("write one pattern for each; `any _` matches whatever one does"));
            } else if let Some(any) = clause.columns.iter().find(is_any).filter(|_| !source.shallow && count == 1) {
                let error = Diagnostic::error(any.span, "only a shallow handler can match `any`");
                errors.push(error.hint("write `handle shallow`, or a clause for each operation"));
            }
        }
        let sound = errors.is_empty();
        self.world.diagnostics.extend(errors);
        sound
    }

    /// Says at once all that a plain handler leaves out, where coverage would show one case.
    pub(super) fn names_every_operation(&mut self, source: &ast::Handle, handler: &Handler, place: Span) -> bool {
        let has_any = columns(source).any(|column| matches!(column, ColumnKind::Any(_)));
        let ([lane], false) = (&handler.lanes[..], has_any) else { return true };
        let named: rustc_hash::FxHashSet<_> = lane.named.iter().flatten().collect();
        let mut complete = true;
        for (target, handled) in (0..).zip(&lane.handled) {
            let info = &self.world.effects[handled.effect];
            let missing: Vec<_> = (0..)
                .zip(&info.operations)
                .filter(|&(index, _)| !named.contains(&(target, index)))
                .map(|(_, own)| own)
                .collect();
            let Some(first) = missing.first() else { continue };
            let names = listing(missing.iter().map(|operation| &operation.name));
            let instance = handled.instance.map_or(String::new(), |name| format!("{name}."));
            let wildcards = vec!["_"; first.params.len()].join(", ");
            let error =
                Diagnostic::error(place, format!("this handler of `{}` has no clause for {names}", info.origin.name))
                    .note("a handler must cover every operation of each effect that it handles")
                    .hint(format!("add `{instance}{}({wildcards}) -> k => ...`", first.name));
            self.world.report(error);
            complete = false;
        }
        complete
    }

    pub(super) fn cover_handler(&mut self, source: &ast::Handle, handler: &Handler, clauses: &[Clause], place: Span) {
        let mut signals = Vec::new();
        // For each lane and each thing that it handles, the number of its first signal. That of `return` is 0.
        let mut firsts = Vec::new();
        for lane in &handler.lanes {
            let mut own = vec![Signal { spelling: Spelling::Return, fields: vec![self.slot(lane.result, place)] }];
            let mut first = Vec::new();
            for &Handled { effect, label, instance } in &lane.handled {
                first.push(own.len() as u32);
                for operation in 0..self.world.effects[effect].operations.len() as u32 {
                    let opaque = vec![Ty::ERROR; self.operation_params(effect, operation).len()];
                    let (params, _) = self.operation_type(effect, label, operation, &opaque);
                    let name = &self.world.effects[effect].operations[operation as usize].name;
                    let spelling =
                        Spelling::Operation(instance.map_or(name.to_string(), |instance| format!("{instance}.{name}")));
                    own.push(Signal { spelling, fields: params.into_iter().map(|ty| self.slot(ty, place)).collect() });
                }
            }
            signals.push(own);
            firsts.push(first);
        }
        let pattern = |(column, first): (&Column, &Vec<u32>)| match column {
            Column::Return(value) => Pattern::Constructor(0, vec![value.clone()]),
            Column::Operation { target, operation, arguments, .. } => {
                Pattern::Constructor(first[*target as usize] + operation, arguments.clone())
            }
            Column::Any(_) => Pattern::Any,
        };
        let row = |(clause, written): (&Clause, &ast::Clause)| {
            let span = written.columns.iter().map(|column| column.span).reduce(Span::to).unwrap_or(clause.span);
            (clause.columns.iter().zip(&firsts).map(pattern).collect(), clause.guard.is_some(), span)
        };
        let mut rows: Vec<Row> = clauses.iter().zip(&source.clauses).map(row).collect();
        if passes_through(source) {
            rows.push((vec![Pattern::Constructor(0, vec![Pattern::Any])], false, place));
        }
        self.cover(Kind::Handler(signals), rows, place);
    }
}
