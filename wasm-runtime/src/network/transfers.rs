//! The extern effect `segue:http`, by which a module makes requests (see "Calling convention" in docs/deploy.md).
//!
//! A task runs each request, and puts its head, and then one chunk at a time, where the module's operations find them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::header::{CONTENT_LENGTH, HeaderValue};
use hyper::http::response::Parts;
use hyper::{Method, Request};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::watch;
use wasmtime_wasi::runtime::{AbortOnDropJoinHandle, spawn};
use wasmtime_wasi_http::{DEFAULT_FORBIDDEN_HEADERS, WasiBody};

use super::client::Client;
use super::failure::Failure;
use super::pipe::{Pipe, whole};
use crate::host::{Answer, Host};
use crate::value::Value;

const EFFECT: &str = "segue:http";
const NO_EXCHANGES: &str = "a service that streams cannot be called in a module: build it with `--target http`";

// What `wait` can wait for.
const RESPONSE: i64 = 0;
const CHUNK: i64 = 1;

/// The requests that an instance has open.
#[derive(Clone, Default)]
pub struct Transfers(Arc<Mutex<Table>>);

#[derive(Default)]
struct Table {
    open: HashMap<i64, Transfer>,
    last_number: i64,
}

struct Transfer {
    arrived: watch::Sender<Arrived>,
    /// While the request's body is being written.
    pipe: Option<Pipe>,
    _task: AbortOnDropJoinHandle<()>,
}

#[derive(Default)]
struct Arrived {
    response: Option<Value>,
    chunk: Option<Bytes>,
    /// What every read gives once the chunks are over.
    end: Option<Value>,
}

impl Transfers {
    /// Adds the operations to a host.
    pub fn supply(&self, host: Host) -> Host {
        let (client, opener, waiter) = (Client::of(&host), self.clone(), self.clone());
        let host = host
            .function(EFFECT, "open", move |args| opener.table().open(&client, args).ok_or_else(misuse))
            .async_function(EFFECT, "wait", move |args| waiter.table().wait(&args))
            // A module with a service in it may still have a `main` to run, or other exports to call.
            .function(EFFECT, "head", |_| Err(NO_EXCHANGES.to_owned()))
            .function(EFFECT, "reply", |_| Err(NO_EXCHANGES.to_owned()));
        ["response", "read", "write", "finish", "close"].into_iter().fold(host, |host, operation| {
            let own = self.clone();
            host.function(EFFECT, operation, move |args| own.table().perform(operation, args).ok_or_else(misuse))
        })
    }

    pub fn close_all(&self) {
        self.table().open.clear();
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Table {
    fn open(&mut self, client: &Arc<Client>, args: &[Value]) -> Option<Value> {
        let [Value::String(method), Value::String(url), Value::List(headers), Value::Option(body)] = args else {
            return None;
        };
        let mut request = Request::builder().method(method.as_str()).uri(url);
        for header in headers {
            let Value::Tuple(pair) = header else { return None };
            let [Value::String(name), Value::String(value)] = &pair[..] else { return None };
            request = request.header(name, value.as_bytes());
        }
        let (pipe, body) = match body.as_deref() {
            Some(Value::Bytes(bytes)) => {
                // hyper states no length for an empty body, and some servers want one with these methods.
                if request.method_ref().is_some_and(|it| [Method::POST, Method::PUT, Method::PATCH].contains(it)) {
                    request = request.header(CONTENT_LENGTH, HeaderValue::from(bytes.len()));
                }
                (None, whole(bytes.clone()))
            }
            _ => {
                let (pipe, body) = Pipe::new();
                (Some(pipe), body)
            }
        };
        let arrived = watch::Sender::default();
        let task = spawn(run(client.clone(), request.body(body).map_err(Failure::invalid), arrived.clone()));
        self.last_number += 1;
        self.open.insert(self.last_number, Transfer { arrived, pipe, _task: task });
        Some(Value::Int(self.last_number))
    }

    /// To close the request drops the senders of `arrived`, which ends the wait.
    fn wait(&self, args: &[Value]) -> impl Future<Output = Answer> + use<> {
        let subject = match *args {
            [Value::Int(number), Value::Int(event)] => self.open.get(&number).map(|transfer| {
                let pipe = transfer.pipe.as_ref().filter(|_| event != RESPONSE && event != CHUNK);
                (event, transfer.arrived.subscribe(), pipe.map(|pipe| pipe.chunks.clone()))
            }),
            _ => None,
        };
        async move {
            match subject {
                Some((RESPONSE, mut arrived, _)) => drop(arrived.wait_for(|it| it.response.is_some()).await),
                Some((CHUNK, mut arrived, _)) => {
                    drop(arrived.wait_for(|it| it.chunk.is_some() || it.end.is_some()).await)
                }
                Some((_, mut arrived, Some(chunks))) => tokio::select! {
                    _ = chunks.reserve() => {}
                    _ = arrived.wait_for(|_| false) => {}
                },
                _ => {}
            }
            Ok(Value::Unit)
        }
    }

    /// A task may have waited for a request that another has closed since.
    fn perform(&mut self, operation: &str, args: &[Value]) -> Option<Value> {
        let [Value::Int(number), rest @ ..] = args else { return None };
        let closed = || failed(3, "the request has been closed");
        Some(match (operation, self.open.get_mut(number), rest) {
            ("response", Some(transfer), []) => transfer.arrived.borrow().response.clone()?,
            ("response", None, []) => closed(),
            ("read", Some(transfer), []) => transfer.read().into(),
            ("read", None, []) => Some(closed()).into(),
            ("write", Some(Transfer { pipe: Some(pipe), .. }), [Value::Bytes(chunk)]) if !chunk.is_empty() => {
                match pipe.chunks.try_send(Bytes::copy_from_slice(chunk)) {
                    Err(TrySendError::Full(_)) => return None,
                    sent => sent.is_ok().into(),
                }
            }
            ("write", transfer, [_]) => {
                transfer.and_then(|transfer| transfer.pipe.as_ref()).is_some_and(|pipe| !pipe.chunks.is_closed()).into()
            }
            ("finish", transfer, []) => {
                if let Some(pipe) = transfer.and_then(|transfer| transfer.pipe.take()) {
                    pipe.finish();
                }
                Value::Unit
            }
            ("close", _, []) => {
                self.open.remove(number);
                Value::Unit
            }
            _ => return None,
        })
    }
}

impl Transfer {
    fn read(&self) -> Option<Value> {
        let mut outcome = None;
        self.arrived.send_if_modified(|arrived| {
            let chunk = arrived.chunk.take();
            outcome = chunk.as_deref().map(received).or_else(|| arrived.end.clone());
            chunk.is_some()
        });
        outcome
    }
}

async fn run(client: Arc<Client>, request: Result<Request<WasiBody>, Failure>, arrived: watch::Sender<Arrived>) {
    let receive = async {
        let (head, mut body) = client.send(request?).await?.into_parts();
        arrived.send_modify(|it| it.response = Some(Ok::<_, ()>(status_and_headers(&head)).into()));
        let mut taken = arrived.subscribe();
        while let Some(frame) = body.frame().await {
            if let Some(chunk) = frame?.into_data().ok().filter(|chunk| !chunk.is_empty()) {
                drop(taken.wait_for(|it| it.chunk.is_none()).await);
                arrived.send_modify(|it| it.chunk = Some(chunk));
            }
        }
        Ok(received(&[]))
    };
    let end = receive.await.unwrap_or_else(|failure: Failure| failed(failure.number(), &failure.message));
    arrived.send_modify(|it| {
        it.response.get_or_insert_with(|| end.clone());
        it.end = Some(end);
    });
}

/// Without the headers that belong to the connection, as a component gets them.
fn status_and_headers(head: &Parts) -> (i64, Vec<(&str, String)>) {
    let headers = head.headers.iter().filter(|(name, _)| !DEFAULT_FORBIDDEN_HEADERS.contains(name));
    let headers = headers.map(|(name, value)| (name.as_str(), String::from_utf8_lossy(value.as_bytes()).into_owned()));
    (head.status.as_u16().into(), headers.collect())
}

fn received(chunk: &[u8]) -> Value {
    Ok::<_, ()>(chunk).into()
}

fn failed(number: i64, message: &str) -> Value {
    Err::<(), _>((number, message)).into()
}

fn misuse() -> String {
    "the module does not follow Segue's calling convention".to_owned()
}
