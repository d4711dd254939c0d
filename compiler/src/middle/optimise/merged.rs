//! What the passes on handlers tell `segue explain`.

use crate::base::source::Span;
use crate::core::analysis::{Op, Resumes};
use crate::core::{Clause, Handle, Name, Program};

/// A copy of a clause that has become part of the code that performs its operation.
pub struct MergedClause {
    pub handler: Span,
    pub clause: Span,
    pub operation: Name,
    pub resumes: Resumes,
}

impl MergedClause {
    pub fn new(program: &Program, handle: &Handle, clause: &Clause, resumes: Resumes) -> Self {
        let operation = Op::answered_by(handle, clause).declaration(program).name.clone();
        Self { handler: handle.span, clause: clause.span, operation, resumes }
    }
}
