//! What the host keeps for one instance, and how it holds the instance to its limits.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Instant;

use wasmtime::{Caller, Engine, Extern, Memory, ResourceLimiter};
use wasmtime_wasi::p1::WasiP1Ctx;
use wasmtime_wasi::runtime::in_tokio;

use crate::error::{Error, ErrorKind, broken_convention};
use crate::host::{Host, Output};
use crate::limits::{Limits, TICK};
use crate::listings::Listings;
use crate::network::Transfers;
use crate::report::Report;
use crate::requests::Requests;

pub struct State {
    pub host: Host,
    pub wasi: WasiP1Ctx,
    pub listings: Listings,
    /// Looking it up by name would cost more than the rest of a short call. It is good for one store.
    pub memory: Option<Memory>,
    pub budget: Budget,
    pub output: Output,
    pub report: Report,
    /// The message of a host function's result, until the module collects it.
    pub result: Vec<u8>,
    pub requests: Requests,
    pub transfers: Transfers,
    /// Whether standard input is the process's, and so may have to be waited for.
    pub inherits_input: bool,
}

/// The limits, and when the running call meets its time limit.
#[derive(Clone, Copy)]
pub struct Budget {
    pub limits: Limits,
    pub deadline: Option<Instant>,
    /// Whether the last growth of a memory was refused.
    was_refused: bool,
}

impl Budget {
    /// Starts the clock.
    pub fn new(limits: Limits) -> Self {
        let deadline = limits.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self { limits, deadline, was_refused: false }
    }

    pub fn check_time(&self) -> Result<(), Error> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(self.timed_out()) } else { Ok(()) }
    }

    /// From the deadline on, makes running code look at its clock, until the result is dropped.
    pub fn alarm(&self, engine: &Engine) -> Option<mpsc::Sender<()>> {
        let (deadline, engine) = (self.deadline?, engine.clone());
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut wait = deadline.saturating_duration_since(Instant::now());
            while receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                engine.increment_epoch();
                wait = TICK;
            }
        });
        Some(sender)
    }

    /// Blocks on `work`, until the time limit.
    pub fn wait_for<T>(&self, work: impl Future<Output = T>) -> Result<T, Error> {
        in_tokio(async {
            let Some(deadline) = self.deadline else { return Ok(work.await) };
            tokio::time::timeout_at(deadline.into(), work).await.map_err(|_| self.timed_out())
        })
    }

    pub fn timed_out(&self) -> Error {
        Error::new(ErrorKind::Timeout, format!("timed out: the limit is {:?}", self.limits.timeout.unwrap_or_default()))
    }

    /// A memory that is in use may be refused once, so that its allocator can make do. A second time in a row is the error.
    pub fn allow_memory(&mut self, current: usize, total: usize) -> wasmtime::Result<bool> {
        let allowed = self.allow(total);
        let was_refused = std::mem::replace(&mut self.was_refused, allowed.is_err());
        if was_refused || current == 0 { allowed } else { Ok(allowed.is_ok()) }
    }

    fn allow(&self, bytes: usize) -> wasmtime::Result<bool> {
        match self.limits.memory {
            Some(limit) if bytes > limit => {
                let size =
                    if limit % (1 << 20) == 0 { format!("{} MiB", limit >> 20) } else { format!("{limit} bytes") };
                Err(Error::new(ErrorKind::OutOfMemory, format!("out of memory: the limit is {size}")).into())
            }
            _ => Ok(true),
        }
    }
}

impl ResourceLimiter for Budget {
    fn memory_growing(&mut self, current: usize, desired: usize, _maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.allow_memory(current, desired)
    }

    fn table_growing(&mut self, _current: usize, desired: usize, _maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.allow(desired.saturating_mul(size_of::<usize>()))
    }
}

pub fn memory_of(caller: &mut Caller<'_, State>) -> Result<Memory, Error> {
    if caller.data().memory.is_none() {
        caller.data_mut().memory = caller.get_export("memory").and_then(Extern::into_memory);
    }
    caller.data().memory.ok_or_else(broken_convention)
}
