//! An HTTP/1.1 server for a [`Service`].

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;
use std::{io, net, thread};

use bytes::Bytes;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::header::HOST;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use crate::error::Error;
use crate::limits::TICK;
use crate::service::Service;
use crate::state::Budget;

/// How long a connection may wait to send a request's head, or its body.
const PATIENCE: Duration = Duration::from_secs(30);

impl Service {
    /// Serves for ever, unless it cannot start. A request that fails gets a 500, or a 503 if it runs out of time, and
    /// `log` gets its method and path with the error.
    pub fn serve(
        self,
        listener: net::TcpListener,
        log: impl Fn(&str, &Error) + Send + Sync + 'static,
    ) -> io::Result<()> {
        let engine = self.proxy.engine().weak();
        thread::spawn(move || {
            while engine.upgrade().inspect(wasmtime::Engine::increment_epoch).is_some() {
                thread::sleep(TICK);
            }
        });
        listener.set_nonblocking(true)?;
        let shared = Arc::new((self, log));
        tokio::runtime::Runtime::new()?.block_on(async {
            let listener = TcpListener::from_std(listener)?;
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    // Descriptors may have run out. Some will be freed.
                    sleep(TICK).await;
                    continue;
                };
                let _ = stream.set_nodelay(true);
                let shared = shared.clone();
                tokio::spawn(async move {
                    let (service, log) = &*shared;
                    let answer = service_fn(|request| async {
                        Ok::<_, Infallible>(service.answer(request, log).await.unwrap_or_else(refusal))
                    });
                    let mut server = http1::Builder::new();
                    server.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
                    // A client that leaves or talks nonsense has only its own connection to lose.
                    let _ = server.serve_connection(TokioIo::new(stream), answer).await;
                });
            }
        })
    }

    async fn answer(
        &self,
        request: Request<Incoming>,
        log: &impl Fn(&str, &Error),
    ) -> Result<Response<Full<Bytes>>, StatusCode> {
        let (head, body) = request.into_parts();
        if head.uri.authority().is_none() && head.headers.get(HOST).is_none_or(|host| host.to_str().is_err()) {
            return Err(StatusCode::BAD_REQUEST);
        }
        let body = Full::new(self.read(body).await?);
        let (method, uri) = (head.method.clone(), head.uri.clone());
        let response = self.respond(Request::from_parts(head, body));
        let (error, status) = match timeout(self.limits.timeout.unwrap_or(Duration::MAX), response).await {
            Ok(Ok(response)) => return Ok(response),
            Ok(Err(error)) => (error, StatusCode::INTERNAL_SERVER_ERROR),
            Err(_) => (Budget::new(self.limits).timed_out(), StatusCode::SERVICE_UNAVAILABLE),
        };
        log(&format!("{method} {}", uri.path()), &error);
        Err(status)
    }

    async fn read(&self, body: Incoming) -> Result<Bytes, StatusCode> {
        if body.size_hint().lower() > self.limits.body as u64 {
            return Err(StatusCode::PAYLOAD_TOO_LARGE);
        }
        match timeout(PATIENCE, Limited::new(body, self.limits.body).collect()).await {
            Ok(Ok(body)) => Ok(body.to_bytes()),
            Ok(Err(error)) if error.is::<LengthLimitError>() => Err(StatusCode::PAYLOAD_TOO_LARGE),
            Ok(Err(_)) => Err(StatusCode::BAD_REQUEST),
            Err(_) => Err(StatusCode::REQUEST_TIMEOUT),
        }
    }
}

fn refusal(status: StatusCode) -> Response<Full<Bytes>> {
    let mut response = Response::new(Full::from(format!("{}\n", status.canonical_reason().unwrap_or_default())));
    *response.status_mut() = status;
    response
}
