//! Runs and calls an instance, on a stack of its own and within its limits.

use std::{mem, slice};

use wasmtime::{InstancePre, Linker, Store, Val};

use crate::error::{Error, ErrorKind, broken_convention};
use crate::host::{Host, Output};
use crate::interface::Signature;
use crate::module::Module;
use crate::network::Transfers;
use crate::stacks::Stacks;
use crate::state::{Budget, State};
use crate::value::{Packed, Value, unpack, wasm_types};
use crate::{externs, stdio, waiting, wasi};

/// A module with its own memory, ready to run.
///
/// When a call stops with an error, what the program printed is written out and its memory is thrown away: the next
/// call starts afresh, with the same host.
pub struct Instance {
    module: Module,
    linked: InstancePre<State>,
    /// Absent only while it is being replaced.
    store: Option<Store<State>>,
    live: Option<wasmtime::Instance>,
}

/// The counts that a module keeps when it is built with the heap check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heap {
    /// Blocks that are not yet freed.
    pub live_blocks: u64,
    /// Stacks that are not yet back in the pool.
    pub live_stacks: u64,
    /// Blocks ever allocated.
    pub allocations: u64,
    /// Continuations ever captured.
    pub captures: u64,
}

impl Module {
    /// Makes an instance that can use what `host` grants, and nothing else.
    pub fn instantiate(&self, host: Host) -> Result<Instance, Error> {
        Instance::new(self.clone(), host)
    }
}

impl Instance {
    fn new(module: Module, host: Host) -> Result<Instance, Error> {
        let transfers = Transfers::default();
        let mut host = transfers.supply(host);
        let mut linker = Linker::new(module.code.engine());
        wasi::add_to_linker(&mut linker).map_err(Error::invalid)?;
        waiting::add_to_linker(&mut linker).map_err(Error::invalid)?;
        externs::add_to_linker(&mut linker, &module, &host)?;
        let linked = linker.instantiate_pre(&module.code).map_err(Error::invalid)?;
        let inherits_input = host.input.is_none();
        let (wasi, listings) = wasi::context(&mut host, &module.limits)?;
        let budget = Budget::new(module.limits);
        let (stacks, output, report, result, requests) = Default::default();
        let state = State {
            host,
            wasi,
            listings,
            memory: None,
            budget,
            stacks,
            output,
            report,
            result,
            requests,
            transfers,
            inherits_input,
        };
        let store = Some(new_store(&module, state));
        Ok(Instance { module, linked, store, live: None })
    }

    /// Runs `main`, and gives its exit status. In a module that was built with the heap check, a leak is an error.
    pub fn run(&mut self) -> Result<u8, Error> {
        if self.module.code.get_export("_start").is_none() {
            return Err(Error::mismatch("the module has no `main` to run"));
        }
        match self.enter(|store, live| live.get_typed_func::<(), ()>(&mut *store, "_start")?.call(store, ())) {
            Ok(()) => self.check_heap().map(|()| 0),
            Err(error) => match error.kind() {
                ErrorKind::Exit(status) => Ok(status),
                _ => Err(error),
            },
        }
    }

    /// Calls an `export fn`.
    pub fn call(&mut self, name: &str, args: &[Value]) -> Result<Value, Error> {
        let interface = self.module.interface.clone();
        let signature =
            interface.exports.get(name).ok_or_else(|| Error::mismatch(format!("there is no export `{name}`")))?;
        if args.len() != signature.params.len() {
            let (wanted, given) = (signature.params.len(), args.len());
            return Err(Error::mismatch(format!(
                "wrong number of arguments: `{name}` takes {wanted}, but was given {given}"
            )));
        }
        let mut packed = Packed::default();
        for ((arg, ty), position) in args.iter().zip(&signature.params).zip(1..) {
            packed.push(arg, ty).ok_or_else(|| {
                Error::mismatch(format!("argument {position} of `{name}` must be {ty}, but is {}", packed.refused(arg)))
            })?;
        }
        self.enter(|store, live| call_export(store, live, name, signature, &packed))
    }

    /// What has been captured since the last time that it was taken.
    pub fn take_output(&mut self) -> Output {
        mem::take(&mut self.store().data_mut().output)
    }

    /// The heap's counts, if the module was built with the heap check and its last call ended normally.
    pub fn heap(&mut self) -> Option<Heap> {
        let live = self.live?;
        let counts = live.get_typed_func(self.store(), "segue:heap").ok()?;
        let (live_blocks, live_stacks, allocations, captures) = self.enter(|store, _| counts.call(store, ())).ok()?;
        Some(Heap { live_blocks, live_stacks, allocations, captures })
    }

    /// An error if [`Instance::heap`] counts a block or a stack that is still in use.
    pub fn check_heap(&mut self) -> Result<(), Error> {
        match self.heap() {
            Some(Heap { live_blocks, live_stacks, .. }) if live_blocks != 0 || live_stacks != 0 => {
                let message = format!("the heap check found a leak (blocks: {live_blocks}, stacks: {live_stacks})");
                Err(Error::new(ErrorKind::Leak, message))
            }
            _ => Ok(()),
        }
    }

    fn store(&mut self) -> &mut Store<State> {
        self.store.as_mut().expect("an instance always has a store between calls")
    }

    fn enter<T>(
        &mut self,
        call: impl FnOnce(&mut Store<State>, wasmtime::Instance) -> wasmtime::Result<T>,
    ) -> Result<T, Error> {
        let limits = self.module.limits;
        let budget = Budget::new(limits);
        let _alarm = budget.alarm(self.module.code.engine(), self.module.watches_stacks);
        self.store().data_mut().budget = budget;
        self.store().set_epoch_deadline(0);
        stacker::grow(limits.whole_stack(), || {
            let result = self.start().and_then(|live| call(self.store(), live));
            self.store().data_mut().requests.end();
            let lines = self.module.lines.clone();
            result.map_err(|error| Error::stopped(error, &lines, self.store())).inspect_err(|_| self.retire())
        })
    }

    fn start(&mut self) -> wasmtime::Result<wasmtime::Instance> {
        if let Some(live) = self.live {
            return Ok(live);
        }
        let live = self.linked.clone().instantiate(self.store())?;
        if !self.store().data().host.capture
            && stdio::wants_each_line()
            && let Ok(by_line) = live.get_typed_func::<(), ()>(self.store(), "segue:by_line")
        {
            by_line.call(self.store(), ())?;
        }
        self.store().data_mut().memory = live.get_memory(self.store(), "memory");
        self.live = Some(live);
        Ok(live)
    }

    /// Writes out what a stopped program still had in its buffer, and frees its memory and stacks.
    fn retire(&mut self) {
        let live = self.live.take();
        let store = self.store();
        store.data().transfers.close_all();
        store.data_mut().stacks = Stacks::default();
        store.data_mut().budget = Budget::new(store.data().budget.limits);
        let _alarm = store.data().budget.alarm(store.engine(), false);
        if let Some(flush) = live.and_then(|live| live.get_typed_func::<(), ()>(&mut *store, "segue:flush").ok()) {
            // The first error is the one to report.
            let _ = flush.call(store, ());
        }
        self.store = self.store.take().map(|store| new_store(&self.module, store.into_data()));
    }
}

fn new_store(module: &Module, state: State) -> Store<State> {
    let mut store = Store::new(module.code.engine(), State { memory: None, ..state });
    store.limiter(|state| state);
    // The epoch is the engine's, so it may be another instance whose time is up.
    let lines = module.lines.clone();
    store.epoch_deadline_callback(move |mut store| {
        let State { host, memory, .. } = store.data();
        let sampled =
            host.profile.as_ref().map(|profile| profile.sample(&store, &lines, memory.map(|it| it.data(&store))));
        let State { budget, stacks, .. } = store.data_mut();
        budget.tick(stacks, sampled.unwrap_or(1))
    });
    store
}

fn call_export(
    store: &mut Store<State>,
    live: wasmtime::Instance,
    name: &str,
    signature: &Signature,
    args: &Packed,
) -> wasmtime::Result<Value> {
    let memory = live.get_memory(&mut *store, "memory").ok_or_else(broken_convention)?;
    let function = live.get_func(&mut *store, name).ok_or_else(broken_convention)?;
    if !args.message.is_empty() {
        let reserve = live.get_typed_func::<u32, u32>(&mut *store, "segue:message")?;
        let address = reserve.call(&mut *store, args.message.len().try_into()?)?;
        memory.write(&mut *store, address as usize, &args.message)?;
    }
    let result = slice::from_ref(&signature.result);
    let mut results = vec![Val::I32(0); wasm_types(result).len()];
    function.call(&mut *store, &args.scalars, &mut results)?;
    Ok(unpack(result, &results, memory.data(store))?.remove(0))
}
