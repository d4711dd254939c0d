//! `--baseline`: takes the tail calls out of a module, and keeps them in constant stack.
//!
//! ```text
//! (func $even (return_call $odd n))  =>  (func $even (return (call $odd n)))
//! (func $odd (return_call $even n))      (func $odd (global.set $argument n) (global.set $pending 1) (return 0))
//! (func $main (call $even n))            (func $main (call $even n)
//!                                                    (if (global.get $pending) (then drop (call $trampoline))))
//! ```
//!
//! A function's tail call of itself becomes a loop. Each other cycle of tail calls is cut by a *bounce*, which leaves the
//! call in globals and returns. The remaining tail calls become plain ones, and so pass a bounce on to the nearest caller
//! that wants a result. That one runs the trampoline, which makes pending calls until none is left.

mod calls;
mod plan;
mod trampoline;

use std::borrow::Cow;
use std::sync::mpsc::{self, Sender};

use anyhow::Result;
use walrus::{
    CodeTransform, CustomSection, ExportItem, FunctionBuilder, FunctionId, IdsToIndices, Module, ModuleConfig,
};
use wasmparser::{Validator, WasmFeatures};

use plan::Plan;
use trampoline::Trampolines;

/// The old and the new offset of each instruction.
type Moves = Vec<(u32, u32)>;

/// Plain WebAssembly 2.0, in which each function has its old index.
pub fn rewrite(wasm: &[u8]) -> Result<(Vec<u8>, Moves), String> {
    without_tail_calls(wasm).map_err(|reason| format!("this cannot be built with `--baseline`: {reason:#}"))
}

/// walrus tells only a section where code has gone. This one is empty, and the compiler replaces it.
#[derive(Debug)]
struct Follower(Sender<Moves>);

impl CustomSection for Follower {
    fn name(&self) -> &str {
        "segue:lines"
    }

    fn data(&self, _: &IdsToIndices) -> Cow<'_, [u8]> {
        Cow::default()
    }

    fn apply_code_transform(&mut self, transform: &CodeTransform) {
        let _ = self.0.send(transform.instruction_map.iter().map(|&(old, new)| (old.data(), new as u32)).collect());
    }
}

fn without_tail_calls(wasm: &[u8]) -> Result<(Vec<u8>, Moves)> {
    let mut config = ModuleConfig::new();
    config.generate_producers_section(false).function_order(|_, functions| functions.sort_by_key(|it| it.id()));
    let mut module = config.preserve_code_transform(true).parse(wasm)?;
    let plan = Plan::new(&module);
    if !plan.has_tail_calls() {
        return Ok((wasm.to_vec(), Vec::new()));
    }
    // Hints name their branches by offset, and every offset moves.
    module.customs.remove_raw("metadata.code.branch_hint");
    let trampolines = Trampolines::new(&mut module, plan.bounces());
    for function in plan.functions() {
        calls::rewrite(&mut module, function, &plan, &trampolines);
    }
    for export in Vec::from_iter(module.exports.iter().map(|export| export.id())) {
        if let ExportItem::Function(function) = module.exports.get(export).item {
            let name = format!("link.{}", module.exports.get(export).name);
            let entry = entry(&mut module, function, name, &plan, &trampolines);
            module.exports.get_mut(export).item = ExportItem::Function(entry);
        }
    }
    let (sender, moves) = mpsc::channel();
    module.customs.add(Follower(sender));
    let wasm = module.emit_wasm();
    // A function that was near a limit of engines may now be past it.
    Validator::new_with_features(WasmFeatures::WASM2).validate_all(&wasm)?;
    Ok((wasm, moves.try_recv()?))
}

/// What a host calls in place of `function`. It gets no bounce, nor finds one that a trap has left pending.
fn entry(
    module: &mut Module,
    function: FunctionId,
    name: String,
    plan: &Plan,
    trampolines: &Trampolines,
) -> FunctionId {
    if plan.bounces().next().is_none() {
        return function;
    }
    let (params, results) = module.types.params_results(module.funcs.get(function).ty());
    let (params, results) = (params.to_vec(), results.to_vec());
    let args = Vec::from_iter(params.iter().map(|&ty| module.locals.add(ty)));
    let mut builder = FunctionBuilder::new(&mut module.types, &params, &results);
    let mut body = builder.name(name).func_body();
    body.i32_const(0).global_set(trampolines.pending);
    args.iter().for_each(|&arg| _ = body.local_get(arg));
    body.call(function);
    if plan.may_bounce(plan::Callee::Direct(function)) {
        trampolines.settle(&mut body, &results);
    }
    builder.finish(args, &mut module.funcs)
}
