//! What the host keeps for one instance of a component.

use std::sync::{Arc, Mutex, PoisonError};

use hyper::{Request, Response};
use wasmtime::component::ResourceTable;
use wasmtime::{Engine, ResourceLimiter, Store, Trap};
use wasmtime_wasi::{I32Exit, WasiCtx, WasiCtxBuilder, WasiCtxView, WasiView};
use wasmtime_wasi_http::{RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView};

use super::logs::Log;
use crate::error::Error;
use crate::limits::Limits;
use crate::report::Report;
use crate::state::Budget;

pub struct Context {
    table: ResourceTable,
    wasi: WasiCtx,
    http: WasiHttpCtx,
    hooks: NoOutgoingRequests,
    report: Arc<Mutex<Report>>,
    pub budget: Budget,
    /// The bytes of all the memories, of which each plug brings its own.
    memory: usize,
}

impl Context {
    /// Adds standard output and error to what is granted, and starts the clock.
    pub fn store(engine: &Engine, mut granted: WasiCtxBuilder, limits: Limits) -> Store<Context> {
        let report = Arc::<Mutex<Report>>::default();
        granted.stdout(Log::Output).stderr(Log::Error(report.clone()));
        granted.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
        let context = Context {
            table: ResourceTable::new(),
            wasi: granted.build(),
            http: WasiHttpCtx::new(),
            hooks: NoOutgoingRequests,
            report,
            budget: Budget::new(limits),
            memory: 0,
        };
        let mut store = Store::new(engine, context);
        store.limiter(|context| context);
        store
    }

    /// Names what ended a call.
    pub fn stopped(&self, error: wasmtime::Error) -> Error {
        let mut report = self.report.lock().unwrap_or_else(PoisonError::into_inner);
        let cause = match (error.downcast_ref(), error.downcast_ref()) {
            (Some(&I32Exit(status)), _) => Some(report.exit(status as u8)),
            // A component that is not a command has only this trap to stop with, once it has reported an error.
            (_, Some(Trap::UnreachableCodeReached)) => report.failure(),
            _ => None,
        };
        Error::stopped(match cause {
            Some(cause) => error.context(cause),
            None => error,
        })
    }
}

impl ResourceLimiter for Context {
    fn memory_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        self.memory = self.memory.saturating_add(desired - current);
        self.budget.allow(self.memory)
    }

    fn table_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.budget.table_growing(current, desired, maximum)
    }
}

impl WasiView for Context {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

impl WasiHttpView for Context {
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
