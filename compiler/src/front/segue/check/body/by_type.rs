//! Tells the handlers of one effect apart by their type arguments.
//!
//! ```text
//! fn load() with Throw<Syntax> + Throw<Missing> {  =>  fn load() {
//!   throw(Missing("x"))                                  mask Throw<Syntax>, Throw<Missing> showing [1, 0] { throw(Missing("x")) }
//! }                                                    }
//! ```
//!
//! Most functions need none of this: each call takes the innermost handlers at once, and their types guide its
//! arguments. So at the first call that has a choice, the whole function is tried that way. Only if that fails do its
//! choices stay open. Each demand then *learns* what it can, is decided once nothing could change its handlers, and at
//! the end is *forced* to the innermost ones that fit.

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

use super::BodyChecker;
use super::deferred::{Claim, Demand, Extension, Failure, Need, Purpose};
use super::demands::{MAX_REPEATS, Progress};
use super::expected::Why;
use super::notes::Notes;
use crate::base::diagnostic::Severity;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::RowKind;
use crate::front::segue::check::types::{Fit, FunctionType, Head, Tail, Ty};
use crate::front::segue::check::world::FunctionKind;
use crate::front::segue::syntax::ast;

#[derive(Default)]
pub struct Choices<'a> {
    /// Not known until it matters.
    stay_open: Option<bool>,
    /// What to try. A constant has none, and its choices always stay open.
    source: Option<Source<'a>>,
}

#[derive(Clone)]
pub struct Source<'a> {
    pub params: &'a [ast::Param],
    pub statements: &'a [ast::Statement],
    pub span: Span,
    pub ty: FunctionType,
}

impl<'a> BodyChecker<'a> {
    /// The first body to be entered is that of the function itself.
    pub(super) fn note_source(&mut self, source: impl FnOnce() -> Source<'a>) {
        if self.choices.source.is_none() && self.world.functions[self.function].kind != FunctionKind::Const {
            self.choices.source = Some(source());
        }
    }

    /// Whether this function fails to check if every choice is made at once. Ask only where there is one to make.
    pub(super) fn keeps_choices_open(&mut self) -> bool {
        let open = self.choices.stay_open.unwrap_or_else(|| !self.checks_with_first_choices());
        self.choices.stay_open = Some(open);
        open
    }

    /// Like [`Self::keeps_choices_open`], where both answers lead to the same result.
    pub(super) fn has_open_choices(&self) -> bool {
        self.choices.stay_open == Some(true)
    }

    pub(super) fn is_generic(&self, head: Head) -> bool {
        matches!(head, Head::Effect(effect) if !self.world.effects[effect].params.is_empty())
    }

    fn checks_with_first_choices(&mut self) -> bool {
        let Some(Source { params, statements, span, ty }) = self.choices.source.clone() else { return false };
        let world = &mut *self.world;
        let before = (take(&mut world.diagnostics), take(&mut world.lints), world.index.take(), world.aliases.clone());
        let overflowed = world.store.overflowed;
        let (rebound, last_arms, dropped, splits) = Default::default();
        let notes =
            Notes { source: self.notes.source, function: self.notes.function, rebound, last_arms, dropped, splits };
        let mut trial = BodyChecker::new(world, self.function, &ty, notes);
        trial.choices.stay_open = Some(false);
        trial.function_body(params, statements, span, &ty, Why::Plain);
        trial.solve();
        let sound = trial.failures.is_empty() && world.diagnostics.iter().all(|it| it.severity != Severity::Error);
        (world.diagnostics, world.lints, world.index, world.aliases) = before;
        world.store.overflowed = overflowed;
        sound
    }

    /// Whether the types are to decide which handlers of this effect the callee gets.
    pub(super) fn goes_by_type(&mut self, callee: Ty, ambient: Ty, head: Head) -> bool {
        let store = self.store();
        if !self.is_generic(head) {
            return false;
        }
        let (wanted, present) = (store.occurrences(callee, head).len(), store.occurrences(ambient, head).len());
        let may_grow = matches!(store.tail(ambient), Tail::Unknown(_));
        wanted > 0 && present > 0 && (wanted > 1 || present > 1 || may_grow) && self.keeps_choices_open()
    }

    /// The effects of a declared function that may not go to the innermost handlers.
    pub(super) fn undecided_effects(&mut self, row: Ty, ambient: Ty) -> Vec<Head> {
        let mut heads = self.store().heads(row);
        heads.retain(|&head| self.is_generic(head));
        heads.retain(|&head| {
            let store = &mut self.world.store;
            let (wanted, present) = (store.occurrences(row, head), store.occurrences(ambient, head));
            let decided = wanted.len() <= present.len() && store.fit(wanted.into_iter().zip(present)) == Fit::Same;
            !decided && self.goes_by_type(row, ambient, head)
        });
        heads
    }

    /// Gives a declared function the effects of its call, with those `undecided` in an order that is yet to be found.
    /// Where the ambient row may still grow, so that nobody can count the handlers left over, it gets them all again.
    pub(super) fn instantiate_reordered(&mut self, row: Ty, ambient: Ty, undecided: &[Head]) -> Option<Claim> {
        let (callee, known) = (self.store().row(row), self.store().row(ambient));
        let may_grow = matches!(known.tail, Tail::Unknown(_));
        let innermost = Vec::from_iter(callee.effects.iter().map(|it| it.0).filter(|head| undecided.contains(head)));
        let mut effects = Vec::new();
        for &head in undecided {
            let count = if may_grow { callee.count(head) } else { callee.count(head).max(known.count(head)) };
            effects.extend((0..count).map(|_| self.unknown_application(head)));
        }
        effects.extend(known.effects.iter().filter(|(head, _)| may_grow || !undecided.contains(head)).map(|it| it.1));
        let end = self.store().end(ambient);
        let reordered = self.world.store.extend(effects.into_iter(), end);
        let claim = Claim { shared: innermost.clone(), innermost, reordered: true, ..Claim::default() };
        self.unifies(row, reordered).then_some(claim)
    }

    /// An effect that only one handler fits has that one's arguments, and for one that none fits the ambient row
    /// grows. Tells whether either happened.
    pub(super) fn learn(&mut self, demand: &Demand, head: Head) -> Result<bool, Failure> {
        let (mut learnt, mut again) = (false, true);
        while take(&mut again) {
            let mut present = self.store().occurrences(demand.ambient, head);
            let may_grow = matches!(self.store().tail(demand.ambient), Tail::Unknown(_));
            let may_recur = matches!(self.store().tail(demand.callee), Tail::Unknown(_));
            for effect in self.store().occurrences(demand.callee, head) {
                let store = &mut self.world.store;
                let fits = present.iter().map(|&handler| (handler, store.fit([(effect, handler)])));
                match fits.filter(|&(_, fit)| fit != Fit::Never).take(2).collect::<Vec<_>>()[..] {
                    [(only, Fit::Possible)] if !may_grow => again |= self.unifies(effect, only),
                    [] if self.store().tail(demand.ambient) == Tail::Error => {}
                    [] if may_grow && present.len() >= MAX_REPEATS && may_recur => {
                        return Err(Failure::Endless(effect));
                    }
                    [] if self.lengthen(demand.ambient, effect) => {
                        present.push(effect);
                        learnt = true;
                    }
                    [] => return Err(self.no_handler_fits(effect, &present)),
                    _ => {}
                }
            }
            learnt |= again;
        }
        // A generator that was made elsewhere keeps the handlers there, so only its first `Yield` can be the loop's.
        let wanted = self.store().occurrences(demand.callee, head);
        if wanted.len() == 1 || matches!(self.store().tail(demand.callee), Tail::Rest(_)) {
            learnt |= self.give_to_loop(demand, head)?;
        }
        Ok(learnt)
    }

    pub(super) fn no_handler_fits(&mut self, effect: Ty, present: &[Ty]) -> Failure {
        match present.first().map(|&handler| (handler, self.world.store.unify(effect, handler))) {
            Some((handler, Err(clash))) => Failure::Arguments(effect, handler, clash),
            _ => Failure::Missing(effect),
        }
    }

    /// The handler of a `for` takes one of its generator's effects, whatever fits further out.
    fn give_to_loop(&mut self, demand: &Demand, head: Head) -> Result<bool, Failure> {
        if demand.purpose != Purpose::Loop || demand.claim.innermost != [head] {
            return Ok(false);
        }
        let store = &mut self.world.store;
        let (wanted, own) = (store.occurrences(demand.callee, head), store.occurrences(demand.ambient, head)[0]);
        if wanted.iter().any(|&effect| store.fit([(effect, own)]) == Fit::Same) {
            return Ok(false);
        }
        let given = wanted.iter().any(|&effect| self.unifies(effect, own));
        if given { Ok(true) } else { Err(self.no_handler_fits(wanted[0], &[own])) }
    }

    /// For each occurrence that the callee wants, the index of its handler; or nothing, if that could still change.
    /// The first `own` look from the inside, the others from the outside, and each takes a handler that is not yet
    /// taken if one fits. The `usual` choices come first, where they fit as a whole.
    pub(super) fn choose_by_type(
        &mut self,
        demand: &Demand,
        head: Head,
        own: usize,
        usual: &[Vec<usize>],
        forced: bool,
    ) -> Result<Option<Vec<usize>>, Failure> {
        let wanted = self.store().occurrences(demand.callee, head);
        let present = self.store().occurrences(demand.ambient, head);
        if forced {
            self.give_to_loop(demand, head)?;
        }
        for chosen in usual.iter().filter(|_| !demand.claim.reordered) {
            let pairs = || wanted.iter().zip(chosen).map(|(&effect, &index)| (effect, present[index]));
            match self.world.store.fit(pairs()) {
                Fit::Never => {}
                Fit::Possible if !forced => return Ok(None),
                _ => return Ok(self.world.store.unify_all(pairs()).is_ok().then(|| chosen.clone())),
            }
        }
        let mut outwards = Vec::from_iter((0..present.len()).rev());
        outwards.order_by_key(|&index| self.is_foreign(&wanted, present[index]));
        let inwards = Vec::from_iter(0..present.len());
        let (mut chosen, mut taken) = (vec![0; wanted.len()], vec![false; present.len()]);
        for position in (0..own).chain((own..wanted.len()).rev()) {
            if position >= own && position + 1 == wanted.len() && wanted.len() - own >= present.len() {
                taken.fill(false);
            }
            let free = if position < own { &inwards } else { &outwards }.iter().filter(|&&index| !taken[index]);
            let store = &mut self.world.store;
            let mut fits = free.chain(&inwards).map(|&index| (index, store.fit([(wanted[position], present[index])])));
            let is_leftover = demand.claim.reordered && position >= own;
            match fits.find(|&(_, fit)| fit != Fit::Never) {
                Some((index, fit)) if fit == Fit::Same || forced || is_leftover => {
                    store.settle(wanted[position], present[index]);
                    (chosen[position], taken[index]) = (index, true);
                }
                Some(_) => return Ok(None),
                // An earlier one has taken the only handler that fitted.
                None if self.learn(demand, head)? => return self.choose_by_type(demand, head, own, &[], forced),
                None => {}
            }
        }
        if demand.purpose == Purpose::Loop && demand.claim.innermost == [head] && !chosen.contains(&0) {
            let looped = wanted.iter().position(|&effect| self.world.store.fit([(effect, present[0])]) == Fit::Same);
            chosen[looped.unwrap_or(0)] = 0;
        }
        Ok(Some(chosen))
    }

    /// What a catch-all may hold must be known before its arm is checked, and so what reaches a handler of `variant`.
    pub(super) fn choose_handlers_of(&mut self, variant: Ty) {
        let rest = self.store().members(RowKind::Variant, variant).rest;
        if !self.has_open_choices() || self.store().head(rest).is_some() {
            return;
        }
        for index in 0..self.demands.len() {
            let Demand { callee, ambient, .. } = self.demands[index];
            let store = &mut self.world.store;
            for (head, effect) in store.row(callee).effects {
                let mut present = store.occurrences(ambient, head).into_iter();
                let innermost = present.find(|&handler| store.fit([(effect, handler)]) != Fit::Never);
                if let Some(handler) = innermost.filter(|&handler| store.leaves(&[handler]).contains(&rest)) {
                    store.settle(effect, handler);
                    break;
                }
            }
        }
    }

    /// Makes the choices that are still open among the demands from `start` on. Tells whether there were any.
    pub(super) fn force_choices(&mut self, start: usize) -> bool {
        if !self.has_open_choices() {
            return false;
        }
        // In `put(get().name)`, the choice for `get` tells that for `put`.
        let results = Vec::from_iter(self.pending.iter().filter_map(|pending| match pending.need {
            Need::Field(_, result) | Need::Part(_, result) | Need::Item(result) => Some(result),
            Need::Items { item: result, .. } | Need::Extension(Extension { result, .. }) => Some(result),
            _ => None,
        }));
        let awaited = FxHashSet::from_iter(self.store().leaves(&results));
        self.force_all_but(start, &awaited) || self.force_all_but(start, &FxHashSet::default())
    }

    fn force_all_but(&mut self, start: usize, awaited: &FxHashSet<Ty>) -> bool {
        let mut needs: FxHashMap<Ty, Vec<usize>> = FxHashMap::default();
        for (index, pending) in self.pending.iter().enumerate() {
            needs.entry(self.store().resolve(pending.ty)).or_default().push(index);
        }
        let mut moved = false;
        for demand in self.demands.split_off(start) {
            let is_awaited = |leaf: &Ty| self.store().as_unknown(*leaf).is_some() && awaited.contains(leaf);
            if self.store().leaves(&[demand.callee]).iter().any(is_awaited) {
                self.demands.push(demand);
                continue;
            }
            self.follow_needs(&demand, &needs);
            moved |= matches!(self.advance_as(demand, true), Progress::Done);
        }
        moved
    }

    /// Under `State<String> + State<Int>`, `get() + get()` can only mean the second.
    fn follow_needs(&mut self, demand: &Demand, needs: &FxHashMap<Ty, Vec<usize>>) {
        for (head, effect) in self.store().row(demand.callee).effects {
            let store = self.store();
            let could_serve = |handler: &Ty| {
                store.arguments(effect).iter().zip(store.arguments(*handler)).all(|(&wanted, &given)| {
                    let mut needs = needs.get(&store.resolve(wanted)).into_iter().flatten();
                    needs.all(|&index| self.could_meet(&self.pending[index].need, given))
                })
            };
            let present = store.occurrences(demand.ambient, head);
            let able = Vec::from_iter(present.iter().copied().filter(could_serve));
            if able.len() < present.len() {
                able.into_iter().find(|&handler| self.unifies(effect, handler));
            }
        }
    }

    fn could_meet(&self, need: &Need, ty: Ty) -> bool {
        let Some(head) = self.store().head(ty) else { return true };
        let is_list = head == Head::Data(self.world.list());
        match (need, head) {
            (Need::Number(_), _) => matches!(head, Head::Int | Head::Float),
            (Need::Joinable, _) => is_list || head == Head::String,
            (Need::Part(..), _) => head == Head::Tuple,
            (Need::Items { .. }, _) => is_list || matches!(head, Head::Array | Head::Function),
            (Need::Field(name, _), Head::Data(data)) => {
                self.world.data[data].constructors.iter().all(|constructor| constructor.position(name).is_some())
            }
            (Need::Field(name, _), Head::Labelled(RowKind::Record, _)) => {
                let (fields, rest) = self.store().named_members(RowKind::Record, ty);
                self.store().head(rest).is_none() || fields.iter().any(|&(own, _)| own == name)
            }
            (Need::Field(..), _) => false,
            (Need::Extension(_), _) => matches!(head, Head::Labelled(RowKind::Record, _) | Head::Param { .. }),
            (Need::Item(_), _) => matches!(head, Head::Array | Head::Bytes),
            (Need::Discardable { .. }, _) => head == Head::Function,
        }
    }
}
