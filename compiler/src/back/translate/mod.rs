//! From specialised Core to the low IR, in the same way for every lowering.
//!
//! ```text
//! fn twice(n) {       =>  b0: i1 = invoke risky(i0) to b1 or b2
//!   defer { done() }      b1: i2 = i64_mul i1, 2
//!   risky(n) * 2              call done()
//! }                           return i2
//!                         b2: call done(), with the unwinding put aside
//!                             exit
//! ```
//!
//! Each function, lambda, clause and handled expression becomes a procedure. A call that an operation may leave is
//! an `Invoke`, whose exit runs the clean-ups in scope; the lowerings add what captures it.

mod arrays;
mod body;
mod calls;
mod captures;
mod cells;
mod clauses;
mod closures;
mod consts;
mod data;
mod division;
mod drivers;
mod framed;
mod functions;
mod handlers;
mod masks;
mod overwrites;
mod prims;
mod procedure;
mod records;
mod resumers;
mod resumptions;
mod runtime;
mod scopes;
mod search;
mod stacked;
mod stacks;
mod translator;

use crate::back::ir::Module;
use crate::back::options::Options;
use crate::back::plan::ControlPlan;
use crate::base::source::Sources;
use crate::core::Program;
use translator::Translator;

pub fn translate(program: &Program, sources: &Sources, plan: &ControlPlan, options: &Options) -> Module {
    let mut translator = Translator::new(program, sources, plan, options);
    translator.declare_runtime();
    translator.declare_stacks();
    translator.exports();
    translator.module
}
