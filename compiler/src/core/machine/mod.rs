//! The reference machine: what a Core program means.
//!
//! It is a CEK machine whose continuation is a stack of (frames, handler) pairs, after Hillerström, Lindley and Atkey,
//! "Effect handlers via generalised continuations" (2020). It runs linked Core before specialisation, shares no code
//! with the back end, and decides what is right where the lowerings disagree.
//!
//! Start with `eval.rs`, the steps for plain code, and then `control.rs`, those for handlers and unwinding.

mod array;
mod buffer;
mod cell;
mod continuation;
mod control;
mod env;
mod eval;
mod event;
mod host;
mod list;
mod natives;
mod prim;
mod release;
mod structural;
mod trace;
mod value;

use std::sync::atomic::AtomicBool;

pub use event::{Event, Layer, What};
pub use host::*;
pub use natives::show_float;

use crate::base::source::Sources;
use crate::core::{FunctionId, Program};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Tells [`Host::trace`] of each [`Event`].
    pub trace: bool,
    /// Stops the program after this many steps.
    pub max_steps: Option<u64>,
    /// Stops the program once this is set.
    pub interrupt: Option<&'static AtomicBool>,
}

/// Why a run ended before its function returned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The program asked to exit with this status.
    Exit(i32),
    /// A run-time error, which is not yet reported. `place` is `file:line:column`, or empty.
    Failure { message: String, place: String },
    /// [`Options::max_steps`] were not enough, or [`Options::interrupt`] was set.
    OutOfSteps,
    /// No step applies. This is a fault of the compiler, never of the program.
    Stuck(String),
}

/// Calls `function`, which takes no arguments and handles every effect that it performs.
pub fn run(
    program: &Program,
    sources: &Sources,
    function: FunctionId,
    host: &mut dyn Host,
    options: Options,
) -> Result<(), Stop> {
    eval::Machine::new(program, sources, host, options).call_alone(function, Vec::new()).map(drop)
}
