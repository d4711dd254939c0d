//! The optimiser, from specialised Core to specialised Core. `docs/optimiser.md` describes it.
//!
//! The simplifier makes the code under each handler known. The passes on handlers then replace what they can by
//! closures, which the simplifier removes in turn; that may uncover more, so the two alternate.

mod branches;
mod capabilities;
mod cells;
mod clauses;
mod closures;
mod contify;
mod dead;
mod effects;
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

use crate::core::{Expr, FunctionId, Program};
use effects::Effects;
use simplify::Simplifier;

/// Handlers that get in each other's way are removed one a round.
const MAX_ROUNDS: usize = 6;
/// How much code fusion may copy, beyond the size of the program.
const BASE_FUSION_FUEL: usize = 10_000;

pub fn optimise(program: &mut Program) {
    prune::remove_idle_clean_ups(program);
    let mut optimiser = Optimiser { simplifier: Simplifier::new(program), program };
    let mut fuel = BASE_FUSION_FUEL + optimiser.simplifier.graph.size();
    // Inlining may copy a handler, which would then no longer be the only one.
    optimiser.on_handlers(sole::call_sole_handlers);
    optimiser.simplifier.sweep(optimiser.program);
    for _ in 0..MAX_ROUNDS {
        let mut changed = optimiser.on_handlers(sole::call_sole_handlers);
        changed |= optimiser.on_handlers(capabilities::pass_capabilities);
        optimiser.simplifier.sweep(optimiser.program);
        changed |= optimiser
            .on_handlers(|program, effects, functions| fuse::fuse_handlers(program, effects, functions, &mut fuel));
        optimiser.simplifier.sweep(optimiser.program);
        if !changed {
            break;
        }
    }
    let Optimiser { program, mut simplifier } = optimiser;
    simplifier.last_sweep(program);
    let used = simplifier.graph.recount(program);
    prune::keep_functions(program, used);
}

struct Optimiser<'a> {
    program: &'a mut Program,
    simplifier: Simplifier,
}

impl Optimiser<'_> {
    /// Runs a pass that needs the effect analysis, and that gives the functions which it changed.
    fn on_handlers(&mut self, pass: impl FnOnce(&mut Program, &Effects, &[FunctionId]) -> Vec<FunctionId>) -> bool {
        let functions = self.simplifier.graph.recount(self.program);
        let mut bodies = functions.iter().filter_map(|&id| self.program.functions[id].code());
        if !bodies.any(|body| shape::contains(body, |expr| matches!(expr, Expr::Handle(_) | Expr::Adapt(_)))) {
            return false;
        }
        let effects = Effects::analyse(self.program, &functions);
        let mut changed = prune::remove_idle_masks(self.program, &effects, &functions);
        changed.extend(pass(self.program, &effects, &functions));
        changed.iter().for_each(|&id| self.simplifier.touch(self.program, id));
        !changed.is_empty()
    }
}
