//! Shares batches of seeds among threads.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{process, thread};

use crate::generate::BATCH;
use crate::light;

/// A batch that takes longer, shrinking included, has a miscompiled loop.
const MAX_TIME: Duration = Duration::from_secs(1200);
/// How many batches lie between two lines of progress.
const PROGRESS: usize = 64;

/// They are the same wherever the range starts, so a campaign can go on from any seed.
pub fn batches(seeds: Range<u64>) -> Vec<Vec<u64>> {
    Vec::from_iter(seeds).chunk_by(|one, next| one / BATCH == next / BATCH).map(<[u64]>::to_vec).collect()
}

/// Calls `work` with each batch, until it gives `false`.
pub fn each(batches: &[Vec<u64>], threads: usize, work: impl Fn(&[u64]) -> bool + Sync) {
    let (waiting, unfinished) = (Mutex::new(0..batches.len()), Mutex::new(BTreeSet::from_iter(0..=batches.len())));
    let (start, next) = (Instant::now(), || waiting.lock().unwrap().next());
    let worker = || {
        while let Some(index) = next() {
            let _watchdog = watchdog(batches[index].clone());
            let goes_on = work(&batches[index]);
            let mut unfinished = unfinished.lock().unwrap();
            let before = unfinished.first().copied().unwrap_or_default();
            unfinished.remove(&index);
            let done = unfinished.first().copied().unwrap_or_default();
            if done < batches.len() && (done / PROGRESS > before / PROGRESS || !goes_on) {
                println!(
                    "seeds {}..{} are done, after {} s",
                    batches[0][0],
                    batches[done][0],
                    start.elapsed().as_secs()
                );
            }
            if !goes_on {
                break;
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..threads {
            thread::Builder::new().stack_size(light::THREAD_STACK).spawn_scoped(scope, worker).unwrap();
        }
    });
}

/// Ends the process unless the result is dropped in time, since the light engines have no time limit.
fn watchdog(seeds: Vec<u64>) -> mpsc::Sender<()> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        if receiver.recv_timeout(MAX_TIME) == Err(mpsc::RecvTimeoutError::Timeout) {
            eprintln!("one of the seeds {seeds:?} does not end");
            process::exit(1);
        }
    });
    sender
}
