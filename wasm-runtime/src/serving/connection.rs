//! A client's socket, and how to tell that the client has left.
//!
//! The end of its input does not say: a client that has only shut down its sending side is still waiting for its answer.
//! But a socket that is really closed meets any data with a reset. So at the end of the input, one byte that is due
//! anyway is sent early: the `H` of the status line, or a `0` in front of the next chunk's size.

use std::future::poll_fn;
use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Body, Frame, SizeHint};
use hyper::header::CONTENT_LENGTH;
use hyper::{Response, Version};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use wasmtime_wasi_http::{Error, WasiBody};

pub struct Connection {
    pub stream: TcpStream,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    stage: Stage,
    /// Whether hyper may be holding bytes that come before those that the stage has next.
    is_mid_write: bool,
    has_sent_early_h: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Idle,
    BeforeHead,
    Chunks,
    StatedLength,
    /// HTTP/1.0 has no chunks.
    UntilClose,
}

impl Connection {
    pub fn new(stream: TcpStream) -> Arc<Connection> {
        Arc::new(Connection { stream, state: Mutex::default() })
    }

    pub fn begin_request(&self) {
        self.state().stage = Stage::BeforeHead;
    }

    pub fn begin_response(self: &Arc<Self>, response: Response<WasiBody>, version: Version) -> Response<Sending> {
        let mut state = self.state();
        state.is_mid_write = true;
        state.stage = match response.body().size_hint().exact() {
            None if !response.headers().contains_key(CONTENT_LENGTH) => {
                if version == Version::HTTP_10 {
                    Stage::UntilClose
                } else {
                    Stage::Chunks
                }
            }
            _ => Stage::StatedLength,
        };
        response.map(|body| Sending { body, connection: self.clone() })
    }

    /// Ends if the client leaves. It must be polled after hyper each time, in the same task: nothing else wakes it when
    /// the state changes.
    pub async fn departure(&self) {
        let probe = async {
            poll_fn(|context| self.poll_end_of_input(context)).await?;
            poll_fn(|_| self.poll_probe()).await
        };
        tokio::select! {
            biased;
            _ = self.stream.ready(Interest::ERROR) => {}
            Err(_) = probe => {}
        }
    }

    fn poll_end_of_input(&self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.state().stage == Stage::Idle {
            return Poll::Pending;
        }
        match ready!(self.stream.poll_peek(context, &mut ReadBuf::new(&mut [0])))? {
            0 => Poll::Ready(Ok(())),
            _ => Poll::Pending,
        }
    }

    fn poll_probe(&self) -> Poll<io::Result<()>> {
        let mut state = self.state();
        let byte = match state.stage {
            Stage::BeforeHead if !state.is_mid_write => b"H",
            Stage::Chunks if !state.is_mid_write => b"0",
            _ => return Poll::Pending,
        };
        match self.stream.try_write(byte) {
            // What is waiting to be sent will draw a reset just as well.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Poll::Ready(Err(error)),
            Ok(_) => state.has_sent_early_h = state.stage == Stage::BeforeHead,
        }
        Poll::Ready(Ok(()))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl AsyncRead for &Connection {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, room: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        loop {
            ready!(self.stream.poll_read_ready(context))?;
            match self.stream.try_read_buf(room) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                read => return Poll::Ready(read.map(drop)),
            }
        }
    }
}

impl AsyncWrite for &Connection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut state = self.state();
        state.is_mid_write = true;
        if std::mem::take(&mut state.has_sent_early_h) {
            return Poll::Ready(Ok(1));
        }
        loop {
            ready!(self.stream.poll_write_ready(context))?;
            match self.stream.try_write_vectored(parts) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.state().is_mid_write = false;
        Poll::Ready(Ok(()))
    }

    /// The server does that, once it has the socket to itself again.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// A response's body, while hyper has it.
pub struct Sending {
    body: WasiBody,
    connection: Arc<Connection>,
}

impl Body for Sending {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if matches!(frame, Some(Err(_))) && self.connection.state().stage == Stage::UntilClose {
            // Only a reset shows that such a body is not whole.
            let _ = self.connection.stream.set_zero_linger();
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        self.connection.state().stage = Stage::Idle;
    }
}
