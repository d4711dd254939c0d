//! A component's standard output and error. wasmtime's own fail on a stream that is non-blocking and full.

use std::io::{self, Write};
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use bytes::Bytes;
use tokio::io::AsyncWrite;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamError, StreamResult};

use crate::report::Report;
use crate::stdio::{self, Stderr, Stdout};

#[derive(Clone)]
pub enum Log {
    Output,
    Error(Arc<Mutex<Report>>),
}

impl Log {
    /// A broken pipe is how a component learns that nothing reads any more.
    fn write_all(&self, bytes: &[u8]) -> io::Result<()> {
        let written = match self {
            Log::Output => Stdout.write_all(bytes),
            Log::Error(report) => {
                report.lock().unwrap_or_else(PoisonError::into_inner).note(bytes);
                Stderr.write_all(bytes)
            }
        };
        written.map_err(|error| if stdio::reader_has_gone(&error) { io::ErrorKind::BrokenPipe.into() } else { error })
    }
}

impl IsTerminal for Log {
    fn is_terminal(&self) -> bool {
        match self {
            Log::Output => io::IsTerminal::is_terminal(&io::stdout()),
            Log::Error(_) => io::IsTerminal::is_terminal(&io::stderr()),
        }
    }
}

impl StdoutStream for Log {
    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }

    fn async_stream(&self) -> Box<dyn AsyncWrite + Send + Sync> {
        Box::new(self.clone())
    }
}

impl OutputStream for Log {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.write_all(&bytes).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => StreamError::Closed,
            _ => StreamError::LastOperationFailed(error.into()),
        })
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(1 << 20)
    }
}

#[wasmtime_wasi::async_trait]
impl Pollable for Log {
    async fn ready(&mut self) {}
}

impl AsyncWrite for Log {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(Log::write_all(&self, bytes).map(|()| bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
