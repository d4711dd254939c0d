//! Supplies a host's closures as the imports that stand for `extern` operations.

use std::slice;

use wasmtime::{Caller, FuncType, Linker, Val};

use crate::error::{Error, ErrorKind};
use crate::host::Host;
use crate::interface::Signature;
use crate::module::Module;
use crate::state::{State, broken_convention, memory_of};
use crate::value::{Packed, unpack, wasm_types};

type Operation = (String, String);

pub fn add_to_linker(linker: &mut Linker<State>, module: &Module, host: &Host) -> Result<(), Error> {
    for (name, signature) in &module.interface.imports {
        let (effect, operation) = name;
        if !module.code.imports().any(|import| import.module() == effect && import.name() == operation) {
            continue;
        }
        if !host.functions.contains_key(name) {
            let message = format!("the host does not supply `{operation}` of the extern effect `{effect}`");
            return Err(Error::new(ErrorKind::Mismatch, message));
        }
        let results = wasm_types(slice::from_ref(&signature.result));
        let ty = FuncType::new(linker.engine(), wasm_types(&signature.params), results);
        let (name, signature) = (name.clone(), signature.clone());
        let function = move |caller: Caller<'_, State>, params: &[Val], results: &mut [Val]| {
            Ok(perform(caller, &name, &signature, params, results)?)
        };
        linker.func_new(effect, operation, ty, function).map_err(Error::invalid)?;
    }
    linker.func_wrap("segue", "result", collect_result).map_err(Error::invalid)?;
    Ok(())
}

fn perform(
    mut caller: Caller<'_, State>,
    name: &Operation,
    signature: &Signature,
    params: &[Val],
    results: &mut [Val],
) -> Result<(), Error> {
    let failed =
        |what: String| Error::new(ErrorKind::Host, format!("the host function `{}.{}` {what}", name.0, name.1));
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let args = unpack(&signature.params, params, memory).ok_or_else(broken_convention)?;
    let function = state.host.functions.get_mut(name).ok_or_else(broken_convention)?;
    let value = function(&args).map_err(|message| failed(format!("failed: {message}")))?;
    let mut packed = Packed::default();
    packed
        .push(&value, &signature.result)
        .ok_or_else(|| failed(format!("must give {}, but gave {value:?}", signature.result)))?;
    if let [result] = results {
        *result = packed.scalars.pop().unwrap_or(Val::I32(packed.message.len() as i32));
    }
    state.result = packed.message;
    Ok(())
}

fn collect_result(mut caller: Caller<'_, State>, address: u32) -> wasmtime::Result<()> {
    let message = std::mem::take(&mut caller.data_mut().result);
    memory_of(&mut caller)?.write(&mut caller, address as usize, &message).map_err(|_| broken_convention().into())
}
