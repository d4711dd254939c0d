//! Asks the system for huge pages behind a large heap, which spares it most page faults and misses of the TLB.

use wasmtime::{AsContext, Memory};

/// A heap within this stays on small pages, and so stays small.
#[cfg(target_os = "linux")]
const SMALL_HEAP: usize = 8 << 20;

/// It is only advice, and a system that has no huge pages ignores it.
#[cfg(target_os = "linux")]
pub fn prefer_huge(memory: Memory, store: impl AsContext) {
    let reserved = store.as_context().engine().get_memory_reservation() as usize;
    let rest = memory.data_ptr(&store).wrapping_add(SMALL_HEAP);
    // SAFETY: the range is in the memory's own reservation, and this advice changes neither contents nor access.
    unsafe { libc::madvise(rest.cast(), reserved.saturating_sub(SMALL_HEAP), libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_huge(_memory: Memory, _store: impl AsContext) {}
