//! The three lowerings. Each is one file here, for what the compiler generates, and one of the same name in
//! `library/support`, for what runs beside it.

pub mod bubble;
pub mod cps;
mod frames;
pub mod switch;
pub mod symmetric;

use crate::abi::Support;
use crate::back::options::Lowering;

/// What generated code asks of the runtime to move control, under any lowering.
#[derive(Clone, Copy)]
pub enum Transfer {
    RunHandler,
    Capture,
    ResumeDeep,
    ResumeShallow,
    Abandon,
    /// Only where handlers bubble.
    RunFrames,
    /// These three only where they have stacks.
    Leave,
    GiveTurn,
    EndTurn,
}

impl Transfer {
    pub fn support(self, lowering: Lowering) -> Support {
        let (on_the_stack, in_cps) = match self {
            Transfer::RunHandler => (Support::RunHandler, Support::CpsRunHandler),
            Transfer::Capture => (Support::Capture, Support::CpsCapture),
            Transfer::ResumeDeep => (Support::ResumeDeep, Support::CpsResumeDeep),
            Transfer::ResumeShallow => (Support::ResumeShallow, Support::CpsResumeShallow),
            Transfer::Abandon => (Support::Abandon, Support::CpsAbandon),
            Transfer::RunFrames => return Support::RunFrames,
            Transfer::Leave => return Support::Leave,
            Transfer::GiveTurn => return Support::GiveTurn,
            Transfer::EndTurn => return Support::EndTurn,
        };
        if lowering == Lowering::Cps { in_cps } else { on_the_stack }
    }
}
