//! Compiles a component, and gives it WASI.

use wasmtime::component::{Component, InstancePre, Linker};
use wasmtime::{Config, Engine};

use super::context::Context;
use crate::error::Error;

/// Every interface of both versions is there, since other toolchains import more than a program uses. What a component
/// can reach through them is up to its [`Context`].
pub fn link(component: &[u8], config: &Config) -> Result<InstancePre<Context>, Error> {
    let engine = Engine::new(config).map_err(Error::invalid_component)?;
    let component = Component::from_binary(&engine, component).map_err(Error::invalid_component)?;
    let linker = wasi(&engine).map_err(Error::invalid_component)?;
    linker.instantiate_pre(&component).map_err(|error| unlinked(&component, error))
}

fn wasi(engine: &Engine) -> wasmtime::Result<Linker<Context>> {
    let mut linker = Linker::new(engine);
    wasmtime_wasi::p2::add_to_linker_async(&mut linker)?;
    wasmtime_wasi::p3::add_to_linker(&mut linker)?;
    wasmtime_wasi_http::p2::add_only_http_to_linker_async(&mut linker)?;
    wasmtime_wasi_http::p3::add_to_linker(&mut linker)?;
    Ok(linker)
}

/// wasmtime says only in its message which import is at fault.
fn unlinked(component: &Component, error: wasmtime::Error) -> Error {
    let (ty, message, cause) = (component.component_type(), error.to_string(), error.root_cause().to_string());
    let mut names = ty.imports(component.engine()).map(|(name, _)| name);
    match names.find(|name| message.contains(&format!("`{name}`"))) {
        Some(name) if cause.ends_with("is missing") => Error::unprovided(name),
        Some(name) => {
            Error::mismatch(format!("the import `{name}` does not have the type that WASI gives it: {cause}"))
        }
        None => Error::invalid_component(error),
    }
}
