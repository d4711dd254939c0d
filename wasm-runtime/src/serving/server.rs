//! An HTTP/1.1 server for a [`Service`].

use std::convert::Infallible;
use std::error::Error as _;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use std::{io, net};

use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;
use wasmtime_wasi_http::WasiBody;

use super::connection::Connection;
use super::exchange::{self, Log, PATIENCE};
use super::service::Service;
use super::target::settle_host;
use crate::error::Error;
use crate::limits::TICK;
use crate::network::pipe::whole;

/// How long a client may go on sending after its last response. A reset might reach it before it has read that.
const LINGER: Duration = Duration::from_secs(2);

impl Service {
    /// Serves for ever, unless it cannot start. A request that fails gets a 500, or a 503 if it runs out of time, and
    /// `log` gets its method and path with the error. If part of the response has been sent, it is broken off instead.
    ///
    /// This raises the process's limit on open files as far as it may.
    pub fn serve(
        self,
        listener: net::TcpListener,
        log: impl Fn(&str, &Error) + Send + Sync + 'static,
    ) -> io::Result<()> {
        #[cfg(unix)]
        make_room_for_connections(&listener);
        listener.set_nonblocking(true)?;
        let log: Log = Arc::new(log);
        tokio::runtime::Runtime::new()?.block_on(async {
            let listener = TcpListener::from_std(listener)?;
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    // Descriptors may have run out. Some will be freed.
                    sleep(TICK).await;
                    continue;
                };
                let (service, log) = (self.clone(), log.clone());
                tokio::spawn(async move {
                    // A client that talks nonsense has only its own connection to lose.
                    let _ = service.converse(stream, &log).await;
                });
            }
        })
    }

    async fn converse(&self, stream: TcpStream, log: &Log) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let (local, connection) = (stream.local_addr()?, Connection::new(stream));
        let ended = {
            let connection = &connection;
            let answer = service_fn(|request: Request<Incoming>| {
                connection.begin_request();
                async move {
                    let version = request.version();
                    let response = self.answer(request, local, log).await.unwrap_or_else(refusal);
                    Ok::<_, Infallible>(connection.begin_response(response, version))
                }
            });
            let mut limited = TimeoutStream::new(&**connection);
            limited.set_write_timeout(Some(PATIENCE));
            let limited = pin!(limited);
            let mut server = http1::Builder::new();
            server.timer(TokioTimer::new()).header_read_timeout(PATIENCE).half_close(true);
            tokio::select! {
                biased;
                ended = server.serve_connection(TokioIo::new(limited), answer) => ended,
                () = connection.departure() => return Ok(()),
            }
        };
        let cause = ended.as_ref().err().and_then(|error| error.source()?.downcast_ref::<io::Error>());
        if cause.is_some_and(|cause| cause.kind() == io::ErrorKind::TimedOut) {
            // Otherwise the system would keep what is unsent, and go on offering it.
            connection.stream.set_zero_linger()?;
        } else if ended.err().is_none_or(|error| error.is_parse())
            && let Some(Connection { mut stream, .. }) = Arc::into_inner(connection)
        {
            stream.shutdown().await?;
            timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await??;
        }
        Ok(())
    }

    async fn answer(
        &self,
        request: Request<Incoming>,
        local: net::SocketAddr,
        log: &Log,
    ) -> Result<Response<WasiBody>, StatusCode> {
        let (mut head, body) = request.into_parts();
        settle_host(&mut head, local)?;
        let handler = self.handler().ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
        exchange::answer(handler, Request::from_parts(head, body), log.clone()).await
    }
}

fn refusal(status: StatusCode) -> Response<WasiBody> {
    let mut response = Response::new(whole(format!("{}\n", status.canonical_reason().unwrap_or_default())));
    *response.status_mut() = status;
    response
}

/// A process commonly starts with 1,024 open files at most, and a listener with a queue of 128. What the system refuses
/// stays as it is.
#[cfg(unix)]
fn make_room_for_connections(listener: &net::TcpListener) {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// The most that macOS is sure to give, though it names no limit.
    const OPEN_MAX: u64 = 10240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(OPEN_MAX);
    if current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
    let _ = rustix::net::listen(listener, i32::MAX);
}
