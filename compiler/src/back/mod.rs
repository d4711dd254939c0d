//! The back end, from specialised Core to Wasm.

mod control;
mod emit;
mod explain;
mod improve;
mod ir;
mod layout;
mod options;
mod plan;
mod refcount;
mod split;
pub mod target;
mod translate;

pub use emit::Module;
pub use explain::explain;
pub use options::{Lowering, Options};

use crate::base::source::Sources;
use crate::core::Program;
use control::{bubble, cps, switch};
use improve::depth::Depths;
use improve::{loops, tidy, updates};
use plan::ControlPlan;

pub fn compile(mut program: Program, sources: &Sources, options: &Options) -> Module {
    split::split_long_blocks(&mut program);
    let mut module = lower(&program, sources, options);
    refcount::count_references(&mut module, options.optimise);
    emit::emit(module, options)
}

fn lower(program: &Program, sources: &Sources, options: &Options) -> ir::Module {
    let plan = ControlPlan::new(program, options.lowering);
    let mut module = translate::translate(program, sources, &plan, options);
    module.procs.values_mut().for_each(tidy::tidy);
    Depths::new(&module).relax_tail_calls(&mut module);
    updates::empty_cells_early(&mut module);
    for id in module.procs.ids() {
        loops::make_loops(id, &mut module.procs[id], options.optimise, plan.has_multi);
    }
    // A recursion that has become a loop is now bounded.
    let depths = Depths::new(&module);
    depths.relax_tail_calls(&mut module);
    if options.lowering == Lowering::Cps {
        cps::lower(&mut module, &depths);
    }
    if plan.has_bubbles {
        bubble::lower(&mut module);
    }
    if plan.has_hand_overs {
        switch::lower(&mut module);
    }
    module
}
