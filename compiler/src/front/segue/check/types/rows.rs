//! Reading and building rows of effects.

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

    /// Each effect once.
    pub fn heads(&self) -> Vec<Head> {
        let mut heads = Vec::new();
        for (head, _) in &self.effects {
            if !heads.contains(head) {
                heads.push(*head);
            }
        }
        heads
    }
}

impl Store {
    /// The first effect of a row that has one, and the rest.
    pub(super) fn uncons(&self, row: Ty) -> Option<(Ty, Ty)> {
        match (self.head(row)?, self.arguments(row)) {
            (Head::Row, &[effect, rest]) => Some((effect, rest)),
            _ => None,
        }
    }

    pub fn row(&self, mut row: Ty) -> Row {
        let mut effects = Vec::new();
        while let Some((effect, rest)) = self.uncons(row) {
            effects.push((self.head(effect).unwrap_or(Head::Error), self.resolve(effect)));
            row = rest;
        }
        Row { effects, tail: self.tail(row) }
    }

    /// The term in which a row ends.
    pub fn end(&self, mut row: Ty) -> Ty {
        while let Some((_, rest)) = self.uncons(row) {
            row = rest;
        }
        self.resolve(row)
    }

    /// The part of a row that began as an unknown: what follows the effects that were written in it.
    pub fn inferred_part(&self, mut row: Ty) -> Ty {
        while let Some((_, rest)) = self.uncons(row).filter(|_| self.resolve(row) == row) {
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
        let mut before = Vec::new();
        let mut row = row;
        loop {
            let (effect, rest) = self.uncons(row)?;
            if self.is(effect, head) {
                return Some((effect, self.extend(before.into_iter(), rest)));
            }
            before.push(effect);
            row = rest;
        }
    }
}
