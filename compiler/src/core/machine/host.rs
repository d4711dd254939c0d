//! The world outside a program that runs on the reference machine.

use std::time::Duration;

use super::Stop;
use super::event::Event;
use crate::base::source::Sources;

/// One of WASI's error numbers.
pub type Errno = u16;

const NOT_CAPABLE: Errno = 76;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Counts from 1970.
    Wall,
    /// Never goes back.
    Monotonic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileRequest<'a> {
    /// Answered by the file's contents.
    Read,
    /// Answered by the names in the folder, each ended by a zero byte.
    List,
    Write {
        bytes: &'a [u8],
        append: bool,
    },
    MakeFolder,
    /// A file or an empty folder.
    Remove,
    Rename {
        to: &'a str,
    },
    /// Answered by three words: 1 for a folder and otherwise 0, the size, and the milliseconds at which it was modified.
    Inspect,
    /// A new file to write, or an old one to read. Answered by one word, a descriptor.
    Open {
        is_new: bool,
    },
    /// The path does not matter.
    OnOpen(i64, OpenFileRequest<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenFileRequest<'a> {
    /// Answered by some of the bytes from this offset on.
    ReadAt(u64),
    WriteMore(&'a [u8]),
    Sync,
    Close,
}

/// What the machine asks of its caller, since the compiler does no IO. By default a program is granted nothing: it
/// has no input, its clocks stand still and its random bits are zero.
pub trait Host {
    /// Writes all of `bytes`, or ends the run.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop>;

    /// The next line of standard input with its line end, if it has one; nothing at the end of input.
    fn read_line(&mut self) -> Result<Vec<u8>, Stop> {
        Ok(Vec::new())
    }

    /// Waits for at most `time`, if there is one, and says whether `read_line` need wait no more.
    fn poll_line(&mut self, _time: Option<Duration>) -> bool {
        true
    }

    /// The program's arguments, without its name.
    fn arguments(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// The names and values of the environment's variables.
    fn variables(&mut self) -> Vec<(String, String)> {
        Vec::new()
    }

    fn time(&mut self, _clock: Clock) -> Duration {
        Duration::ZERO
    }

    fn sleep(&mut self, _time: Duration) {}

    fn random_bits(&mut self) -> u64 {
        0
    }

    /// A request that has no answer gives no bytes. A word is eight, the least significant first.
    fn file(&mut self, _path: &str, _request: FileRequest) -> Result<Vec<u8>, Errno> {
        Err(NOT_CAPABLE)
    }

    /// Takes one event of the trace, or ends the run.
    fn trace(&mut self, event: &Event, sources: &Sources) -> Result<(), Stop> {
        if let Some(line) = event.line(sources) {
            _ = self.write(Stream::Error, format!("{line}\n").as_bytes());
        }
        Ok(())
    }
}
