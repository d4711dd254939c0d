//! From the low IR to a Wasm module, with only what its exports reach.
//!
//! ```text
//! b0: w1 = i64_lt_s i0, 0  =>  (if (i64.lt_s (local.get 0) (i64.const 0))
//!     branch w1 b1 b2            (then (return (i64.const 0))))
//! b1: return 0                 (local.get 0)
//! b2: return i0
//! ```

mod assembler;
mod conventions;
mod dispatch;
mod flow;
mod heap;
mod image;
mod insts;
mod limits;
mod marks;
mod outline;
mod shorten;
mod stack_types;
mod stacks;
mod structure;
mod writer;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{BranchHints, CodeSection};

use crate::back::ir::{self, Callee, ProcId};
use crate::back::lines::Lines;
use crate::back::options::Options;
use crate::base::arena::Arena;
use crate::base::pass::{Pass, Watcher};
use crate::core::Name;
use assembler::Assembler;
use limits::TooLarge;

pub struct Module {
    pub wasm: Vec<u8>,
    /// Whether the module holds stack-switching instructions. Under `Switch` it may need none.
    pub switches_stacks: bool,
    /// Each with its module and its name.
    pub imports: Vec<(Name, Name)>,
    /// Of every function, by its index. The module itself may leave some out.
    pub names: Vec<String>,
    /// Empty unless the options ask for them.
    pub lines: Lines,
}

pub fn emit(mut module: ir::Module, options: &Options, watcher: Watcher) -> Result<Module, TooLarge> {
    let leaving = if options.optimise { outline::leaving_blocks(&module) } else { Vec::new() };
    watcher.run(Pass::Conventions, &mut module, conventions::apply);
    let has_function_table = !(options.one_table && module.stacks.worker.is_some());
    if !has_function_table {
        watcher.run(Pass::Dispatch, &mut module, dispatch::call_without_table);
    }
    if options.optimise {
        watcher.run(Pass::Outline, &mut module, |module| outline::outline(module, options.small, &leaving));
    }
    // Decided once, since it settles which support functions are needed and `structure` may change a size.
    let inline: Arena<ProcId, bool> = module.procs.values().map(|proc| heap::is_inline(proc, options)).collect();
    let mut functions = reachable(&module, &inline);
    if options.small {
        most_called_first(&module, &mut functions);
    }
    functions.sort_by_key(|&id| module.procs[id].import.is_none());
    let defined: Vec<ProcId> = functions.iter().copied().filter(|&id| module.procs[id].import.is_none()).collect();
    let places = watcher.run(Pass::Structure, &mut module, |module| structure::structure(module, &defined));

    let imports = functions.iter().filter_map(|&id| module.procs[id].import.clone()).collect();
    let names = functions.iter().map(|&id| module.procs[id].name.clone()).collect();
    let mut lines = marks::of_frames(&module, options, watcher.sources);
    lines.marks.resize(functions.len() - defined.len(), Vec::new());
    let mut assembler = Assembler::new(&module, functions, has_function_table);
    let (mut code, mut hints) = (CodeSection::new(), BranchHints::new());
    for (&id, places) in defined.iter().zip(&places) {
        let flow::Written { function, hints: own_hints, positions } =
            flow::function(&mut assembler, &module.procs[id], places, inline[id], options)?;
        marks::add_function(&mut lines, &module, id, &positions, watcher.sources);
        code.function(&function);
        if !own_hints.is_empty() && !options.small && !module.procs[id].seldom {
            hints.function_hints(assembler.index(id), own_hints);
        }
    }
    Ok(Module {
        switches_stacks: module.stacks.worker.is_some(),
        imports,
        names,
        lines,
        wasm: assembler.finish(&code, &hints, options),
    })
}

/// The first 128 have indices of one byte.
fn most_called_first(module: &ir::Module, functions: &mut IndexSet<ProcId, FxBuildHasher>) {
    let mut calls: Arena<ProcId, usize> = module.procs.values().map(|_| 0).collect();
    for (call, _) in functions.iter().flat_map(|&id| module.procs[id].calls()) {
        call.callee.proc().inspect(|&callee| calls[callee] += 1);
    }
    functions.sort_by_key(|&id| std::cmp::Reverse(calls[id]));
}

fn reachable(module: &ir::Module, inline: &Arena<ProcId, bool>) -> IndexSet<ProcId, FxBuildHasher> {
    let exported = module.exports.iter().map(|&(_, proc)| proc);
    let mut reached: IndexSet<ProcId, FxBuildHasher> = exported.chain(module.stacks.worker).collect();
    let (mut done, mut has_table) = (0, false);
    while let Some(&id) = reached.get_index(done) {
        done += 1;
        let proc = &module.procs[id];
        for (call, _) in proc.calls() {
            match call.callee {
                Callee::Direct(callee) | Callee::Control(callee) => _ = reached.insert(callee),
                Callee::Indirect(_) | Callee::Raw(_) if !has_table => {
                    has_table = true;
                    reached.extend(module.table());
                }
                _ => {}
            }
        }
        for inst in proc.blocks.values().flat_map(|block| &block.insts) {
            let called = heap::called_by(inst, module, inline[id]).into_iter();
            reached.extend(called.map(|support| module.support[&support]));
        }
    }
    reached
}
