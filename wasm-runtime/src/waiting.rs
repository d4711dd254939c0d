//! The imports by which a module's tasks wait for the answers to their requests.

use std::time::Duration;

use wasmtime::{Caller, Linker};

use crate::error::broken_convention;
use crate::state::State;
use crate::stdio;
use crate::wasi::{readable, within};

pub fn add_to_linker(linker: &mut Linker<State>) -> wasmtime::Result<()> {
    linker.func_wrap("segue", "await_host", await_host)?;
    linker.func_wrap("segue", "next_answer", |mut caller: Caller<State>| caller.data_mut().requests.next_answer())?;
    linker.func_wrap("segue", "take_answer", |mut caller: Caller<State>, number| {
        let state = caller.data_mut();
        let (operation, answer) = state.requests.take_answer(number).ok_or_else(broken_convention)?;
        state.result = operation.pack(answer, true)?.message;
        Ok(u32::try_from(state.result.len())?)
    })?;
    linker.func_wrap("segue", "cancel_request", |mut caller: Caller<State>, number| {
        caller.data_mut().requests.cancel(number)
    })?;
    Ok(())
}

fn await_host(mut caller: Caller<'_, State>, nanoseconds: i64, input: u32) -> wasmtime::Result<()> {
    stdio::release_output();
    let State { requests, budget, inherits_input, .. } = caller.data_mut();
    let news = async {
        tokio::select! {
            () = requests.any_answer() => {}
            () = readable(*inherits_input), if input != 0 => {}
        }
    };
    budget.wait_for(within(u64::try_from(nanoseconds).ok().map(Duration::from_nanos), news))?;
    Ok(())
}
