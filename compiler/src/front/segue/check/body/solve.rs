//! Decides the rows that are still unknown, at the end of a function or of a group of local functions.
//!
//! Each unknown gets the least row that its demands allow. One into which nothing flows is closed, and so a lambda
//! that captures no function can be called under any handlers. The exception is the row of a parameter of a local
//! function that is to be generalised: that gets all the effects of the place where it is called.
//!
//! Only heuristics live here. Whatever they choose, [`super::demands`] then checks each demand against it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::BodyChecker;
use super::deferred::Failure;
use super::demands::Progress;
use crate::base::order::Order;
use crate::front::segue::check::types::{FunctionType, Tail, Ty};

impl BodyChecker<'_> {
    /// Advances the demands from `start` on until none moves.
    pub(super) fn propagate(&mut self, start: usize) {
        let mut moved = true;
        while std::mem::take(&mut moved) {
            for demand in self.demands.split_off(start) {
                moved |= !matches!(self.advance(demand), Progress::Stuck);
            }
            // A chain of demands is then done in two rounds, whichever way it runs.
            if moved {
                self.demands[start..].reverse();
            }
        }
        self.demands[start..].order_by_key(|demand| demand.site);
    }

    fn settle_known(&mut self, demands: usize, pending: usize) {
        self.retry_pending(pending);
        self.propagate(demands);
        while self.retry_pending(pending) {
            self.propagate(demands);
        }
    }

    /// Leaves nothing unsolved.
    pub(super) fn solve(&mut self) {
        loop {
            self.settle_known(0, 0);
            if self.store().overflowed {
                return;
            }
            if !(self.force_choices(0)
                || self.adopt_rigid_tails()
                || self.close_sources(0, &|_| false)
                || self.default_pending()
                || self.merge_tails(0, &|_| true))
            {
                break;
            }
        }
        self.report_pending();
        // Only a flaw in the heuristics could leave one, and the program must not pass for that.
        let unsolved = std::mem::take(&mut self.demands).into_iter().map(|demand| (demand, Failure::Tail));
        self.failures.extend(unsolved);
    }

    /// Solves what concerns only a group of local functions, and keeps all else from being generalised. The calls of
    /// the group's own members are left to wait for that.
    pub(super) fn solve_group(&mut self, members: &[FunctionType], demands: usize, pending: usize) {
        let level = self.level - 1;
        loop {
            self.settle_known(demands, pending);
            if self.force_choices(demands) {
                continue;
            }
            let waiting: Vec<_> = self.pending[pending..].iter().flat_map(|pending| pending.types()).collect();
            self.world.store.pin(&waiting, level);
            self.pin_outer(demands);
            let store = self.store();
            let params: Vec<_> = members.iter().flat_map(|member| member.params.iter().copied()).collect();
            let others: Vec<_> = members.iter().flat_map(|member| [member.result, member.row]).collect();
            let mut inputs: FxHashSet<_> = store.leaves(&params).into_iter().collect();
            let visible: FxHashSet<_> = store.leaves(&others).into_iter().chain(inputs.iter().copied()).collect();
            members.iter().for_each(|member| _ = inputs.remove(&store.end(member.row)));
            let outer: FxHashSet<_> = self.tails(demands).flatten().filter(|&tail| !self.is_inner(tail)).collect();
            let moved = self.widen_input(demands, &inputs)
                || self.close_sources(demands, &|tail| visible.contains(&tail) || outer.contains(&tail))
                || self.merge_tails(demands, &|tail| !outer.contains(&tail));
            if !moved || self.store().overflowed {
                return;
            }
        }
    }

    /// The ends of the callee's row and of the ambient one, for each demand from `start` on.
    fn tails(&self, start: usize) -> impl Iterator<Item = [Ty; 2]> {
        self.demands[start..].iter().map(|demand| [demand.callee, demand.ambient].map(|row| self.store().end(row)))
    }

    fn is_inner(&self, tail: Ty) -> bool {
        self.store().as_unknown(tail).is_some_and(|(_, level)| level >= self.level)
    }

    /// A demand that reaches outside the group is solved with the enclosing function, and all its unknowns with it.
    fn pin_outer(&mut self, start: usize) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for index in start..self.demands.len() {
                let rows = [self.demands[index].callee, self.demands[index].ambient];
                if rows.iter().any(|&row| !self.is_inner(self.store().end(row))) {
                    changed |= self.world.store.pin(&rows, self.level - 1);
                }
            }
        }
    }

    /// Where a function that may do whatever some caller may is called, the ambient row ends as that function's does.
    fn adopt_rigid_tails(&mut self) -> bool {
        let mut moved = false;
        for demand in std::mem::take(&mut self.demands) {
            // Its callee may have only just got a rigid tail, and with it more to ask for.
            if matches!(self.advance(demand), Progress::Done) {
                moved = true;
                continue;
            }
            let Some([callee, ambient]) = self.tails(self.demands.len() - 1).next() else { continue };
            if let (Tail::Rest(_), Tail::Unknown(_)) = (self.store().tail(callee), self.store().tail(ambient)) {
                moved |= self.unifies(ambient, callee);
            }
        }
        moved
    }

    /// Gives the row of one parameter the effects of the place where it is called, or the fewest if there are several.
    fn widen_input(&mut self, start: usize, inputs: &FxHashSet<Ty>) -> bool {
        let is_called =
            |&[callee, ambient]: &[Ty; 2]| callee != ambient && inputs.contains(&callee) && self.is_inner(callee);
        let Some([input, _]) = self.tails(start).find(is_called) else { return false };
        let calls = self.demands[start..]
            .iter()
            .zip(self.tails(start))
            .filter(|(_, [callee, ambient])| *callee == input && *ambient != input);
        let size = |row: Ty| self.store().row(row).effects.len() as isize;
        let Some((demand, [_, tail])) = calls.min_by_key(|(demand, _)| size(demand.ambient) - size(demand.callee))
        else {
            return false;
        };
        let (callee, ambient) = (demand.callee, demand.ambient);
        self.unifies(callee, ambient) || self.unifies(input, tail)
    }

    /// Closes each callee's row into which nothing more can flow, apart from those to be `kept`.
    fn close_sources(&mut self, start: usize, kept: &dyn Fn(Ty) -> bool) -> bool {
        let tails: Vec<_> = self.tails(start).collect();
        let mut inflows: FxHashMap<Ty, usize> = tails.iter().map(|&[callee, _]| (callee, 0)).collect();
        for &[callee, ambient] in &tails {
            *inflows.entry(ambient).or_default() += usize::from(callee != ambient);
        }
        // What is pending may yet make a demand of these.
        let awaited: Vec<_> =
            self.pending.iter().filter_map(|pending| pending.ambient()).map(|row| self.store().end(row)).collect();
        let mut moved = false;
        for (demand, [callee, ambient]) in self.demands.split_off(start).into_iter().zip(tails) {
            let is_open = |this: &Self| this.store().tail(callee) == Tail::Unknown(callee);
            if is_open(self) && inflows[&callee] == 0 && !kept(callee) && !awaited.contains(&callee) {
                self.match_innermost(demand.callee, demand.ambient);
                if is_open(self) {
                    self.world.store.settle(callee, Ty::CLOSED);
                }
                moved = true;
            }
            match self.advance(demand) {
                Progress::Done if callee != ambient => *inflows.entry(ambient).or_default() -= 1,
                // A row has grown, and the others must hear of that before any more is closed.
                Progress::Partial => inflows.values_mut().for_each(|count| *count += 1),
                _ => {}
            }
        }
        moved
    }

    /// What is left is cycles, and rows that a group shows to its callers: in each demand both rows get one tail.
    fn merge_tails(&mut self, start: usize, allowed: &dyn Fn(Ty) -> bool) -> bool {
        let mut moved = false;
        for index in start..self.demands.len() {
            let Some([callee, ambient]) = self.tails(index).next() else { continue };
            if callee != ambient
                && [callee, ambient].iter().all(|&tail| self.store().head(tail).is_none() && allowed(tail))
            {
                moved |= self.unifies(callee, ambient);
            }
        }
        moved
    }
}
