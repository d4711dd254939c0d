//! The back end, from specialised Core to Wasm: lower, count references, emit.

pub use crate::emit::Module;
pub use crate::lower::{Lowering, Options};

use crate::core::Program;
use crate::source::Sources;
use crate::{emit, lower, refcount};

pub fn compile(program: &Program, sources: &Sources, options: &Options) -> Module {
    let mut module = lower::lower(program, sources, options);
    refcount::count_references(&mut module, options.optimise);
    emit::emit(module, options)
}
