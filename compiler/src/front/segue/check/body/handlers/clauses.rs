//! One clause: its patterns, the types of its resumptions, and its body.

use super::{Handled, Handler, Lane};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::EffectId;
use crate::front::coverage::Pattern;
use crate::front::segue::check::body::mismatch::Alike;
use crate::front::segue::check::body::patterns::Bindings;
use crate::front::segue::check::body::{BodyChecker, LocalKind};
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Clause, Column, Resumption};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::Owner;
use crate::front::segue::syntax::ast::{self, ColumnKind};

impl<'a> BodyChecker<'a> {
    pub(super) fn clause(
        &mut self,
        handler: &Handler<'a>,
        earlier: &[Clause],
        source: &'a ast::Clause,
        alike: &mut Alike,
        sound: &mut bool,
    ) -> Clause {
        // The type variables of a generic operation are unknown outside its clause.
        self.level += 1;
        let resumes = self.resumes.len();
        let mut clause = self.scoped(source.span, |this| {
            let (mut bindings, faulty) = (Bindings::default(), this.faulty_patterns);
            let column = |(position, column)| {
                let lane = handler.lanes.get(position);
                this.column(handler, lane, lane.and_then(|lane| lane.named[earlier.len()]), column, &mut bindings)
            };
            let columns: Vec<_> = source.columns.iter().enumerate().map(column).collect();
            this.narrow_clause(&columns, earlier);
            *sound &= this.faulty_patterns == faulty;
            this.introduce_all(bindings);
            let guard = source.guard.as_ref().map(|guard| this.condition(guard));
            Clause { span: source.span, columns, guard, body: alike.check(this, &source.body) }
        });
        self.resumes.truncate(resumes);
        self.level -= 1;
        for (column, lane) in clause.columns.iter_mut().zip(&handler.lanes) {
            let all = |handled: &Handled| self.world.effects[handled.effect].operations.iter();
            let (resumption, operations): (_, Vec<_>) = match column {
                Column::Operation { target, operation, resumption: Some(resumption), .. } => {
                    (resumption, all(&lane.handled[*target as usize]).nth(*operation as usize).into_iter().collect())
                }
                Column::Any(Some(resumption)) => (resumption, lane.handled.iter().flat_map(all).collect()),
                _ => continue,
            };
            let one_shot = operations.first().filter(|_| operations.iter().all(|operation| !operation.multi));
            let one_shot = one_shot.map(|operation| (operation.name.clone(), operation.span));
            resumption.direct = self.analyse_resumption(resumption.var, one_shot, clause.guard.as_ref(), &clause.body);
        }
        clause
    }

    /// A clause of a handler of one computation learns from the earlier ones for the same signal.
    fn narrow_clause(&mut self, columns: &[Column], earlier: &[Clause]) {
        /// A target and one of its operations, or nothing for `return`.
        type Signal = Option<(u32, u32)>;
        fn signal(columns: &[Column]) -> Option<(Signal, &[Pattern])> {
            match columns {
                [Column::Return(value)] => Some((None, std::slice::from_ref(value))),
                [Column::Operation { target, operation, arguments, .. }] => {
                    Some((Some((*target, *operation)), arguments))
                }
                _ => None,
            }
        }
        let Some((own, patterns)) = signal(columns) else { return };
        let unguarded = earlier.iter().filter(|clause| clause.guard.is_none());
        let signals = unguarded.filter_map(|clause| signal(&clause.columns));
        self.narrow(patterns, signals.filter(|(other, _)| *other == own).map(|(_, patterns)| patterns));
    }

    fn column(
        &mut self,
        handler: &Handler<'a>,
        lane: Option<&Lane<'a>>,
        named: Option<(u32, u32)>,
        source: &'a ast::Column,
        bindings: &mut Bindings<'a>,
    ) -> Column {
        match (&source.kind, lane.zip(named)) {
            (ColumnKind::Return(pattern), _) => {
                Column::Return(self.pattern(pattern, lane.map_or(Ty::ERROR, |lane| lane.result), bindings))
            }
            (ColumnKind::Any(name), _) => {
                Column::Any(name.as_ref().map(|name| self.resumption(handler, lane, None, name, bindings)))
            }
            (ColumnKind::Operation { path, arguments, resumption }, Some((lane, (target, operation)))) => {
                let Handled { effect, label, .. } = lane.handled[target as usize];
                self.world.index.iter_mut().for_each(|index| index.clauses.push(path.name.span));
                let (type_params, own) = self.clause_type_params(effect, operation, source.span);
                let (mut params, result) = self.operation_type(effect, label, operation, &own);
                if params.len() != arguments.len() {
                    let wanted = suggest::count(params.len(), "argument");
                    let message =
                        format!("`{}` takes {wanted}, but this clause has {}", path.name.text, arguments.len());
                    let declared = self.world.effects[effect].operations[operation as usize].span;
                    self.faulty_pattern(Some(Diagnostic::error(source.span, message).label(declared, "declared here")));
                    params = vec![Ty::ERROR; arguments.len()];
                }
                let argument = |(argument, ty)| self.argument_pattern(argument, ty, label, bindings);
                let arguments = arguments.iter().zip(params).map(argument).collect();
                let resumption =
                    resumption.as_ref().map(|name| self.resumption(handler, Some(lane), Some(result), name, bindings));
                Column::Operation { target, operation, type_params, arguments, resumption }
            }
            (ColumnKind::Operation { arguments, resumption, .. }, None) => {
                arguments.iter().for_each(|argument| _ = self.pattern(argument, Ty::ERROR, bindings));
                resumption.iter().for_each(|name| _ = self.pattern_variable(name, Ty::ERROR, bindings));
                Column::Any(None)
            }
            (ColumnKind::Error, _) => Column::Any(None),
        }
    }

    /// A pattern for another type than the effect's own argument was most likely meant for a handler of its own.
    fn argument_pattern(
        &mut self,
        source: &'a ast::Pattern,
        ty: Ty,
        label: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Pattern {
        let reported = self.world.diagnostics.len();
        let pattern = self.pattern(source, ty, bindings);
        let is_mismatch =
            |error: &Diagnostic| error.span == source.span && error.message.starts_with("this pattern is for");
        if self.store().arguments(label).contains(&ty) && self.world.diagnostics.get(reported).is_some_and(is_mismatch)
        {
            let note = format!(
                "this `handle` is for `{}`: to handle another type as well, put a second one around it",
                self.show(label)
            );
            self.world.diagnostics[reported].notes.push(note);
        }
        pattern
    }

    pub(in crate::front::segue::check::body) fn clause_type_params(
        &mut self,
        effect: EffectId,
        operation: u32,
        span: Span,
    ) -> (Vec<u32>, Vec<Ty>) {
        let names = self.world.effects[effect].operations[operation as usize].type_params.clone();
        let params = self.operation_params(effect, operation).zip(names);
        let own = |(param, name)| {
            let index = self.new_type_param(Some(name));
            self.clause_params.push((index, Owner::Operation(effect, operation), param, span));
            (index, self.world.store.term(Head::Param { index, level: self.level }, &[]))
        };
        params.map(own).unzip()
    }

    /// `reply` is the operation's result; `any` has none.
    fn resumption(
        &mut self,
        handler: &Handler,
        lane: Option<&Lane>,
        reply: Option<Ty>,
        name: &'a ast::Name,
        bindings: &mut Bindings<'a>,
    ) -> Resumption {
        let params: Vec<_> = reply.into_iter().chain(handler.params.iter().copied()).collect();
        let ty = match lane {
            Some(lane) if handler.shallow => self.world.store.function(&params, lane.result, lane.row),
            Some(_) => self.world.store.function(&params, handler.answer, self.context.ambient),
            None => Ty::ERROR,
        };
        let var = self.pattern_variable(name, ty, bindings);
        if let Some(lane) = lane.filter(|_| handler.shallow) {
            let plain = lane.handled.iter().filter(|handled| handled.instance.is_none());
            self.locals[var].kind = LocalKind::Shallow(plain.map(|handled| Head::Effect(handled.effect)).collect());
        }
        self.resumes.push(var);
        Resumption { var, direct: false }
    }
}
