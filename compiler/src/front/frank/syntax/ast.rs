//! A Frank program as it was written. Whatever repeats is a `Vec`, so only brackets make the tree deep.

use crate::base::source::Span;
use crate::core::{Name, Prim};

#[derive(Clone, Debug)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug)]
pub enum Item {
    Include(Word),
    Declaration(Declaration),
    Signature(Word, Computation),
    Clause(Word, Clause),
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Word,
    pub params: Vec<Param>,
    pub kind: DeclarationKind,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Data(Vec<Constructor>),
    Interface(Vec<Command>),
    Alias(Vec<Instance>),
}

/// The name of the effect variable that nobody has to write.
pub const IMPLICIT: &str = "£";

/// `X`, or `[E]` for an ability.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: Word,
    pub is_ability: bool,
}

#[derive(Debug)]
pub struct Constructor {
    pub name: Word,
    pub fields: Vec<Type>,
}

#[derive(Debug)]
pub struct Command {
    pub name: Word,
    pub params: Vec<Param>,
    pub args: Vec<Type>,
    pub result: Type,
}

#[derive(Debug)]
pub enum Type {
    /// A data type or a type variable.
    Named(Instance),
    /// `(A)`: the data type, if there is one, even where a parameter has its name.
    Enclosed(Word),
    Suspended(Box<Computation>),
}

/// A name and its arguments.
#[derive(Debug)]
pub struct Instance {
    pub name: Word,
    pub args: Vec<Argument>,
}

#[derive(Debug)]
pub enum Argument {
    Type(Type),
    Ability(Ability),
}

#[derive(Debug)]
pub struct Ability {
    /// The effect variable, or `None` for the closed `0`.
    pub seed: Option<Word>,
    pub instances: Vec<Instance>,
}

#[derive(Debug)]
pub struct Computation {
    pub ports: Vec<Port>,
    pub ability: Ability,
    pub result: Type,
}

#[derive(Debug)]
pub struct Port {
    pub adaptors: Vec<Adaptor>,
    pub extension: Vec<Instance>,
    pub ty: Type,
}

/// `I(s b a -> s a b)`. A bare `I` is `I(s a -> s)`.
#[derive(Debug)]
pub struct Adaptor {
    pub interface: Word,
    /// How many instances the left side names.
    pub taken: u32,
    /// The right side, innermost first, as positions from the innermost.
    pub given: Vec<u32>,
    /// Whether the right side starts with the name for all the other instances.
    pub keeps_others: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Clause {
    pub patterns: Vec<PortPattern>,
    pub body: Term,
    pub span: Span,
}

#[derive(Debug)]
pub enum PortPattern {
    Value(Pattern),
    /// `<command.instance args -> resumption>`
    Request {
        command: Word,
        instance: u32,
        args: Vec<Pattern>,
        resumption: Word,
    },
    /// `<m>`
    Any(Word),
}

#[derive(Debug)]
pub enum Literal {
    Int(i64),
    Char(char),
    String(String),
}

#[derive(Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind {
    /// A constructor with its fields, a variable, or `_`.
    Named(Word, Vec<Pattern>),
    Literal(Literal),
    /// `[a, b]`, or `a :: b :: rest`.
    List(Vec<Pattern>, Option<Box<Pattern>>),
}

#[derive(Debug)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum TermKind {
    Name(Word),
    Literal(Literal),
    /// `[a, b]`, or `a :: b :: rest`.
    List(Vec<Term>, Option<Box<Term>>),
    Suspension(Vec<Clause>),
    /// `f x y`, or `f!`.
    Apply(Box<Term>, Vec<Term>),
    /// Operators on `Int`, to be read from the left.
    Arithmetic(Box<Term>, Vec<(Prim, Term)>),
    Adapt(Vec<Adaptor>, Box<Term>),
    /// A run of `let x = a in` and `a;`, and the term that they lead to.
    Sequence(Vec<(Option<Word>, Term)>, Box<Term>),
}
