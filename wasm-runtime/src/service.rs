//! Answers one HTTP request with a fresh instance of a `wasi:http/proxy` component.

use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::{Method, Request, Response};
use tokio::sync::{Semaphore, oneshot};
use wasmparser::{Parser, Payload};
use wasmtime::component::{Component, Linker, ResourceTable};
use wasmtime::{Engine, PoolingAllocationConfig, Store, Trap, UpdateDeadline};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::Scheme;
use wasmtime_wasi_http::{
    FieldMapError, RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView,
};

use crate::address_space;
use crate::error::{Error, ErrorKind};
use crate::limits::Limits;
use crate::logs::Log;
use crate::module::is_component;
use crate::state::Budget;

/// How many requests may have an instance at once. Others wait their turn, within their time limit.
const INSTANCES: u32 = 128;
/// A component has its own module and two small ones that tie its imports to its memory.
const MODULES: u32 = 8;
/// Room for a table of stacks to grow into.
const TABLE_ELEMENTS: usize = 1 << 17;
/// What the engine keeps of an instance grows with its function values. This is only a check, and reserves nothing.
const INSTANCE_SIZE: usize = 1 << 30;
/// Up to this size it is quicker to zero an instance's memory than to give it back and fault it in again.
const KEEP_RESIDENT: usize = 256 << 10;

/// A compiled `wasi:http/proxy` component. It gets the clock, random numbers, standard output and standard error, but
/// no files, variables or outgoing requests.
#[derive(Clone)]
pub struct Service {
    pub(crate) proxy: ProxyPre<State>,
    pub(crate) limits: Limits,
    turns: Arc<Semaphore>,
}

pub struct State {
    table: ResourceTable,
    wasi: WasiCtx,
    http: WasiHttpCtx,
    hooks: NoOutgoingRequests,
    budget: Budget,
}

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
        let link = |engine: Engine| {
            let mut linker = Linker::new(&engine);
            wasmtime_wasi_http::p2::add_to_linker_async(&mut linker)?;
            ProxyPre::new(linker.instantiate_pre(&Component::from_binary(&engine, component)?)?)
        };
        let proxy = Engine::new(&config).and_then(link).map_err(Error::invalid)?;
        Ok(Service { proxy, limits, turns: Arc::new(Semaphore::new(INSTANCES as usize)) })
    }

    /// The response is whole before any of it is sent, so a failure at any point can still be answered as one.
    pub(crate) async fn respond(&self, request: Request<Full<Bytes>>) -> Result<Response<Full<Bytes>>, Error> {
        let _turn = self.turns.acquire().await;
        let (is_head, (sender, receiver)) = (request.method() == Method::HEAD, oneshot::channel());
        let run = async {
            let mut store = self.store();
            let request = request.map(|body| body.map_err(|never| -> hyper::Error { match never {} }));
            let request = store.data_mut().http().new_incoming_request(Scheme::Http, request)?;
            let out = store.data_mut().http().new_response_outparam(sender)?;
            let proxy = self.proxy.instantiate_async(&mut store).await?;
            proxy.wasi_http_incoming_handler().call_handle(&mut store, request, out).await
        };
        let collect = async {
            let (head, body) = receiver.await.ok()?.ok()?.into_parts();
            let body = Limited::new(body, self.limits.memory.unwrap_or(usize::MAX)).collect().await;
            // An answer to HEAD may state a length and have no body, which wasmtime takes for one that is cut short.
            let body = if is_head { Bytes::new() } else { body.ok()?.to_bytes() };
            Some(Response::from_parts(head, Full::new(body)))
        };
        let (ran, response) = tokio::join!(run, collect);
        ran.map_err(stopped)?;
        response.ok_or_else(|| Error::new(ErrorKind::Invalid, "the component did not give a whole response"))
    }

    fn store(&self) -> Store<State> {
        let state = State {
            table: ResourceTable::new(),
            wasi: WasiCtx::builder().stdout(Log::Output).stderr(Log::Error).build(),
            http: WasiHttpCtx::new(),
            hooks: NoOutgoingRequests,
            budget: Budget::new(self.limits),
        };
        let mut store = Store::new(self.proxy.engine(), state);
        store.limiter(|state| &mut state.budget);
        // At each tick a busy request lets the others run, and can be cancelled.
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|_| Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now()))));
        store
    }
}

fn pool(component: &[u8]) -> PoolingAllocationConfig {
    // Bytes that do not parse are for the engine to report.
    let tables = Parser::new(0).parse_all(component).map_while(Result::ok).filter_map(|payload| match payload {
        Payload::TableSection(tables) => Some(tables.into_iter().map_while(Result::ok)),
        _ => None,
    });
    let elements = tables.flatten().map(|table| table.ty.initial as usize).fold(TABLE_ELEMENTS, usize::max);
    let mut pool = PoolingAllocationConfig::new();
    pool.total_component_instances(INSTANCES)
        .total_core_instances(MODULES * INSTANCES)
        .total_memories(INSTANCES)
        .total_tables(MODULES * INSTANCES)
        .total_gc_heaps(INSTANCES)
        .total_stacks(INSTANCES)
        .max_tables_per_module(MODULES)
        .table_elements(elements)
        .max_core_instance_size(INSTANCE_SIZE)
        .max_component_instance_size(INSTANCE_SIZE)
        .linear_memory_keep_resident(KEEP_RESIDENT)
        .table_keep_resident(KEEP_RESIDENT);
    pool
}

/// Names what ended a request.
fn stopped(error: wasmtime::Error) -> Error {
    let is_head = matches!(error.downcast_ref(), Some(FieldMapError::TotalSizeTooBig | FieldMapError::TooManyFields));
    // A component has no exit status. Once it has reported a run-time error, it has only this trap to stop with.
    let has_reported = error.downcast_ref() == Some(&Trap::UnreachableCodeReached);
    match Error::stopped(error) {
        named if is_head => named.saying("the response's headers are too large: the limit is 128 KiB, and 4,096 names"),
        named if has_reported => named.saying("the program stopped"),
        named => named,
    }
}

impl WasiView for State {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

impl WasiHttpView for State {
    fn http(&mut self) -> WasiHttpCtxView<'_> {
        WasiHttpCtxView { ctx: &mut self.http, table: &mut self.table, hooks: &mut self.hooks }
    }
}

struct NoOutgoingRequests;

type Later<T> = Box<dyn Future<Output = Result<T, wasmtime_wasi_http::Error>> + Send>;

impl WasiHttpHooks for NoOutgoingRequests {
    fn send_request(
        &mut self,
        _request: Request<WasiBody>,
        _options: Option<RequestOptions>,
        _done: Later<()>,
    ) -> Later<(Response<WasiBody>, Later<()>)> {
        Box::new(async { Err(wasmtime_wasi_http::Error::HttpRequestDenied) })
    }
}
