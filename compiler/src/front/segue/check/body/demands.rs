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
//! mask of those that are left over. `docs/masks.md` gives the rules of each step, with examples.

use super::deferred::{Claim, Demand, Failure, PlannedMask, Purpose};
use super::names::{Operand, Provenance};
use super::{BodyChecker, PLAIN};
use crate::front::segue::check::tree::MaskSite;
use crate::front::segue::check::types::{Head, Row, Sort, Tail, Ty};

/// An inferred row that needs one effect more often than this is taken to need it without end.
const MAX_REPEATS: usize = 32;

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
        let claim = match &callee.provenance {
            Provenance::Value(claim) => claim.clone(),
            Provenance::Constructor(..) => Claim::default(),
            Provenance::Instance { young, listed, .. } => {
                match self.instantiate_row(callee, row, ambient, *young, listed) {
                    Some(claim) => claim,
                    None => return PLAIN,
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

    /// Gives a declared function all the effects of its call, unless something else decides its effect variable: data
    /// that it is given, or an effect that carries functions. Then it is like a function value, with the claim returned.
    fn instantiate_row(&mut self, callee: &Operand, row: Ty, ambient: Ty, young: Ty, listed: &[Head]) -> Option<Claim> {
        let store = self.store();
        let is_carrier = |head: &Head| matches!(*head, Head::Effect(effect) if self.world.effects[effect].has_row);
        let carries = listed.iter().any(is_carrier);
        let shared = if carries { listed.to_vec() } else { Vec::new() };
        let Tail::Unknown(tail) = store.tail(row) else {
            return Some(Claim { shared, exact: !carries, ..Claim::default() });
        };
        let takes_functions = || {
            let params = store
                .arguments(self.type_of(&callee.expr))
                .split_last_chunk::<2>()
                .map_or(&[][..], |(params, _)| params);
            params.iter().any(|&param| store.is(param, Head::Function))
        };
        // While the ambient row is being inferred, it is too soon to say that the carried functions get all of it.
        let too_soon = carries && matches!(store.tail(ambient), Tail::Unknown(_));
        if (tail >= young || takes_functions()) && !too_soon && self.unifies(row, ambient) {
            return None;
        }
        if carries {
            self.match_innermost(row, ambient);
        }
        Some(Claim { innermost: shared.clone(), shared, exact: !carries, ..Claim::default() })
    }

    /// Learns what it can from taking each effect of `row` to be the innermost of its kind in `ambient`.
    pub(super) fn match_innermost(&mut self, row: Ty, ambient: Ty) {
        let (callee, ambient) = (self.store().row(row), self.store().row(ambient));
        for head in callee.heads() {
            _ = self.world.store.unify_all(callee.all(head).zip(ambient.all(head)));
        }
    }

    /// Adds an effect to a row that lacks it, if the row is still open to that.
    pub(super) fn require(&mut self, row: Ty, effect: Ty) {
        if self.store().head(effect).is_some_and(|head| self.store().row(row).count(head) == 0) {
            self.lengthen(row, effect);
        }
    }

    fn lengthen(&mut self, row: Ty, effect: Ty) -> bool {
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
        match self.meet(&demand) {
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

    fn meet(&mut self, demand: &Demand) -> Result<Progress, Failure> {
        let lengthened = self.supply(demand)?;
        let (callee, ambient) = (self.store().row(demand.callee), self.store().row(demand.ambient));
        match (callee.tail, ambient.tail) {
            _ if self.store().overflowed => {}
            (Tail::Error, _) | (_, Tail::Error) => self.match_innermost(demand.callee, demand.ambient),
            (Tail::Closed, _) => self.align(demand, &callee, &ambient, true)?,
            // A local function that nothing ties to its own row may call itself under any other.
            (Tail::Rest(one), Tail::Rest(other)) if one == other => {
                let polymorphic = demand.claim.recursive && one > 0 && !self.exposed[one as usize];
                self.align(demand, &callee, &ambient, polymorphic)?;
            }
            // If no function from outside has the caller's effects, then none made here can use them either.
            (Tail::Rest(0), Tail::Closed) if !self.exposed[0] => self.align(demand, &callee, &ambient, false)?,
            (Tail::Rest(_), Tail::Rest(_) | Tail::Closed) => return Err(Failure::Tail),
            (one, other) if one == other && !demand.claim.recursive => self.align(demand, &callee, &ambient, false)?,
            _ => {
                // Where there is no choice of handlers, their arguments are known already.
                for head in callee.heads().into_iter().filter(|&head| callee.count(head) == ambient.count(head)) {
                    _ = self.world.store.unify_all(callee.all(head).zip(ambient.all(head)));
                }
                let moved = (callee.tail, ambient.tail)
                    != (self.store().tail(demand.callee), self.store().tail(demand.ambient));
                return Ok(if lengthened || moved { Progress::Partial } else { Progress::Stuck });
            }
        }
        Ok(Progress::Done)
    }

    /// Sees to it that the ambient row has each of the callee's effects often enough, or where it cannot grow, at least
    /// once: the occurrences left over then share the innermost handler. Tells whether it grew.
    fn supply(&mut self, demand: &Demand) -> Result<bool, Failure> {
        let mut lengthened = self.inherit(demand);
        let (callee, ambient) = (self.store().row(demand.callee), self.store().row(demand.ambient));
        for head in callee.heads().into_iter().filter(|&head| callee.count(head) > ambient.count(head)) {
            loop {
                let (callee, ambient) = (self.store().row(demand.callee), self.store().row(demand.ambient));
                let (wanted, present) = (callee.count(head), ambient.count(head));
                let shared = demand.claim.shared.iter().filter(|&&shared| shared == head).count();
                let needed = if matches!(head, Head::Named(_)) { 1 } else { wanted.saturating_sub(shared).max(1) };
                if present >= needed || ambient.tail == Tail::Error {
                    break;
                }
                // Lengthening a tail that both rows have would only move the goal.
                let helps = callee.tail != ambient.tail
                    || (present == 0 && (wanted <= shared || matches!(head, Head::Named(_))));
                if present >= MAX_REPEATS && matches!(callee.tail, Tail::Unknown(_)) {
                    return Err(Failure::Endless(callee.all(head).next().unwrap_or(Ty::ERROR)));
                }
                if helps && self.lengthen_by(demand.ambient, head) {
                    lengthened = true;
                } else if present > 0 && !demand.claim.exact {
                    break;
                } else {
                    return Err(Failure::Missing(callee.all(head).next().unwrap_or(Ty::ERROR), present));
                }
            }
        }
        Ok(lengthened)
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
        let [callee, own, outer, base] =
            [demand.callee, inferred.row, inferred.outer, self.base].map(|row| store.row(row));
        let mut lengthened = false;
        for head in callee.heads().into_iter().filter(|head| matches!(head, Head::Effect(_))) {
            for _ in own.count(head)..callee.count(head).min(outer.count(head).max(base.count(head))) {
                lengthened |= self.lengthen_by(inferred.row, head);
            }
        }
        lengthened
    }

    /// Gives each of the callee's effects its handler, and plans the adaptations. A `bounded` callee can reach no
    /// handlers beyond those that it lists.
    fn align(&mut self, demand: &Demand, callee: &Row, ambient: &Row, bounded: bool) -> Result<(), Failure> {
        let heads = if bounded { callee.heads() } else { ambient.heads() };
        for head in heads.into_iter().filter(|head| matches!(head, Head::Effect(_))) {
            let (wanted, present): (Vec<_>, Vec<_>) = (callee.all(head).collect(), ambient.all(head).collect());
            if wanted == present {
                continue;
            }
            let own = if bounded { wanted.len() } else { self.claimed(&demand.claim, head, wanted.len()) };
            let mut chosen = self.choose(&wanted, &present, own, bounded);
            let pairs = |chosen: &[usize]| {
                wanted.iter().zip(chosen).map(|(&effect, &index)| (effect, present[index])).collect::<Vec<_>>()
            };
            if let Err(clash) = self.world.store.unify_all(pairs(&chosen)) {
                // The types may show that the innermost handlers were meant.
                let first = pairs(&chosen);
                chosen = self.choose(&wanted, &present, wanted.len(), bounded);
                if self.world.store.unify_all(pairs(&chosen)).is_err() {
                    let (effect, handler) =
                        first.iter().copied().find(|&(one, other)| !self.unifies(one, other)).unwrap_or(first[0]);
                    return Err(Failure::Arguments(effect, handler, clash));
                }
            }
            // Leave alone the outer handlers that are in their places already.
            let mut hidden = present.len();
            while hidden > 0
                && chosen.last() == Some(&(hidden - 1))
                && !chosen[..chosen.len() - 1].contains(&(hidden - 1))
            {
                chosen.pop();
                hidden -= 1;
            }
            let in_order = chosen.iter().copied().eq(0..chosen.len());
            if hidden > 0 && !(bounded && in_order) {
                let shown = chosen.into_iter().map(|index| index as u32).collect();
                self.sites[demand.site].push(PlannedMask {
                    hidden: present[..hidden].to_vec(),
                    shown,
                    callee: Some(demand.callee),
                });
            }
        }
        Ok(())
    }

    /// How many of the callee's `wanted` occurrences of an effect go to the innermost handlers.
    fn claimed(&self, claim: &Claim, head: Head, wanted: usize) -> usize {
        match claim.defined_in {
            Some(outer) => wanted.saturating_sub(self.store().row(outer).count(head)),
            None => claim.innermost.iter().filter(|&&own| own == head).count().min(wanted),
        }
    }

    /// For each occurrence that the callee wants, the index of its handler among those present.
    fn choose(&self, wanted: &[Ty], present: &[Ty], own: usize, bounded: bool) -> Vec<usize> {
        let mut chosen: Vec<_> = (0..present.len()).collect();
        if wanted.len() >= present.len() {
            return std::iter::repeat_n(0, wanted.len() - present.len()).chain(chosen).collect();
        }
        // What the signature's result promises is for its caller to handle, so no parameter can know of it.
        let is_foreign =
            |&index: &usize| !bounded && self.promised.contains(&present[index]) && !wanted.contains(&present[index]);
        while let Some(position) = chosen.iter().rposition(is_foreign).filter(|_| chosen.len() > wanted.len()) {
            chosen.remove(position);
        }
        chosen.drain(own..own + chosen.len() - wanted.len());
        chosen
    }
}
