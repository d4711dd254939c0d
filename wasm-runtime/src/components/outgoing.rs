//! A component's outgoing requests, under both versions of `wasi:http`.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body, Frame};
use hyper::{Request, Response};
use hyper_util::client::legacy::connect::capture_connection;
use tokio::time::{Sleep, sleep, timeout};
use wasmtime_wasi_http::{Error, RequestOptions, WasiBody, WasiHttpHooks};

use crate::network::Client;

pub struct Outgoing(pub Arc<Client>);

type Later<T> = Box<dyn Future<Output = Result<T, Error>> + Send>;

impl WasiHttpHooks for Outgoing {
    /// The client does that, for modules too.
    fn set_host_header(&mut self) -> bool {
        false
    }

    fn send_request(
        &mut self,
        request: Request<WasiBody>,
        options: Option<RequestOptions>,
        _done: Later<()>,
    ) -> Later<(Response<WasiBody>, Later<()>)> {
        let client = self.0.clone();
        Box::new(async move {
            let response = match options {
                Some(options) => Box::pin(send_in_time(&client, request, options)).await?,
                None => send(&client, request).await?,
            };
            // The pool drives the connection, so there is nothing more to run.
            Ok((response, Box::new(async { Ok(()) }) as Later<()>))
        })
    }
}

async fn send(client: &Client, request: Request<WasiBody>) -> Result<Response<WasiBody>, Error> {
    let response = client.send(request).await.map_err(|failure| failure.code)?;
    Ok(response.map(|body| body.map_err(|failure| failure.code).boxed_unsync()))
}

/// Segue's library keeps its own time, but other components set these limits.
async fn send_in_time(
    client: &Client,
    mut request: Request<WasiBody>,
    options: RequestOptions,
) -> Result<Response<WasiBody>, Error> {
    let or_never = |limit: Option<Duration>| limit.unwrap_or(Duration::MAX);
    let mut connection = capture_connection(&mut request);
    let mut response = pin!(send(client, request));
    let overdue = async {
        if timeout(or_never(options.connect_timeout), connection.wait_for_connection_metadata()).await.is_err() {
            return Error::ConnectionTimeout;
        }
        sleep(or_never(options.first_byte_timeout)).await;
        Error::ConnectionReadTimeout
    };
    let response = tokio::select! {
        biased;
        response = &mut response => response?,
        error = overdue => return Err(error),
    };
    let limit = or_never(options.between_bytes_timeout);
    Ok(response.map(|body| Paced { body, limit, alarm: None }.boxed_unsync()))
}

/// A body that fails if its reader has to wait too long for a chunk.
struct Paced {
    body: WasiBody,
    limit: Duration,
    alarm: Option<Pin<Box<Sleep>>>,
}

impl Body for Paced {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let Paced { body, limit, alarm } = self.get_mut();
        let frame = Pin::new(body).poll_frame(context);
        if frame.is_ready() {
            *alarm = None;
            return frame;
        }
        let alarm = alarm.get_or_insert_with(|| Box::pin(sleep(*limit)));
        alarm.as_mut().poll(context).map(|()| Some(Err(Error::ConnectionReadTimeout)))
    }
}
