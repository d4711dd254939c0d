//! WASI preview 1: wasmtime's, but for writing, waiting and exiting.
//!
//! Standard output goes straight to the process's, so that a short program never starts an async runtime. Waiting
//! ends at the time limit. An exit with status 70 carries the message that the program wrote before it.

use std::io::{self, Write};
use std::pin::pin;
use std::time::Duration;

use wasmtime::{Caller, Linker};
use wasmtime_wasi::cli::StdinStream;
use wasmtime_wasi::p1::types::{Errno, Eventtype};
use wasmtime_wasi::p1::wasi_snapshot_preview1::{self as preview1, WasiSnapshotPreview1};
use wasmtime_wasi::p1::{self, WasiP1Ctx};
use wasmtime_wasi::p2::pipe::MemoryInputPipe;
use wasmtime_wasi::{FsPerms, WasiCtxBuilder};
use wiggle::GuestMemory;

use crate::error::{Error, ErrorKind};
use crate::host::Host;
use crate::limits::Limits;
use crate::state::{State, broken_convention, memory_of};

pub const MODULE: &str = "wasi_snapshot_preview1";
const FAILURE_STATUS: u8 = 70;
const REPORT_PREFIX: &[u8] = b"error: ";
const MAX_REPORT: usize = 1 << 16;

pub fn context(host: &mut Host, limits: &Limits) -> Result<WasiP1Ctx, Error> {
    let mut builder = WasiCtxBuilder::new();
    // A blocked thread could not be stopped at the time limit.
    builder.allow_blocking_current_thread(limits.timeout.is_none());
    builder.arg("main").args(&host.args).envs(&host.variables).inherit_stdio();
    if let Some(bytes) = host.input.take() {
        builder.stdin(MemoryInputPipe::new(bytes));
    }
    for (path, name) in &host.folders {
        builder.preopened_dir(path, name, FsPerms::ReadWrite).map_err(|error| {
            Error::new(ErrorKind::Mismatch, format!("cannot open the folder {}: {error}", path.display()))
        })?;
    }
    Ok(builder.build_p1())
}

/// Calls wasmtime's own version of a function, until the time limit.
macro_rules! bounded {
    ($caller:ident, $function:ident($($arg:ident),*)) => {{
        let (memory, state) = memory_of(&mut $caller)?.data_and_store_mut(&mut $caller);
        state.wasi.set_hostcall_fuel(memory.len());
        let mut memory = GuestMemory::Unshared(memory);
        let call = preview1::$function(&mut state.wasi, &mut memory, $($arg),*);
        state.budget.wait_for(call)?
    }};
}

pub fn add_to_linker(linker: &mut Linker<State>) -> wasmtime::Result<()> {
    p1::add_to_linker_sync(linker, |state| &mut state.wasi)?;
    linker.allow_shadowing(true);
    linker.func_wrap(MODULE, "fd_write", fd_write)?;
    linker.func_wrap(MODULE, "fd_read", fd_read)?;
    linker.func_wrap(MODULE, "poll_oneoff", poll_oneoff)?;
    linker.func_wrap(MODULE, "proc_exit", proc_exit)?;
    Ok(())
}

fn fd_read(mut caller: Caller<'_, State>, fd: i32, vectors: i32, count: i32, read: i32) -> wasmtime::Result<i32> {
    bounded!(caller, fd_read(fd, vectors, count, read))
}

fn poll_oneoff(
    mut caller: Caller<'_, State>,
    input: i32,
    output: i32,
    count: i32,
    ready: i32,
) -> wasmtime::Result<i32> {
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let subscriptions = memory.get(input as u32 as usize..).and_then(|rest| rest.get(..48 * count as u32 as usize));
    let Some(time) = subscriptions.and_then(wait_for_input) else {
        return bounded!(caller, poll_oneoff(input, output, count, ready));
    };
    // wasmtime's own keeps a resource for each subscription, and a long run would use them all up.
    let is_readable = state.budget.wait_for(within(time, readable(state.inherits_input)))?.is_some();
    let mut event = [0; 32];
    let subscription = &memory[input as u32 as usize + if is_readable { 0 } else { 48 }..];
    event[..8].copy_from_slice(&subscription[..8]);
    event[10] = subscription[8];
    let memory = memory_of(&mut caller)?;
    memory.write(&mut caller, output as u32 as usize, &event)?;
    memory.write(&mut caller, ready as u32 as usize, &1u32.to_le_bytes())?;
    Ok(Errno::Success as i32)
}

/// The time limit, if these are a subscription to standard input and at most one to a relative timeout.
fn wait_for_input(subscriptions: &[u8]) -> Option<Option<Duration>> {
    let is_input = |it: &[u8; 48]| it[8] == Eventtype::FdRead as u8 && it[16..20] == [0; 4];
    match subscriptions.as_chunks().0 {
        [input] if is_input(input) => Some(None),
        [input, timer] if is_input(input) && timer[8] == Eventtype::Clock as u8 && timer[40] == 0 => {
            Some(Some(Duration::from_nanos(u64::from_le_bytes(*timer[24..].first_chunk()?))))
        }
        _ => None,
    }
}

/// Ends when standard input can be read.
pub async fn readable(inherits_input: bool) {
    if inherits_input {
        wasmtime_wasi::cli::stdin().p2_stream().ready().await;
    }
}

/// The output of `work`, unless `time` is up first. With no time at all, it does not wait for a timer's next tick.
pub async fn within<T>(time: Option<Duration>, work: impl Future<Output = T>) -> Option<T> {
    match time {
        None => Some(work.await),
        Some(Duration::ZERO) => wasmtime_wasi::runtime::poll_noop(pin!(work)),
        Some(time) => tokio::time::timeout(time, work).await.ok(),
    }
}

fn proc_exit(mut caller: Caller<'_, State>, status: i32) -> wasmtime::Result<()> {
    let error = match (status as u8, caller.data_mut().report.take()) {
        (FAILURE_STATUS, Some(report)) => {
            Error::new(ErrorKind::Failed, String::from_utf8_lossy(&report[REPORT_PREFIX.len()..]).trim_end())
        }
        (status, _) => Error::new(ErrorKind::Exit(status), format!("the program exited with status {status}")),
    };
    Err(error.into())
}

fn fd_write(mut caller: Caller<'_, State>, fd: i32, vectors: i32, count: i32, written: i32) -> wasmtime::Result<i32> {
    if fd != 1 && fd != 2 {
        return bounded!(caller, fd_write(fd, vectors, count, written));
    }
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let range = |start: u32, size: usize| start as usize..start as usize + size;
    let mut total = 0u32;
    let vectors = memory.get(range(vectors as u32, count as u32 as usize * 8)).ok_or_else(broken_convention)?;
    for &[start, size] in vectors.as_chunks::<4>().0.as_chunks::<2>().0 {
        let size = u32::from_le_bytes(size);
        let bytes = memory.get(range(u32::from_le_bytes(start), size as usize)).ok_or_else(broken_convention)?;
        let outcome = if fd == 1 { state.print(bytes) } else { state.print_error(bytes) };
        match outcome.map_err(|error| error.kind()) {
            Ok(()) => total = total.wrapping_add(size),
            Err(io::ErrorKind::BrokenPipe) => return Ok(Errno::Pipe as i32),
            Err(io::ErrorKind::StorageFull) => return Ok(Errno::Nospc as i32),
            Err(_) => return Ok(Errno::Io as i32),
        }
    }
    memory.get_mut(range(written as u32, 4)).ok_or_else(broken_convention)?.copy_from_slice(&total.to_le_bytes());
    Ok(Errno::Success as i32)
}

impl State {
    fn print(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.host.capture {
            return self.output.stdout.write_all(bytes);
        }
        let mut stdout = io::stdout().lock();
        stdout.write_all(bytes).and_then(|()| stdout.flush())
    }

    fn print_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.starts_with(REPORT_PREFIX) {
            self.report = Some(Vec::new());
        }
        if let Some(report) = &mut self.report {
            report.extend(bytes.iter().take(MAX_REPORT - report.len()));
        }
        if self.host.capture { self.output.stderr.write_all(bytes) } else { io::stderr().write_all(bytes) }
    }
}
