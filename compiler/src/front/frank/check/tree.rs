//! A checked Frank program.

use std::rc::Rc;

use super::types::{Computation, DeclarationId, Instance, Type, Variable};
use super::unify::Unknowns;
use crate::base::arena::{Arena, id};
use crate::base::source::Span;
use crate::core::{Literal, Name, Prim, Var};
use crate::front::coverage::Pattern;
use crate::front::frank::syntax::ast::Word;

id!(OperatorId);

/// The first declarations of `builtins.fk`.
pub const INT: DeclarationId = DeclarationId(0);
pub const CHAR: DeclarationId = DeclarationId(1);
pub const REF: DeclarationId = DeclarationId(2);
pub const UNIT: DeclarationId = DeclarationId(3);
pub const BOOL: DeclarationId = DeclarationId(4);
pub const LIST: DeclarationId = DeclarationId(5);
pub const CONSOLE: DeclarationId = DeclarationId(6);
pub const REF_STATE: DeclarationId = DeclarationId(7);
pub const CHOICE: DeclarationId = DeclarationId(8);

/// The commands of `Choice`.
pub const CHOOSE: u32 = 0;
pub const FAIL: u32 = 1;

#[derive(Default)]
pub struct Module {
    pub declarations: Arena<DeclarationId, Declaration>,
    pub operators: Arena<OperatorId, Operator>,
    /// The solutions of the unknowns in every type here.
    pub unknowns: Unknowns,
    pub main: Option<OperatorId>,
}

pub struct Declaration {
    pub name: Word,
    pub params: Vec<Variable>,
    pub is_data: bool,
    /// The constructors or commands. An alias has none.
    pub members: Vec<Member>,
}

pub struct Member {
    pub name: Name,
    /// A command's own, numbered after its interface's.
    pub params: Vec<Variable>,
    pub args: Vec<Type>,
    pub result: Type,
}

pub struct Operator {
    pub name: Word,
    /// The variables of the signature.
    pub params: Vec<Variable>,
    pub ty: Rc<Computation>,
    /// `None` for a primitive.
    pub body: Option<Definition>,
}

pub struct Definition {
    /// Every variable that a pattern or `let` binds.
    pub locals: Arena<Var, Local>,
    /// The type variables of the signature, then those that request patterns open.
    pub variables: Vec<Variable>,
    pub clauses: Clauses,
}

pub struct Local {
    pub name: Name,
    pub ty: Type,
}

pub struct Clauses {
    pub span: Span,
    pub ty: Rc<Computation>,
    /// Those of each port.
    pub adaptors: Vec<Vec<Adaptation>>,
    pub clauses: Vec<Clause>,
    /// The built-in `Choice`, if these are the clauses of an operator that names it.
    pub choice: Option<Instance>,
}

/// An adaptor, with the instances that it rearranges, as in [`Adapt`](crate::core::Adapt).
pub struct Adaptation {
    pub hidden: Vec<Instance>,
    pub shown: Vec<u32>,
}

pub struct Clause {
    pub span: Span,
    pub patterns: Vec<PortPattern>,
    pub body: Term,
}

pub enum PortPattern {
    Value(Pattern),
    Request(Request),
    Any(Option<Var>),
}

pub struct Request {
    /// Counts the port's extension from the innermost.
    pub target: u32,
    pub command: u32,
    /// The `Param`s that stand for the command's own value types.
    pub opened: Vec<u32>,
    pub args: Vec<Pattern>,
    pub resumption: Option<Var>,
}

pub struct Term {
    pub kind: TermKind,
    pub ty: Type,
    pub span: Span,
}

pub enum TermKind {
    /// A string is a list of characters.
    Literal(Literal),
    Local(Var),
    Operator(OperatorId, Vec<Type>),
    /// With the arguments for the command's own parameters.
    Command(Instance, u32, Vec<Type>),
    Construct(u32, Vec<Term>),
    List(Vec<Term>, Option<Box<Term>>),
    Suspension(Box<Clauses>),
    Apply(Box<Term>, Vec<Term>),
    Arithmetic(Box<Term>, Vec<(Prim, Term)>),
    Adapt(Vec<Adaptation>, Box<Term>),
    Sequence(Vec<(Option<Var>, Term)>, Box<Term>),
}

impl Module {
    pub fn member(&self, declaration: DeclarationId, index: u32) -> &Member {
        &self.declarations[declaration].members[index as usize]
    }

    /// The type of what is applied.
    pub fn computation<'a>(&'a self, callee: &'a Term) -> &'a Computation {
        match self.unknowns.resolve(&callee.ty) {
            Type::Suspended(computation) => computation,
            other => unreachable!("{other:?} cannot be applied"),
        }
    }

    /// The innermost `Abort` of an ability, and its command `aborting`.
    pub fn abort(&self, ability: &Type) -> Option<(Instance, u32)> {
        let is_abort = |instance: &Instance| &*self.declarations[instance.declaration].name.text == "Abort";
        let abort = self.unknowns.flatten(ability).1.into_iter().rfind(is_abort)?;
        let commands = &self.declarations[abort.declaration].members;
        let index = commands.iter().position(|command| &*command.name == "aborting" && command.args.is_empty())?;
        Some((abort, index as u32))
    }
}

impl Term {
    pub fn children(&self) -> Vec<&Term> {
        match &self.kind {
            TermKind::Literal(_) | TermKind::Local(_) | TermKind::Operator(..) | TermKind::Command(..) => Vec::new(),
            TermKind::Construct(_, fields) => fields.iter().collect(),
            TermKind::List(items, rest) => items.iter().chain(rest.as_deref()).collect(),
            TermKind::Suspension(clauses) => clauses.clauses.iter().map(|clause| &clause.body).collect(),
            TermKind::Apply(callee, args) => [&**callee].into_iter().chain(args).collect(),
            TermKind::Arithmetic(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, term)| term)).collect()
            }
            TermKind::Adapt(_, inner) => vec![inner],
            TermKind::Sequence(steps, last) => steps.iter().map(|(_, term)| term).chain([&**last]).collect(),
        }
    }

    /// This term and every one inside it.
    pub fn descendants(&self) -> impl Iterator<Item = &Term> {
        let mut pending = vec![self];
        std::iter::from_fn(move || pending.pop().inspect(|term| pending.extend(term.children().into_iter().rev())))
    }

    pub fn is_local(&self, local: Var) -> bool {
        matches!(self.kind, TermKind::Local(other) if other == local)
    }
}

impl Clauses {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.clauses.iter().flat_map(|clause| clause.body.descendants())
    }

    /// These clauses, and those of every suspension inside them.
    pub fn nested(&self) -> impl Iterator<Item = &Clauses> {
        let inner = self.terms().filter_map(|term| match &term.kind {
            TermKind::Suspension(clauses) => Some(&**clauses),
            _ => None,
        });
        [self].into_iter().chain(inner)
    }
}

impl PortPattern {
    /// The variable that holds the rest of the computation.
    pub fn resumption(&self) -> Option<Var> {
        match self {
            PortPattern::Value(_) => None,
            PortPattern::Request(Request { resumption, .. }) | PortPattern::Any(resumption) => *resumption,
        }
    }
}
