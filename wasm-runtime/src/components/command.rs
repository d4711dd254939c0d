//! Runs a component's `main`, or calls one of its exports.

use std::future::poll_fn;
use std::pin::pin;

use wasmtime::Store;
use wasmtime::component::{ComponentExportIndex, Instance, InstancePre};
use wasmtime_wasi::p2::pipe::MemoryInputPipe;

use super::context::Context;
use super::invocation::{Invocation, LIVE_BLOCKS};
use super::linking::link;
use super::stdin::Inherited;
use crate::error::{Error, ErrorKind};
use crate::host::Host;
use crate::limits::Limits;
use crate::lines::Lines;
use crate::module::is_component;
use crate::network::Client;
use crate::stacks;
use crate::state::Budget;
use crate::{stdio, wasi};

/// A component compiled to machine code. It may import WASI 0.2 and 0.3, and nothing else.
///
/// Each call has a fresh instance, with the arguments, variables, folders, servers and input of its [`Host`]. A host that
/// has functions or captures output is refused. If the component was built with the heap check, a leak is an error.
#[derive(Clone)]
pub struct Component {
    linked: InstancePre<Context>,
    limits: Limits,
    lines: Lines,
    watches_stacks: bool,
}

impl Component {
    /// Validates and compiles a component. The limit on memory is for all its memories together.
    pub fn load(wasm: &[u8], limits: Limits) -> Result<Component, Error> {
        if !is_component(wasm)? {
            let message = "this is a module, not a component: build it with `--target component`";
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let watches_stacks = stacks::need_watching(wasm, &limits);
        let lines = Lines::of(wasm);
        let linked = link(wasm, limits.config(1, watches_stacks, &lines).memory_init_cow(false))?;
        Ok(Component { linked, limits, lines, watches_stacks })
    }

    /// Runs a `wasi:cli` command, and gives its exit status.
    pub fn run(&self, host: Host) -> Result<u8, Error> {
        let run = self.main()?;
        let ended = self.enter(host, async |store, instance| {
            let run = instance.get_typed_func::<(), (Result<(), ()>,)>(&mut *store, run);
            let run = run.map_err(|_| Error::mismatch("the component's `run` does not have the type of WASI's"))?;
            Ok(u8::from(run.call_async(store, ()).await?.0.is_err()))
        });
        ended.or_else(|error| match error.kind() {
            ErrorKind::Exit(status) => Ok(status),
            _ => Err(error),
        })
    }

    /// Makes a call such as `total([{item: "tea", count: 2}])`, and gives its result if it has one. Values are in WAVE,
    /// the component model's notation. `_` may stand for `-` in the function's name, and `interface.function` tells
    /// two of one name apart.
    pub fn invoke(&self, host: Host, call: &str) -> Result<Option<String>, Error> {
        let invocation = Invocation::parse(self.linked.component(), call)?;
        self.enter(host, async |store, instance| invocation.call(store, instance).await)
    }

    fn main(&self) -> Result<ComponentExportIndex, Error> {
        let component = self.linked.component();
        let exported = |names: [&str; 2]| names.into_iter().find_map(|name| component.get_export_index(None, name));
        let interface = exported(["wasi:cli/run@0.3.0", "wasi:cli/run@0.2.0"]);
        interface.and_then(|interface| component.get_export_index(Some(&interface), "run")).ok_or_else(|| {
            Error::mismatch(match exported(["wasi:http/handler@0.3.0", "wasi:http/incoming-handler@0.2.0"]) {
                Some(_) => "this component is a web service: run it with `segue serve`",
                None => "the component has no `main` to run: call one of its exports with `--invoke`",
            })
        })
    }

    fn enter<T>(
        &self,
        host: Host,
        call: impl AsyncFnOnce(&mut Store<Context>, Instance) -> wasmtime::Result<T>,
    ) -> Result<T, Error> {
        let mut store = self.store(host)?;
        let budget: Budget = store.data().budget;
        let _alarm = budget.alarm(store.engine(), self.watches_stacks);
        let ended = budget.wait_for(releasing_output(async {
            let instance = self.linked.instantiate_async(&mut store).await?;
            let result = call(&mut store, instance).await?;
            check_heap(&mut store, instance).await.map(|()| result)
        }))?;
        ended.map_err(|error| Context::stopped(&mut store, error, &self.lines))
    }

    fn store(&self, mut host: Host) -> Result<Store<Context>, Error> {
        if host.capture || !host.functions.is_empty() {
            return Err(Error::mismatch("the host of a component cannot have functions, or capture output"));
        }
        let mut granted = wasi::granted(&host, &self.limits)?;
        match host.input.take() {
            Some(bytes) => granted.stdin(MemoryInputPipe::new(bytes)),
            None => granted.stdin(Inherited { may_block: self.limits.timeout.is_none() }),
        };
        let mut store = Context::store(self.linked.engine(), granted, Client::of(&host), self.limits);
        // As a module may, it can pass all that its memory holds.
        store.set_hostcall_fuel(usize::MAX);
        let (profile, lines) = (host.profile, self.lines.clone());
        store.epoch_deadline_callback(move |mut store| {
            let sampled = profile.as_ref().map(|profile| profile.sample(&store, &lines, None));
            let Context { budget, stacks, .. } = store.data_mut();
            budget.tick(stacks, sampled.unwrap_or(1))
        });
        Ok(store)
    }
}

/// Writes out what has been printed whenever `work` has to wait.
async fn releasing_output<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    poll_fn(|context| {
        let progress = work.as_mut().poll(context);
        stdio::release_output();
        progress
    })
    .await
}

async fn check_heap(store: &mut Store<Context>, instance: Instance) -> wasmtime::Result<()> {
    let Ok(live_blocks) = instance.get_typed_func::<(), (i64,)>(&mut *store, LIVE_BLOCKS) else { return Ok(()) };
    // A call may go on after it has given its result.
    store.run_concurrent(async |store| poll_fn(|context| store.poll_no_interesting_tasks(context)).await).await?;
    match live_blocks.call_async(store, ()).await? {
        (0,) => Ok(()),
        (blocks,) => Err(Error::new(ErrorKind::Leak, format!("the heap check found a leak (blocks: {blocks})")).into()),
    }
}
