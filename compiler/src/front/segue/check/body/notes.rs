//! What the typed tree does not keep of a function's source, and warnings and edits need.

use rustc_hash::FxHashMap;

use crate::base::source::{SourceFile, Span};
use crate::core::{FunctionId, Name, Var};
use crate::front::segue::check::tree::Slot;
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::syntax::ast;

pub struct Notes<'a> {
    pub source: &'a SourceFile,
    /// Absent for a constant or a test.
    pub function: Option<(&'a ast::Item, &'a ast::Function)>,
    /// Where the later alternatives of a pattern bind a variable again.
    pub rebound: FxHashMap<Var, Vec<Span>>,
    /// The last arm of each `match`, by its keyword.
    pub last_arms: FxHashMap<Span, Span>,
    pub dropped: Vec<Dropped>,
    /// For each of two statements that may be one subtraction, by its start.
    pub splits: FxHashMap<u32, Split>,
}

impl<'a> Notes<'a> {
    pub fn new(item: &'a ast::Item, source: &'a SourceFile) -> Self {
        let function = if let ast::ItemKind::Function(function) = &item.kind { Some((item, function)) } else { None };
        let (rebound, last_arms, dropped, splits) = Default::default();
        Notes { source, function, rebound, last_arms, dropped, splits }
    }
}

pub struct Dropped {
    pub span: Span,
    pub ty: Slot,
    pub work: Work,
}

/// What an expression does last.
pub enum Work {
    Computes,
    /// The call, and then those in the lambdas that it is given.
    Calls(Vec<Call>),
    Other,
}

pub struct Call {
    pub function: FunctionId,
    /// Apart from lambdas.
    pub arguments: Vec<Slot>,
    pub result: Slot,
}

/// A statement that ends in a value, and one on the next line that starts with `-`.
#[derive(Clone, Copy)]
pub struct Split {
    pub above: Span,
    pub value: Slot,
    pub below: Span,
}

/// A construct that changes which effects are in force.
pub struct Surrounding {
    pub span: Span,
    /// The ambient row just outside.
    pub outer: Ty,
    pub kind: Construct,
}

#[derive(Clone)]
pub enum Construct {
    /// A lambda or a local function.
    Function,
    /// With all that comes before its block, if it hides only one effect.
    Mask(Option<Span>),
    /// The clauses of a handler, with the row of what it handles.
    Clauses(Ty),
    /// The arguments of a call that gives functions to the handler of this effect.
    Handover { carrier: Head, callee: Name, operation: Option<(u32, Vec<Span>)> },
    /// The name of a declared function that lists an effect carrying functions.
    Carrying(FunctionId),
}
