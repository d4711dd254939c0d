//! Runs a module on wasmi, which has no stack switching.

use wasmi::{Caller, Config, Engine, Error, ExternType, Linker, Module, Store};

use super::world::{Heap, WASI, World};

pub fn run(wasm: &[u8]) -> Result<World, String> {
    let engine = Engine::new(Config::default().set_max_recursion_depth(1 << 20).set_max_stack_height(1 << 28));
    let mut store = Store::new(&engine, World::default());
    let heap = start(&mut store, wasm).map_err(|error| error.to_string());
    store.into_data().end(heap)
}

fn start(store: &mut Store<World>, wasm: &[u8]) -> Result<Option<Heap>, Error> {
    let module = Module::new(store.engine(), wasm)?;
    let instance = linker(&module)?.instantiate_and_start(&mut *store, &module)?;
    instance.get_typed_func::<(), ()>(&*store, "_start")?.call(&mut *store, ())?;
    instance.get_typed_func(&*store, "segue:heap").ok().map(|counts| counts.call(store, ())).transpose()
}

fn linker(module: &Module) -> Result<Linker<World>, Error> {
    let mut linker = Linker::new(module.engine());
    linker.allow_shadowing(true);
    for import in module.imports() {
        if let ExternType::Func(ty) = import.ty() {
            linker.func_new(import.module(), import.name(), ty.clone(), |mut caller: Caller<World>, _, _| {
                caller.data_mut().went_outside = true;
                Err(Error::new("not in this world"))
            })?;
        }
    }
    linker.func_wrap(WASI, "proc_exit", |mut caller: Caller<World>, status: u32| {
        caller.data_mut().status = Some(status as u8);
        Err::<(), _>(Error::new("exit"))
    })?;
    linker.func_wrap(WASI, "fd_write", |mut caller: Caller<World>, descriptor, vectors, count, written| {
        let memory = caller.get_export("memory").and_then(|it| it.into_memory()).expect("the memory is exported");
        let (memory, world) = memory.data_and_store_mut(&mut caller);
        world.fd_write(memory, descriptor, vectors, count, written)
    })?;
    Ok(linker)
}
