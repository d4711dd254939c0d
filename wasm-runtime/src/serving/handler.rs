//! Gives one HTTP request to a fresh instance of a component, of WASI 0.2 or 0.3.

use std::future::poll_fn;
use std::sync::Arc;
use std::thread;

use hyper::header::HOST;
use hyper::http::uri;
use hyper::{Request, Response};
use tokio::sync::{Semaphore, SetOnce, oneshot};
use wasmparser::{Parser, Payload};
use wasmtime::{Engine, Store, UpdateDeadline};
use wasmtime_wasi::WasiCtxBuilder;
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::Scheme;
use wasmtime_wasi_http::p3::bindings::ServicePre;
use wasmtime_wasi_http::{FieldMapError, WasiBody, WasiHttpView, p3};

use super::pool::Pool;
use crate::components::context::{Cancellation, Context};
use crate::components::linking::{link, link_without_async};
use crate::error::{Error, ErrorKind};
use crate::limits::{Limits, TICK};
use crate::lines::Lines;
use crate::module::is_component;
use crate::network::Client;

pub struct Grants {
    pub variables: Vec<(String, String)>,
    pub client: Arc<Client>,
}

pub struct Handler {
    export: Export,
    /// What the component's `segue:service` section says, if it has one.
    bodies: Option<Bodies>,
    grants: Arc<Grants>,
    pub limits: Limits,
    lines: Lines,
    turns: Semaphore,
}

enum Export {
    Preview2(ProxyPre<Context>),
    Preview3(ServicePre<Context>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bodies {
    Whole,
    Streams,
}

/// What passes between an instance and its exchange, but for the request.
pub struct Call {
    pub response: oneshot::Sender<Response<WasiBody>>,
    /// Whether all of the response was passed on, once that is known.
    pub delivery: Arc<SetOnce<bool>>,
    pub cancellation: Cancellation,
}

impl Handler {
    pub fn load(component: &[u8], grants: Arc<Grants>, limits: Limits) -> Result<Handler, Error> {
        if !is_component(component)? {
            let message = "this is a module, not a component: build the service with `--target http`";
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let (pool, lines) = (Pool::of(component), Lines::of(component));
        let linked = link_without_async(component, &pool.config(&limits, false, &lines))
            .or_else(|_| link(component, &pool.config(&limits, true, &lines)))?;
        let engine = linked.engine().weak();
        let exports = |name| linked.component().get_export_index(None, name).is_some();
        let export = if exports("wasi:http/handler@0.3.0") {
            ServicePre::new(linked).map(Export::Preview3)
        } else if exports("wasi:http/incoming-handler@0.2.0") {
            ProxyPre::new(linked).map(Export::Preview2)
        } else {
            let message = "this component is not a web service: it exports no handler of `wasi:http` 0.2 or 0.3";
            return Err(Error::new(ErrorKind::Invalid, message));
        };
        let export = export.map_err(Error::invalid_component)?;
        thread::spawn(move || {
            while engine.upgrade().inspect(Engine::increment_epoch).is_some() {
                thread::sleep(TICK);
            }
        });
        let turns = Semaphore::new(pool.instances as usize);
        Ok(Handler { export, bodies: declared_bodies(component), grants, limits, lines, turns })
    }

    /// Whether a body with this stated length is gathered before it is passed on, so that a slow client holds up no
    /// instance. A component that does not say is taken to hold whatever it could.
    pub fn holds_whole(&self, length: Option<u64>) -> bool {
        let fits = |length| self.limits.memory.is_none_or(|memory| length <= memory as u64);
        self.bodies.map_or(length.is_some_and(fits), |bodies| bodies == Bodies::Whole)
    }

    pub fn knows_cancellation(&self) -> bool {
        self.bodies.is_some()
    }

    /// Ends when the component returns, which may be long after it has given its response.
    pub async fn run(&self, request: Request<WasiBody>, call: Call) -> Result<(), Error> {
        let _turn = tokio::select! {
            biased;
            turn = self.turns.acquire() => turn,
            _ = call.cancellation.wait() => return Ok(()),
        };
        let (mut store, ran);
        match &self.export {
            Export::Preview2(proxy) => {
                store = self.store(proxy.engine(), &call);
                ran = ask_proxy(proxy, &mut store, request, call).await;
            }
            Export::Preview3(service) => {
                store = self.store(service.engine(), &call);
                // Its state is large, and would be copied with that of every request of 0.2.
                ran = Box::pin(ask_service(service, &mut store, request, call)).await;
            }
        }
        ran.map_err(|error| stopped(&mut store, error, &self.lines))
    }

    fn store(&self, engine: &Engine, call: &Call) -> Store<Context> {
        let mut granted = WasiCtxBuilder::new();
        granted.envs(&self.grants.variables);
        let mut store = Context::store(engine, granted, self.grants.client.clone(), self.limits);
        store.data_mut().cancellation = self.knows_cancellation().then(|| call.cancellation.clone());
        // At each tick a busy request lets the others run, and can be stopped.
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|mut store| {
            let Context { budget, stacks, .. } = store.data_mut();
            stacks.check(&budget.limits)?;
            Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now())))
        });
        store
    }
}

async fn ask_proxy(
    proxy: &ProxyPre<Context>,
    store: &mut Store<Context>,
    request: Request<WasiBody>,
    call: Call,
) -> wasmtime::Result<()> {
    let request = store.data_mut().http().new_incoming_request(Scheme::Http, request)?;
    let out = store.data_mut().http().new_response_outparam_from_callback(|response| {
        let _ = response.map(|response| call.response.send(response));
    })?;
    proxy.instantiate_async(&mut *store).await?.wasi_http_incoming_handler().call_handle(store, request, out).await
}

async fn ask_service(
    service: &ServicePre<Context>,
    store: &mut Store<Context>,
    request: Request<WasiBody>,
    call: Call,
) -> wasmtime::Result<()> {
    // wasmtime hides this header from the component, and under 0.3 puts nothing in its place.
    let authority = request.headers().get(HOST).and_then(|host| host.as_bytes().try_into().ok());
    let (mut request, _) = p3::Request::from_http(store.data_mut().http().hooks, request);
    (request.scheme, request.authority) = (Some(uri::Scheme::HTTP), authority);
    let service = service.instantiate_async(&mut *store).await?;
    let Call { response: sender, delivery, .. } = call;
    let ran = store.run_concurrent(async |store| {
        if let Ok(response) = service.handle(store, request).await? {
            let outcome = delivery.clone();
            let transmitted = async move {
                outcome.wait().await.then_some(()).ok_or(wasmtime_wasi_http::Error::ConnectionTerminated)
            };
            let _ = sender.send(store.with(|store| response.into_http(store, transmitted))?);
            // The store moves a body along even where the component has only passed it on.
            delivery.wait().await;
        } else {
            drop(sender);
        }
        poll_fn(|context| store.poll_no_interesting_tasks(context)).await;
        Ok(())
    });
    ran.await?
}

/// With plugs, the section is in a component within this one.
fn declared_bodies(component: &[u8]) -> Option<Bodies> {
    let declared = Parser::new(0).parse_all(component).filter_map(|payload| match payload {
        Ok(Payload::CustomSection(section)) if section.name() == "segue:service" => {
            Some(if section.data() == b"whole" { Bodies::Whole } else { Bodies::Streams })
        }
        _ => None,
    });
    declared.max()
}

/// Names what ended a request.
fn stopped(store: &mut Store<Context>, error: wasmtime::Error, lines: &Lines) -> Error {
    let is_head = matches!(error.downcast_ref(), Some(FieldMapError::TotalSizeTooBig | FieldMapError::TooManyFields));
    match Context::stopped(store, error, lines) {
        named if is_head => named.saying("the response's headers are too large: the limit is 128 KiB, and 4,096 names"),
        // Its own message is in the log already.
        named if named.kind() == ErrorKind::Failed => named.saying("the program stopped"),
        named => named,
    }
}
