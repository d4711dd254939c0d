//! An HTTP/1.1 server for a [`Service`].

use std::convert::Infallible;
use std::error::Error as _;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use std::{io, net, thread};

use bytes::Bytes;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;

use crate::error::Error;
use crate::limits::TICK;
use crate::service::Service;
use crate::state::Budget;
use crate::target::settle_host;

/// How long a client may take to send a request's head, or its body, and how long it may read none of a response.
const PATIENCE: Duration = Duration::from_secs(30);

impl Service {
    /// Serves for ever, unless it cannot start. A request that fails gets a 500, or a 503 if it runs out of time, and
    /// `log` gets its method and path with the error.
    pub fn serve(
        self,
        listener: net::TcpListener,
        log: impl Fn(&str, &Error) + Send + Sync + 'static,
    ) -> io::Result<()> {
        let engine = self.engine().weak();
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
                let shared = shared.clone();
                tokio::spawn(async move {
                    // A client that leaves or talks nonsense has only its own connection to lose.
                    let _ = shared.0.converse(stream, &shared.1).await;
                });
            }
        })
    }

    async fn converse(&self, mut stream: TcpStream, log: &impl Fn(&str, &Error)) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let local = stream.local_addr()?;
        let answer = service_fn(|request| async move {
            Ok::<_, Infallible>(self.answer(request, local, log).await.unwrap_or_else(refusal))
        });
        let mut limited = TimeoutStream::new(&mut stream);
        limited.set_write_timeout(Some(PATIENCE));
        let mut server = http1::Builder::new();
        // A client that has shut down its sending side may still be waiting for its answer.
        server.timer(TokioTimer::new()).header_read_timeout(PATIENCE).half_close(true);
        let ended = server.serve_connection(TokioIo::new(pin!(limited)), answer).await;
        let cause = ended.as_ref().err().and_then(|error| error.source()?.downcast_ref::<io::Error>());
        if cause.is_some_and(|cause| cause.kind() == io::ErrorKind::TimedOut) {
            // Otherwise the system would keep what is unsent, and go on offering it.
            stream.set_zero_linger()?;
        }
        Ok(())
    }

    async fn answer(
        &self,
        request: Request<Incoming>,
        local: net::SocketAddr,
        log: &impl Fn(&str, &Error),
    ) -> Result<Response<Full<Bytes>>, StatusCode> {
        let (mut head, body) = request.into_parts();
        settle_host(&mut head, local)?;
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
