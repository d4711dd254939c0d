//! What the checker notes for an editor as it goes.

use super::types::Ty;
use crate::base::source::Span;
use crate::core::{FunctionId, Name};

#[derive(Default)]
pub struct Index {
    /// Each use of a name, with the name in its declaration.
    pub references: Vec<(Span, Span)>,
    /// Each expression and each variable where it is bound.
    pub types: Vec<Typed>,
    pub locals: Vec<Local>,
    /// The patterns of `let`, `var`, `for` and parameters that have no annotation.
    pub inferred: Vec<Span>,
    /// The name of the operation in each clause of a handler.
    pub clauses: Vec<Span>,
    pub masks: Vec<Mask>,
}

#[derive(Clone, Copy)]
pub struct Typed {
    pub span: Span,
    pub ty: Ty,
    /// The function whose type variables the type may hold.
    pub function: FunctionId,
}

pub struct Local {
    pub name: Name,
    pub typed: Typed,
    /// Where it can be used.
    pub scope: Span,
    pub is_parameter: bool,
    pub is_mutable: bool,
    pub is_function: bool,
}

/// An automatic one.
pub struct Mask {
    /// Of the function that it hides a handler from.
    pub span: Span,
    pub effect: String,
    /// What it does.
    pub words: String,
}
