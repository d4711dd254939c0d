//! The back end, from specialised Core to Wasm.

mod control;
mod emit;
mod explain;
mod fields;
pub mod finish;
mod ids;
mod improve;
pub mod ir;
mod layout;
pub mod lines;
mod options;
mod plan;
mod refcount;
mod split;
pub mod target;
mod translate;

pub use emit::{Module, emit};
pub use explain::{explain, explain_masks};
pub use options::{Lowering, Options};

use crate::base::pass::{Pass, Watcher};
use crate::core::Program;
use control::{bubble, cps, switch, symmetric};
use improve::{depth, heat, loops, resumes, stores, stubs, tidy, updates};
use plan::ControlPlan;

/// Puts Core into the form that the plan is made from.
pub fn prepare(program: &mut Program, options: &Options, watcher: Watcher) {
    watcher.run(Pass::Fields, program, |program| fields::read_fields_early(program, options.small));
    watcher.run(Pass::Split, program, split::split_long_blocks);
    watcher.run(Pass::Ids, program, ids::give_ids);
}

/// From [prepared](prepare) Core to the low IR, with a lowering applied and references counted.
pub fn lower(program: &Program, options: &Options, watcher: Watcher) -> ir::Module {
    let plan = ControlPlan::new(program, options);
    watcher.made(Pass::Plan, &explain::Planned { program, plan: &plan });
    let translating = watcher.begin(Pass::Translate, program);
    let mut module = translate::translate(program, watcher.sources, &plan, options);
    translating.end(&module);

    watcher.run(Pass::Tidy, &mut module, |module| module.procs.values_mut().for_each(tidy::tidy));
    watcher.run(Pass::Depth, &mut module, depth::relax_tail_calls);
    watcher.run(Pass::Stores, &mut module, stores::remove_idle_stores);
    watcher.run(Pass::Updates, &mut module, updates::empty_cells_early);
    if plan.has_switches && options.optimise && !options.small {
        watcher.run(Pass::Resumes, &mut module, resumes::inline_resumes);
    }
    watcher.run(Pass::Loops, &mut module, |module| loops::make_loops(module, options.optimise, plan.has_multi));
    // A recursion that has become a loop is now bounded.
    let depths = watcher.run(Pass::Depth, &mut module, depth::relax_tail_calls);
    if options.optimise && !options.small {
        watcher.run(Pass::Heat, &mut module, heat::mark_seldom);
    }

    if options.lowering == Lowering::Cps {
        watcher.run(Pass::Cps, &mut module, |module| cps::lower(module, &depths));
    }
    if plan.stacks.is_symmetric() {
        watcher.run(Pass::Symmetric, &mut module, symmetric::guard_clauses);
    }
    if plan.has_bubbles || plan.stacks.is_symmetric() {
        watcher.run(Pass::Bubble, &mut module, |module| bubble::lower(module, options.small));
    }
    if plan.has_hand_overs {
        watcher.run(Pass::Switch, &mut module, switch::lower);
    }
    if options.optimise && !options.small {
        watcher.run(Pass::Stubs, &mut module, stubs::inline_stubs);
    }

    watcher.run(Pass::Borrow, &mut module, refcount::infer_borrowing);
    watcher.run(Pass::Refcount, &mut module, |module| {
        refcount::count_references(module, options.optimise && !options.small)
    });
    if options.optimise {
        watcher.run(Pass::Unique, &mut module, refcount::remove_idle_tests);
    }
    module
}
