//! Effects and operations as a handler sees them, once specialisation has removed their type arguments.

use crate::core::{Clause, EffectId, Handle, Operation, Perform, Program, Target};

/// The plain handlers of an effect, or those of its instances. An operation on one never reaches the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel {
    pub effect: EffectId,
    pub named: bool,
}

impl Channel {
    pub fn of(target: &Target) -> Self {
        Self { effect: target.effect.effect, named: target.instance.is_some() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Op {
    pub channel: Channel,
    pub index: u32,
}

impl Op {
    pub fn of(perform: &Perform) -> Self {
        Self { channel: Channel::of(&perform.target), index: perform.operation }
    }

    pub fn answered_by(handle: &Handle, clause: &Clause) -> Self {
        Self { channel: Channel::of(&handle.targets[clause.target as usize]), index: clause.operation }
    }

    pub fn declaration(self, program: &Program) -> &Operation {
        &program.effects[self.channel.effect].operations[self.index as usize]
    }
}
