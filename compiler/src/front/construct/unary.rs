//! Builds a handler: as one Core handler where it handles one computation, and otherwise from [`request`]s.

use super::handler::{Column, Given, Handler, Parts, Signal, Slot, Usage, prefix};
use super::matching::Arm;
use super::{Code, request};
use crate::core::{Clause, Expr, Handle, Stmt, Var, When};

impl Handler {
    pub fn build<'p>(self, parts: &mut impl Parts<'p>) -> Expr {
        let mut ports = self.columns.iter().enumerate().filter(|(_, column)| !column.targets.is_empty());
        let port = match (ports.next(), ports.next()) {
            (Some((port, _)), None) if !self.tracks_resumptions => Some(port),
            _ => (self.columns.len() == 1).then_some(0),
        };
        let simple = |column: &Column| {
            column.adaptors.is_empty() && (0..column.targets.len() as u32).all(|at| column.shadowing(at).count() == 0)
        };
        let catches_all = self.clauses.iter().flat_map(|head| &head.signals).any(|s| matches!(s, Signal::Any(_)));
        match port {
            Some(port) if self.columns.iter().all(simple) && !catches_all => self.unary(parts, port),
            _ => request::handle(parts, &self),
        }
    }

    /// One Core handler. The other columns are evaluated in its clauses, which suits only Frank: those before `port`
    /// must be values already, and one after it may fail without abandoning the resumption.
    fn unary<'p>(self, parts: &mut impl Parts<'p>, port: usize) -> Expr {
        let column = &self.columns[port];
        let body = parts.subject(port);
        let mut returns = Vec::new();
        let mut by_slot = rustc_hash::FxHashMap::<Slot, Vec<usize>>::default();
        for (index, head) in self.clauses.iter().enumerate() {
            match head.signals[port] {
                Signal::Operation(slot, _) => by_slot.entry(slot).or_default().push(index),
                _ => returns.push(index),
            }
        }

        let passes_through = returns.is_empty() && self.tracks_resumptions;
        let on_return = (!passes_through).then(|| {
            let value = parts.code().var(column.ty);
            let open = parts.code().open();
            let tail = self.select(parts, port, &returns, &[value], Given::default(), |_, _, _| ());
            (value, parts.code().close(open, tail))
        });
        let slots = column.slots(parts.code());
        let clause = |slot| self.clause(parts, port, slot, by_slot.get(&slot).map_or(&[], Vec::as_slice));
        let clauses = slots.into_iter().map(clause).collect();
        let plain = Handle::plain(self.span, column.targets.clone(), body, column.ty, clauses);
        let Self { shallow, answer, params, .. } = self;
        Expr::Handle(Box::new(Handle { shallow, answer, params, on_return, ..plain }))
    }

    fn clause<'p>(&self, parts: &mut impl Parts<'p>, port: usize, slot: Slot, heads: &[usize]) -> Clause {
        let column = &self.columns[port];
        let usage = |index: usize| match self.clauses[index].signals[port] {
            Signal::Operation(_, usage) | Signal::Any(usage) => usage,
            Signal::Return => Usage::Ignored,
        };
        let all = |wanted| heads.iter().all(|&index| usage(index) == wanted);
        let span = heads.first().map_or(self.span, |&index| self.clauses[index].span);
        let code = parts.code();
        let (mut clause, types, result) = column.open_clause(code, slot, span);
        let open = code.open();

        let mut resumption = None;
        if !all(Usage::Ignored) {
            let params: Vec<_> = [result].into_iter().chain(self.params.iter().map(|p| code.type_of(p.0))).collect();
            let ty = code.function_type(&params, if self.shallow { column.ty } else { self.answer });
            let raw = code.named("k", ty);
            clause.resumption = Some(raw);
            resumption = Some(self.checked(code, port, slot, raw));
        }
        let tracked = resumption.filter(|_| self.tracks_resumptions);
        // Each clause of an `async` operation holds its own, since some may be relayed and others not.
        let held = all(Usage::Called) && (heads.len() == 1 || !column.declaration(code, slot).asynchronous);
        if let Some(resumption) = tracked.filter(|_| held) {
            self.take_charge(code, port, slot, resumption, Usage::Called);
        }
        let given = Given { types, resumption };
        let tail = self.select(parts, port, heads, &clause.params, given, |code, index, arm| {
            let Some(resumption) = tracked.filter(|_| !held) else { return };
            if let Some(guard) = &mut arm.guard {
                let cleanup = self.clean_up(code, port, &[slot], |code| self.abandon(code, column, resumption));
                guard.stmts.insert(0, Stmt::Defer { when: When::Abandoned, cleanup });
            }
            prefix(code, &mut arm.body, |code| self.take_charge(code, port, slot, resumption, usage(index)));
        });
        clause.body = parts.code().close(open, tail);
        clause
    }

    fn select<'p>(
        &self,
        parts: &mut impl Parts<'p>,
        port: usize,
        heads: &[usize],
        values: &[Var],
        given: Given,
        finish: impl Fn(&mut Code, usize, &mut Arm),
    ) -> Expr {
        let mut subjects = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            if index == port {
                subjects.extend(values);
            } else {
                let value = parts.subject(index);
                subjects.push(parts.code().bind(column.ty, value.into()));
            }
        }
        let mut all_given = vec![Given::default(); self.columns.len()];
        all_given[port] = given;
        let mut arms = Vec::new();
        for &index in heads {
            let mut arm = parts.clause(index, &all_given);
            finish(parts.code(), index, &mut arm);
            arms.push(arm);
        }
        parts.select(&subjects, arms)
    }
}
