//! What the host keeps for one instance, and how it holds the instance to its limits.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Instant;

use wasmtime::{Caller, Engine, Extern, Memory, ResourceLimiter, UpdateDeadline};
use wasmtime_wasi::p1::WasiP1Ctx;
use wasmtime_wasi::runtime::in_tokio;

use crate::error::{Error, ErrorKind, broken_convention};
use crate::host::{Host, Output};
use crate::limits::{Limits, TICK};
use crate::listings::Listings;
use crate::network::Transfers;
use crate::profile::Profile;
use crate::report::Report;
use crate::requests::Requests;
use crate::stacks::Stacks;

pub struct State {
    pub host: Host,
    pub wasi: WasiP1Ctx,
    pub listings: Listings,
    /// Looking it up by name would cost more than the rest of a short call. It is good for one store.
    pub memory: Option<Memory>,
    pub budget: Budget,
    pub stacks: Stacks,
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

    fn check_time(&self) -> Result<(), Error> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(self.timed_out()) } else { Ok(()) }
    }

    /// What running code does when it is interrupted. It then goes on for so many signals.
    pub fn tick(&self, stacks: &mut Stacks, next_in: u64) -> wasmtime::Result<UpdateDeadline> {
        self.check_time()?;
        stacks.check(&self.limits)?;
        Ok(UpdateDeadline::Continue(next_in))
    }

    /// Interrupts running code until the result is dropped: from the deadline on, or throughout if it `watches_stacks` or is
    /// profiled.
    pub fn alarm(&self, engine: &Engine, watches_stacks: bool) -> Option<mpsc::Sender<()>> {
        let (tick, engine) = (if self.limits.is_profiled { Profile::INTERVAL } else { TICK }, engine.clone());
        let first = if watches_stacks || self.limits.is_profiled { Instant::now() + tick } else { self.deadline? };
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut wait = first.saturating_duration_since(Instant::now());
            while receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                engine.increment_epoch();
                wait = tick;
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
        let allowed = self.limits.allow(total);
        let was_refused = std::mem::replace(&mut self.was_refused, allowed.is_err());
        if was_refused || current == 0 { Ok(allowed.map(|()| true)?) } else { Ok(allowed.is_ok()) }
    }

    pub fn allow_table(&self, elements: usize) -> wasmtime::Result<bool> {
        Ok(self.limits.allow(elements.saturating_mul(size_of::<usize>())).map(|()| true)?)
    }
}

impl ResourceLimiter for State {
    fn memory_growing(&mut self, current: usize, desired: usize, _maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.budget.allow_memory(current, desired)
    }

    fn table_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.stacks.notice(current, maximum, &self.budget.limits)?;
        self.budget.allow_table(desired)
    }
}

pub fn memory_of(caller: &mut Caller<'_, State>) -> Result<Memory, Error> {
    if caller.data().memory.is_none() {
        caller.data_mut().memory = caller.get_export("memory").and_then(Extern::into_memory);
    }
    caller.data().memory.ok_or_else(broken_convention)
}
