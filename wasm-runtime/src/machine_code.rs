//! Compiles WebAssembly to machine code, or takes the code from the process's cache if it has one.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::OnceLock;

use wasmtime::component::Component;
use wasmtime::{Engine, Module, Result};

/// A place that keeps machine code between runs. A key is a list of byte strings.
///
/// # Safety
///
/// What `get` gives is run unchecked, so it must be exactly what `put` was given for the same key.
pub unsafe trait CodeCache: Sync {
    /// Nothing, if the code is not there.
    fn get(&self, key: &[&[u8]]) -> Option<Vec<u8>>;
    /// It need not keep the code.
    fn put(&self, key: &[&[u8]], code: &[u8]);
}

static CACHE: OnceLock<&dyn CodeCache> = OnceLock::new();

/// Has every later load in this process go through `cache`. Only the first call counts.
pub fn use_code_cache(cache: &'static dyn CodeCache) {
    CACHE.get_or_init(|| cache);
}

pub fn module(engine: &Engine, wasm: &[u8]) -> Result<Module> {
    // SAFETY: a `CodeCache` gives back only what `serialize` made.
    let restore = |code: &[u8]| unsafe { Module::deserialize(engine, code) };
    cached(engine, wasm, Module::from_binary, Module::serialize, restore)
}

pub fn component(engine: &Engine, wasm: &[u8]) -> Result<Component> {
    // SAFETY: as for a module.
    let restore = |code: &[u8]| unsafe { Component::deserialize(engine, code) };
    cached(engine, wasm, Component::from_binary, Component::serialize, restore)
}

fn cached<T>(
    engine: &Engine,
    wasm: &[u8],
    compile: fn(&Engine, &[u8]) -> Result<T>,
    save: fn(&T) -> Result<Vec<u8>>,
    restore: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    let Some(cache) = CACHE.get() else { return compile(engine, wasm) };
    // This covers the processor's features, and each setting that changes the code. `restore` checks them again.
    let mut settings = DefaultHasher::new();
    engine.precompile_compatibility_hash().hash(&mut settings);
    let key = [b"machine code", &settings.finish().to_le_bytes()[..], wasm];
    if let Some(restored) = cache.get(&key).and_then(|code| restore(&code).ok()) {
        return Ok(restored);
    }
    let compiled = compile(engine, wasm)?;
    if let Ok(code) = save(&compiled) {
        cache.put(&key, &code);
    }
    Ok(compiled)
}
