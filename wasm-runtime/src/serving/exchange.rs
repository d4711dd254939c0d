//! The life of one request: its instance runs until it returns, and is cancelled if the client leaves or time is up.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::{Request, Response, StatusCode};
use tokio::sync::{SetOnce, oneshot};
use tokio::time::{sleep, timeout};
use wasmtime_wasi_http::WasiBody;

use super::handler::{Call, Handler};
use super::relay::{Ending, Relay};
use crate::components::context::Cancellation;
use crate::error::{Error, ErrorKind};
use crate::network::pipe::whole;
use crate::state::Budget;

/// How long a client may take to send a request's head, or a whole body, and how long it may read none of a response.
pub const PATIENCE: Duration = Duration::from_secs(30);
/// How long the `defer`s of a request may run once its time is up.
const GRACE: Duration = Duration::from_secs(1);

pub type Log = Arc<dyn Fn(&str, &Error) + Send + Sync>;

/// To drop the future, or the response's body before its end, tells the exchange that the client has left.
pub async fn answer(
    handler: Arc<Handler>,
    request: Request<Incoming>,
    log: Log,
) -> Result<Response<WasiBody>, StatusCode> {
    let ((head, body), limit) = (request.into_parts(), handler.limits.body);
    if body.size_hint().lower() > limit as u64 {
        return Err(StatusCode::PAYLOAD_TOO_LARGE);
    }
    let is_too_large = Arc::<AtomicBool>::default();
    let body = if handler.holds_whole(body.size_hint().exact()) {
        gather(body, limit).await?
    } else {
        stream(body, limit, is_too_large.clone())
    };
    let (reply, answer) = oneshot::channel();
    tokio::spawn(conduct(handler, Request::from_parts(head, body), reply, log));
    let answer = answer.await.unwrap_or(Err(StatusCode::INTERNAL_SERVER_ERROR));
    if is_too_large.load(Ordering::Relaxed) { Err(StatusCode::PAYLOAD_TOO_LARGE) } else { answer }
}

async fn gather(body: Incoming, limit: usize) -> Result<WasiBody, StatusCode> {
    match timeout(PATIENCE, Limited::new(body, limit).collect()).await {
        Ok(Ok(body)) => Ok(whole(body.to_bytes())),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(StatusCode::PAYLOAD_TOO_LARGE),
        Ok(Err(_)) => Err(StatusCode::BAD_REQUEST),
        Err(_) => Err(StatusCode::REQUEST_TIMEOUT),
    }
}

fn stream(body: Incoming, limit: usize, is_too_large: Arc<AtomicBool>) -> WasiBody {
    let body = Limited::new(body, limit).map_err(move |error| {
        if !error.is::<LengthLimitError>() {
            return wasmtime_wasi_http::Error::ConnectionTerminated;
        }
        is_too_large.store(true, Ordering::Relaxed);
        wasmtime_wasi_http::Error::HttpRequestBodySize(None)
    });
    body.boxed_unsync()
}

async fn conduct(
    handler: Arc<Handler>,
    request: Request<WasiBody>,
    reply: oneshot::Sender<Result<Response<WasiBody>, StatusCode>>,
    log: Log,
) {
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let log = |error: &Error| log(&format!("{method} {}", uri.path()), error);
    let (cancellation, delivery) = (Cancellation::default(), Arc::new(SetOnce::new()));
    let (response, given) = oneshot::channel();
    let call = Call { response, delivery: delivery.clone(), cancellation: cancellation.clone() };
    let mut work = pin!(handler.run(request, call));
    let mut relay = Relay { handler: &handler, method: &method, reply: Some(reply) };
    let (mut has_succeeded, mut ending) = (None, None);
    {
        let mut relaying = pin!(relay.pass_on(given));
        let mut deadline = pin!(sleep(handler.limits.timeout.unwrap_or(Duration::MAX)));
        while has_succeeded.is_none() || ending.is_none() {
            // The instance goes first, so that a failure is known before more of its response is sent.
            tokio::select! {
                biased;
                ran = &mut work, if has_succeeded.is_none() => has_succeeded = Some(ran.inspect_err(log).is_ok()),
                ended = &mut relaying, if ending.is_none() => {
                    ending = Some(ended);
                    let _ = delivery.set(ended == Ending::Delivered);
                    if ended == Ending::Abandoned {
                        let _ = cancellation.set(());
                    }
                }
                () = &mut deadline => break,
            }
        }
    }
    match (has_succeeded, ending) {
        (Some(true), Some(Ending::Broken)) => {
            log(&Error::new(ErrorKind::Invalid, "the component did not give a whole response"));
        }
        (Some(_), Some(_)) => {}
        _ => {
            log(&Budget::new(handler.limits).timed_out());
            relay.refuse(StatusCode::SERVICE_UNAVAILABLE);
            let _ = (delivery.set(false), cancellation.set(()));
            if has_succeeded.is_none()
                && handler.knows_cancellation()
                && let Ok(Err(error)) = timeout(GRACE, work).await
            {
                log(&error);
            }
        }
    }
}
