//! What the checker of a function puts off until types and rows are known: `demands`, `pending` and `exhaustive` each
//! settle one kind.

use crate::base::source::Span;
use crate::core::{EffectId, Name};
use crate::front::coverage::{self, Pattern};
use crate::front::segue::check::tree::{MaskSite, Slot};
use crate::front::segue::check::types::{Clash, Head, Label, Ty};

/// `(..base, fields)`, whose type is `result`.
#[derive(Clone)]
pub struct Extension {
    pub base: Ty,
    pub fields: Vec<(Label, Ty)>,
    pub result: Ty,
}

pub struct Demand {
    pub callee: Ty,
    pub ambient: Ty,
    pub site: MaskSite,
    pub claim: Claim,
    pub purpose: Purpose,
    pub inferred: Option<Inferred>,
    pub span: Span,
    /// What the callee is called.
    pub name: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Call,
    /// The function is used at a type that allows more effects.
    Pass,
    Loop,
    Discard,
    Mask,
}

/// What is known of a callee's effects beyond its row. With no claim, the innermost handlers are the hidden ones.
#[derive(Clone, Default)]
pub struct Claim {
    /// These go to the innermost handlers, and the extra ones are those next in line.
    pub innermost: Vec<Head>,
    /// These share a handler with the next occurrence of the same effect, rather than have the ambient row grow.
    pub shared: Vec<Head>,
    /// The ambient row where the callee was made. What it has beyond that, it asks of its caller: see `innermost`.
    pub defined_in: Option<Ty>,
    /// It is a local function in the group being checked, so its row may yet be generalised.
    pub recursive: bool,
    /// It is a declared function, whose row is the ambient one with the effects in `innermost` brought to the front.
    pub reordered: bool,
    /// It is a shallow resumption.
    pub shallow: bool,
}

/// An [`crate::front::segue::check::tree::Adaptation`] that is not yet erased.
pub struct PlannedMask {
    pub hidden: Vec<Ty>,
    pub shown: Vec<u32>,
    /// The row of the callee, which may turn out not to need this. A written `mask` has none.
    pub callee: Option<Ty>,
}

pub enum Failure {
    /// The ambient row lacks this effect.
    Missing(Ty),
    /// A cycle of calls needs one more handler of this effect each time round.
    Endless(Ty),
    /// The callee's effect, and the handler's at other arguments.
    Arguments(Ty, Ty, Clash),
    /// The callee may do whatever some caller may, and the ambient row does not allow that.
    Tail,
}

/// The innermost function whose effects are being inferred.
#[derive(Clone, Copy)]
pub struct Inferred {
    pub row: Ty,
    /// The ambient row where it is written.
    pub outer: Ty,
}

pub struct Pending {
    pub ty: Ty,
    pub need: Need,
    pub span: Span,
    pub inferred: Option<Inferred>,
}

pub enum Need {
    /// `Int` or `Float`, for this operator.
    Number(&'static str),
    /// A string or a list.
    Joinable,
    /// A field, and the type at which it is used.
    Field(Name, Ty),
    Part(u32, Ty),
    /// The rest of a record that is copied with some fields.
    Extension(Extension),
    /// An array or bytes, and the type at which an item is used.
    Item(Ty),
    /// The source of a `for`.
    Items {
        item: Ty,
        yields: Option<EffectId>,
        ambient: Ty,
        site: MaskSite,
    },
    Discardable {
        ambient: Ty,
        site: MaskSite,
        claim: Claim,
    },
}

pub type Signal = coverage::Signal<Slot>;

/// An arm's patterns, whether it has a guard, and its place.
pub type Row = (Vec<Pattern>, bool, Span);

pub struct Match {
    pub kind: Kind,
    pub rows: Vec<Row>,
    pub span: Span,
}

pub enum Kind {
    Match(Slot),
    /// A pattern that must not fail, with the keyword that it follows.
    Binding(Slot, &'static str),
    /// A pattern that should be able to fail.
    Test(Slot, &'static str),
    /// What each handled computation may do.
    Handler(Vec<Vec<Signal>>),
}
