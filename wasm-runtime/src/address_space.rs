//! The engine reserves far more addresses than it uses, which `ulimit -v` may forbid. It then does with less.

use std::sync::LazyLock;

/// Enough for a memory that needs no bounds checks, and the usual stack.
const ONE_INSTANCE: u64 = 16 << 30;
/// Enough for a thousand such stacks, or for a server's pool of such memories.
const PLENTY: u64 = 2 << 40;

pub static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| system_limit().filter(|&limit| limit < PLENTY));

fn system_limit() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::As).current;
    #[cfg(not(unix))]
    None
}

/// How many memories can have their usual reservations.
pub fn room_for_memories() -> u32 {
    system_limit().and_then(|limit| u32::try_from(limit / ONE_INSTANCE).ok()).unwrap_or(u32::MAX)
}

/// Whether a module may make as many stacks as `--lowering auto` would.
pub fn has_room_for_stacks() -> bool {
    LIMIT.is_none()
}

/// The limit, if it is too low for so many instances to have their usual reservations.
pub fn limit_below(instances: u32) -> Option<u64> {
    LIMIT.filter(|&limit| limit < ONE_INSTANCE * u64::from(instances))
}
