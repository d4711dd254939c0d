//! The optimiser, from specialised Core to specialised Core. `docs/optimiser.md` describes it.
//!
//! The simplifier makes the code under each handler known. The passes on handlers then replace what they can by
//! closures, which the simplifier removes in turn; that may uncover more, so the two alternate. The closures
//! that are left become data, which makes yet more code known.

mod branches;
mod capabilities;
mod cells;
mod closures;
mod contify;
mod dead;
mod defunctionalise;
mod effects;
mod facts;
mod fold;
mod frequency;
mod function_types;
mod fuse;
mod graph;
mod inlining;
mod instances;
mod joins;
mod lift;
mod locals;
mod merged;
mod once;
mod prune;
mod recursion;
mod reduce;
mod shape;
mod simplify;
mod sole;
mod vacate;

pub use fuse::KeptStacks;
pub use merged::MergedClause;

use crate::base::pass::{Pass, Watcher};
use crate::core::analysis::var_uses;
use crate::core::{Block, FunctionId, Program};
use effects::Effects;
use fuse::Fusion;
use simplify::Simplifier;

/// Handlers that get in each other's way are removed one a round.
const MAX_ROUNDS: usize = 5;
/// Once for the program's own closures, and once for those that the passes on handlers then make.
const DEFUNCTIONALISATIONS: usize = 2;
/// How much code fusion may copy, beyond the size of the program.
const BASE_FUSION_FUEL: usize = 10_000;

/// What the optimiser needs to know of the lowering.
#[derive(Clone, Copy)]
pub struct Options {
    pub keeps_stacks: KeptStacks,
    pub is_cps: bool,
    /// Copies only code that is about as small as its call, and so fuses no handler.
    pub small: bool,
}

/// Gives the clauses that it has merged with the code under their handlers.
pub fn optimise(program: &mut Program, options: Options, watcher: Watcher) -> Vec<MergedClause> {
    // Until it is clear which parts of the back end's runtime are needed, no time is spent on them.
    let runtime = prune::set_runtime_aside(program);
    watcher.run(Pass::Prune, program, prune::remove_idle_clean_ups);
    let mut simplifier = Simplifier::new(program, options.small, watcher);
    let mut fusion = Fusion {
        fuel: if options.small { 0 } else { BASE_FUSION_FUEL + simplifier.graph.size() },
        keeps_stacks: options.keeps_stacks,
    };
    let shares_var = |body: &Block| var_uses(body).values().any(|usage| usage.is_shared());
    let used = simplifier.graph.recount(program);
    let has_shared_vars = used.into_iter().filter_map(|id| program.functions[id].code()).any(shares_var);
    let mut optimiser = Optimiser {
        simplifier,
        program,
        watcher,
        effects: None,
        has_shared_vars,
        small: options.small,
        merged: Vec::new(),
    };

    // Inlining may copy a handler, which would then no longer be the only one.
    optimiser.run_on_handlers(Pass::Sole, sole::call_sole_handlers);
    for _ in 0..DEFUNCTIONALISATIONS {
        optimiser.remove_handlers(&mut fusion);
        optimiser.run(Pass::Once, once::expand_once);
        optimiser.simplifier.copies.forget();
        if !optimiser.run(Pass::Defunctionalise, defunctionalise::defunctionalise) {
            break;
        }
    }

    optimiser.run(Pass::Prune, prune::retire_idle_clauses);

    let Optimiser { program, mut simplifier, merged, .. } = optimiser;
    let used = simplifier.graph.recount(program);
    prune::restore_runtime(program, runtime, &used, options.is_cps);
    simplifier.last_sweep(program);
    let used = simplifier.graph.recount(program);
    watcher.run(Pass::Prune, program, |program| prune::keep_functions(program, used));
    merged
}

struct Optimiser<'a> {
    program: &'a mut Program,
    watcher: Watcher<'a>,
    simplifier: Simplifier<'a>,
    /// The last analysis, for as long as nothing changes.
    effects: Option<Effects>,
    has_shared_vars: bool,
    small: bool,
    merged: Vec<MergedClause>,
}

impl Optimiser<'_> {
    fn remove_handlers(&mut self, fusion: &mut Fusion) {
        for _ in 0..MAX_ROUNDS {
            let mut changed = !self.small && self.run(Pass::Instances, instances::separate_instances);
            changed |= self.run_on_handlers(Pass::Sole, sole::call_sole_handlers);
            changed |= self.run_on_handlers(Pass::Capabilities, capabilities::pass_capabilities);
            changed |= self.run_on_handlers(Pass::Fuse, |program, effects, used, merged| {
                fuse::fuse_handlers(program, effects, used, fusion, merged)
            });
            if !changed {
                break;
            }
        }
    }

    /// Runs a pass over the functions in use, and simplifies those that it says it has changed.
    fn run(&mut self, pass: Pass, work: impl FnOnce(&mut Program, &[FunctionId]) -> Vec<FunctionId>) -> bool {
        let used = self.simplifier.graph.recount(self.program);
        let changed = self.watcher.run(pass, self.program, |program| work(program, &used));
        self.simplify(&changed)
    }

    /// The same for a pass that needs to know of effects. It does not run if no handler is left.
    fn run_on_handlers(
        &mut self,
        pass: Pass,
        work: impl FnOnce(&mut Program, &Effects, &[FunctionId], &mut Vec<MergedClause>) -> Vec<FunctionId>,
    ) -> bool {
        let used = self.simplifier.graph.recount(self.program);
        let mut changed = Vec::new();
        if self.effects.is_none() && used.iter().any(|&id| self.simplifier.graph[id].handles) {
            let effects = self.effects.insert(Effects::analyse(self.program, &used, self.has_shared_vars));
            changed = self
                .watcher
                .run(Pass::Prune, self.program, |program| prune::remove_idle_masks(program, effects, &used));
        }
        if let Some(effects) = &self.effects {
            let merged = &mut self.merged;
            changed.extend(self.watcher.run(pass, self.program, |program| work(program, effects, &used, merged)));
        }
        self.simplify(&changed)
    }

    /// Gives whether there was anything to simplify.
    fn simplify(&mut self, changed: &[FunctionId]) -> bool {
        for &id in changed {
            self.simplifier.touch(self.program, id);
        }
        if self.simplifier.sweep(self.program) {
            self.effects = None;
        }
        !changed.is_empty()
    }
}
