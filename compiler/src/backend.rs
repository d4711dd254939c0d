//! The back end, from specialised Core to Wasm: lower, count references, emit.

pub use crate::emit::Module;
pub use crate::lower::{Lowering, Options, explain};

use crate::core::Program;
use crate::source::Sources;
use crate::{emit, lower, refcount};

pub fn compile(mut program: Program, sources: &Sources, options: &Options) -> Module {
    lower::split_long_blocks(&mut program);
    let mut module = lower::lower(&program, sources, options);
    refcount::count_references(&mut module, options.optimise);
    emit::emit(module, options)
}
