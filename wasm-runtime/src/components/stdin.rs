//! The process's standard input, for a component. wasmtime's own fails on a stream that is non-blocking and empty.

use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use tokio::io::{AsyncRead, ReadBuf};
use tokio::task::unconstrained;
use wasmtime_wasi::cli::{IsTerminal, StdinStream};
use wasmtime_wasi::p2::{InputStream, Pollable, StreamError, StreamResult};
use wasmtime_wasi::runtime::{AbortOnDropJoinHandle, poll_noop, spawn};

use crate::{input, stdio};

#[derive(Clone, Copy)]
pub struct Inherited {
    /// Whether a read may hold up the thread, which could then not be stopped at a time limit.
    pub may_block: bool,
}

/// Nothing, if it would have to wait.
fn read_now(room: &mut [u8]) -> Option<io::Result<usize>> {
    poll_noop(pin!(unconstrained(input::read(room, false))))
}

fn chunk(mut room: Vec<u8>, moved: io::Result<usize>) -> StreamResult<Bytes> {
    match moved {
        Ok(0) if !room.is_empty() => Err(StreamError::Closed),
        Ok(count) => {
            room.truncate(count);
            Ok(room.into())
        }
        Err(error) => Err(StreamError::LastOperationFailed(error.into())),
    }
}

impl IsTerminal for Inherited {
    fn is_terminal(&self) -> bool {
        io::IsTerminal::is_terminal(&io::stdin())
    }
}

impl StdinStream for Inherited {
    fn p2_stream(&self) -> Box<dyn InputStream> {
        Box::new(*self)
    }

    fn async_stream(&self) -> Box<dyn AsyncRead + Send + Sync> {
        Box::new(Reader { waiting: None })
    }
}

#[wasmtime_wasi::async_trait]
impl InputStream for Inherited {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let mut room = vec![0; size.min(input::CHUNK)];
        read_now(&mut room).map_or(Ok(Bytes::new()), |moved| chunk(room, moved))
    }

    async fn blocking_read(&mut self, size: usize) -> StreamResult<Bytes> {
        stdio::release_output();
        let mut room = vec![0; size.min(input::CHUNK)];
        let moved = input::read(&mut room, self.may_block).await;
        chunk(room, moved)
    }
}

#[wasmtime_wasi::async_trait]
impl Pollable for Inherited {
    async fn ready(&mut self) {
        input::readable().await;
    }
}

struct Reader {
    /// A task of its own, so that a read that is cancelled keeps no other reader waiting.
    waiting: Option<AbortOnDropJoinHandle<()>>,
}

impl AsyncRead for Reader {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context<'_>, room: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        loop {
            if let Some(waiting) = &mut self.waiting {
                ready!(Pin::new(waiting).poll(context));
                self.waiting = None;
            }
            match read_now(room.initialize_unfilled()) {
                Some(moved) => return Poll::Ready(moved.map(|count| room.advance(count))),
                None => self.waiting = Some(spawn(input::readable())),
            }
        }
    }
}
