//! The back end, from specialised Core to Wasm: lower, count references, emit.

use crate::core::Program;
use crate::source::Sources;

/// How the clauses that need a continuation get one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

pub struct Module {
    pub wasm: Vec<u8>,
    /// Whether the module holds stack-switching instructions. Under `Switch` it may need none.
    pub switches_stacks: bool,
}

pub fn compile(_program: &Program, _sources: &Sources, _options: &Options) -> Module {
    Module { wasm: wasm_encoder::Module::new().finish(), switches_stacks: false }
}
