//! Supplies a host's closures as the imports that stand for `extern` operations.

use std::slice;
use std::sync::Arc;

use wasmtime::{Caller, FuncType, Linker, Val, ValType};

use crate::error::{Error, ErrorKind, broken_convention};
use crate::host::{Host, Reply};
use crate::module::Module;
use crate::operation::Operation;
use crate::state::{State, memory_of};
use crate::value::{unpack, wasm_types};

pub fn add_to_linker(linker: &mut Linker<State>, module: &Module, host: &Host) -> Result<(), Error> {
    for declared @ (name, signature) in &module.interface.imports {
        let (effect, plain) = name;
        let later = format!("{plain}:start");
        let is_wanted = |import: &str| import == plain || import == later;
        if !module.code.imports().any(|import| import.module() == effect && is_wanted(import.name())) {
            continue;
        }
        if !host.functions.contains_key(name) {
            let message = format!("the host does not supply `{plain}` of the extern effect `{effect}`");
            return Err(Error::new(ErrorKind::Mismatch, message));
        }
        let (params, results) = (wasm_types(&signature.params), wasm_types(slice::from_ref(&signature.result)));
        let operation = Operation(Arc::new(declared.clone()));
        let ty = FuncType::new(linker.engine(), params.clone(), results);
        let own = operation.clone();
        let now = move |caller: Caller<State>, params: &[Val], results: &mut [Val]| {
            Ok(perform(caller, &own, params, results)?)
        };
        linker.func_new(effect, plain, ty, now).map_err(Error::invalid)?;
        let ty = FuncType::new(linker.engine(), params.into_iter().chain([ValType::I32]), []);
        let begin = move |caller: Caller<State>, params: &[Val], _: &mut [Val]| Ok(start(caller, &operation, params)?);
        linker.func_new(effect, &later, ty, begin).map_err(Error::invalid)?;
    }
    linker.func_wrap("segue", "result", collect_result).map_err(Error::invalid)?;
    Ok(())
}

fn perform(mut caller: Caller<State>, operation: &Operation, params: &[Val], results: &mut [Val]) -> Result<(), Error> {
    let answer = match ask(&mut caller, operation, params)? {
        Reply::Now(answer) => answer,
        Reply::Later(future) => caller.data().budget.wait_for(future)?,
    };
    let mut packed = operation.pack(answer, false)?;
    if let [result] = results {
        *result = packed.scalars.pop().unwrap_or(Val::I32(packed.message.len() as i32));
    }
    caller.data_mut().result = packed.message;
    Ok(())
}

fn start(mut caller: Caller<State>, operation: &Operation, params: &[Val]) -> Result<(), Error> {
    let [params @ .., Val::I32(number)] = params else { return Err(broken_convention()) };
    let reply = ask(&mut caller, operation, params)?;
    caller.data_mut().requests.start(*number as u32, operation.clone(), reply);
    Ok(())
}

fn ask(caller: &mut Caller<State>, operation: &Operation, params: &[Val]) -> Result<Reply, Error> {
    let (name, signature) = &*operation.0;
    let (memory, state) = memory_of(caller)?.data_and_store_mut(caller);
    let args = unpack(&signature.params, params, memory)?;
    Ok(state.host.functions.get_mut(name).ok_or_else(broken_convention)?(args))
}

fn collect_result(mut caller: Caller<'_, State>, address: u32) -> wasmtime::Result<()> {
    let message = std::mem::take(&mut caller.data_mut().result);
    memory_of(&mut caller)?.write(&mut caller, address as usize, &message).map_err(|_| broken_convention().into())
}
