//! Handlers of every kind, and `mask`.

use super::demands::{Claim, Demand, Plan, Purpose};
use super::exhaustive::{self, Kind, Signal};
use super::mismatch::{Alike, Expected, Why};
use super::patterns::Bindings;
use super::{Body, Context, LocalKind, PLAIN, keyword};
use crate::check::declare::report_repeats;
use crate::check::generics::Owner;
use crate::check::suggest;
use crate::check::tree::{Clause, Column, Expr, ExprKind, Handle, Resumption, Subject, Target};
use crate::check::types::{Head, Ty};
use crate::check::world::Value;
use crate::core::{EffectId, Var};
use crate::coverage::{Pattern, Spelling};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, ColumnKind};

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

impl<'a> Body<'a> {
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

        let types = params.iter().map(|&(var, _)| self.locals[var].ty).collect();
        let handler = Handler { shallow: source.shallow || lanes.len() > 1, lanes, params: types, answer: expected.ty };
        let clauses: Vec<_> = self.scoped(span, |this| {
            source.params.iter().zip(&params).for_each(|(param, &(var, _))| this.introduce(&param.name, var));
            let clause = |(index, clause)| {
                this.within(this.sealed("a clause"), |this| {
                    this.clause(&handler, index, clause, &mut alike, &mut sound)
                })
            };
            source.clauses.iter().enumerate().map(clause).collect()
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

    fn check_form(&mut self, source: &ast::Handle, place: Span) -> bool {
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
            let supplied =
                if handled.instance.is_some() { store.term(Head::Named(handled.effect), &[]) } else { handled.label };
            lane.row = store.term(Head::Row, &[supplied, lane.row]);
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
        let is_operation =
            |binding: &crate::check::world::Binding<Value>| matches!(binding.meaning, Value::Operation(..));
        let bare = self
            .world
            .values_named(self.module, &path.name.text)
            .find(is_operation)
            .filter(|_| path.qualifier.is_none());
        bare.inspect(|binding| self.world.refer(path.name.span, binding.span));
        match bare.map_or_else(|| self.world.resolve_value(self.module, path, "operation"), |binding| binding.meaning) {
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

    fn clause(
        &mut self,
        handler: &Handler<'a>,
        index: usize,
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
                this.column(handler, lane, lane.and_then(|lane| lane.named[index]), column, &mut bindings)
            };
            let columns = source.columns.iter().enumerate().map(column).collect();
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
                let arguments =
                    arguments.iter().zip(params).map(|(argument, ty)| self.pattern(argument, ty, bindings)).collect();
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

    pub(super) fn clause_type_params(&mut self, effect: EffectId, operation: u32, span: Span) -> (Vec<u32>, Vec<Ty>) {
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

    /// Says at once all that a plain handler leaves out, where coverage would show one case.
    fn names_every_operation(&mut self, source: &ast::Handle, handler: &Handler, place: Span) -> bool {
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
            let names = suggest::listing(missing.iter().map(|operation| &operation.name));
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

    fn cover_handler(&mut self, source: &ast::Handle, handler: &Handler, clauses: &[Clause], place: Span) {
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
        let mut rows: Vec<exhaustive::Row> = clauses.iter().zip(&source.clauses).map(row).collect();
        if passes_through(source) {
            rows.push((vec![Pattern::Constructor(0, vec![Pattern::Any])], false, place));
        }
        self.cover(Kind::Handler(signals), rows, place);
    }

    pub(super) fn mask(
        &mut self,
        effects: &[ast::Effect],
        block: &'a ast::Block,
        span: Span,
        expected: Expected,
    ) -> Expr {
        let outer = self.context.ambient;
        let mut plans: Vec<Plan> = Vec::new();
        for effect in effects {
            let base = self.unknown_row();
            let row = self.annotations(|read| read.effect(effect, Ty::CLOSED, base));
            for (head, written) in self.store().row(row).effects {
                let Some(hidden) = self.hide(head, written, effect.span) else { continue };
                match plans.iter_mut().find(|plan| self.store().is(plan.hidden[0], head)) {
                    Some(plan) => plan.hidden.push(hidden),
                    None => plans.push(Plan { hidden: vec![hidden], shown: Vec::new(), callee: None }),
                }
            }
        }
        let body = self.block(block, expected);
        self.context.ambient = outer;
        let site = self.sites.push(plans);
        self.node(ExprKind::Mask(site, Box::new(body)), expected.ty, span)
    }

    /// Takes the innermost occurrence of an effect out of the ambient row.
    fn hide(&mut self, head: Head, written: Ty, span: Span) -> Option<Ty> {
        let Head::Effect(effect) = head else {
            let error = Diagnostic::error(span, "a `named` effect cannot be masked");
            self.world.report(error.note("an operation on an instance goes to the handler of that very instance"));
            return None;
        };
        let (ambient, label) = (self.context.ambient, self.unknown_application(head));
        let (types, wanted) = (self.effect_arguments(effect, label).0, self.effect_arguments(effect, written).0);
        types.into_iter().zip(wanted).for_each(|(ty, wanted)| self.world.store.settle(ty, wanted));
        self.require(ambient, label);
        let callee = self.world.store.term(Head::Row, &[label, Ty::CLOSED]);
        let (claim, purpose) = (Claim::default(), Purpose::Mask);
        self.advance(Demand { callee, ambient, site: PLAIN, claim, purpose, inferred: None, span, name: None });
        let (hidden, rest) = self.world.store.remove(ambient, head)?;
        self.context.ambient = rest;
        Some(hidden)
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
