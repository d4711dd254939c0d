//! Telling the time, and waiting for it or for standard input.

use std::pin::pin;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use wasmtime::Caller;
use wasmtime_wasi::p1::types::{Clockid, Errno, Eventtype};

use crate::state::{State, memory_of};
use crate::{input, stdio};

/// Each task that sleeps reads the clock, and wasmtime's own way to it costs several times what the reading does.
pub fn clock_time_get(mut caller: Caller<'_, State>, clock: i32, _precision: i64, time: i32) -> wasmtime::Result<i32> {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let elapsed = match Clockid::try_from(clock) {
        Ok(Clockid::Realtime) => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        Ok(Clockid::Monotonic) => START.elapsed(),
        _ => return Ok(Errno::Inval as i32),
    };
    let nanoseconds = elapsed.as_nanos() as u64;
    memory_of(&mut caller)?.write(&mut caller, time as u32 as usize, &nanoseconds.to_le_bytes())?;
    Ok(Errno::Success as i32)
}

pub fn poll_oneoff(
    mut caller: Caller<'_, State>,
    input: i32,
    output: i32,
    count: i32,
    ready: i32,
) -> wasmtime::Result<i32> {
    stdio::release_output();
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
        input::readable().await;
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
