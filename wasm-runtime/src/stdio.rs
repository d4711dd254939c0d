//! This process's standard streams, for modules and for the `segue` command. It is no part of the stable interface.
//!
//! A parent may leave a stream non-blocking, as Node does. The flag is the parent's too, so it stays, and a read or a
//! write here waits until the stream is ready.

use std::io::{self, BufRead, ErrorKind, IsTerminal, Read, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// How much output is held at most, and for how long.
const HELD_BYTES: usize = 1 << 16;
const HELD_TIME: Duration = Duration::from_millis(100);

/// Standard input.
pub struct Stdin;

/// Standard output. It has a buffer only after [`hold_output`].
pub struct Stdout;

/// Standard error. Standard output goes first, so that the two stay in order where they meet.
pub struct Stderr;

impl Stdin {
    /// The next line, with its line end if it has one. Empty when there is no more.
    pub fn read_line(&self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        system::patiently(&io::stdin(), system::READ, || io::stdin().lock().read_until(b'\n', &mut line))?;
        Ok(line)
    }
}

impl Read for Stdin {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        system::patiently(&io::stdin(), system::READ, || io::stdin().read(room))
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut *held() {
            Some(held) => held.add(bytes)?,
            None => system::write_all(io::stdout().lock(), bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        held().as_mut().map_or(Ok(()), Held::flush)
    }
}

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        release_output();
        system::write_all(io::stderr().lock(), bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    /// Whoever met it may have had nobody to tell, so every later write gives it too.
    failure: Option<io::Error>,
}

impl Held {
    fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.bytes.extend_from_slice(bytes);
        if self.bytes.len() < HELD_BYTES && self.failure.is_none() { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.failure.is_none() && !self.bytes.is_empty() {
            self.failure = system::write_all(io::stdout().lock(), &self.bytes).err();
        }
        self.bytes.clear();
        let Some(failure) = &self.failure else { return Ok(()) };
        Err(failure.raw_os_error().map_or(failure.kind().into(), io::Error::from_raw_os_error))
    }
}

fn held() -> MutexGuard<'static, Option<Held>> {
    static HELD: Mutex<Option<Held>> = Mutex::new(None);
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gathers standard output here rather than in a module's memory, where no other thread could reach it. The caller
/// must flush [`Stdout`] before the process ends.
pub fn hold_output() {
    *held() = Some(Held::default());
    thread::spawn(|| {
        loop {
            thread::sleep(HELD_TIME);
            release_output();
        }
    });
}

/// Writes what is held. A failure is for the next write or flush to give.
pub fn release_output() {
    let _ = Stdout.flush();
}

pub(crate) fn wants_each_line() -> bool {
    held().is_some() || io::stdout().is_terminal()
}

/// Whether a write failed because nothing reads the stream any more, as after `head`. That is no fault.
pub fn reader_has_gone(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset)
}

#[cfg(unix)]
mod system {
    use std::io::{self, ErrorKind, Write};
    use std::os::fd::AsFd;

    use rustix::event::{PollFd, PollFlags, poll};

    pub const READ: PollFlags = PollFlags::IN;

    pub fn patiently<T>(
        stream: &impl AsFd,
        wanted: PollFlags,
        mut step: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        loop {
            match step() {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // If the wait fails, the next step says why.
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    _ = poll(&mut [PollFd::new(stream, wanted)], None)
                }
                outcome => return outcome,
            }
        }
    }

    /// Goes round the standard library's writer, which takes a stream that is not open for writing for a success.
    pub fn write_all(mut stream: impl Write + AsFd, mut bytes: &[u8]) -> io::Result<()> {
        // What an embedder has printed goes first, if it can.
        let _ = stream.flush();
        while !bytes.is_empty() {
            match patiently(&stream, PollFlags::OUT, || Ok(rustix::io::write(&stream, bytes)?))? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => bytes = &bytes[written..],
            }
        }
        Ok(())
    }
}

#[cfg(not(unix))]
mod system {
    use std::io::{self, Write};

    pub const READ: () = ();

    pub fn patiently<S, T>(_: &S, (): (), mut step: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        step()
    }

    pub fn write_all(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
        stream.write_all(bytes).and_then(|()| stream.flush())
    }
}
