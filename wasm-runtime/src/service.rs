//! Answers one HTTP request with a fresh instance of a `wasi:http/proxy` component.

use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::{Request, Response};
use tokio::sync::{Semaphore, oneshot};
use wasmtime::component::{Component, Linker, ResourceTable};
use wasmtime::{Engine, PoolingAllocationConfig, Store, UpdateDeadline};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};
use wasmtime_wasi_http::p2::bindings::ProxyPre;
use wasmtime_wasi_http::p2::bindings::http::types::Scheme;
use wasmtime_wasi_http::{RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView};

use crate::error::{Error, ErrorKind};
use crate::limits::Limits;
use crate::module::is_component;
use crate::state::Budget;

/// How many requests may have an instance at once. Others wait their turn, within their time limit.
const INSTANCES: u32 = 128;
/// A component has its own module and two small ones that tie its imports to its memory.
const MODULES: u32 = 8;
const TABLE_ELEMENTS: usize = 1 << 17;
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
        let mut pool = PoolingAllocationConfig::new();
        pool.total_component_instances(INSTANCES)
            .total_core_instances(MODULES * INSTANCES)
            .total_memories(INSTANCES)
            .total_tables(MODULES * INSTANCES)
            .total_gc_heaps(INSTANCES)
            .total_stacks(INSTANCES)
            .max_tables_per_module(MODULES)
            .table_elements(TABLE_ELEMENTS)
            .linear_memory_keep_resident(KEEP_RESIDENT)
            .table_keep_resident(KEEP_RESIDENT);
        let mut config = limits.config();
        config.epoch_interruption(true).allocation_strategy(pool);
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
        let (sender, receiver) = oneshot::channel();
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
            let body = Limited::new(body, self.limits.memory.unwrap_or(usize::MAX)).collect().await.ok()?;
            Some(Response::from_parts(head, Full::new(body.to_bytes())))
        };
        let (ran, response) = tokio::join!(run, collect);
        ran.map_err(Error::stopped)?;
        response.ok_or_else(|| Error::new(ErrorKind::Invalid, "the component did not give a whole response"))
    }

    fn store(&self) -> Store<State> {
        let state = State {
            table: ResourceTable::new(),
            wasi: WasiCtx::builder().inherit_stdout().inherit_stderr().build(),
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
