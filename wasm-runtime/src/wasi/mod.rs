//! WASI preview 1: wasmtime's, but for the standard streams, listing, the clocks, waiting and exiting.
//!
//! Waiting ends at the time limit. An exit with status 70 carries the message that the program wrote before it.

/// Calls wasmtime's own version of a function, until the time limit.
macro_rules! bounded {
    ($caller:ident, $function:ident($($arg:ident),*)) => {{
        use wasmtime_wasi::p1::wasi_snapshot_preview1::{self as preview1, WasiSnapshotPreview1};
        let (memory, state) = memory_of(&mut $caller)?.data_and_store_mut(&mut $caller);
        state.wasi.set_hostcall_fuel(memory.len());
        let mut memory = wiggle::GuestMemory::Unshared(memory);
        let call = preview1::$function(&mut state.wasi, &mut memory, $($arg),*);
        state.budget.wait_for(call)?
    }};
}

mod folders;
mod memory;
mod poll;
mod streams;

use std::fmt::Display;
use std::path::Path;

pub use poll::{readable, within};
use wasmtime::{Caller, Linker};
use wasmtime_wasi::p1::{self, WasiP1Ctx};
use wasmtime_wasi::p2::pipe::MemoryInputPipe;
use wasmtime_wasi::{FsPerms, WasiCtxBuilder};

use crate::error::Error;
use crate::host::Host;
use crate::limits::Limits;
use crate::listings::Listings;
use crate::state::State;

pub const MODULE: &str = "wasi_snapshot_preview1";

/// The arguments, variables and folders, for a module or a component.
pub fn granted(host: &Host, limits: &Limits) -> Result<WasiCtxBuilder, Error> {
    let mut builder = WasiCtxBuilder::new();
    // A blocked thread could not be stopped at the time limit.
    builder.allow_blocking_current_thread(limits.timeout.is_none());
    builder.arg("main").args(&host.args).envs(&host.variables);
    for (path, name) in &host.folders {
        builder.preopened_dir(path, name, FsPerms::ReadWrite).map_err(|error| unopened(path, error))?;
    }
    Ok(builder)
}

pub fn context(host: &mut Host, limits: &Limits) -> Result<(WasiP1Ctx, Listings), Error> {
    let mut builder = granted(host, limits)?;
    builder.inherit_stdio();
    if let Some(bytes) = host.input.take() {
        builder.stdin(MemoryInputPipe::new(bytes));
    }
    let mut listings = Listings::default();
    for (path, _) in &host.folders {
        listings.grant(path).map_err(|error| unopened(path, error))?;
    }
    Ok((builder.build_p1(), listings))
}

fn unopened(folder: &Path, cause: impl Display) -> Error {
    Error::mismatch(format!("cannot open the folder {}: {cause}", folder.display()))
}

pub fn add_to_linker(linker: &mut Linker<State>) -> wasmtime::Result<()> {
    p1::add_to_linker_sync(linker, |state| &mut state.wasi)?;
    linker.allow_shadowing(true);
    linker.func_wrap(MODULE, "fd_write", streams::fd_write)?;
    linker.func_wrap(MODULE, "fd_read", streams::fd_read)?;
    linker.func_wrap(MODULE, "path_open", folders::path_open)?;
    linker.func_wrap(MODULE, "fd_readdir", folders::fd_readdir)?;
    linker.func_wrap(MODULE, "fd_close", folders::fd_close)?;
    linker.func_wrap(MODULE, "clock_time_get", poll::clock_time_get)?;
    linker.func_wrap(MODULE, "poll_oneoff", poll::poll_oneoff)?;
    linker.func_wrap(MODULE, "proc_exit", proc_exit)?;
    Ok(())
}

fn proc_exit(mut caller: Caller<'_, State>, status: i32) -> wasmtime::Result<()> {
    Err(caller.data_mut().report.exit(status as u8).into())
}
