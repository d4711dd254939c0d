//! Asks a service that Segue built to cancel its tasks, so that its `defer`s run.
//!
//! WASI 0.2 has no means for that, and wasmtime cannot cancel a task of 0.3. So the signal is an answer that no other host
//! gives: a `poll` ends with nothing ready, or a wait for [`NEVER`] ends.

use std::time::Duration;

use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::p2::DynPollable;
use wasmtime_wasi::p2::bindings::io::poll::Host as _;

use super::context::Context;

/// In nanoseconds, 23 days. A host in JavaScript would end a much longer wait at once.
const NEVER: u64 = 2_000_000_000_000_001;

pub fn add_to_preview2(linker: &mut Linker<Context>) -> wasmtime::Result<()> {
    let mut interface = linker.instance("wasi:io/poll@0.2.12")?;
    interface.func_wrap_async("poll", |mut store, (pollables,): (Vec<Resource<DynPollable>>,)| {
        Box::new(async move {
            let Context { table, cancellation, .. } = store.data_mut();
            let Some(signal) = cancellation else { return Ok((table.poll(pollables).await?,)) };
            tokio::select! {
                biased;
                _ = signal.wait() => {}
                ready = table.poll(pollables) => return Ok((ready?,)),
            }
            // It comes only once, since a `defer` may wait.
            *cancellation = None;
            Ok((Vec::new(),))
        })
    })
}

pub fn add_to_preview3(linker: &mut Linker<Context>) -> wasmtime::Result<()> {
    linker.instance("wasi:clocks/monotonic-clock@0.3.0")?.func_wrap_concurrent("wait-for", |store, (time,): (u64,)| {
        Box::pin(async move {
            match store.with(|mut store| store.data_mut().cancellation.clone()) {
                Some(signal) if time == NEVER => *signal.wait().await,
                _ if time == 0 => {}
                _ => tokio::time::sleep(Duration::from_nanos(time)).await,
            }
            Ok(())
        })
    })
}
