//! Samples of where a program is. Running code looks for the signal as it enters a function or goes round a loop.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use wasmtime::{AsContext, WasmBacktrace};

use crate::lines::{Frame, Lines};

/// What an instance has been seen doing. Its clones share their samples.
#[derive(Clone, Default)]
pub struct Profile(Arc<Mutex<Samples>>);

/// How many intervals each stack stands for. The innermost frame is first.
pub type Samples = HashMap<Vec<Frame>, u64>;

impl Profile {
    /// The time between samples.
    pub const INTERVAL: Duration = Duration::from_millis(1);

    /// The samples so far.
    pub fn take(&self) -> Samples {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Gives how many intervals to wait for the next. A deep stack is slow to read, and so is read less often.
    pub(crate) fn sample(&self, store: impl AsContext, lines: &Lines, memory: Option<&[u8]>) -> u64 {
        let start = Instant::now();
        let mut frames = lines.frames(WasmBacktrace::capture(store).frames(), |_| memory);
        // A recursion would be a tower, with a step for each depth that it was seen at.
        frames.dedup_by(|one, other| one.function == other.function);
        let intervals = 1 + (4 * start.elapsed()).div_duration_f64(Profile::INTERVAL) as u64;
        *self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(frames).or_default() += intervals;
        intervals
    }
}
