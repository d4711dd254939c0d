//! A host that makes a statement do again exactly what it did, without the world noticing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::draft::PATH;
use crate::core::machine::{Clock, Errno, FileRequest, Host, Stop, Stream};

/// A session's program writes to this path, which no file can have, after each step and to show a value.
pub const SIGNAL: &str = "\0";

/// What the world told a statement. Arguments and variables never change, so they are not kept.
#[derive(Clone)]
pub enum Answer {
    Line(Result<Vec<u8>, Stop>),
    Time(Duration),
    Bits(u64),
    File(Result<Vec<u8>, Errno>),
}

pub struct Journal<'a> {
    world: &'a mut dyn Host,
    interrupt: &'a AtomicBool,
    /// How many of the old steps have yet to end. Until then nothing reaches the world.
    to_replay: usize,
    old_answers: std::vec::IntoIter<Answer>,
    pub new_answers: Vec<Answer>,
    /// What the new step signalled.
    pub signals: Vec<String>,
    /// Whether its output stops in the middle of a line.
    pub line_is_open: bool,
}

impl<'a> Journal<'a> {
    pub fn new(world: &'a mut dyn Host, interrupt: &'a AtomicBool, steps: usize, answers: Vec<Answer>) -> Self {
        let (old_answers, new_answers, signals) = (answers.into_iter(), Vec::new(), Vec::new());
        Self { world, interrupt, to_replay: steps, old_answers, new_answers, signals, line_is_open: false }
    }

    /// If an imported file has been edited, an old step may ask for something else, and get nothing.
    fn answer(&mut self, ask: impl FnOnce(&mut dyn Host) -> Answer) -> Option<Answer> {
        if self.to_replay > 0 {
            return self.old_answers.next();
        }
        self.new_answers.push(ask(self.world));
        self.new_answers.last().cloned()
    }
}

impl Host for Journal<'_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        if self.to_replay > 0 {
            return Ok(());
        }
        if let (Stream::Output, Some(&last)) = (stream, bytes.last()) {
            self.line_is_open = last != b'\n';
        }
        // `dbg` gives a line of the draft, which would mean nothing to the user.
        let after_path = bytes.strip_prefix(format!("[{PATH}:").as_bytes()).filter(|_| matches!(stream, Stream::Error));
        match after_path.and_then(|rest| rest.splitn(2, |&byte| byte == b']').nth(1)) {
            Some(rest) => self.world.write(stream, &[format!("[{PATH}]").as_bytes(), rest].concat()),
            None => self.world.write(stream, bytes),
        }
    }

    fn read_line(&mut self) -> Result<Vec<u8>, Stop> {
        match self.answer(|world| Answer::Line(world.read_line())) {
            Some(Answer::Line(line)) => line,
            _ => Ok(Vec::new()),
        }
    }

    fn arguments(&mut self) -> Vec<String> {
        self.world.arguments()
    }

    fn variables(&mut self) -> Vec<(String, String)> {
        self.world.variables()
    }

    fn time(&mut self, clock: Clock) -> Duration {
        if let Some(Answer::Time(time)) = self.answer(|world| Answer::Time(world.time(clock))) {
            time
        } else {
            Duration::ZERO
        }
    }

    /// In short naps, so that it can be interrupted.
    fn sleep(&mut self, mut time: Duration) {
        while self.to_replay == 0 && !time.is_zero() && !self.interrupt.load(Ordering::Relaxed) {
            let nap = time.min(Duration::from_millis(50));
            self.world.sleep(nap);
            time -= nap;
        }
    }

    fn random_bits(&mut self) -> u64 {
        if let Some(Answer::Bits(bits)) = self.answer(|world| Answer::Bits(world.random_bits())) { bits } else { 0 }
    }

    fn file(&mut self, path: &str, request: FileRequest) -> Result<Vec<u8>, Errno> {
        match (path, request) {
            (SIGNAL, FileRequest::Write { .. }) if self.to_replay > 0 => self.to_replay -= 1,
            (SIGNAL, FileRequest::Write { bytes, .. }) => {
                self.signals.push(String::from_utf8_lossy(bytes).into_owned())
            }
            _ if let Some(Answer::File(result)) = self.answer(|world| Answer::File(world.file(path, request))) => {
                return result;
            }
            _ => {}
        }
        Ok(Vec::new())
    }
}
