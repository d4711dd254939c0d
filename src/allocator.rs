//! The binary's allocator. Compiling is mostly making and freeing small things, which mimalloc does far more quickly than
//! the system does.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::Once;

use mimalloc::MiMalloc;
use mimalloc::sys::{
    mi_option_allow_thp, mi_option_arena_reserve, mi_option_get, mi_option_purge_delay, mi_option_set_default,
};

/// From this size on a block is the system's. mimalloc would promise memory that the machine lacks, and the compiler sizes
/// its stack by what is refused.
const HUGE: usize = 16 << 20;
/// The addresses that mimalloc takes at a time. Its own choice, a gigabyte, leaves too little of a `ulimit -v`.
const ARENA_KIB: i32 = 64 << 10;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The first allocation comes before `main`, so this cannot wait until then.
#[inline]
fn set_up() {
    static DONE: Once = Once::new();
    // SAFETY: no other thread gets to mimalloc meanwhile, and the block is freed with the layout that it was made with.
    DONE.call_once(|| unsafe {
        mi_option_set_default(mi_option_arena_reserve, ARENA_KIB.into());
        // Huge pages speed up a large build, but triple the memory of a small run. So the first arena has none.
        let huge_pages = mi_option_get(mi_option_allow_thp);
        mi_option_set_default(mi_option_allow_thp, 0);
        let word = Layout::new::<usize>();
        let first = MiMalloc.alloc(word);
        if !first.is_null() {
            MiMalloc.dealloc(first, word);
        }
        mi_option_set_default(mi_option_allow_thp, huge_pages);
    });
}

/// From now on, takes no huge pages and gives free memory back to the system at once. Call it before any thread starts.
pub fn keep_memory_low() {
    // SAFETY: no other thread is setting an option.
    unsafe {
        mi_option_set_default(mi_option_allow_thp, 0);
        mi_option_set_default(mi_option_purge_delay, 0);
    }
}

// SAFETY: the size of a block says which allocator it is from, and each call is passed to that one.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        set_up();
        unsafe { if layout.size() < HUGE { MiMalloc.alloc(layout) } else { System.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        set_up();
        unsafe { if layout.size() < HUGE { MiMalloc.alloc_zeroed(layout) } else { System.alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { if layout.size() < HUGE { MiMalloc.dealloc(block, layout) } else { System.dealloc(block, layout) } }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match (layout.size() < HUGE, size < HUGE) {
            (true, true) => unsafe { MiMalloc.realloc(block, layout, size) },
            (false, false) => unsafe { System.realloc(block, layout, size) },
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }
}

#[test]
fn a_block_keeps_its_contents_as_it_passes_between_the_allocators() {
    let mut bytes = vec![7u8; HUGE / 2];
    for size in [HUGE - 1, HUGE, 2 * HUGE, HUGE - 1] {
        bytes.reserve_exact(size - bytes.len());
        bytes.shrink_to(size);
        assert_eq!((bytes.capacity(), bytes[0], bytes[HUGE / 2 - 1]), (size, 7, 7));
    }
}
