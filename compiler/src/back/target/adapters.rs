//! The imports and exports of a component whose types Core cannot say.

use wit_parser::abi::{WasmSignature, WasmType};

use crate::back::ir::{Builder, Kind, Module, Op, Operand, Proc, ProcId, Term};
use crate::middle::link::Wrapping;

pub fn adapt(module: &mut Module, wrapping: &Wrapping) {
    for id in module.procs.ids() {
        let import = module.procs[id].import.as_ref().map(|(module, name)| (module.to_string(), name.to_string()));
        if let Some(signature) = import.and_then(|name| wrapping.singles.get(&name)) {
            let (params, results) = with_singles(&module.procs[id], signature);
            let mut header = Builder::new(module.procs[id].name.clone(), results);
            header.params(&params);
            let import = module.procs.push(Proc { import: module.procs[id].import.clone(), ..header.proc });
            let inside = &module.procs[id];
            module.procs[id] = adapter(module, (inside.kinds(&inside.params), inside.results.clone()), import);
        }
    }
    // The module has the long name of each import already.
    module.procs.values_mut().filter(|proc| proc.import.is_some()).for_each(|import| import.name.clear());
    for index in 0..module.exports.len() {
        let (name, id) = module.exports[index].clone();
        if let Some(signature) = wrapping.singles.get(&(String::new(), name.to_string())) {
            module.exports[index].1 =
                module.procs.push(adapter(module, with_singles(&module.procs[id], signature), id));
        } else if &*name == "segue:heap" {
            module.exports[index] = ("segue-live-blocks".into(), module.procs.push(live_blocks(id)));
        }
    }
}

/// The kinds of its parameters and results, with `F32` wherever the signature has it.
fn with_singles(proc: &Proc, signature: &WasmSignature) -> (Vec<Kind>, Vec<Kind>) {
    let narrow = |kinds: &[Kind], types: &[WasmType]| {
        kinds.iter().zip(types).map(|(&kind, &ty)| if ty == WasmType::F32 { Kind::F32 } else { kind }).collect()
    };
    (narrow(&proc.kinds(&proc.params), &signature.params), narrow(&proc.results, &signature.results))
}

/// A procedure of these kinds that calls `callee`.
fn adapter(module: &Module, (params, results): (Vec<Kind>, Vec<Kind>), callee: ProcId) -> Proc {
    let target = &module.procs[callee];
    let mut code = Builder::new("link.adapter".into(), results.clone());
    let args = code.params(&params);
    let args = converted(&mut code, args, &target.kinds(&target.params));
    let values = code.call(callee, args, &target.results);
    let values = converted(&mut code, values, &results);
    code.end(Term::Return(values));
    code.proc
}

fn converted(code: &mut Builder, values: Vec<Operand>, kinds: &[Kind]) -> Vec<Operand> {
    let convert = |(value, &kind): (Operand, &Kind)| match (code.proc.kind(value), kind) {
        (Kind::F64, Kind::F32) => code.op(Op::F32DemoteF64, &[value]),
        (Kind::F32, Kind::F64) => code.op(Op::F64PromoteF32, &[value]),
        _ => value,
    };
    values.into_iter().zip(kinds).map(convert).collect()
}

/// The heap check's blocks and stacks together.
fn live_blocks(report: ProcId) -> Proc {
    let mut code = Builder::new("heap.live".into(), vec![Kind::I64]);
    let counts = code.call(report, Vec::new(), &[Kind::I64; 4]);
    let live = code.op(Op::I64Add, &counts[..2]);
    code.end(Term::Return(vec![live]));
    code.proc
}
