//! Compiles a component, and gives it WASI.

use wasmtime::component::{Component, InstancePre, Linker, Resource};
use wasmtime::{Config, Engine};
use wasmtime_wasi_http::Error as HttpError;
use wasmtime_wasi_http::p2::bindings::http::types::{ErrorCode, IoError};

use super::cancellation;
use super::context::Context;
use crate::error::Error;
use crate::machine_code;

/// Every interface of both versions is there, since other toolchains import more than a program uses. What a component
/// can reach through them is up to its [`Context`].
pub fn link(component: &[u8], config: &Config) -> Result<InstancePre<Context>, Error> {
    link_with(component, config, |linker| {
        add_preview2(linker)?;
        wasmtime_wasi::p3::add_to_linker(linker)?;
        wasmtime_wasi_http::p3::add_to_linker(linker)?;
        cancellation::add_to_preview3(linker)
    })
}

/// Fails if the component has anything `async`. The engine's means for that slow down every call of an import.
pub fn link_without_async(component: &[u8], config: &Config) -> Result<InstancePre<Context>, Error> {
    link_with(component, config.clone().wasm_component_model_async(false).concurrency_support(false), add_preview2)
}

fn link_with(
    component: &[u8],
    config: &Config,
    add_wasi: fn(&mut Linker<Context>) -> wasmtime::Result<()>,
) -> Result<InstancePre<Context>, Error> {
    let engine = Engine::new(config).map_err(Error::invalid_component)?;
    let component = machine_code::component(&engine, component).map_err(Error::invalid_component)?;
    let mut linker = Linker::new(&engine);
    add_wasi(&mut linker).map_err(Error::invalid_component)?;
    linker.instantiate_pre(&component).map_err(|error| unlinked(&component, error))
}

fn add_preview2(linker: &mut Linker<Context>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_async(linker)?;
    wasmtime_wasi_http::p2::add_only_http_to_linker_async(linker)?;
    linker.allow_shadowing(true);
    name_failed_reads(linker)?;
    cancellation::add_to_preview2(linker)
}

/// wasmtime's own `http-error-code` finds no code in the error from reading a body.
fn name_failed_reads(linker: &mut Linker<Context>) -> wasmtime::Result<()> {
    linker.instance("wasi:http/types@0.2.12")?.func_wrap("http-error-code", |store, (error,): (Resource<IoError>,)| {
        let error = store.data().table.get(&error)?;
        let code = error.downcast_ref::<HttpError>().map(|error| match *error {
            HttpError::HttpRequestBodySize(size) => ErrorCode::HttpRequestBodySize(size),
            HttpError::HttpResponseIncomplete => ErrorCode::HttpResponseIncomplete,
            HttpError::ConnectionReadTimeout => ErrorCode::ConnectionReadTimeout,
            HttpError::ConnectionTerminated => ErrorCode::ConnectionTerminated,
            _ => ErrorCode::HttpProtocolError,
        });
        Ok((code.or_else(|| error.downcast_ref().cloned()),))
    })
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
