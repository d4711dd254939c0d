//! What an instance may use, and the settings of wasmtime that follow from it.

use std::num::NonZeroUsize;
use std::time::Duration;

use wasmtime::{Config, WasmBacktraceDetails};

use crate::address_space;
use crate::error::{Error, ErrorKind};
use crate::lines::Lines;

/// Whether the engine can run stack-switching modules on this platform.
pub const STACK_SWITCHING: bool = cfg!(all(target_arch = "x86_64", any(target_os = "linux", target_os = "macos")));

/// What host functions may use of each stack, beyond the module's own share.
const HOST_STACK: usize = 1 << 20;
/// How often running code is made to look at its clock.
pub const TICK: Duration = Duration::from_millis(10);

/// What an instance may use. Start from the default and set fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The time that one call may take, waiting included. None by default.
    pub timeout: Option<Duration>,
    /// The bytes of linear memory, and separately those of all the stacks that a module switches between. By default,
    /// all 4 GiB that WebAssembly can address, and no limit on those stacks.
    pub memory: Option<usize>,
    /// The bytes of each stack. They are reserved, and cost memory only as far as they are used.
    /// The default, 512 MiB, allows a recursion a million frames deep.
    pub stack: usize,
    /// The bytes of a request's body, for a [`Service`](crate::Service). 8 MiB by default.
    pub body: usize,
    /// Whether running code can be sampled, for a host that has a profile.
    #[doc(hidden)]
    pub is_profiled: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self { timeout: None, memory: None, stack: 512 << 20, body: 8 << 20, is_profiled: false }
    }
}

impl Limits {
    pub(crate) fn wasm_stack(&self) -> usize {
        address_space::limit_below(1).map_or(self.stack, |limit| self.stack.min((limit / 8) as usize))
    }

    pub(crate) fn whole_stack(&self) -> usize {
        self.wasm_stack().saturating_add(HOST_STACK)
    }

    /// An error if so many bytes are more than the limit on memory.
    pub(crate) fn allow(&self, bytes: usize) -> Result<(), Error> {
        let Some(limit) = self.memory.filter(|&limit| bytes > limit) else { return Ok(()) };
        let size = if limit % (1 << 20) == 0 { format!("{} MiB", limit >> 20) } else { format!("{limit} bytes") };
        Err(Error::new(ErrorKind::OutOfMemory, format!("out of memory: the limit is {size}")))
    }

    /// For an engine that will have so many instances at once.
    pub(crate) fn config(&self, instances: u32, always_interrupts: bool, lines: &Lines) -> Config {
        let mut config = Config::new();
        config
            .wasm_stack_switching(STACK_SWITCHING)
            .wasm_branch_hinting(true)
            .table_lazy_init(false)
            .max_wasm_stack(self.wasm_stack())
            .async_stack_size(self.whole_stack())
            .epoch_interruption(always_interrupts || self.is_profiled || self.timeout.is_some())
            .wasm_backtrace_max_frames(NonZeroUsize::new(Error::MAX_FRAMES))
            .wasm_backtrace_details(WasmBacktraceDetails::Disable)
            .native_unwind_info(cfg!(windows))
            .coredump_on_trap(!lines.is_empty())
            .generate_address_map(!lines.is_empty());
        if let Some(limit) = address_space::limit_below(instances) {
            // A memory then has its bounds checked, and moves each time that it has grown by an eighth of its most.
            let most = self.memory.map_or(limit / 2, |memory| (memory as u64).min(limit / 2));
            config.memory_reservation(0).memory_reservation_for_growth(most / 8).memory_guard_size(1 << 16);
        }
        config
    }
}
