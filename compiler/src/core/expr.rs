//! Blocks, statements and expressions.

use std::sync::Arc;

use super::{EffectRef, FunctionId, Prim, Type};
use crate::base::arena::id;
use crate::base::position::Position;
use crate::base::source::Span;

id!(Var);
id!(Label);
id!(HandlerId);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    Literal(Literal),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Unit,
    Bool(bool),
    Int(i64),
    /// The bits, so that literals can be compared and hashed.
    Float(u64),
    Char(char),
    Word(u32),
    String(Arc<str>),
    /// The `String` that gives this place as `file:line:column`.
    Place(Span),
}

/// Statements, each in scope for those after it, and then the value. `tail` is in tail position if the block is,
/// unless a `Defer`, or a `Hold` whose resumption has not been called, is in scope.
#[derive(Clone, Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub tail: Expr,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Var, Expr),
    /// Local functions that may call themselves and each other.
    Functions(Vec<(Var, Lambda)>),
    /// A `var`, of type `Cell`, with its first value. Its place on the stack lasts for the rest of the block.
    Cell(Var, Atom),
    /// A join point. A jump leaves the rest of this block, and `body` gives the block's value instead.
    /// A loop is a join point whose body jumps to its own label.
    Join(Join),
    /// Runs `cleanup`, of type `()`, when the rest of the block is left.
    Defer {
        when: When,
        cleanup: Block,
    },
    /// In the rest of the block `resumption` occurs only as the callee of an `Apply`, outside any lambda or clause.
    /// If that is left, by any path, with no such call begun, `cleanup` runs. It does nothing but discard the
    /// resumption, so it can be left out where no `When::Always` exists, unless the program `shows_discards`.
    /// One that must stay for its own sake holds an empty `defer`.
    Hold {
        resumption: Var,
        cleanup: Block,
    },
}

#[derive(Clone, Debug)]
pub struct Join {
    pub label: Label,
    pub params: Vec<Var>,
    pub body: Block,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// A `defer`: on return, on a jump out, and when the computation is abandoned.
    Always,
    /// Only when the computation is abandoned. Like a `Hold`'s, such a clean-up only discards resumptions, or else
    /// leaves a note for the `defer` before it.
    Abandoned,
}

/// Whatever computes, allocates or calls has a [`Position`].
#[derive(Clone, Debug)]
pub enum Expr {
    Atom(Atom),
    Block(Box<Block>),
    Prim {
        prim: Prim,
        types: Vec<Type>,
        args: Vec<Atom>,
        at: Position,
    },
    /// A value of the tuple or data type `ty`. A tuple's one constructor is 0; `()` is always a literal.
    Construct {
        ty: Type,
        constructor: u32,
        fields: Vec<Atom>,
        at: Position,
    },
    /// A field of a value that is known to have this constructor.
    Field {
        value: Var,
        constructor: u32,
        index: u32,
    },
    Lambda(Box<Lambda>),
    Call {
        function: FunctionId,
        types: Vec<Type>,
        args: Vec<Atom>,
        at: Position,
    },
    /// Calls a function value, which may be a resumption.
    Apply {
        callee: Var,
        args: Vec<Atom>,
        at: Position,
    },
    /// A `const`: the result of a function of no arguments, which runs once, at first use.
    Const(FunctionId),
    Get(Var),
    Set(Var, Atom),
    /// Without a `default` the arms cover every value that can occur.
    Match {
        value: Atom,
        arms: Vec<(Case, Block)>,
        default: Option<Box<Block>>,
    },
    /// Allowed wherever its label is in scope, in tail position or not, and has any type. It may leave a `Cell`,
    /// `Defer`, `Hold` or `Adapt`, but never a lambda, a clean-up, a handled block or a clause.
    Jump(Label, Vec<Atom>),
    /// Follows an expression of type `Never`, and has any type.
    Unreachable,
    Perform(Box<Perform>),
    Handle(Box<Handle>),
    Adapt(Box<Adapt>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Constructor(u32),
    Bool(bool),
    Int(i64),
    Char(char),
}

#[derive(Clone, Debug)]
pub struct Lambda {
    pub params: Vec<Var>,
    pub result: Type,
    pub body: Block,
}

/// What a handler handles and an operation asks for: an effect, or one instance of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub effect: EffectRef,
    pub instance: Option<Var>,
}

#[derive(Clone, Debug)]
pub struct Perform {
    pub target: Target,
    pub operation: u32,
    /// For the operation's own type parameters.
    pub types: Vec<Type>,
    pub args: Vec<Atom>,
    /// For run-time errors and traces.
    pub span: Span,
    pub at: Position,
}

#[derive(Clone, Debug)]
pub struct Handle {
    /// The handler of the source that this is, or is a copy of.
    pub span: Span,
    pub at: Position,
    /// The back end gives each handler its own, once nothing more is copied.
    pub id: Option<HandlerId>,
    /// A shallow handler has no parameters, and its resumptions give `body_type`.
    pub shallow: bool,
    /// No effect is here twice without an instance. Of two equal instances the first wins.
    pub targets: Vec<Target>,
    /// Each parameter, in scope in every clause and in `on_return`, with its first value.
    pub params: Vec<(Var, Atom)>,
    pub body: Block,
    pub body_type: Type,
    /// The type of the whole expression.
    pub answer: Type,
    /// Absent when the value passes through.
    pub on_return: Option<(Var, Block)>,
    /// One for each operation of each target.
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub span: Span,
    /// An index into the handler's `targets`.
    pub target: u32,
    pub operation: u32,
    /// The `Param`s that stand here for the operation's own type parameters.
    pub type_params: Vec<u32>,
    pub params: Vec<Var>,
    /// Takes the operation's result (even `()`), then the next value of each of the handler's parameters.
    ///
    /// It checks nothing itself. Unless the operation is `multi`, the front end sees to it that it is called once on
    /// each path, or wraps it by [`Prim::Once`]. When it is absent, the computation is abandoned before `body` runs.
    pub resumption: Option<Var>,
    pub body: Block,
}

/// Rearranges the innermost handlers of one effect for `body`. `mask` hides one and shows none.
#[derive(Clone, Debug)]
pub struct Adapt {
    /// The handlers to take away, innermost first, each with its own type arguments.
    pub hidden: Vec<EffectRef>,
    /// The handlers to put back, innermost first, as indices into `hidden`.
    pub shown: Vec<u32>,
    pub body: Block,
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Atom::Var(var)
    }
}

impl From<Literal> for Atom {
    fn from(literal: Literal) -> Self {
        Atom::Literal(literal)
    }
}

impl From<Expr> for Block {
    fn from(tail: Expr) -> Self {
        Block { stmts: Vec::new(), tail }
    }
}

impl Handle {
    pub fn id(&self) -> HandlerId {
        self.id.expect("the back end has numbered the handlers")
    }
}

impl Clause {
    /// Empties a clause that no operation can reach.
    pub fn retire(&mut self) {
        self.resumption = None;
        self.body = Expr::Unreachable.into();
    }

    pub fn is_retired(&self) -> bool {
        self.body.stmts.is_empty() && matches!(self.body.tail, Expr::Unreachable)
    }
}

impl Atom {
    pub const UNIT: Atom = Atom::Literal(Literal::Unit);
}

impl Literal {
    pub fn ty(&self) -> Type {
        match self {
            Literal::Unit => Type::UNIT,
            Literal::Bool(_) => Type::BOOL,
            Literal::Int(_) => Type::INT,
            Literal::Float(_) => Type::FLOAT,
            Literal::Char(_) => Type::CHAR,
            Literal::Word(_) => Type::WORD,
            Literal::String(_) | Literal::Place(_) => Type::STRING,
        }
    }
}
