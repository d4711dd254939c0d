//! The back end, from specialised Core to Wasm.

mod control;
mod emit;
mod explain;
mod improve;
mod ir;
mod layout;
mod plan;
mod refcount;
mod runtime;
mod split;
pub mod target;
mod translate;

pub use emit::Module;
pub use explain::explain;

use crate::base::source::Sources;
use crate::core::Program;
use control::frames::Frames;
use control::{bubble, cps, switch};
use improve::depth::Depths;
use improve::{loops, tidy, updates};
use plan::Plan;
use translate::Translator;

/// How the clauses that need a continuation get one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lowering {
    /// Stack switching, but for effects that may hold more suspended computations than an engine has stacks.
    Auto,
    Switch,
    Bubble,
    Cps,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub lowering: Lowering,
    pub optimise: bool,
    /// Counts blocks and stacks, catches double frees, and exports `segue:heap`.
    pub check_heap: bool,
    /// How many stacks [`Lowering::Auto`] uses before it bubbles.
    pub auto_stacks: u32,
}

pub fn compile(mut program: Program, sources: &Sources, options: &Options) -> Module {
    split::split_long_blocks(&mut program);
    let mut module = lower(&program, sources, options);
    refcount::count_references(&mut module, options.optimise);
    emit::emit(module, options)
}

fn lower(program: &Program, sources: &Sources, options: &Options) -> ir::Module {
    let plan = Plan::new(program, options.lowering);
    let is_cps = options.lowering == Lowering::Cps;
    let mut translator = Translator::new(program, sources, &plan, options);
    let fail = translator.support("fail");
    let frames = Frames { find_node: plan.has_multi.then(|| translator.support("find_node")), pops: is_cps };
    let unwind = is_cps.then(|| translator.support("cps_unwind"));
    let take_over = plan.has_hand_overs.then(|| translator.support("take_over"));
    translator.exports();
    let mut module = translator.module;

    module.procs.values_mut().for_each(tidy::tidy);
    Depths::new(&module, fail).relax_tail_calls(&mut module);
    updates::empty_cells_early(&mut module);
    for id in module.procs.ids() {
        loops::make_loops(id, &mut module.procs[id], options.optimise, plan.has_multi);
    }
    // A recursion that has become a loop is now bounded.
    let depths = Depths::new(&module, fail);
    depths.relax_tail_calls(&mut module);
    if let Some(unwind) = unwind {
        cps::lower(&mut module, &depths, &frames, unwind);
    }
    if plan.has_bubbles {
        bubble::lower(&mut module, &frames);
    }
    if let Some(take_over) = take_over {
        switch::lower(&mut module, take_over);
    }
    module
}
