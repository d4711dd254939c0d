//! Sets up wasmtime and compiles a module to machine code.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use wasmparser::Parser;
use wasmtime::{Config, Engine, WasmBacktraceDetails};

use crate::error::{Error, ErrorKind};
use crate::host::Host;
use crate::instance::Instance;
use crate::interface::Interface;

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
    /// The bytes of linear memory. By default, all 4 GiB that WebAssembly can address.
    pub memory: Option<usize>,
    /// The bytes of each stack. They are reserved, and cost memory only as far as they are used.
    /// The default, 512 MiB, allows a recursion a million frames deep.
    pub stack: usize,
    /// The bytes of a request's body, for a [`Service`](crate::Service). 8 MiB by default.
    pub body: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { timeout: None, memory: None, stack: 512 << 20, body: 8 << 20 }
    }
}

impl Limits {
    pub(crate) fn whole_stack(&self) -> usize {
        self.stack.saturating_add(HOST_STACK)
    }

    pub(crate) fn config(&self) -> Config {
        let mut config = Config::new();
        config
            .wasm_stack_switching(STACK_SWITCHING)
            .wasm_branch_hinting(true)
            .table_lazy_init(false)
            .max_wasm_stack(self.stack)
            .async_stack_size(self.whole_stack())
            .epoch_interruption(self.timeout.is_some())
            .wasm_backtrace_max_frames(NonZeroUsize::new(Error::MAX_FRAMES))
            .wasm_backtrace_details(WasmBacktraceDetails::Disable)
            .native_unwind_info(cfg!(windows))
            .generate_address_map(false);
        config
    }
}

/// A module compiled to machine code. It is cheap to clone, and its instances share nothing.
#[derive(Clone)]
pub struct Module {
    pub(crate) code: wasmtime::Module,
    pub(crate) interface: Arc<Interface>,
    pub(crate) limits: Limits,
}

impl Module {
    /// Validates and compiles a WASI command or reactor.
    pub fn load(wasm: &[u8], limits: Limits) -> Result<Module, Error> {
        if is_component(wasm)? {
            return Err(Error::new(ErrorKind::Invalid, "this is a component, not a module: run it with `segue serve`"));
        }
        let mut config = limits.config();
        // With few instances, making a copy-on-write image of the data costs more than copying it.
        config.memory_init_cow(false);
        let code = Engine::new(&config)
            .and_then(|engine| wasmtime::Module::from_binary(&engine, wasm))
            .map_err(Error::invalid)?;
        let interface = Interface::of(wasm)
            .ok_or_else(|| Error::new(ErrorKind::Invalid, "the module's `segue:interface` section is malformed"))?;
        Ok(Module { code, interface: Arc::new(interface), limits })
    }

    /// Makes an instance that can use what `host` grants, and nothing else.
    pub fn instantiate(&self, host: Host) -> Result<Instance, Error> {
        Instance::new(self.clone(), host)
    }
}

/// An error unless the bytes start as a component or a module does.
pub fn is_component(wasm: &[u8]) -> Result<bool, Error> {
    if Parser::is_component(wasm) || Parser::is_core_wasm(wasm) {
        Ok(Parser::is_component(wasm))
    } else {
        Err(Error::new(ErrorKind::Invalid, "this is not binary WebAssembly"))
    }
}
