//! The type that a place asks for, and why.

use crate::base::source::Span;
use crate::front::segue::check::types::Ty;
use crate::front::segue::syntax::ast::BinaryOp;

#[derive(Clone, Copy)]
pub struct Expected {
    pub ty: Ty,
    pub why: Why,
}

/// Each span is that of the cause.
#[derive(Clone, Copy)]
pub enum Why {
    Plain,
    Annotation(Span),
    Result(Span),
    /// The signature has no `->`.
    NoResult(Span),
    /// The name of the callee, where it is declared.
    Argument(Span),
    Variable(Span),
    Operand(Span, BinaryOp),
    Branch(Span),
    Item(Span),
    Answer(Span),
    Condition,
    NoElse,
    /// The type is `()`, but any value will do, since it is dropped.
    Dropped,
    Pattern,
}

impl Expected {
    pub const DROPPED: Expected = Expected { ty: Ty::UNIT, why: Why::Dropped };
}

impl From<Ty> for Expected {
    fn from(ty: Ty) -> Self {
        Expected { ty, why: Why::Plain }
    }
}
