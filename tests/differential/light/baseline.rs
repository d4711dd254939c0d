//! Runs a module on wasmtime, with Cranelift set to compile as quickly as it can.

use std::sync::LazyLock;

use wasmtime::{Caller, Config, Engine, Linker, Module, OptLevel, RegallocAlgorithm, Result, Store, format_err};

use super::world::{Heap, WASI, World};

/// The part of each stack that the module may use. The host has as much again.
pub const STACK: usize = 64 << 20;

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = Config::new();
    config
        .wasm_stack_switching(true)
        .cranelift_opt_level(OptLevel::None)
        .cranelift_regalloc_algorithm(RegallocAlgorithm::SinglePass)
        .parallel_compilation(false)
        .table_lazy_init(false)
        .memory_init_cow(false)
        .max_wasm_stack(STACK)
        .async_stack_size(2 * STACK)
        .native_unwind_info(false)
        .generate_address_map(false);
    Engine::new(&config).expect("the platform has stack switching")
});

pub fn run(wasm: &[u8]) -> Result<World, String> {
    let mut store = Store::new(&ENGINE, World::default());
    let heap = start(&mut store, wasm).map_err(|error| format!("{error:?}"));
    store.into_data().end(heap)
}

fn start(store: &mut Store<World>, wasm: &[u8]) -> Result<Option<Heap>> {
    let instance = linker()?.instantiate(&mut *store, &Module::from_binary(&ENGINE, wasm)?)?;
    instance.get_typed_func::<(), ()>(&mut *store, "_start")?.call(&mut *store, ())?;
    instance.get_typed_func(&mut *store, "segue:heap").ok().map(|counts| counts.call(store, ())).transpose()
}

fn linker() -> Result<Linker<World>> {
    let mut linker = Linker::new(&ENGINE);
    linker.func_wrap(WASI, "proc_exit", |mut caller: Caller<World>, status: u32| {
        caller.data_mut().status = Some(status as u8);
        Err::<(), _>(format_err!("exit"))
    })?;
    linker.func_wrap(WASI, "fd_write", |mut caller: Caller<World>, descriptor, vectors, count, written| {
        let memory = caller.get_export("memory").and_then(|it| it.into_memory()).expect("the memory is exported");
        let (memory, world) = memory.data_and_store_mut(&mut caller);
        world.fd_write(memory, descriptor, vectors, count, written)
    })?;
    Ok(linker)
}
