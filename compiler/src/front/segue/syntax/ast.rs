//! The syntax tree: a program as it was written, with nothing resolved or desugared.
//!
//! Whatever repeats in the source is a `Vec` here (operator chains, `else if` chains, statements, list items), so a
//! tree is never deeper than [`MAX_NESTING`](super::MAX_NESTING) allows. Where the source is malformed the tree holds
//! an `Error` node or a missing [`Name`], and the fault has been reported: later stages say nothing more about it.

use crate::base::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Module {
    /// The `//!` lines that open the file, without their markers.
    pub doc: Option<String>,
    pub items: Vec<Item>,
    /// Every comment, doc comments and a `#!` line included, in source order.
    pub comments: Vec<Span>,
    /// The labels in its structural records, whether types, patterns or values.
    pub record_labels: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// A name was due here and none was written, as after the dot of `point.` while typing.
    pub fn is_missing(&self) -> bool {
        self.text.is_empty()
    }
}

/// `name`, or `qualifier.name`. The qualifier is a module or, before an operation, an instance.
#[derive(Clone, Debug)]
pub struct Path {
    pub qualifier: Option<Name>,
    pub name: Name,
}

impl Path {
    pub fn span(&self) -> Span {
        self.qualifier.as_ref().map_or(self.name.span, |qualifier| qualifier.span.to(self.name.span))
    }
}

#[derive(Clone, Debug)]
pub struct Item {
    /// The `///` lines before the item, without their markers.
    pub doc: Option<String>,
    pub attributes: Vec<Attribute>,
    pub public: bool,
    pub kind: ItemKind,
    /// Starts at the first attribute or keyword.
    pub span: Span,
}

impl Item {
    pub fn has_attribute(&self, name: &str) -> bool {
        self.attributes.iter().any(|attribute| attribute.name.text == name)
    }
}

/// `@name`, `@name(argument)` or `@name("argument")`. The parser takes any, anywhere; the checker judges them.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    /// The name, or the content of the string.
    pub argument: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Import(Import),
    Function(Function),
    Type(TypeDecl),
    Alias(Alias),
    Const(Const),
    Effect(EffectDecl),
    Test(Test),
}

/// `import std/list`, then optionally `.{map, fold as reduce}`, then optionally `as l`.
#[derive(Clone, Debug)]
pub struct Import {
    /// Never empty.
    pub path: Vec<Name>,
    pub names: Vec<ImportedName>,
    pub alias: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct ImportedName {
    pub name: Name,
    pub alias: Option<Name>,
}

/// A top-level or local function.
#[derive(Clone, Debug)]
pub struct Function {
    /// `export fn`.
    pub exported: bool,
    pub name: Name,
    pub signature: Signature,
    /// `None` only under an attribute. A body that is missing by mistake is a block that holds an `Error`.
    pub body: Option<Block>,
}

/// `(params) -> result with effects`. The parser never insists on a parameter's type.
#[derive(Clone, Debug)]
pub struct Signature {
    pub params: Vec<Param>,
    pub result: Option<Type>,
    pub effects: Option<Effects>,
    /// From the opening parenthesis to the end of the last part that is there.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub pattern: Pattern,
    pub annotation: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct TypeDecl {
    /// `opaque type`.
    pub opaque: bool,
    pub name: Name,
    pub params: Vec<Name>,
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub doc: Option<String>,
    pub name: Name,
    pub fields: Vec<Labelled<Type>>,
    pub span: Span,
}

/// `value` or `label: value`. In calls and patterns, `label:` alone is short for `label: label`.
#[derive(Clone, Debug)]
pub struct Labelled<T> {
    pub label: Option<Name>,
    pub value: T,
}

/// `#Name`, or `#Name(fields)`. The name's span has the `#`, and its text has not.
#[derive(Clone, Debug)]
pub struct Tagged<T> {
    pub tag: Name,
    pub fields: Vec<T>,
    pub span: Span,
}

/// The `..r` or bare `..` that ends a record's or a variant's type.
#[derive(Clone, Debug)]
pub struct RowVariable {
    pub name: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Alias {
    pub name: Name,
    pub params: Vec<Name>,
    pub target: AliasTarget,
}

#[derive(Clone, Debug)]
pub enum AliasTarget {
    /// A type or, if it is a `TypeKind::Named` that names one, a single effect.
    Type(Type),
    /// `A + B`, or `named A`.
    Effects(Effects),
}

#[derive(Clone, Debug)]
pub struct Const {
    pub name: Name,
    pub annotation: Option<Type>,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct EffectDecl {
    /// `extern effect`.
    pub external: bool,
    pub name: Name,
    pub params: Vec<Name>,
    pub operations: Vec<Operation>,
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub doc: Option<String>,
    pub multi: bool,
    pub asynchronous: bool,
    pub name: Name,
    pub signature: Signature,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Test {
    /// The content of the string.
    pub name: Name,
    pub body: Block,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// A lower-case name.
    Variable(Name),
    Named(Path, Vec<Type>),
    /// `()`, or two or more. `(A)` is `A`, with the span of `A`.
    Tuple(Vec<Type>),
    /// `(x: Int, ..r)`. Here and in patterns and values, each field of a record has a label.
    Record(Vec<Labelled<Type>>, Option<RowVariable>),
    /// `[#Pass, #Take(Int), ..r]`.
    Variant(Vec<Tagged<Type>>, Option<RowVariable>),
    Function {
        pure: bool,
        params: Vec<Type>,
        result: Option<Box<Type>>,
        effects: Option<Effects>,
    },
    /// `(Step with Reader)`.
    With(Box<Type>, Effects),
    /// `_`, left to inference.
    Hole,
    Error,
}

/// What follows `with`.
#[derive(Clone, Debug)]
pub struct Effects {
    pub only: bool,
    pub effects: Vec<Effect>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub named: bool,
    pub path: Path,
    pub arguments: Vec<Type>,
    pub span: Span,
}

/// In a pattern a number may be negative. In an expression, too, `-` directly before a number is part of it.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Float(f64),
    Bool(bool),
    Char(char),
    String(String),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Variable(Name),
    Literal(Literal),
    /// `fields` is `None` without parentheses; `open` is a final `..`.
    Constructor {
        path: Path,
        fields: Option<Vec<Labelled<Pattern>>>,
        open: bool,
    },
    /// `()`, or two or more. `(p)` is `p`, with the span of `p`.
    Tuple(Vec<Pattern>),
    /// `(x: a, y:, ..rest)`, where `rest` is as in a list.
    Record {
        fields: Vec<Labelled<Pattern>>,
        rest: Option<Box<Pattern>>,
    },
    Tagged(Tagged<Pattern>),
    /// `rest` is a `Variable`, or a `Wildcard` for `.._` and `..`.
    List {
        items: Vec<Pattern>,
        rest: Option<Box<Pattern>>,
    },
    /// Two or more alternatives.
    Or(Vec<Pattern>),
    /// `pattern as name`.
    As(Box<Pattern>, Name),
    Error,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    /// With the braces.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Let {
        pattern: Pattern,
        annotation: Option<Type>,
        value: Expr,
        /// The block after `else`.
        otherwise: Option<Block>,
    },
    Var {
        name: Name,
        annotation: Option<Type>,
        value: Expr,
    },
    /// `use params <- call`. The statements after it in the block are the callback.
    Use {
        params: Vec<Param>,
        call: Expr,
    },
    Function(Box<Function>),
    Defer(Block),
    /// The last one is the block's value, whether or not a `;` follows.
    Expr(Expr),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// A string with at least one `${...}`.
    Interpolation(Vec<StringPart>),
    /// A variable, function, operation or constructor.
    Name(Name),
    /// `a.b`: a field, a member of a module, or an operation of an instance.
    Field(Box<Expr>, Name),
    /// `pair.0`, with the span of the number.
    TupleField(Box<Expr>, u32, Span),
    /// `items[index]`.
    Index(Box<Expr>, Box<Expr>),
    /// `result?`.
    Try(Box<Expr>),
    /// `#Name`, as in [`Tagged`]. Its fields are the arguments of a `Call`.
    Tag(Name),
    /// `(..base, x: 1)`.
    Record {
        base: Option<Box<Expr>>,
        fields: Vec<Labelled<Expr>>,
    },
    /// `base` is the `..p` of `Point(..p, x: 3)`.
    Call {
        callee: Box<Expr>,
        base: Option<Box<Expr>>,
        arguments: Vec<Labelled<Expr>>,
    },
    Paren(Box<Expr>),
    /// `()`, or two or more.
    Tuple(Vec<Expr>),
    List {
        items: Vec<Expr>,
        rest: Option<Box<Expr>>,
    },
    Unary(UnaryOp, Box<Expr>),
    /// A run of operators of one precedence, to be read from the left. Comparisons and `..` have exactly one.
    Binary(Box<Expr>, Vec<Operand>),
    /// `target = value`, or with `operator` `target += value`. The target is a name, with any fields and indices.
    Assign {
        target: Box<Expr>,
        operator: Option<BinaryOp>,
        value: Box<Expr>,
    },
    Lambda(Box<Signature>, Block),
    Block(Block),
    /// `if a { } else if b { } else { }` has two branches.
    If {
        branches: Vec<(Expr, Block)>,
        otherwise: Option<Block>,
    },
    /// `let pattern = value`, only as the whole condition of an `if` or a `while`.
    Let(Box<Pattern>, Box<Expr>),
    /// `match a, b { p, q => ... }` matches a tuple that has no parentheses.
    Match {
        /// `multi match`.
        multi: bool,
        subject: Box<Expr>,
        arms: Vec<Arm>,
    },
    While {
        condition: Box<Expr>,
        body: Block,
    },
    For {
        pattern: Box<Pattern>,
        source: Box<Expr>,
        body: Block,
    },
    Handle(Box<Handle>),
    /// `mask A + B { ... }`.
    Mask(Vec<Effect>, Block),
    Instance(Box<Effect>),
    Return(Option<Box<Expr>>),
    Break,
    Continue,
    Error,
}

#[derive(Clone, Debug)]
pub enum StringPart {
    Text(String),
    Expr(Expr),
}

/// An operator and what stands to its right.
#[derive(Clone, Debug)]
pub struct Operand {
    pub operator: BinaryOp,
    pub operator_span: Span,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Pipe,
    Range,
    Concat,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Pipe => "|>",
            Self::Range => "..",
            Self::Concat => "++",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Handle {
    pub shallow: bool,
    /// Never empty; several make a multi-handler.
    pub subjects: Vec<Expr>,
    /// `with (s = start)`.
    pub params: Vec<HandlerParam>,
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Debug)]
pub struct HandlerParam {
    pub name: Name,
    pub annotation: Option<Type>,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Clause {
    /// Never empty. The checker compares their number with that of the subjects.
    pub columns: Vec<Column>,
    pub guard: Option<Expr>,
    pub body: Expr,
    pub span: Span,
}

/// What a clause asks of one handled computation.
#[derive(Clone, Debug)]
pub struct Column {
    pub kind: ColumnKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ColumnKind {
    Return(Pattern),
    /// `path(arguments) -> resumption`; `None` is `-> _`.
    Operation {
        path: Path,
        arguments: Vec<Pattern>,
        resumption: Option<Name>,
    },
    /// `any t`; `None` is `any _`.
    Any(Option<Name>),
    Error,
}
