//! Unification. Different effects in a row commute, and the occurrences of one effect keep their order.

use rustc_hash::FxHashSet;

use super::{Head, Label, Level, MAX_TYPE_SIZE, Node, Sort, Store, Ty};

/// Enough for any two types within the limit, with their rows.
const FUEL: u32 = 64 * MAX_TYPE_SIZE;

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    Shape,
    /// One row has this effect more often than the other.
    Effect(Ty),
    /// The record or variant on the left has this label, and the one on the right cannot have it.
    Extra(Label),
    /// The other way round.
    Lacking(Label),
    /// Two rows end differently.
    Tail,
    /// A type would hold itself.
    Infinite,
    /// A clause's type variable would be seen from outside the clause.
    Escape(Ty),
    /// Never reported: see [`Store::overflowed`].
    TooLarge,
}

/// Whether types could be made equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// They are already.
    Same,
    Possible,
    Never,
}

impl Store {
    /// Makes the types equal, or else changes nothing.
    pub fn unify(&mut self, left: Ty, right: Ty) -> Result<(), Clash> {
        self.unify_all([(left, right)])
    }

    /// Makes each pair equal, or else changes nothing.
    pub fn unify_all(&mut self, pairs: impl IntoIterator<Item = (Ty, Ty)>) -> Result<(), Clash> {
        if self.overflowed {
            return Ok(());
        }
        self.fuel = FUEL;
        self.equated.clear();
        let outcome = pairs.into_iter().try_for_each(|(left, right)| self.equate(left, right));
        while let Some((ty, node)) = self.trail.pop() {
            if outcome.is_err() {
                self.nodes[ty] = node;
            }
        }
        self.overflowed = matches!(outcome, Err(Clash::TooLarge));
        if self.overflowed { Ok(()) } else { outcome }
    }

    /// Whether [`Self::unify_all`] would succeed. It changes nothing.
    pub fn fit(&mut self, pairs: impl IntoIterator<Item = (Ty, Ty)>) -> Fit {
        if self.overflowed {
            return Fit::Same;
        }
        self.fuel = FUEL;
        self.equated.clear();
        let fit = match pairs.into_iter().try_for_each(|(left, right)| self.equate(left, right)) {
            Ok(()) if self.trail.is_empty() => Fit::Same,
            Ok(()) | Err(Clash::TooLarge) => Fit::Possible,
            Err(_) => Fit::Never,
        };
        while let Some((ty, node)) = self.trail.pop() {
            self.nodes[ty] = node;
        }
        fit
    }

    /// Settles an unknown on something that is known not to hold it.
    pub fn settle(&mut self, unknown: Ty, ty: Ty) {
        let outcome = self.unify(unknown, ty);
        debug_assert!(outcome.is_ok(), "{outcome:?}");
    }

    pub(super) fn equate(&mut self, left: Ty, right: Ty) -> Result<(), Clash> {
        let (left, right) = (self.resolve(left), self.resolve(right));
        if left == right {
            return Ok(());
        }
        self.fuel = self.fuel.checked_sub(1).ok_or(Clash::TooLarge)?;
        match (self.head(left), self.head(right)) {
            (None, None) => self.bind(left.max(right), left.min(right)),
            (None, _) => self.bind(left, right),
            (_, None) => self.bind(right, left),
            (Some(Head::Error), _) => self.spread_error(right),
            (_, Some(Head::Error)) => self.spread_error(left),
            (Some(Head::Row), _) => self.equate_rows(left, right),
            (_, Some(Head::Row)) => self.equate_rows(right, left),
            (one, other) if one == other && self.arguments(left).len() == self.arguments(right).len() => {
                (0..self.arguments(left).len())
                    .try_for_each(|index| self.equate(self.arguments(left)[index], self.arguments(right)[index]))
            }
            (Some(Head::Labelled(kind, _)), _) | (_, Some(Head::Labelled(kind, _))) => {
                self.equate_labelled(kind, left, right)
            }
            (Some(Head::Closed | Head::Rest(_)), _) => Err(Clash::Tail),
            _ => Err(Clash::Shape),
        }
    }

    /// What would have been learnt from a faulty type must not be asked for later.
    fn spread_error(&mut self, ty: Ty) -> Result<(), Clash> {
        for leaf in self.leaves(&[ty]) {
            if let Some((Sort::Type, _)) = self.as_unknown(leaf) {
                self.overwrite(leaf, Node::Link(Ty::ERROR));
            }
        }
        Ok(())
    }

    fn equate_rows(&mut self, row: Ty, other: Ty) -> Result<(), Clash> {
        let Some((effect, mut rest)) = self.uncons(row) else { return Err(Clash::Shape) };
        let head = self.head(effect).unwrap_or(Head::Error);
        let (found, mut other_rest) = match self.remove(other, head) {
            Some(split) => split,
            None => {
                let end = self.end(other);
                match self.as_unknown(end) {
                    Some((_, level)) if end != self.end(rest) => {
                        let more = self.unknown(Sort::Row, level);
                        let longer = self.term(Head::Row, &[effect, more]);
                        self.bind(end, longer)?;
                        return self.equate_rows(row, other);
                    }
                    None if end == Ty::ERROR => return Ok(()),
                    _ => return Err(Clash::Effect(effect)),
                }
            }
        };
        // `named E` is present or not: how often makes no difference.
        if let Head::Named(_) = head {
            for row in [&mut rest, &mut other_rest] {
                while let Some((_, shorter)) = self.remove(*row, head) {
                    *row = shorter;
                }
            }
        }
        if self.equated.insert((effect, found)) {
            self.equate(effect, found)?;
        }
        self.equate(rest, other_rest)
    }

    fn overwrite(&mut self, ty: Ty, node: Node) {
        self.trail.push((ty, std::mem::replace(&mut self.nodes[ty], node)));
    }

    fn bind(&mut self, unknown: Ty, ty: Ty) -> Result<(), Clash> {
        let Node::Unknown { level, .. } = self.nodes[unknown] else { return Err(Clash::Shape) };
        self.admit(ty, unknown, level, &mut FxHashSet::default())?;
        self.overwrite(unknown, Node::Link(ty));
        Ok(())
    }

    /// The fields of a case are a tuple, which is not counted.
    fn admit_member(&mut self, member: Ty, unknown: Ty, level: Level, seen: &mut FxHashSet<Ty>) -> Result<(), Clash> {
        if !self.is(member, Head::Tuple) {
            return self.admit(member, unknown, level, seen);
        }
        (0..self.arguments(member).len())
            .try_for_each(|at| self.admit(self.arguments(member)[at], unknown, level, seen))
    }

    /// Checks that `ty` may be the value of `unknown`, and brings the unknowns in it down to that one's level.
    fn admit(&mut self, ty: Ty, unknown: Ty, level: Level, seen: &mut FxHashSet<Ty>) -> Result<(), Clash> {
        let ty = self.resolve(ty);
        match self.nodes[ty] {
            Node::Unknown { .. } if ty == unknown => Err(Clash::Infinite),
            Node::Unknown { level: own, sort } if own > level => {
                self.overwrite(ty, Node::Unknown { level, sort });
                Ok(())
            }
            Node::Term { head: Head::Param { level: own, .. }, .. } if own > level => Err(Clash::Escape(ty)),
            // Width alone does not make a type too large.
            Node::Term { head: Head::Labelled(kind, _), open: true, .. } if seen.insert(ty) => {
                let mut part = ty;
                while let Some((_, members, rest)) = self.first_part(kind, part) {
                    (0..members.len())
                        .try_for_each(|at| self.admit_member(self.arguments(part)[at], unknown, level, seen))?;
                    part = rest;
                }
                self.admit(part, unknown, level, seen)
            }
            Node::Term { open: true, len, .. } if seen.insert(ty) => {
                if seen.len() > MAX_TYPE_SIZE as usize {
                    return Err(Clash::TooLarge);
                }
                (0..len as usize).try_for_each(|index| self.admit(self.arguments(ty)[index], unknown, level, seen))
            }
            _ => Ok(()),
        }
    }
}
