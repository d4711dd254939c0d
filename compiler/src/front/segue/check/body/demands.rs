//! Fitting the row of a function into the row where it is called, and the masks that this takes.
//!
//! ```text
//! fn quietly(f: fn()) {                     =>  fn quietly(f: fn()) {
//!   handle f() with { ask() -> k => k(0) }        handle mask Ask { f() } with { ask() -> k => k(0) }
//! }                                             }
//! ```
//!
//! A *demand* says that the ambient row is the callee's with more handlers in it. Here the callee's is `..e`, whatever
//! the caller allows, and the ambient one is `Ask, ..e`. The extra handlers are hidden from the callee, so that none
//! intercepts a function whose type does not know of it. A callee with a closed row can do nothing but what it lists,
//! and simply gets the innermost handlers.
//!
//! `meet` takes a demand through three steps. `supply` lengthens the ambient row until it has each of the callee's
//! effects often enough. The two tails then say whether the demand can be decided yet; if not it waits, and
//! [`super::solve`] settles the tails. `align` at last pairs each of the callee's effects with a handler, and plans a
//! mask of those that are left over. Where handlers differ in their type arguments, [`super::by_type`] has a say in
//! both. `docs/masks.md` gives the rules of each step, with examples.

use rustc_hash::{FxHashMap, FxHashSet};

use super::deferred::{Claim, Demand, Failure, PlannedMask, Purpose};
use super::names::{Operand, Provenance};
use super::{BodyChecker, PLAIN};
use crate::front::segue::check::tree::MaskSite;
use crate::front::segue::check::types::{Fit, Head, Sort, Tail, Ty};

/// An inferred row that needs one effect more often than this is taken to need it without end.
pub const MAX_REPEATS: usize = 32;

pub enum Progress {
    Done,
    /// Something was learnt, but the demand still waits.
    Partial,
    Stuck,
}

impl BodyChecker<'_> {
    /// Makes the function `callee`, whose row is `row`, callable under `ambient`.
    pub(super) fn fit(&mut self, callee: &Operand, row: Ty, ambient: Ty, purpose: Purpose) -> MaskSite {
        self.note_use(callee, row, ambient);
        let store = self.store();
        if store.resolve(row) == store.resolve(ambient) || store.is(row, Head::Closed) {
            return PLAIN;
        }
        let (row, claim) = match &callee.provenance {
            Provenance::Value(claim) => (row, claim.clone()),
            Provenance::Constructor(..) => (row, Claim::default()),
            Provenance::Instance { young, listed, first_order, .. } => {
                let undecided = self.undecided_effects(row, ambient);
                if *first_order && !undecided.is_empty() {
                    let effects = Vec::from_iter(self.store().entries(row));
                    (self.world.store.extend(effects.into_iter(), Ty::CLOSED), Claim::default())
                } else if *first_order && self.take_innermost(row, ambient) {
                    return PLAIN;
                } else {
                    match self.instantiate_row(callee, row, ambient, *young, listed, &undecided) {
                        Some(claim) => (row, claim),
                        None => return PLAIN,
                    }
                }
            }
        };
        let site = self.sites.push(Vec::new());
        let (span, name) = (callee.expr.span, callee.declared.as_ref().map(|(name, _)| name.clone()));
        self.advance(Demand {
            callee: row,
            ambient,
            site,
            claim,
            purpose,
            inferred: self.context.inferred,
            span,
            name,
        });
        site
    }

    /// Gives each effect of `row` the innermost handler, if all fit. That is all that making the two rows equal would
    /// tell of a callee whose tail nothing else has, and the other effects in force need not be looked at.
    fn take_innermost(&mut self, row: Ty, ambient: Ty) -> bool {
        let store = self.store();
        let (mut pairs, mut missing) = (Vec::new(), Vec::new());
        let mut left: FxHashMap<Head, std::vec::IntoIter<Ty>> = FxHashMap::default();
        for (head, effect) in store.row(row).effects {
            match left.entry(head).or_insert_with(|| store.occurrences(ambient, head).into_iter()).next() {
                Some(handler) => pairs.push((effect, handler)),
                None => missing.push(effect),
            }
        }
        if !missing.is_empty() {
            let tail = store.end(ambient);
            let Some((_, level)) = store.as_unknown(tail) else { return false };
            let more = self.world.store.unknown(Sort::Row, level);
            pairs.push((tail, self.world.store.extend(missing.into_iter(), more)));
        }
        self.world.store.unify_all(pairs).is_ok()
    }

    /// Gives a declared function all the effects of its call, unless something else decides its effect variable: data
    /// that it is given, or an effect that carries functions. Then it is like a function value, with the claim returned.
    fn instantiate_row(
        &mut self,
        callee: &Operand,
        row: Ty,
        ambient: Ty,
        young: Ty,
        listed: &[Head],
        undecided: &[Head],
    ) -> Option<Claim> {
        let store = self.store();
        let carries = listed.iter().any(|&head| self.is_carrier(head));
        let shared = if carries { listed.to_vec() } else { Vec::new() };
        let Tail::Unknown(tail) = store.tail(row) else { return Some(Claim { shared, ..Claim::default() }) };
        let takes_functions = || {
            let params = store
                .arguments(self.type_of(&callee.expr))
                .split_last_chunk::<2>()
                .map_or(&[][..], |(params, _)| params);
            params.iter().any(|&param| store.is(param, Head::Function))
        };
        // While the ambient row is being inferred, it is too soon to say that the carried functions get all of it.
        let too_soon = carries && matches!(store.tail(ambient), Tail::Unknown(_));
        if (tail >= young || takes_functions()) && !too_soon {
            if undecided.is_empty() && self.unifies(row, ambient) {
                return None;
            }
            if !undecided.is_empty()
                && let Some(claim) = self.instantiate_reordered(row, ambient, undecided)
            {
                return Some(claim);
            }
        }
        if carries {
            self.match_innermost(row, ambient);
        }
        Some(Claim { innermost: shared.clone(), shared, ..Claim::default() })
    }

    /// Learns what it can from taking each effect of `row` to be the innermost of its kind in `ambient`.
    pub(super) fn match_innermost(&mut self, row: Ty, ambient: Ty) {
        for head in self.store().heads(row) {
            if !self.goes_by_type(row, ambient, head) {
                let [wanted, present] = [row, ambient].map(|row| self.store().occurrences(row, head));
                _ = self.world.store.unify_all(wanted.into_iter().zip(present));
            }
        }
    }

    /// Adds an effect to a row that lacks it, if the row is still open to that.
    pub(super) fn require(&mut self, row: Ty, effect: Ty) {
        if self.store().head(effect).is_some_and(|head| self.count(row, head) == 0) {
            self.lengthen(row, effect);
        }
    }

    pub(super) fn count(&self, row: Ty, head: Head) -> usize {
        self.store().occurrences(row, head).len()
    }

    pub(super) fn lengthen(&mut self, row: Ty, effect: Ty) -> bool {
        let Tail::Unknown(tail) = self.store().tail(row) else { return false };
        // The rest must not be generalised any sooner, or any later, than the row that it ends.
        let level = self.store().as_unknown(tail).map_or(self.level, |(_, level)| level);
        let more = self.world.store.unknown(Sort::Row, level);
        let longer = self.world.store.term(Head::Row, &[effect, more]);
        self.unifies(tail, longer) && !self.store().overflowed
    }

    /// Adds an occurrence of an effect at arguments that are yet to be found.
    fn lengthen_by(&mut self, row: Ty, head: Head) -> bool {
        let level = self.store().as_unknown(self.store().end(row)).map_or(self.level, |(_, level)| level);
        let outer = std::mem::replace(&mut self.level, level);
        let effect = self.unknown_application(head);
        self.level = outer;
        self.lengthen(row, effect)
    }

    /// Takes a demand as far as its rows allow. Unless it is then done, it goes to the end of those that wait.
    pub(super) fn advance(&mut self, demand: Demand) -> Progress {
        self.advance_as(demand, false)
    }

    /// If it is `forced`, it does not wait for the types that would choose its handlers.
    pub(super) fn advance_as(&mut self, demand: Demand, forced: bool) -> Progress {
        match self.meet(&demand, forced) {
            Ok(Progress::Done) => Progress::Done,
            Ok(progress) => {
                self.demands.push(demand);
                progress
            }
            Err(failure) => {
                self.failures.push((demand, failure));
                Progress::Done
            }
        }
    }

    fn meet(&mut self, demand: &Demand, forced: bool) -> Result<Progress, Failure> {
        let learnt = self.supply(demand)?;
        let tails = |this: &Self| (this.store().tail(demand.callee), this.store().tail(demand.ambient));
        let before = tails(self);
        let done = match before {
            _ if self.store().overflowed => true,
            (Tail::Error, _) | (_, Tail::Error) => {
                self.match_innermost(demand.callee, demand.ambient);
                true
            }
            (Tail::Closed, _) => self.align(demand, true, forced)?,
            // A local function that nothing ties to its own row may call itself under any other.
            (Tail::Rest(one), Tail::Rest(other)) if one == other => {
                let polymorphic = demand.claim.recursive && one > 0 && !self.exposed[one as usize];
                self.align(demand, polymorphic, forced)?
            }
            // If no function from outside has the caller's effects, then none made here can use them either.
            (Tail::Rest(0), Tail::Closed) if !self.exposed[0] => self.align(demand, false, forced)?,
            (Tail::Rest(_), Tail::Rest(_) | Tail::Closed) => return Err(Failure::Tail),
            (one, other) if one == other && !demand.claim.recursive => self.align(demand, false, forced)?,
            _ => {
                // Where there is no choice of handlers, their arguments are known already.
                for head in self.store().heads(demand.callee) {
                    let [wanted, present] = self.occurrences(demand, head);
                    if wanted.len() == present.len() && !self.goes_by_type(demand.callee, demand.ambient, head) {
                        _ = self.world.store.unify_all(wanted.into_iter().zip(present));
                    }
                }
                false
            }
        };
        Ok(match done {
            true => Progress::Done,
            false if learnt || before != tails(self) => Progress::Partial,
            false => Progress::Stuck,
        })
    }

    /// Those of an effect that the callee wants, and those that are present.
    pub(super) fn occurrences(&self, demand: &Demand, head: Head) -> [Vec<Ty>; 2] {
        [demand.callee, demand.ambient].map(|row| self.store().occurrences(row, head))
    }

    /// Sees to it that the ambient row has each of the callee's effects often enough, or where it cannot grow, at least
    /// once: the occurrences left over then share a handler. Tells whether anything was learnt.
    fn supply(&mut self, demand: &Demand) -> Result<bool, Failure> {
        let mut learnt = self.inherit(demand);
        for head in self.store().heads_apart_from(demand.callee, demand.ambient) {
            loop {
                if self.goes_by_type(demand.callee, demand.ambient, head) {
                    learnt |= self.learn(demand, head)?;
                }
                let [effects, handlers] = self.occurrences(demand, head);
                let (wanted, present) = (effects.len(), handlers.len());
                if present >= wanted {
                    break;
                }
                let [callee, ambient] = [demand.callee, demand.ambient].map(|row| self.store().tail(row));
                let shared = demand.claim.shared.iter().filter(|&&shared| shared == head).count();
                let needed = if matches!(head, Head::Named(_)) { 1 } else { wanted.saturating_sub(shared).max(1) };
                if present >= needed || ambient == Tail::Error {
                    break;
                }
                // Lengthening a tail that both rows have would only move the goal.
                let helps = callee != ambient || (present == 0 && (wanted <= shared || matches!(head, Head::Named(_))));
                if present >= MAX_REPEATS && matches!(callee, Tail::Unknown(_)) {
                    return Err(Failure::Endless(effects[0]));
                }
                // Nobody knows yet which of several effects the handlers that are there will leave over.
                let grow = |this: &mut Self| match present {
                    0 => this.lengthen_for(demand.ambient, effects[0], wanted > 1),
                    _ => this.lengthen_by(demand.ambient, head),
                };
                if helps && grow(self) {
                    learnt = true;
                } else if present > 0 {
                    break;
                } else {
                    return Err(Failure::Missing(effects[0]));
                }
            }
        }
        Ok(learnt)
    }

    /// Adds a handler for the sake of `effect`. Unless types choose the handlers, its place alone tells what it serves.
    fn lengthen_for(&mut self, row: Ty, effect: Ty, has_rivals: bool) -> bool {
        let Some(head) = self.store().head(effect) else { return false };
        let may_grow = matches!(self.store().tail(row), Tail::Unknown(_));
        let by_type = may_grow
            && self.is_generic(head)
            && if has_rivals { self.keeps_choices_open() } else { self.has_open_choices() };
        (by_type && self.lengthen(row, effect)) || self.lengthen_by(row, head)
    }

    /// A function whose effects are inferred treats what it captures as its surroundings would: the handlers that the
    /// callee knows of there are ones that the function needs too, and not the ones that it installs itself.
    fn inherit(&mut self, demand: &Demand) -> bool {
        let store = self.store();
        let Some(inferred) = demand.inferred else { return false };
        let (Tail::Rest(_), tail @ Tail::Unknown(_)) = (store.tail(demand.callee), store.tail(demand.ambient)) else {
            return false;
        };
        if store.tail(inferred.row) != tail {
            return false;
        }
        let mut lengthened = false;
        for head in store.heads(demand.callee).into_iter().filter(|head| matches!(head, Head::Effect(_))) {
            let [wanted, mut own] = [demand.callee, inferred.row].map(|row| self.store().occurrences(row, head));
            let outside = self.count(inferred.outer, head).max(self.count(self.base, head));
            let known = &wanted[wanted.len().saturating_sub(outside)..];
            let by_type = self.goes_by_type(demand.callee, inferred.row, head);
            for &effect in known {
                if self.has_open_choices() && !self.has(inferred.outer, effect) && !self.has(self.base, effect) {
                    continue;
                }
                let store = &mut self.world.store;
                match own.iter().position(|&handler| !by_type || store.fit([(effect, handler)]) != Fit::Never) {
                    Some(index) => _ = own.remove(index),
                    None => lengthened |= self.lengthen_for(inferred.row, effect, by_type || wanted.len() > 1),
                }
            }
        }
        lengthened
    }

    /// Gives each of the callee's effects its handler, and plans the adaptations. A `bounded` callee can reach no
    /// handlers beyond those that it lists. Tells whether that could be decided yet.
    fn align(&mut self, demand: &Demand, bounded: bool, forced: bool) -> Result<bool, Failure> {
        let store = self.store();
        let heads =
            if bounded { store.heads(demand.callee) } else { store.heads_apart_from(demand.ambient, demand.callee) };
        let (mut plans, mut decided) = (Vec::new(), true);
        for head in heads.into_iter().filter(|head| matches!(head, Head::Effect(_))) {
            let [wanted, present] = self.occurrences(demand, head);
            if wanted == present {
                continue;
            }
            let own = if bounded { wanted.len() } else { self.claimed(&demand.claim, head, wanted.len()) };
            // The types may show that the innermost handlers were meant.
            let usual = [own, wanted.len()].map(|own| self.choose(&wanted, &present, own, bounded));
            if self.goes_by_type(demand.callee, demand.ambient, head) {
                let Some(mut chosen) = self.choose_by_type(demand, head, own, &usual, forced)? else {
                    decided = false;
                    continue;
                };
                let [_, mut present] = self.occurrences(demand, head);
                if bounded {
                    // The others only make way, and so once each type has handlers of its own, no mask is left.
                    present.truncate(chosen.iter().max().map_or(0, |last| last + 1));
                    let taken = FxHashSet::from_iter(chosen.iter().copied());
                    chosen.extend((0..present.len()).filter(|index| !taken.contains(index)));
                }
                plans.extend(plan(demand, &present, chosen, bounded));
            } else {
                plans.extend(plan(demand, &present, self.first_that_fits(&wanted, &present, usual)?, bounded));
            }
        }
        if decided {
            self.sites[demand.site].extend(plans);
        }
        Ok(decided)
    }

    fn first_that_fits(
        &mut self,
        wanted: &[Ty],
        present: &[Ty],
        usual: [Vec<usize>; 2],
    ) -> Result<Vec<usize>, Failure> {
        let pairs = |chosen: &[usize]| {
            wanted.iter().zip(chosen).map(|(&effect, &index)| (effect, present[index])).collect::<Vec<_>>()
        };
        let [first, second] = usual;
        let Err(clash) = self.world.store.unify_all(pairs(&first)) else { return Ok(first) };
        if self.world.store.unify_all(pairs(&second)).is_ok() {
            return Ok(second);
        }
        let pairs = pairs(&first);
        let (effect, handler) =
            pairs.iter().copied().find(|&(one, other)| !self.unifies(one, other)).unwrap_or(pairs[0]);
        Err(Failure::Arguments(effect, handler, clash))
    }

    /// How many of the callee's `wanted` occurrences of an effect go to the innermost handlers.
    fn claimed(&self, claim: &Claim, head: Head, wanted: usize) -> usize {
        match claim.defined_in {
            Some(outer) => wanted.saturating_sub(self.count(outer, head)),
            None => claim.innermost.iter().filter(|&&own| own == head).count().min(wanted),
        }
    }

    /// What the signature's result promises is for its caller to handle, so no parameter can know of it.
    pub(super) fn is_foreign(&self, wanted: &[Ty], handler: Ty) -> bool {
        self.promised.contains(&handler) && !wanted.contains(&handler)
    }

    /// For each occurrence that the callee wants, the index of its handler among those present.
    fn choose(&self, wanted: &[Ty], present: &[Ty], own: usize, bounded: bool) -> Vec<usize> {
        let mut chosen: Vec<_> = (0..present.len()).collect();
        if wanted.len() >= present.len() {
            return std::iter::repeat_n(0, wanted.len() - present.len()).chain(chosen).collect();
        }
        let is_foreign = |&index: &usize| !bounded && self.is_foreign(wanted, present[index]);
        while let Some(position) = chosen.iter().rposition(is_foreign).filter(|_| chosen.len() > wanted.len()) {
            chosen.remove(position);
        }
        chosen.drain(own..own + chosen.len() - wanted.len());
        chosen
    }
}

/// The mask that shows the callee the `chosen` handlers, if it takes one.
fn plan(demand: &Demand, present: &[Ty], mut chosen: Vec<usize>, bounded: bool) -> Option<PlannedMask> {
    // Leave alone the outer handlers that are in their places already.
    let mut hidden = present.len();
    while hidden > 0 && chosen.last() == Some(&(hidden - 1)) && !chosen[..chosen.len() - 1].contains(&(hidden - 1)) {
        chosen.pop();
        hidden -= 1;
    }
    let in_order = chosen.iter().copied().eq(0..chosen.len());
    let shown = chosen.into_iter().map(|index| index as u32).collect();
    (hidden > 0 && !(bounded && in_order)).then(|| PlannedMask {
        hidden: present[..hidden].to_vec(),
        shown,
        callee: Some(demand.callee),
    })
}
