//! Room on the stack for passes that recurse on the nesting of a program.
//!
//! WebAssembly keeps its calls on the engine's own stack, which a module cannot grow. There these only call, and whoever
//! runs the compiler catches an overflow.

use std::hint::black_box;
use std::sync::LazyLock;

/// The front ends limit nesting so that this is enough.
const BIG: usize = 1 << 30;

/// The stack is only reserved: it costs memory as far as it is used. Where the system would refuse so much, as on a
/// small machine, it is smaller.
pub fn on_big_stack<T>(work: impl FnOnce() -> T) -> T {
    static SIZE: LazyLock<usize> = LazyLock::new(|| {
        let leaves_room = |size: &usize| black_box(&mut Vec::<u8>::new()).try_reserve_exact(3 * size).is_ok();
        [BIG, BIG / 4].into_iter().find(leaves_room).unwrap_or(BIG / 16)
    });
    if cfg!(target_family = "wasm") { work() } else { stacker::maybe_grow(*SIZE / 2, *SIZE, work) }
}

/// For each level of a recursion.
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    with_room(256 << 10, work)
}

/// With at least so many bytes of stack.
pub fn with_room<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    if cfg!(target_family = "wasm") { work() } else { stacker::maybe_grow(bytes, 4 * bytes.max(1 << 19), work) }
}
