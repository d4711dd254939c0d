//! The optimiser, from specialised Core to specialised Core. `docs/optimiser.md` describes it.
//!
//! The simplifier makes the code under each handler known. The passes on handlers then replace what they can by
//! closures, which the simplifier removes in turn; that may uncover more, so the two alternate. The closures
//! that are left become data, which makes yet more code known.

mod branches;
mod capabilities;
mod cells;
mod clauses;
mod closures;
mod contify;
mod dead;
mod defunctionalise;
mod effects;
mod facts;
mod fold;
mod fuse;
mod graph;
mod inlining;
mod joins;
mod lift;
mod locals;
mod prune;
mod recursion;
mod reduce;
mod shape;
mod simplify;
mod sole;

use crate::core::{FunctionId, Program};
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
    /// Stack switching has been asked for by name, so a handler that would use it is not fused.
    pub keeps_stacks: bool,
    pub is_cps: bool,
}

pub fn optimise(program: &mut Program, options: Options) {
    // Until it is clear which parts of the back end's runtime are needed, no time is spent on them.
    let runtime = prune::set_runtime_aside(program);
    prune::remove_idle_clean_ups(program);
    let mut simplifier = Simplifier::new(program);
    let mut fusion = Fusion { fuel: BASE_FUSION_FUEL + simplifier.graph.size(), keeps_stacks: options.keeps_stacks };
    let has_contended_cell = (simplifier.graph.recount(program).into_iter())
        .any(|id| program.functions[id].code().is_some_and(cells::has_contended_cell));
    let mut optimiser = Optimiser { simplifier, program, effects: None, has_contended_cell };
    // Inlining may copy a handler, which would then no longer be the only one.
    optimiser.run_with_effects(sole::call_sole_handlers);
    for _ in 0..DEFUNCTIONALISATIONS {
        optimiser.remove_handlers(&mut fusion);
        optimiser.run(defunctionalise::expand_once);
        optimiser.simplifier.copies.forget();
        if !optimiser.run(defunctionalise::defunctionalise) {
            break;
        }
    }
    let Optimiser { program, mut simplifier, .. } = optimiser;
    let used = simplifier.graph.recount(program);
    prune::restore_runtime(program, runtime, &used, options.is_cps);
    simplifier.last_sweep(program);
    let used = simplifier.graph.recount(program);
    prune::keep_functions(program, used);
}

struct Optimiser<'a> {
    program: &'a mut Program,
    simplifier: Simplifier,
    /// The last analysis, for as long as nothing changes.
    effects: Option<Effects>,
    has_contended_cell: bool,
}

impl Optimiser<'_> {
    fn remove_handlers(&mut self, fusion: &mut Fusion) {
        for _ in 0..MAX_ROUNDS {
            let mut changed = self.run_with_effects(sole::call_sole_handlers);
            changed |= self.run_with_effects(capabilities::pass_capabilities);
            changed |=
                self.run_with_effects(|program, effects, used| fuse::fuse_handlers(program, effects, used, fusion));
            if !changed {
                break;
            }
        }
    }

    /// Runs a pass over the functions in use, and simplifies those that it says it has changed.
    fn run(&mut self, pass: impl FnOnce(&mut Program, &[FunctionId]) -> Vec<FunctionId>) -> bool {
        let used = self.simplifier.graph.recount(self.program);
        let changed = pass(self.program, &used);
        changed.iter().for_each(|&id| self.simplifier.touch(self.program, id));
        if self.simplifier.sweep(self.program) {
            self.effects = None;
        }
        !changed.is_empty()
    }

    fn run_with_effects(
        &mut self,
        pass: impl FnOnce(&mut Program, &Effects, &[FunctionId]) -> Vec<FunctionId>,
    ) -> bool {
        let used = self.simplifier.graph.recount(self.program);
        let mut changed = Vec::new();
        if self.effects.is_none() && used.iter().any(|&id| self.simplifier.graph[id].handles) {
            let effects = self.effects.insert(Effects::analyse(self.program, &used, self.has_contended_cell));
            changed = prune::remove_idle_masks(self.program, effects, &used);
        }
        changed.extend(self.effects.as_ref().map(|effects| pass(self.program, effects, &used)).unwrap_or_default());
        self.run(|_, _| changed)
    }
}
