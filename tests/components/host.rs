//! A host that keeps account of its resources, and a running component.

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::sync::{Arc, LazyLock, Mutex};

use segue_wasm_runtime::STACK_SWITCHING;
use wasmtime::component::{Component, Func, Instance, InstancePre, Linker, Resource, ResourceTable, ResourceType, Val};
use wasmtime::{Config, Engine, OptLevel, Result, Store, Trap, ensure};
use wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use wasmtime_wasi::runtime::in_tokio;
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

/// A token's representation is its id.
pub struct Token;

/// What has happened, in order. A future of the host can keep a clone, to say when it is dropped.
#[derive(Clone, Default)]
pub struct Events(Arc<Mutex<Vec<String>>>);

impl Events {
    pub fn push(&self, event: impl Into<String>) {
        self.0.lock().unwrap().push(event.into());
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

pub struct Host<T> {
    wasi: WasiCtx,
    table: ResourceTable,
    live: BTreeSet<u32>,
    pub events: Events,
    /// What a test's own imports keep.
    pub own: T,
}

impl<T> Host<T> {
    pub fn make(&mut self, id: u32) -> Result<Resource<Token>> {
        ensure!(self.live.insert(id), "there are two tokens {id}");
        Ok(Resource::new_own(id))
    }

    /// For a token that has been dropped, or has come back to the host.
    pub fn end(&mut self, id: u32) -> Result<()> {
        ensure!(self.live.remove(&id), "token {id} has ended twice");
        Ok(())
    }
}

impl<T: Send> WasiView for Host<T> {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

/// Each component runs only briefly, so optimising it would take most of the time.
static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = Config::new();
    config.wasm_stack_switching(STACK_SWITCHING).cranelift_opt_level(OptLevel::None).parallel_compilation(false);
    Engine::new(&config).unwrap()
});

/// Gives a component WASI, `tokens`, and what `add` adds.
pub fn link<T: Send>(wasm: &[u8], add: impl FnOnce(&mut Linker<Host<T>>) -> Result<()>) -> InstancePre<Host<T>> {
    let mut linker = Linker::new(&ENGINE);
    wasmtime_wasi::p2::add_to_linker_async(&mut linker).unwrap();
    wasmtime_wasi::p3::add_to_linker(&mut linker).unwrap();
    add_tokens(&mut linker).and_then(|()| add(&mut linker)).unwrap();
    linker.instantiate_pre(&Component::new(&ENGINE, wasm).unwrap()).unwrap()
}

fn add_tokens<T: Send>(linker: &mut Linker<Host<T>>) -> Result<()> {
    let mut tokens = linker.instance("test:suite/tokens")?;
    tokens.resource("token", ResourceType::host::<Token>(), |mut store, id| {
        store.data().events.push(format!("drop {id}"));
        store.data_mut().end(id)
    })?;
    tokens.func_wrap("[constructor]token", |mut store, (id,): (u32,)| Ok((store.data_mut().make(id)?,)))?;
    tokens.func_wrap("[method]token.id", |store, (token,): (Resource<Token>,)| {
        ensure!(store.data().live.contains(&token.rep()), "token {} is used after its end", token.rep());
        Ok((token.rep(),))
    })?;
    tokens.func_wrap("note", |store, (text,): (String,)| {
        store.data().events.push(text);
        Ok(())
    })
}

pub struct Guest<T: 'static> {
    pub store: Store<Host<T>>,
    instance: Instance,
    component: Component,
    stderr: MemoryOutputPipe,
}

impl<T: Default + Send> Guest<T> {
    pub fn start(linked: &InstancePre<Host<T>>) -> Guest<T> {
        let stderr = MemoryOutputPipe::new(1 << 20);
        let wasi = WasiCtx::builder().stderr(stderr.clone()).build();
        let (table, live, events, own) = Default::default();
        let mut store = Store::new(&ENGINE, Host { wasi, table, live, events, own });
        let instance = in_tokio(linked.instantiate_async(&mut store)).unwrap();
        Guest { store, instance, component: linked.component().clone(), stderr }
    }

    /// `path` is `function`, or `interface#function`.
    pub fn function(&mut self, path: &str) -> Func {
        let index = path.split('#').fold(None, |within, name| self.component.get_export_index(within.as_ref(), name));
        self.instance.get_func(&mut self.store, index.expect(path)).expect(path)
    }

    fn try_call(&mut self, path: &str, args: &[Val]) -> Result<Option<Val>> {
        let function = self.function(path);
        let mut results = vec![Val::Bool(false); function.ty(&self.store).results().len()];
        in_tokio(function.call_async(&mut self.store, args, &mut results)).map(|()| results.pop())
    }

    #[track_caller]
    pub fn call(&mut self, path: &str, args: &[Val]) -> Option<Val> {
        self.try_call(path, args).unwrap_or_else(|error| panic!("{path}: {error:?}\n{}", self.stderr()))
    }

    /// The call must end in a run-time error of the program's own, which has these words.
    #[track_caller]
    pub fn fails(mut self, path: &str, args: &[Val], words: &str) {
        let error = self.try_call(path, args).expect_err(path);
        assert_eq!(error.downcast_ref(), Some(&Trap::UnreachableCodeReached), "{path}: {error:?}");
        let report = self.stderr();
        assert!(report.starts_with("error: ") && report.contains(words), "{path} {args:?}: {report}");
    }

    pub fn events(&self) -> Vec<String> {
        self.store.data().events.take()
    }

    /// Waits for calls that go on after they have given their results.
    pub fn settle(&mut self) {
        let settled = self.store.run_concurrent(async |store| poll_fn(|cx| store.poll_no_interesting_tasks(cx)).await);
        in_tokio(settled).unwrap_or_else(|error| panic!("{error:?}\n{}", self.stderr()));
    }

    /// Every token must have ended, and no heap that is checked may have a block left.
    #[track_caller]
    pub fn finish(mut self, checks_heap: bool) {
        self.settle();
        assert_eq!(self.store.data().live, BTreeSet::new(), "tokens have leaked");
        let ty = self.component.component_type();
        let counts: Vec<_> = ty.exports(&ENGINE).map(|it| it.0).filter(|name| name.ends_with("live-blocks")).collect();
        assert_eq!(!counts.is_empty(), checks_heap);
        for name in counts {
            assert_eq!(self.call(name, &[]), Some(Val::S64(0)), "{name}");
        }
    }

    fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.stderr.contents()).into_owned()
    }
}
