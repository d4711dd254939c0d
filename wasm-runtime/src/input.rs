//! The process's standard input, read by another thread so that a wait for it can end early and lose nothing.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::{mem, thread};

use tokio::sync::{Mutex, oneshot};

use crate::stdio::Stdin;

pub const CHUNK: usize = 1 << 16;

/// Nothing is read until it is wanted, since other processes may share the stream.
enum Ahead {
    Nothing,
    Asked(oneshot::Receiver<Ahead>),
    Bytes(VecDeque<u8>),
    Failure(io::Error),
    /// It stays so, though a terminal would give more.
    End,
}

static AHEAD: Mutex<Ahead> = Mutex::const_new(Ahead::Nothing);

/// Ends when [`read`] need not wait.
pub async fn readable() {
    AHEAD.lock().await.fill().await;
}

/// Gives 0 only at the end. With `may_block` it saves a thread, but then cannot be given up.
pub async fn read(room: &mut [u8], may_block: bool) -> io::Result<usize> {
    let mut ahead = AHEAD.lock().await;
    if may_block && matches!(*ahead, Ahead::Nothing) {
        *ahead = Ahead::next();
    }
    ahead.fill().await;
    match mem::replace(&mut *ahead, Ahead::Nothing) {
        Ahead::Bytes(mut bytes) => {
            let count = bytes.read(room);
            if !bytes.is_empty() {
                *ahead = Ahead::Bytes(bytes);
            }
            count
        }
        Ahead::Failure(error) => Err(error),
        _ => {
            *ahead = Ahead::End;
            Ok(0)
        }
    }
}

impl Ahead {
    fn next() -> Ahead {
        let mut bytes = vec![0; CHUNK];
        match Stdin.read(&mut bytes) {
            Ok(0) => Ahead::End,
            Ok(count) => {
                bytes.truncate(count);
                Ahead::Bytes(bytes.into())
            }
            Err(error) => Ahead::Failure(error),
        }
    }

    async fn fill(&mut self) {
        if let Ahead::Nothing = self {
            let (sender, receiver) = oneshot::channel();
            thread::spawn(move || sender.send(Ahead::next()).is_ok());
            *self = Ahead::Asked(receiver);
        }
        if let Ahead::Asked(receiver) = self {
            *self = receiver.await.unwrap_or(Ahead::End);
        }
    }
}
