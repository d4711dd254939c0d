//! The ways in which tests and the fuzzer compile a program.

use std::fmt;

use segue_compiler::{Entries, Lowering, Options};
use wasmparser::WasmFeatures;

#[derive(Clone, Copy, PartialEq)]
pub struct Build {
    pub lowering: Lowering,
    pub optimise: bool,
    pub small: bool,
    pub check_heap: bool,
    pub symmetric: bool,
    pub lines: bool,
    /// Merges identical functions whatever their names, as `segue build` does.
    pub merges: bool,
    /// Has `auto` give stacks to all handlers until it has so many, so that a small program both switches and bubbles.
    pub stacks: Option<u32>,
}

impl Build {
    /// The heap check finds leaks, but replaces the inline allocation and counting that users get. So each lowering
    /// runs with it, optimised and not, and then as it ships. `-Os` is checked where handlers both switch and bubble.
    pub fn all() -> impl Iterator<Item = Build> {
        use Lowering::{Auto, Bubble, Cps, Switch};
        let plain = |(lowering, stacks)| Build {
            lowering,
            optimise: true,
            small: false,
            check_heap: false,
            symmetric: lowering == Switch,
            lines: false,
            merges: false,
            stacks,
        };
        let checked = [(Bubble, None), (Cps, None), (Switch, None), (Auto, Some(1))].map(plain).map(|build| {
            let checked = Build { check_heap: true, ..build };
            // Lines change how frames are resumed. This build both switches and bubbles, and no other has its module anyway.
            let mixes = build.lowering == Auto;
            [Build { optimise: false, ..checked }, Build { small: mixes, lines: mixes, ..checked }]
        });
        let shipped = [(Bubble, None), (Cps, None), (Switch, None), (Auto, None), (Auto, Some(2))].map(plain);
        let others = [
            Build { symmetric: false, ..plain((Switch, None)) },
            Build { symmetric: false, optimise: false, ..plain((Switch, None)) },
            Build { small: true, ..plain((Bubble, None)) },
        ];
        checked.into_iter().flatten().chain(shipped).chain(others)
    }

    pub fn may_switch(self) -> bool {
        matches!(self.lowering, Lowering::Switch | Lowering::Auto)
    }

    /// What its modules may use.
    pub fn features(self) -> WasmFeatures {
        if self.may_switch() { WasmFeatures::all() } else { WasmFeatures::WASM2 | WasmFeatures::TAIL_CALL }
    }

    pub fn options(self, entries: Entries) -> Options {
        let mut options = Options::default();
        (options.entries, options.lowering) = (entries, self.lowering);
        (options.optimise, options.small, options.check_heap) = (self.optimise, self.small, self.check_heap);
        (options.symmetric, options.eager_stacks) = (self.symmetric, self.stacks.is_some());
        options.auto_stacks = self.stacks.unwrap_or(options.auto_stacks);
        (options.lines, options.merge_across_names) = (self.lines, self.merges);
        options
    }
}

impl fmt::Display for Build {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "--lowering {}", format!("{:?}", self.lowering).to_lowercase())?;
        if self.symmetric {
            write!(out, " --symmetric")?;
        }
        if !self.optimise {
            write!(out, " -O0")?;
        }
        if self.small {
            write!(out, " -Os")?;
        }
        if self.check_heap {
            write!(out, " --check-heap")?;
        }
        if self.lines {
            write!(out, ", with lines")?;
        }
        if self.merges {
            write!(out, ", with functions merged")?;
        }
        self.stacks.map_or(Ok(()), |stacks| write!(out, ", bubbling after {stacks} stacks"))
    }
}
