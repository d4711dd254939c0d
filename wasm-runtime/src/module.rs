//! Compiles a module to machine code.

use std::sync::Arc;

use wasmparser::Parser;
use wasmtime::Engine;

use crate::error::{Error, ErrorKind};
use crate::interface::Interface;
use crate::limits::Limits;
use crate::lines::Lines;
use crate::{machine_code, stacks};

/// A module compiled to machine code. It is cheap to clone, and its instances share nothing.
#[derive(Clone)]
pub struct Module {
    pub(crate) code: wasmtime::Module,
    pub(crate) interface: Arc<Interface>,
    pub(crate) limits: Limits,
    pub(crate) lines: Lines,
    pub(crate) watches_stacks: bool,
}

impl Module {
    /// Validates and compiles a WASI command or reactor.
    pub fn load(wasm: &[u8], limits: Limits) -> Result<Module, Error> {
        if is_component(wasm)? {
            return Err(Error::new(ErrorKind::Invalid, "this is a component, not a module: load it as a `Component`"));
        }
        let watches_stacks = stacks::need_watching(wasm, &limits);
        let lines = Lines::of(wasm);
        let mut config = limits.config(1, watches_stacks, &lines);
        // With few instances, making a copy-on-write image of the data costs more than copying it.
        config.memory_init_cow(false);
        let code =
            Engine::new(&config).and_then(|engine| machine_code::module(&engine, wasm)).map_err(Error::invalid)?;
        let interface = Interface::of(wasm)
            .ok_or_else(|| Error::new(ErrorKind::Invalid, "the module's `segue:interface` section is malformed"))?;
        Ok(Module { code, interface: Arc::new(interface), limits, lines, watches_stacks })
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
