//! Which `@support` and `@replaces` functions a later stage may call. The large ones that it cannot are not checked.

use super::erase::Eraser;
use crate::abi::{HostEffect, Support};
use crate::base::arena::Id;
use crate::core::FunctionId;

/// A function of each module that only derived JSON needs.
const JSON: [Support; 3] = [Support::JsonDecode, Support::JsonOfHashMap, Support::NestedLevel];

/// One that is not yet `seen`, given the code checked so far.
pub fn next_needed(eraser: &Eraser, seen: &[bool]) -> Option<FunctionId> {
    let unseen = eraser.program.support.iter().filter(|(_, function)| !seen[function.index()]);
    let needed = unseen.filter(|&(&support, _)| is_needed(support, eraser)).map(|(_, &function)| function);
    let replacements = eraser.program.boundary.replacements.iter();
    needed.chain(replacements.filter(|it| seen[it.target.index()] && !seen[it.by.index()]).map(|it| it.by)).min()
}

fn is_needed(support: Support, eraser: &Eraser) -> bool {
    match HostEffect::ALL.iter().find(|effect| effect.handler() == support) {
        // A Frank program gets its entry later, and may need the console.
        Some(HostEffect::Console) => true,
        // Its handler is loaded only with the tasks.
        Some(HostEffect::Wait) => true,
        Some(&effect) => {
            let mut listed = eraser.program.entries.iter().flat_map(|entry| &entry.effects);
            listed.any(|listed| eraser.program.effects[listed.effect].host == Some(effect))
        }
        None if JSON.iter().any(|it| it.module() == support.module()) => eraser.has_json,
        None if support.module() == Support::ItemAt.module() => eraser.has_places,
        None => eraser.has_floats || !matches!(support, Support::ShowFloat | Support::FloatRemainder),
    }
}
