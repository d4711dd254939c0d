//! The typed tree: a program with its names resolved, and with all that effect rows decide made explicit.
//!
//! Types are Core's, which have no rows. What inference learns only after it has built a node lives in the tables of
//! the [`Code`], and the node holds an index. Pipes and `use` are already calls. Chains are flat, so the depth of a
//! tree is bounded as that of the source is.

use std::collections::BTreeMap;

use crate::abi::Support;
use crate::base::arena::{Arena, id};
use crate::base::source::Span;
use crate::core::boundary::Boundary;
use crate::core::{
    Data, DataId, Effect, EffectId, EffectRef, Entry, FunctionId, Literal, Name, Prim, Type, Types, Var, Variable,
};
use crate::front::coverage::Pattern;
use crate::front::segue::syntax::ast::{BinaryOp, UnaryOp};

id!(
    /// An index into [`Code::types`].
    Slot
);
id!(
    /// An index into [`Code::adaptations`].
    MaskSite
);

/// A `FunctionId`, here and in `data` and `entries`, is an index into this program's `functions`.
#[derive(Debug, Default)]
pub struct Program {
    pub types: Types,
    pub data: Arena<DataId, Data>,
    pub effects: Arena<EffectId, Effect>,
    /// Functions, constants and tests.
    pub functions: Arena<FunctionId, Function>,
    pub entries: Vec<Entry>,
    pub support: BTreeMap<Support, FunctionId>,
    pub boundary: Boundary,
}

#[derive(Debug)]
pub struct Function {
    /// With its module, as in `list.map`; bare in the main file and the prelude.
    pub name: Name,
    pub span: Span,
    /// How many type arguments a use supplies.
    pub type_params: u32,
    pub params: Vec<Type>,
    pub result: Type,
    pub body: Implementation,
    pub native: bool,
    pub outlined: bool,
    pub seldom: bool,
    /// `@caller`: a use whose type lacks the last parameter passes its own place there.
    pub caller: bool,
    /// `@debug`: with that place goes the text of the argument. In a dependency, a use only gives the argument.
    pub debug: bool,
    /// `@resumes_once`: its handlers store each resumption, and vouch that it is called or discarded once.
    pub resumes_once: bool,
}

#[derive(Debug)]
pub enum Implementation {
    Code(Box<Code>),
    Intrinsic(Prim),
    Import {
        module: Name,
        name: Name,
    },
    /// An embedded function that no user's code, `@support` function or `@view` reaches.
    Unreached,
}

#[derive(Debug)]
pub struct Code {
    /// Every `Param` that the body uses: the function's own, then those of its clauses and local functions.
    pub type_params: u32,
    pub lambda: Lambda,
    /// A `var` has the type of its content.
    pub vars: Arena<Var, Variable>,
    pub types: Arena<Slot, Type>,
    /// Most are empty. Each concerns a different effect, so their order is free.
    pub adaptations: Arena<MaskSite, Vec<Adaptation>>,
}

/// As in [`crate::core::Adapt`].
#[derive(Clone, Debug)]
pub struct Adaptation {
    pub hidden: Vec<EffectRef>,
    pub shown: Vec<u32>,
}

/// A `return` leaves the innermost one.
#[derive(Debug)]
pub struct Lambda {
    /// They cannot fail.
    pub params: Vec<(Pattern, Slot)>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Slot,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// The parts of a string, each to be displayed.
    Interpolation(Vec<Expr>),
    /// A variable or a `var`; or a local function, from inside its own [`Statement::Functions`].
    Var(Var),
    /// A local function from outside its group, with a type for each of the group's `generics`.
    LocalFunction(Var, Vec<Slot>),
    Function(FunctionId, Vec<Slot>),
    Const(FunctionId),
    /// A constructor with fields, as a function.
    Constructor(u32),
    Operation(Box<Operation>),
    /// The adaptations surround the call alone, not its callee or arguments. `k()` has become `k(())`.
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
        site: MaskSite,
    },
    /// A function that calls this one under the adaptations, if there are any, and passes it `()` if this one has a
    /// parameter and the new one has none.
    Adapted(Box<Expr>, MaskSite),
    /// `base` and then the fields are evaluated in the order given. With a base, the type has one constructor.
    Construct {
        constructor: u32,
        base: Option<Box<Expr>>,
        fields: Vec<(u32, Expr)>,
    },
    /// Two or more.
    Tuple(Vec<Expr>),
    /// A structural record. `base` and then the fields are evaluated in the order given.
    Record {
        base: Option<Box<Expr>>,
        fields: Vec<(Name, Expr)>,
    },
    /// A case of a structural variant, whose name has its `#`.
    Tagged(Name, Vec<Expr>),
    /// A structural variant, at a type with more cases.
    Widened(Box<Expr>),
    List {
        items: Vec<Expr>,
        rest: Option<Box<Expr>>,
    },
    /// Every constructor of the value's type has a field of this name, though perhaps not at one position.
    Field(Box<Expr>, Name),
    TupleField(Box<Expr>, u32),
    /// An item of an array, or a byte.
    Index(Box<Expr>, Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// Operands of one type, read from the left, with the span of each operator. Never `|>` or `..`.
    Binary(Box<Expr>, Vec<(BinaryOp, Span, Expr)>),
    /// A `List<Int>`, which need not be built where it is the source of a `for`.
    Range(Box<Expr>, Box<Expr>),
    /// `x += e` has become `x = x + e`.
    Assign(Var, Box<Expr>),
    Update(Box<Update>),
    Lambda(Box<Lambda>),
    Block(Vec<Statement>, Box<Expr>),
    If {
        branches: Vec<(Expr, Expr)>,
        otherwise: Box<Expr>,
    },
    Match(Box<Expr>, Vec<Arm>),
    /// `while true` with no `break` has the type `Never`. A `break` or `continue`
    /// in the condition is refused.
    While(Box<Expr>, Box<Expr>),
    For(Box<For>),
    Handle(Box<Handle>),
    Mask(MaskSite, Box<Expr>),
    Instance,
    /// This and the next two have the type `Never`. They may leave a `for` over a generator, a `mask` or a block with
    /// a `defer`, but no handled expression, clause or clean-up.
    Return(Box<Expr>),
    Break,
    Continue,
    /// An expression of type `Never`, used at another type.
    Absurd(Box<Expr>),
    /// Only in a program that has errors.
    Error,
}

/// An assignment to a part of a `var`, or `++=` on the whole. The indices are evaluated in order, then `value`, and
/// only then is the `var` read.
#[derive(Debug)]
pub struct Update {
    pub var: Var,
    pub path: Vec<Step>,
    pub operator: Option<BinaryOp>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Step {
    pub kind: StepKind,
    /// Of the part that it reaches.
    pub ty: Slot,
    pub span: Span,
}

/// As the expressions of the same names.
#[derive(Debug)]
pub enum StepKind {
    Field(Name),
    TupleField(u32),
    Index(Expr),
}

impl Update {
    /// In the order of evaluation.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let indices = self.path.iter().filter_map(|step| match &step.kind {
            StepKind::Index(index) => Some(index),
            _ => None,
        });
        indices.chain([&self.value])
    }
}

/// An effect, or one instance of it.
#[derive(Debug)]
pub struct Target {
    pub effect: EffectId,
    pub types: Vec<Slot>,
    pub instance: Option<Expr>,
}

#[derive(Debug)]
pub struct Operation {
    pub target: Target,
    pub operation: u32,
    /// For the operation's own type parameters.
    pub types: Vec<Slot>,
}

#[derive(Debug)]
pub enum Statement {
    /// The pattern cannot fail.
    Let(Pattern, Expr),
    Var(Var, Expr),
    /// Local functions that call each other. `generics` are the `Param`s in which they are generic, usually none;
    /// each instantiation needs a copy. It may mention the `Param`s of a later local function or clause.
    Functions {
        generics: Vec<u32>,
        functions: Vec<(Var, Lambda)>,
    },
    /// Its type is `()`.
    Defer(Expr),
    /// The value is dropped, whatever its type.
    Expr(Expr),
}

#[derive(Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// The type of `source` tells whether it is a list, an array or a generator.
#[derive(Debug)]
pub struct For {
    /// It cannot fail.
    pub pattern: Pattern,
    pub item: Slot,
    pub source: Expr,
    pub body: Expr,
    /// For a generator, a function of no arguments: the effect whose one operation yields. If that effect has a type
    /// parameter, it is the type of the item. A source whose type was not yet known has one too, whatever it became.
    pub yields: Option<EffectId>,
    /// Surrounds the call of a generator, inside the loop's handler.
    pub site: MaskSite,
}

/// The clauses cover every case, except that the value of a single subject passes through when none is a `Return` or
/// an `Any`. Instances are evaluated first, then the parameters, then the subjects.
#[derive(Debug)]
pub struct Handle {
    pub shallow: bool,
    pub params: Vec<(Var, Expr)>,
    pub subjects: Vec<Subject>,
    pub clauses: Vec<Clause>,
}

#[derive(Debug)]
pub struct Subject {
    pub body: Expr,
    pub targets: Vec<Target>,
}

#[derive(Debug)]
pub struct Clause {
    pub span: Span,
    /// One for each subject.
    pub columns: Vec<Column>,
    /// It mentions no resumption of its own clause.
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub enum Column {
    Return(Pattern),
    Operation {
        /// An index into the subject's `targets`.
        target: u32,
        operation: u32,
        /// The `Param`s that stand, in this clause alone, for the operation's own type parameters.
        type_params: Vec<u32>,
        arguments: Vec<Pattern>,
        /// It takes the operation's result, even `()`, and then the handler's parameters.
        resumption: Option<Resumption>,
    },
    /// Only in a shallow handler. The function takes no arguments.
    Any(Option<Resumption>),
}

#[derive(Clone, Copy, Debug)]
pub struct Resumption {
    pub var: Var,
    /// It occurs, if at all, only as the callee of a `Call`, outside any lambda, clause, `defer` or loop over a
    /// generator. It is then called at most once on each path, unless an operation that it may resume is `multi`.
    pub direct: bool,
}
