//! This process as the host of the reference machine.

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use segue_compiler::reference::{Clock, Errno, FileRequest, Host, Stop, Stream};
use segue_wasm_runtime::stdio;

use super::folders::Folders;
use crate::grants::Grants;
use crate::outcome::{CANNOT_READ, CANNOT_WRITE, stream_failure};

pub struct Process {
    grants: Grants,
    folders: Folders,
    start: Instant,
    next_line: Option<NextLine>,
}

/// A line that a task waits for is read by another thread.
enum NextLine {
    Asked(Receiver<Line>),
    Read(Line),
}

type Line = std::io::Result<Vec<u8>>;

fn failure(what: &str, error: &std::io::Error) -> Stop {
    Stop::Failure { message: stream_failure(what, error), place: String::new() }
}

impl Process {
    pub fn new(grants: Grants) -> Result<Process> {
        Ok(Process { folders: Folders::open(grants.folders())?, grants, start: Instant::now(), next_line: None })
    }
}

impl Host for Process {
    /// Ends a run as a compiled program does.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        if stream == Stream::Error {
            let _ = stdio::Stderr.write_all(bytes);
            return Ok(());
        }
        let stop = |error| if stdio::reader_has_gone(&error) { Stop::Exit(0) } else { failure(CANNOT_WRITE, &error) };
        stdio::Stdout.write_all(bytes).map_err(stop)
    }

    fn read_line(&mut self) -> Result<Vec<u8>, Stop> {
        let line = match self.next_line.take() {
            None => stdio::Stdin.read_line(),
            Some(NextLine::Asked(reader)) => reader.recv().unwrap_or(Ok(Vec::new())),
            Some(NextLine::Read(line)) => line,
        };
        line.map_err(|error| failure(CANNOT_READ, &error))
    }

    fn poll_line(&mut self, time: Option<Duration>) -> bool {
        let next = self.next_line.get_or_insert_with(|| {
            let (sender, reader) = mpsc::channel();
            std::thread::spawn(move || sender.send(stdio::Stdin.read_line()));
            NextLine::Asked(reader)
        });
        if let NextLine::Asked(reader) = next {
            let Ok(line) = reader.recv_timeout(time.unwrap_or(Duration::MAX)) else { return false };
            *next = NextLine::Read(line);
        }
        true
    }

    fn arguments(&mut self) -> Vec<String> {
        self.grants.args.clone()
    }

    fn variables(&mut self) -> Vec<(String, String)> {
        self.grants.variables.values().collect()
    }

    fn time(&mut self, clock: Clock) -> Duration {
        match clock {
            Clock::Wall => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            Clock::Monotonic => self.start.elapsed(),
        }
    }

    fn sleep(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    /// Each `RandomState` has a new key, which starts from the system's entropy.
    fn random_bits(&mut self) -> u64 {
        RandomState::new().hash_one(())
    }

    fn file(&mut self, path: &str, request: FileRequest) -> Result<Vec<u8>, Errno> {
        self.folders.answer(path, request)
    }
}
