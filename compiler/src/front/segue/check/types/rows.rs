//! Reading and building rows of effects.

use rustc_hash::FxHashSet;

use super::{Head, Store, Ty};

/// A row as far as it is known.
pub struct Row {
    /// Innermost first, each with its head.
    pub effects: Vec<(Head, Ty)>,
    pub tail: Tail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    Closed,
    Rest(u32),
    Unknown(Ty),
    Error,
}

impl Row {
    /// The occurrences of one effect, innermost first.
    pub fn all(&self, head: Head) -> impl Iterator<Item = Ty> {
        self.effects.iter().filter(move |(own, _)| *own == head).map(|&(_, effect)| effect)
    }

    pub fn count(&self, head: Head) -> usize {
        self.all(head).count()
    }
}

impl Store {
    /// The first effect of a row that has one, and the rest.
    pub(super) fn uncons(&self, row: Ty) -> Option<(Ty, Ty)> {
        #[cfg(test)]
        self.row_steps.update(|steps| steps + 1);
        match (self.head(row)?, self.arguments(row)) {
            (Head::Row, &[effect, rest]) => Some((effect, rest)),
            _ => None,
        }
    }

    /// The effects of a row, innermost first.
    pub fn entries(&self, mut row: Ty) -> impl Iterator<Item = Ty> {
        std::iter::from_fn(move || {
            let (effect, rest) = self.uncons(row)?;
            row = rest;
            Some(self.resolve(effect))
        })
    }

    pub fn row(&self, row: Ty) -> Row {
        let effects = self.entries(row).map(|effect| (self.head(effect).unwrap_or(Head::Error), effect)).collect();
        Row { effects, tail: self.tail(row) }
    }

    /// Each effect of a row once.
    pub fn heads(&self, row: Ty) -> Vec<Head> {
        self.distinct_heads(self.entries(row))
    }

    /// The heads of `row`, without those in which it cannot differ from `other`: the ones that both have only in a part
    /// that they share. Most rows of a function end with that of its signature, however long that is.
    pub fn heads_apart_from(&self, row: Ty, other: Ty) -> Vec<Head> {
        if self.end(row) != self.end(other) {
            return self.heads(row);
        }
        let (mut ends, mut seen) = ([row, other].map(|row| self.resolve(row)), [(); 2].map(|()| FxHashSet::default()));
        let common = (0..2).cycle().find_map(|side| {
            let at = ends[side];
            seen[side].insert(at);
            ends[side] = self.uncons(at).map_or(at, |(_, rest)| self.resolve(rest));
            seen[1 - side].contains(&at).then_some(at)
        });
        let own = |row: Ty| {
            let parts = std::iter::successors(Some(self.resolve(row)), |&at| Some(self.resolve(self.uncons(at)?.1)));
            parts.take_while(|&at| Some(at) != common).filter_map(|at| Some(self.uncons(at)?.0))
        };
        let is_in_row = |effect: &Ty| self.head(*effect).is_some_and(|head| !self.occurrences(row, head).is_empty());
        self.distinct_heads(own(row).chain(own(other).filter(is_in_row)))
    }

    fn distinct_heads(&self, effects: impl Iterator<Item = Ty>) -> Vec<Head> {
        let mut seen = FxHashSet::default();
        effects.filter_map(|effect| self.head(effect)).filter(|&head| seen.insert(head)).collect()
    }

    /// The part of a row that began as an unknown: what follows the effects that were written in it. It starts no
    /// later than a part for which `stop` holds.
    pub fn inferred_part(&self, mut row: Ty, stop: impl Fn(Ty) -> bool) -> Ty {
        while let Some((_, rest)) = self.uncons(row).filter(|_| self.resolve(row) == row && !stop(row)) {
            row = rest;
        }
        row
    }

    pub fn tail(&self, row: Ty) -> Tail {
        let end = self.end(row);
        match self.head(end) {
            None => Tail::Unknown(end),
            Some(Head::Closed) => Tail::Closed,
            Some(Head::Rest(index)) => Tail::Rest(index),
            Some(_) => Tail::Error,
        }
    }

    pub fn extend(&mut self, effects: impl DoubleEndedIterator<Item = Ty>, rest: Ty) -> Ty {
        effects.rfold(rest, |rest, effect| self.term(Head::Row, &[effect, rest]))
    }

    /// The innermost occurrence of an effect, and the row without it.
    pub fn remove(&mut self, row: Ty, head: Head) -> Option<(Ty, Ty)> {
        self.remove_nth(row, head, 0)
    }

    /// Like [`Self::remove`], for the occurrence that `skipped` others come before.
    pub fn remove_nth(&mut self, mut row: Ty, head: Head, mut skipped: usize) -> Option<(Ty, Ty)> {
        let mut before = Vec::new();
        loop {
            let (effect, rest) = self.uncons(row)?;
            if self.is(effect, head) {
                if skipped == 0 {
                    return Some((effect, self.extend(before.into_iter(), rest)));
                }
                skipped -= 1;
            }
            before.push(effect);
            row = rest;
        }
    }
}
