//! A body that is written while it is being sent. It holds one chunk, so a slow reader holds up the writer.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Frame};
use tokio::sync::mpsc;
use wasmtime_wasi_http::{Error, WasiBody};

/// To drop it without [`Pipe::finish`] breaks the body off.
pub struct Pipe {
    pub chunks: mpsc::Sender<Bytes>,
    is_finished: Arc<AtomicBool>,
}

struct Outlet {
    chunks: mpsc::Receiver<Bytes>,
    is_finished: Arc<AtomicBool>,
    is_breaking: bool,
}

impl Pipe {
    pub fn new() -> (Pipe, WasiBody) {
        let ((sender, receiver), is_finished) = (mpsc::channel(1), Arc::<AtomicBool>::default());
        let outlet = Outlet { chunks: receiver, is_finished: is_finished.clone(), is_breaking: false };
        (Pipe { chunks: sender, is_finished }, outlet.boxed_unsync())
    }

    pub fn finish(self) {
        self.is_finished.store(true, Ordering::Release);
    }
}

/// A body that needs no pipe.
pub fn whole(bytes: impl Into<Bytes>) -> WasiBody {
    Full::new(bytes.into()).map_err(Error::from).boxed_unsync()
}

impl Body for Outlet {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        match ready!(self.chunks.poll_recv(context)) {
            Some(chunk) => Poll::Ready(Some(Ok(Frame::data(chunk)))),
            None if self.is_finished.load(Ordering::Acquire) => Poll::Ready(None),
            None if self.is_breaking => Poll::Ready(Some(Err(Error::ConnectionTerminated))),
            None => {
                // At an error hyper drops what it has not written yet, so it gets a turn to do that first.
                self.is_breaking = true;
                context.waker().wake_by_ref();
                Poll::Pending
            }
        }
    }
}
