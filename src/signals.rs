//! Keeps what a program has printed when a signal ends it.

use std::io::{self, IsTerminal};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::sys::signal::{SigSet, Signal, raise};
use segue_wasm_runtime::stdio;

/// How long a reader has to take the rest. One that never does must not make the process immortal.
const GRACE: Duration = Duration::from_secs(2);

/// Holds standard output, unless it is a terminal. No other thread may have started, or it could get the signal.
///
/// The signals are blocked and waited for, not handled. So each then does what it would have done: it ends the process
/// with its own status, or nothing if the parent has had it ignored, as `nohup` does.
pub fn hold_output_safely() {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    if io::stdout().is_terminal() || signals.thread_block().is_err() {
        return;
    }
    stdio::hold_output();
    thread::spawn(move || {
        while let Ok(signal) = signals.wait() {
            let (done, released) = mpsc::channel();
            thread::spawn(move || {
                stdio::release_output();
                done.send(())
            });
            let _ = released.recv_timeout(GRACE);
            let one = SigSet::from(signal);
            let _ = raise(signal).and_then(|()| one.thread_unblock()).and_then(|()| one.thread_block());
        }
    });
}
