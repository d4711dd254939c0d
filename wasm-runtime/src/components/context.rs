//! What the host keeps for one instance of a component.

use std::mem;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::SetOnce;
use wasmtime::component::ResourceTable;
use wasmtime::{Engine, ResourceLimiter, Store, Trap};
use wasmtime_wasi::{I32Exit, WasiCtx, WasiCtxBuilder, WasiCtxView, WasiView};
use wasmtime_wasi_http::p2::body::{HostOutgoingBody, StreamContext};
use wasmtime_wasi_http::{WasiHttpCtx, WasiHttpCtxView, WasiHttpView};

use super::logs::Log;
use super::outgoing::Outgoing;
use crate::error::Error;
use crate::limits::Limits;
use crate::lines::Lines;
use crate::network::Client;
use crate::report::Report;
use crate::stacks::Stacks;
use crate::state::Budget;

/// It is set to ask a service to cancel its tasks.
pub type Cancellation = Arc<SetOnce<()>>;

pub struct Context {
    pub(super) table: ResourceTable,
    wasi: WasiCtx,
    http: WasiHttpCtx,
    hooks: Outgoing,
    report: Arc<Mutex<Report>>,
    /// Only for a component that knows the signal.
    pub cancellation: Option<Cancellation>,
    pub budget: Budget,
    pub stacks: Stacks,
    /// The bytes of all the memories, of which each plug brings its own.
    memory: usize,
}

impl Context {
    /// Adds standard output and error to what is granted, and starts the clock.
    pub fn store(engine: &Engine, mut granted: WasiCtxBuilder, client: Arc<Client>, limits: Limits) -> Store<Context> {
        let report = Arc::<Mutex<Report>>::default();
        granted.stdout(Log::Output).stderr(Log::Error(report.clone()));
        granted.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
        let context = Context {
            table: ResourceTable::new(),
            wasi: granted.build(),
            http: WasiHttpCtx::new(),
            hooks: Outgoing(client),
            report,
            cancellation: None,
            budget: Budget::new(limits),
            stacks: Stacks::default(),
            memory: 0,
        };
        let mut store = Store::new(engine, context);
        store.limiter(|context| context);
        store
    }

    /// Names what ended a call.
    pub fn stopped(store: &mut Store<Context>, error: wasmtime::Error, lines: &Lines) -> Error {
        let report = store.data().report.clone();
        let mut report = report.lock().unwrap_or_else(PoisonError::into_inner);
        let cause = match (error.downcast_ref(), error.downcast_ref()) {
            (Some(&I32Exit(status)), _) => Some(report.exit(status as u8)),
            // A component that is not a command has only this trap to stop with, once it has reported an error.
            (_, Some(Trap::UnreachableCodeReached)) => report.failure(),
            _ => None,
        };
        let error = match cause {
            Some(cause) => error.context(cause),
            None => error,
        };
        Error::stopped(error, lines, store)
    }
}

impl ResourceLimiter for Context {
    fn memory_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        let total = self.memory.saturating_add(desired - current);
        let allowed = self.budget.allow_memory(current, total)?;
        if allowed {
            self.memory = total;
        }
        Ok(allowed)
    }

    fn table_growing(&mut self, current: usize, desired: usize, maximum: Option<usize>) -> wasmtime::Result<bool> {
        self.stacks.notice(current, maximum, &self.budget.limits)?;
        self.budget.allow_table(desired)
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

/// Under WASI 0.2 wasmtime would give a clean end to a body that its component never finished.
impl Drop for Context {
    fn drop(&mut self) {
        for unfinished in self.table.iter_mut().filter_map(|entry| entry.downcast_mut::<HostOutgoingBody>()) {
            let (stand_in, _) = HostOutgoingBody::new(StreamContext::Response, None, 1, 1);
            mem::replace(unfinished, stand_in).abort();
        }
    }
}
