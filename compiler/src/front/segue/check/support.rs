//! Which `@support` functions a later stage may call. The large ones that cannot be called are never checked.

use super::erase::Eraser;
use crate::base::arena::Id;
use crate::core::FunctionId;

/// One that is not yet `seen`, given the code checked so far.
pub fn next_needed(eraser: &Eraser, seen: &[bool]) -> Option<FunctionId> {
    let unseen = eraser.program.support.iter().filter(|(_, function)| !seen[function.index()]);
    unseen.filter(|(name, _)| is_needed(name, eraser)).map(|(_, &function)| function).min()
}

fn is_needed(name: &str, eraser: &Eraser) -> bool {
    match name.strip_prefix("host_") {
        // A Frank program gets its entry later, and may need the console.
        None | Some("console") => eraser.has_floats || !["show_float", "float_remainder"].contains(&name),
        Some(effect) => {
            let mut listed = eraser.program.entries.iter().flat_map(|entry| &entry.effects);
            listed.any(|listed| eraser.program.effects[listed.effect].name.eq_ignore_ascii_case(effect))
        }
    }
}
