//! This process as the host of the reference machine.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use segue_compiler::reference::{Clock, Errno, FileRequest, Host, Stop, Stream};

use super::folders::Folders;
use crate::grants::Grants;

pub struct Process {
    grants: Grants,
    folders: Folders,
    start: Instant,
    next_line: Option<NextLine>,
}

/// A line that a task waits for is read by another thread.
enum NextLine {
    Asked(Receiver<Vec<u8>>),
    Read(Vec<u8>),
}

fn read_line() -> Vec<u8> {
    let mut line = Vec::new();
    // Input that cannot be read has ended.
    let _ = io::stdin().lock().read_until(b'\n', &mut line);
    line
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
            let _ = io::stderr().write_all(bytes);
            return Ok(());
        }
        io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::Exit(0),
            _ => Stop::Failure { message: "cannot write to standard output".to_owned(), place: String::new() },
        })
    }

    fn read_line(&mut self) -> Vec<u8> {
        match self.next_line.take() {
            None => read_line(),
            Some(NextLine::Asked(reader)) => reader.recv().unwrap_or_default(),
            Some(NextLine::Read(line)) => line,
        }
    }

    fn poll_line(&mut self, time: Option<Duration>) -> bool {
        let next = self.next_line.get_or_insert_with(|| {
            let (sender, reader) = mpsc::channel();
            std::thread::spawn(move || sender.send(read_line()));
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
        self.grants.variables().collect()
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
