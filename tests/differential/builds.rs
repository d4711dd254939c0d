//! The builds that a module of generated programs meets, and the engines that run them.

#[path = "../../src/baseline/mod.rs"]
mod baseline;

use std::fmt;

use segue_compiler::{Lowering, Program};
use segue_wasm_runtime::STACK_SWITCHING;

use crate::engines::{self, Build, Outcome};
use crate::light;

#[derive(Clone, Copy, PartialEq)]
pub struct Trial {
    build: Build,
    /// Takes the tail calls out of the module.
    baseline: bool,
    /// Runs it on the product's runtime, and not on a light engine.
    on_product: bool,
}

impl Trial {
    /// The sixteen builds, of which a quarter run on the product's runtime. `turn` says which.
    pub fn sixteen(turn: u64) -> impl Iterator<Item = Trial> {
        let trial =
            |(build, place): (Build, u64)| Trial { build, baseline: false, on_product: place.is_multiple_of(4) };
        engines::builds().zip(turn..).map(trial)
    }

    /// What the commands build, starting from the one whose turn it is. Their number is a prime, so that each meets
    /// every kind of batch.
    pub fn shipped(turn: u64, on_product: bool) -> impl Iterator<Item = Trial> {
        use Lowering::{Auto, Bubble, Cps, Switch};
        let first = Build::all().next().expect("there are builds");
        let plain = Build { lowering: Bubble, optimise: true, check_heap: false, ..first };
        let run = Build { lowering: Auto, symmetric: true, lines: true, ..plain };
        let build = Build { merges: true, ..plain };
        let builds = [
            (run, false),
            (Build { lowering: Switch, ..run }, false),
            (Build { check_heap: true, ..run }, false),
            (Build { optimise: false, ..run }, false),
            // Few handlers of a small program would get a stack, and it would never run out of them.
            (Build { stacks: Some(2), ..run }, false),
            (build, false),
            (build, true),
            (Build { lowering: Cps, ..build }, false),
            (Build { lowering: Switch, ..build }, false),
            // A service, as it is built and as it is served.
            (Build { small: true, ..build }, false),
            (Build { small: true, lines: true, ..plain }, false),
        ];
        let mut trials = Vec::from_iter(builds.map(|(build, baseline)| Trial { build, baseline, on_product }));
        trials.retain(|trial| STACK_SWITCHING || !trial.build.may_switch());
        let first = turn as usize % trials.len();
        trials.rotate_left(first);
        trials.into_iter()
    }

    pub fn compile(self, program: &Program) -> Result<Vec<u8>, String> {
        let wasm = engines::compile(program, self.build)?;
        if self.baseline { baseline::rewrite(&wasm).map(|(wasm, _)| wasm) } else { Ok(wasm) }
    }

    pub fn run(self, wasm: &[u8]) -> Result<Outcome, String> {
        if self.on_product { engines::run(wasm, b"") } else { light::run(wasm) }
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.build, if self.baseline { ", and --baseline" } else { "" })
    }
}
