//! Sets of what code may ask of the handlers around it.

use std::collections::btree_map::{BTreeMap, Entry};

use crate::core::EffectId;
use crate::core::analysis::{Channel, Op};

#[derive(Clone, Copy)]
pub enum Fact {
    Performs(Op),
    /// It may be performed by a closure that is not known, or by code that a resumption can carry elsewhere.
    Hidden(Op),
    /// Some operation of it may be performed.
    Uses(Channel),
    /// One of its operations may pass its innermost handler by.
    Masked(Channel),
    /// A mask of it may be put in place, or a handler that capability passing is not sure to remove.
    Installs(Channel),
}

/// One kind of fact about 64 effects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Word {
    kind: Kind,
    named: bool,
    operation: u32,
    first_effect: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Performs,
    Hidden,
    Uses,
    Masked,
    Installs,
}

impl Fact {
    fn place(self) -> (Word, u64) {
        let (kind, channel, operation) = match self {
            Fact::Performs(op) => (Kind::Performs, op.channel, op.index),
            Fact::Hidden(op) => (Kind::Hidden, op.channel, op.index),
            Fact::Uses(channel) => (Kind::Uses, channel, 0),
            Fact::Masked(channel) => (Kind::Masked, channel, 0),
            Fact::Installs(channel) => (Kind::Installs, channel, 0),
        };
        let bit = channel.effect.0 % u64::BITS;
        (Word { kind, named: channel.named, operation, first_effect: channel.effect.0 - bit }, 1 << bit)
    }
}

/// A sparse bit set: most are tiny, but closures of a common type may between them perform every effect there is.
#[derive(Clone, Default)]
pub struct Facts(BTreeMap<Word, u64>);

impl Facts {
    pub fn has(&self, fact: Fact) -> bool {
        let (word, bit) = fact.place();
        self.0.get(&word).is_some_and(|bits| bits & bit != 0)
    }

    pub fn insert(&mut self, fact: Fact) {
        let (word, bit) = fact.place();
        *self.0.entry(word).or_default() |= bit;
    }

    pub fn remove(&mut self, fact: Fact) {
        let (word, bit) = fact.place();
        if let Entry::Occupied(mut bits) = self.0.entry(word) {
            *bits.get_mut() &= !bit;
            if *bits.get() == 0 {
                bits.remove();
            }
        }
    }

    /// Gives whether anything was new.
    pub fn add(&mut self, other: &Facts) -> bool {
        let mut grew = false;
        for (&word, &bits) in &other.0 {
            let own = self.0.entry(word).or_default();
            grew |= bits & !*own != 0;
            *own |= bits;
        }
        grew
    }

    fn words(&self, kind: Kind) -> impl Iterator<Item = (Word, u64)> {
        self.0.iter().filter(move |(word, _)| word.kind == kind).map(|(&word, &bits)| (word, bits))
    }

    pub fn performed(&self) -> impl Iterator<Item = Op> {
        self.words(Kind::Performs).flat_map(|(Word { named, operation, first_effect, .. }, bits)| {
            let effects = (0..u64::BITS).filter(move |bit| bits >> bit & 1 != 0).map(move |bit| first_effect + bit);
            effects.map(move |effect| Op { channel: Channel { effect: EffectId(effect), named }, index: operation })
        })
    }

    /// Whether every `op` that reaches a handler around this code is performed where the optimiser can see it.
    pub fn is_visible(&self, op: Op) -> bool {
        !self.has(Fact::Hidden(op)) && !self.has(Fact::Masked(op.channel))
    }

    /// Notes that whatever is performed may be hidden.
    pub fn hide(&mut self) {
        let hidden = self.words(Kind::Performs).map(|(word, bits)| (Word { kind: Kind::Hidden, ..word }, bits));
        self.add(&Facts(hidden.collect()));
    }

    /// The facts of a call of a closure with this code.
    pub fn behind_closure(mut self) -> Facts {
        self.0.retain(|word, _| word.kind != Kind::Installs);
        self.hide();
        self
    }
}
