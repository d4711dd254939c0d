//! Passes a component's response on to its connection, as fast as the client takes it.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;

use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::body::Body;
use hyper::header::CONTENT_LENGTH;
use hyper::http::response::Parts;
use hyper::{Method, Response, StatusCode};
use tokio::sync::oneshot;
use wasmtime_wasi_http::WasiBody;

use super::handler::Handler;
use crate::network::pipe::{Pipe, whole};

/// More than a component can write without waiting.
const CHUNKS_AHEAD: usize = 4;

pub struct Relay<'a> {
    pub handler: &'a Handler,
    pub method: &'a Method,
    /// Until the client has been given a head. To drop it gives a 500, which waits for the instance to end: one that is
    /// stuck in a loop may have dropped its means to respond, and is still owed a 503.
    pub reply: Option<oneshot::Sender<Result<Response<WasiBody>, StatusCode>>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Delivered,
    /// The client has left.
    Abandoned,
    /// The component gave no response, or did not finish it.
    Broken,
}

impl Relay<'_> {
    pub async fn pass_on(&mut self, given: oneshot::Receiver<Response<WasiBody>>) -> Ending {
        self.try_to_pass_on(given).await.err().unwrap_or(Ending::Delivered)
    }

    /// It does nothing once a head has been sent.
    pub fn refuse(&mut self, status: StatusCode) {
        let _ = self.reply.take().map(|reply| reply.send(Err(status)));
    }

    async fn try_to_pass_on(&mut self, given: oneshot::Receiver<Response<WasiBody>>) -> Result<(), Ending> {
        let (head, mut body) = self.while_wanted(given).await?.into_parts();
        let length = head.headers.get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
        if !self.may_have_body(head.status) {
            self.send(head, whole(Bytes::new()))?;
            // An answer to HEAD may state a length and have no body, which wasmtime takes for one that is cut short.
            while let Some(Ok(_)) = body.frame().await {}
            Ok(())
        } else if self.handler.holds_whole(length) {
            let limit = self.handler.limits.memory.unwrap_or(usize::MAX);
            let body = self.while_wanted(Limited::new(body, limit).collect()).await?;
            self.send(head, whole(body.to_bytes()))
        } else {
            self.stream(head, body, length).await
        }
    }

    fn may_have_body(&self, status: StatusCode) -> bool {
        let is_tunnel = self.method == Method::CONNECT && status.is_success();
        !(self.method == Method::HEAD || is_tunnel || matches!(status.as_u16(), ..200 | 204 | 304))
    }

    async fn stream(&mut self, head: Parts, mut body: WasiBody, mut unsent: Option<u64>) -> Result<(), Ending> {
        // A body that is broken already can still be answered with a 500.
        let mut ahead = Vec::new();
        while ahead.len() < CHUNKS_AHEAD
            && ahead.last() != Some(&None)
            && let Poll::Ready(chunk) = poll_fn(|context| Poll::Ready(poll_chunk(&mut body, context))).await
        {
            ahead.push(chunk?);
        }
        let (pipe, outlet) = Pipe::new();
        self.send(head, outlet)?;
        let mut ahead = ahead.into_iter();
        loop {
            let chunk = match ahead.next() {
                Some(chunk) => chunk,
                None => tokio::select! {
                    biased;
                    chunk = poll_fn(|context| poll_chunk(&mut body, context)) => chunk?,
                    // hyper also drops a body once it has its stated length.
                    () = pipe.chunks.closed(), if unsent != Some(0) => return Err(Ending::Abandoned),
                },
            };
            let Some(chunk) = chunk else { break };
            if !chunk.is_empty() {
                unsent = unsent.map(|unsent| unsent.saturating_sub(chunk.len() as u64));
                pipe.chunks.send(chunk).await.map_err(|_| Ending::Abandoned)?;
            }
        }
        pipe.finish();
        Ok(())
    }

    async fn while_wanted<T, E>(&mut self, work: impl Future<Output = Result<T, E>>) -> Result<T, Ending> {
        let reply = self.reply.as_mut().ok_or(Ending::Abandoned)?;
        tokio::select! {
            biased;
            done = work => done.map_err(|_| Ending::Broken),
            () = reply.closed() => Err(Ending::Abandoned),
        }
    }

    fn send(&mut self, head: Parts, body: WasiBody) -> Result<(), Ending> {
        let reply = self.reply.take().ok_or(Ending::Abandoned)?;
        reply.send(Ok(Response::from_parts(head, body))).map_err(|_| Ending::Abandoned)
    }
}

/// Nothing, at the end. Trailers end a body too, and are left out.
fn poll_chunk(body: &mut WasiBody, context: &mut std::task::Context<'_>) -> Poll<Result<Option<Bytes>, Ending>> {
    Pin::new(body).poll_frame(context).map(|frame| match frame {
        Some(frame) => frame.map(|frame| frame.into_data().ok()).map_err(|_| Ending::Broken),
        None => Ok(None),
    })
}
