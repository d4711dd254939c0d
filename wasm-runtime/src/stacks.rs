//! The memory of the stacks that a module switches between.
//!
//! wasmtime maps each stack by itself, never shrinks one, and tells no limiter. But each stack of a Segue module starts by
//! growing the table of stacks, and the limiter then runs on it. So its address is known, and the system says how many of
//! its pages are in use.

use wasmparser::{Parser, Payload};

use crate::error::Error;
use crate::limits::Limits;

/// The most elements of the table of stacks, which tells it from any other.
const TABLE_MAXIMUM: usize = 1 << 15;
/// Each takes a system call.
const MEASURED_AT_A_TICK: usize = 1024;

/// Whether running code must be interrupted now and then, so that its stacks can be measured.
pub fn need_watching(wasm: &[u8], limits: &Limits) -> bool {
    let mut sections = Parser::new(0).parse_all(wasm).map_while(Result::ok);
    limits.memory.is_some() && sections.any(|section| matches!(section, Payload::TagSection(_)))
}

#[derive(Default)]
pub struct Stacks {
    all: Vec<Stack>,
    bytes: usize,
    /// The one that was measured last.
    turn: usize,
}

struct Stack {
    /// An address near its start.
    top: usize,
    bytes: usize,
}

impl Stacks {
    /// Call it whenever a table grows, with the arguments of the limiter.
    pub fn notice(&mut self, current: usize, maximum: Option<usize>, limits: &Limits) -> Result<(), Error> {
        if limits.memory.is_none() || current == 0 || maximum != Some(TABLE_MAXIMUM) {
            return Ok(());
        }
        let marker = 0u8;
        self.all.push(Stack { top: std::hint::black_box(&raw const marker).addr(), bytes: 0 });
        self.turn = self.all.len().saturating_sub(2);
        self.measure(2, limits)
    }

    pub fn check(&mut self, limits: &Limits) -> Result<(), Error> {
        self.measure(MEASURED_AT_A_TICK, limits)
    }

    fn measure(&mut self, count: usize, limits: &Limits) -> Result<(), Error> {
        for _ in 0..count.min(self.all.len()) {
            let stack = &mut self.all[self.turn];
            let grown = resident_below(stack.top - stack.bytes, limits.wasm_stack().saturating_sub(stack.bytes));
            stack.bytes += grown;
            self.bytes += grown;
            self.turn = (self.turn + 1) % self.all.len();
        }
        limits.allow(self.bytes)
    }
}

/// The bytes of the pages that are in memory, from the one with this address down to the first that is not, or to `most`.
#[cfg(unix)]
fn resident_below(address: usize, most: usize) -> usize {
    let page = rustix::param::page_size();
    let (end, mut flags) = ((address / page + 1) * page, [0u8; 256]);
    // A stack has seldom grown, so the first look is at one page.
    let (mut found, mut wanted) = (0, 1);
    loop {
        let pages = wanted.min(most / page - found);
        let start = std::ptr::without_provenance_mut::<libc::c_void>(end - (found + pages) * page);
        // SAFETY: it reads no memory, and writes a byte for each page, for which there is room.
        if pages == 0 || unsafe { libc::mincore(start, pages * page, flags.as_mut_ptr().cast()) } != 0 {
            return found * page;
        }
        let resident = flags[..pages].iter().rev().take_while(|&&flag| flag & 1 != 0).count();
        found += resident;
        if resident < pages {
            return found * page;
        }
        wanted = flags.len();
    }
}

/// No such platform switches stacks.
#[cfg(not(unix))]
fn resident_below(_: usize, _: usize) -> usize {
    0
}
