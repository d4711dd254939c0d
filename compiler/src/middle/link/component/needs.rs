//! What an entry asks of its host, as far as that decides how it waits.

use rustc_hash::FxHashSet;

use crate::abi::{HostEffect, Support};
use crate::core::{EffectId, Entry, Expr, Program};
use crate::middle::link::reach::Reach;
use crate::middle::link::waiting::reaches_wait;

pub struct Needs {
    /// The `extern` operations that it may perform.
    pub operations: FxHashSet<(EffectId, u32)>,
    /// The name of one of them that is `async`.
    pub awaits: Option<String>,
    /// Whether it, or one of them, passes a stream or a future.
    pub has_channels: bool,
    /// Whether its own code waits as a task, which takes a clock.
    pub has_tasks: bool,
    /// Whether it makes requests or streams its own, for which it always runs as a task.
    pub uses_network: bool,
    /// The name of a host operation that may wait under WASI 0.3.
    pub blocks: Option<String>,
}

impl Needs {
    pub fn of(program: &Program, entry: &Entry) -> Needs {
        let reach = Reach::from(program, vec![entry.function]);
        let mut performed = Vec::new();
        for body in reach.functions.iter().filter_map(|&id| program.functions[id].code()) {
            body.walk_exprs(&mut |expr| match expr {
                Expr::Perform(it) if entry.effects.contains(&it.target.effect) => {
                    performed.push((it.target.effect.effect, it.operation));
                }
                _ => {}
            });
        }
        let has_channels = program.boundary.functions.get(&entry.function).is_some_and(|own| own.has_channels());
        let lists_wait = entry.lists(HostEffect::Wait, program);
        let has_tasks = lists_wait && program.support.contains_key(&Support::HostWait) && reaches_wait(program, &reach);
        let uses_network = entry.uses_network(program);
        let blocks = uses_network.then(|| HostEffect::Client.name().into());
        let mut needs =
            Needs { operations: FxHashSet::default(), awaits: None, has_channels, has_tasks, uses_network, blocks };
        for (effect, index) in performed {
            let (declared, name) = (&program.effects[effect], &program.effects[effect].operations[index as usize].name);
            if let Some(external) = program.boundary.effects.get(&effect) {
                needs.operations.insert((effect, index));
                needs.has_channels |= external.operations[index as usize].has_channels();
                needs.awaits =
                    needs.awaits.or(declared.operations[index as usize].asynchronous.then(|| name.to_string()));
            } else if matches!(declared.host, Some(HostEffect::Files | HostEffect::Disk))
                || ["sleep", "read_line"].contains(&&**name)
            {
                needs.blocks.get_or_insert(name.to_string());
            }
        }
        needs
    }

    /// Whether it waits for the component model's events, under any version of WASI.
    pub fn has_events(&self) -> bool {
        self.awaits.is_some() || self.has_channels
    }

    pub fn may_wait_under_preview3(&self) -> bool {
        self.has_events() || self.has_tasks || self.blocks.is_some()
    }
}
