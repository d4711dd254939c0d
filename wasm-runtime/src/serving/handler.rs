//! Answers one HTTP request with a fresh instance of a component, of WASI 0.2 or 0.3.

use std::future::poll_fn;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::header::HOST;
use hyper::http::uri;
use hyper::{Method, Request, Response};
use tokio::sync::{Semaphore, oneshot};
use wasmparser::{Parser, Payload};
use wasmtime::{Engine, PoolingAllocationConfig, Store, UpdateDeadline};
use wasmtime_wasi::WasiCtxBuilder;
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::Scheme;
use wasmtime_wasi_http::p3::bindings::ServicePre;
use wasmtime_wasi_http::{FieldMapError, WasiBody, WasiHttpView, p3};

use crate::address_space;
use crate::components::context::Context;
use crate::components::linking::{link, link_without_async};
use crate::error::{Error, ErrorKind};
use crate::limits::Limits;
use crate::module::is_component;

/// How many requests may have an instance at once. Others wait their turn, within their time limit.
const INSTANCES: u32 = 128;
/// For each memory: those of its module, and of the small one that ties its imports to it.
const TABLES: u32 = 8;
/// For each memory. Under WASI 0.3 a call that blocks keeps its stack, and another call may start meanwhile.
const STACKS: u32 = 4;
/// Room for a table of stacks to grow into.
const TABLE_ELEMENTS: usize = 1 << 17;
/// What the engine keeps of an instance grows with its function values. This is only a check, and reserves nothing.
const INSTANCE_SIZE: usize = 1 << 30;
/// Up to this size it is quicker to zero an instance's memory than to give it back and fault it in again.
const KEEP_RESIDENT: usize = 256 << 10;

/// A compiled component that exports `wasi:http/incoming-handler` 0.2 or `wasi:http/handler` 0.3. It gets the clock,
/// random numbers, standard output and standard error, but no files, variables or outgoing requests.
#[derive(Clone)]
pub struct Service {
    handler: Handler,
    pub(crate) limits: Limits,
    turns: Arc<Semaphore>,
}

#[derive(Clone)]
enum Handler {
    Preview2(ProxyPre<Context>),
    Preview3(ServicePre<Context>),
}

/// Nothing, if the component has not given a whole response.
type Answer = Result<Option<Response<Full<Bytes>>>, Error>;

impl Service {
    /// Validates and compiles a component. The limits hold for each request.
    pub fn load(component: &[u8], limits: Limits) -> Result<Service, Error> {
        if !is_component(component)? {
            let message = "this is a module, not a component: build the service with `--target http`";
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let mut config = limits.config(INSTANCES);
        config.epoch_interruption(true);
        if address_space::limit_below(INSTANCES).is_none() {
            config.allocation_strategy(pool(component));
        }
        let linked = link_without_async(component, &config).or_else(|_| link(component, &config))?;
        let exports = |name| linked.component().get_export_index(None, name).is_some();
        let handler = if exports("wasi:http/handler@0.3.0") {
            ServicePre::new(linked).map(Handler::Preview3)
        } else if exports("wasi:http/incoming-handler@0.2.0") {
            ProxyPre::new(linked).map(Handler::Preview2)
        } else {
            let message = "this component is not a web service: it exports no handler of `wasi:http` 0.2 or 0.3";
            return Err(Error::new(ErrorKind::Invalid, message));
        };
        let handler = handler.map_err(Error::invalid_component)?;
        Ok(Service { handler, limits, turns: Arc::new(Semaphore::new(INSTANCES as usize)) })
    }

    pub(crate) fn engine(&self) -> &Engine {
        match &self.handler {
            Handler::Preview2(proxy) => proxy.engine(),
            Handler::Preview3(service) => service.engine(),
        }
    }

    /// The response is whole before any of it is sent, so a failure at any point can still be answered as one.
    pub(crate) async fn respond(&self, request: Request<Full<Bytes>>) -> Result<Response<Full<Bytes>>, Error> {
        let _turn = self.turns.acquire().await;
        let is_head = request.method() == Method::HEAD;
        let request = request.map(|body| body.map_err(|never| match never {}).boxed_unsync());
        let answer = match &self.handler {
            Handler::Preview2(proxy) => self.ask_proxy(proxy, request, is_head).await,
            Handler::Preview3(service) => self.ask_service(service, request, is_head).await,
        };
        answer?.ok_or_else(|| Error::new(ErrorKind::Invalid, "the component did not give a whole response"))
    }

    async fn ask_proxy(&self, proxy: &ProxyPre<Context>, request: Request<WasiBody>, is_head: bool) -> Answer {
        let (sender, receiver) = oneshot::channel();
        // The store ends with the call, which ends a body that the component has left open.
        let run = async {
            let mut store = self.store();
            let ran = async {
                let request = store.data_mut().http().new_incoming_request(Scheme::Http, request)?;
                let out = store.data_mut().http().new_response_outparam(sender)?;
                let proxy = proxy.instantiate_async(&mut store).await?;
                proxy.wasi_http_incoming_handler().call_handle(&mut store, request, out).await
            };
            ran.await.map_err(|error| stopped(&store, error))
        };
        let (ran, response) = tokio::join!(run, async { self.whole(receiver.await.ok()?.ok()?, is_head).await });
        ran.map(|()| response)
    }

    async fn ask_service(&self, service: &ServicePre<Context>, request: Request<WasiBody>, is_head: bool) -> Answer {
        let mut store = self.store();
        let ran = async {
            // wasmtime hides this header from the component, and under 0.3 puts nothing in its place.
            let authority = request.headers().get(HOST).and_then(|host| host.as_bytes().try_into().ok());
            let (mut request, _) = p3::Request::from_http(store.data_mut().http().hooks, request);
            (request.scheme, request.authority) = (Some(uri::Scheme::HTTP), authority);
            let service = service.instantiate_async(&mut store).await?;
            let answer = store.run_concurrent(async |store| {
                let Ok(response) = service.handle(store, request).await? else { return Ok(None) };
                let response = store.with(|store| response.into_http(store, async { Ok(()) }))?;
                let response = self.whole(response, is_head).await;
                poll_fn(|context| store.poll_no_interesting_tasks(context)).await;
                Ok(response)
            });
            answer.await?
        };
        ran.await.map_err(|error| stopped(&store, error))
    }

    async fn whole(&self, response: Response<WasiBody>, is_head: bool) -> Option<Response<Full<Bytes>>> {
        let (head, body) = response.into_parts();
        let body = Limited::new(body, self.limits.memory.unwrap_or(usize::MAX)).collect().await;
        // An answer to HEAD may state a length and have no body, which wasmtime takes for one that is cut short.
        let body = if is_head { Bytes::new() } else { body.ok()?.to_bytes() };
        Some(Response::from_parts(head, Full::new(body)))
    }

    fn store(&self) -> Store<Context> {
        let mut store = Context::store(self.engine(), WasiCtxBuilder::new(), self.limits);
        // At each tick a busy request lets the others run, and can be cancelled.
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|_| Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now()))));
        store
    }
}

fn pool(component: &[u8]) -> PoolingAllocationConfig {
    let (mut memories, mut elements) = (0, TABLE_ELEMENTS);
    // Bytes that do not parse are for the engine to report.
    for payload in Parser::new(0).parse_all(component).map_while(Result::ok) {
        match payload {
            Payload::MemorySection(section) => memories += section.into_iter().map_while(Result::ok).count() as u32,
            Payload::TableSection(section) => {
                let sizes = section.into_iter().map_while(Result::ok).map(|table| table.ty.initial as usize);
                elements = sizes.fold(elements, usize::max);
            }
            _ => {}
        }
    }
    let memories = INSTANCES.saturating_mul(memories.max(1));
    let mut pool = PoolingAllocationConfig::new();
    pool.total_component_instances(INSTANCES)
        .total_core_instances(u32::MAX)
        .total_memories(memories)
        .total_tables(memories.saturating_mul(TABLES))
        .total_gc_heaps(INSTANCES)
        .total_stacks(memories.saturating_mul(STACKS))
        .max_tables_per_module(TABLES)
        .table_elements(elements)
        .max_core_instance_size(INSTANCE_SIZE)
        .max_component_instance_size(INSTANCE_SIZE)
        .linear_memory_keep_resident(KEEP_RESIDENT)
        .table_keep_resident(KEEP_RESIDENT);
    pool
}

/// Names what ended a request.
fn stopped(store: &Store<Context>, error: wasmtime::Error) -> Error {
    let is_head = matches!(error.downcast_ref(), Some(FieldMapError::TotalSizeTooBig | FieldMapError::TooManyFields));
    match store.data().stopped(error) {
        named if is_head => named.saying("the response's headers are too large: the limit is 128 KiB, and 4,096 names"),
        // Its own message is in the log already.
        named if named.kind() == ErrorKind::Failed => named.saying("the program stopped"),
        named => named,
    }
}
