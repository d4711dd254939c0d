//! A whole program: its declarations and its functions.

use std::collections::BTreeMap;

use super::boundary::Boundary;
use super::{Block, EffectRef, Name, Type, Types, Var};
use crate::abi::{HostEffect, Support};
use crate::base::arena::{Arena, id};
use crate::base::source::Span;

id!(DataId);
id!(EffectId);
id!(FunctionId);

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Types,
    pub data: Arena<DataId, Data>,
    pub effects: Arena<EffectId, Effect>,
    pub functions: Arena<FunctionId, Function>,
    /// What the source offers to a host. Their effects are not yet handled.
    pub entries: Vec<Entry>,
    /// What the module exports, made from `entries` by linking. They handle every effect that they perform.
    pub exports: Vec<Export>,
    /// What later stages may still call from the code that they generate.
    pub support: BTreeMap<Support, FunctionId>,
    /// For the linker alone.
    pub boundary: Boundary,
    /// Whether abandoned computations must be unwound even if there is no `defer`. Specialisation decides it.
    pub shows_discards: bool,
}

/// After specialisation `params` is 0: each instantiation is a declaration of its own.
#[derive(Clone, Debug)]
pub struct Data {
    pub name: Name,
    pub params: u32,
    pub constructors: Vec<Constructor>,
    pub shape: DataShape,
}

/// How `==`, ordering and `show` see a data type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataShape {
    Plain,
    /// `List`, whose constructors are the empty list and then head-and-tail.
    List,
    View(View),
    /// A type of the library that hides functions, such as a task. It may refer to itself, so `dbg` gives only its name.
    Sealed,
    /// A function type that the optimiser has made data, with a constructor for each lambda.
    Closure,
}

/// Pure functions, with the parameters of a type, whose results stand for its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    /// `show` gives `Name(result)`.
    pub shown: FunctionId,
    pub compared: FunctionId,
}

impl View {
    pub fn map(self, mut change: impl FnMut(FunctionId) -> FunctionId) -> View {
        View { shown: change(self.shown), compared: change(self.compared) }
    }
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Name,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Option<Name>,
    pub ty: Type,
}

/// After specialisation `params` is 0, and `operations` holds each instantiation that the program performs.
#[derive(Clone, Debug)]
pub struct Effect {
    pub name: Name,
    pub params: u32,
    pub operations: Vec<Operation>,
    /// Declared `extern`: the embedder handles it.
    pub external: bool,
    pub host: Option<HostEffect>,
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub name: Name,
    /// Its own type parameters, numbered after its effect's.
    pub type_params: u32,
    pub params: Vec<Field>,
    pub result: Type,
    pub multi: bool,
    pub asynchronous: bool,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// With its module, as in `list.map`; bare in the main file.
    pub name: Name,
    pub span: Span,
    /// Every `Param` that the body uses: first the function's own, which a call supplies, then those that its
    /// clauses bind ([`Clause::type_params`](super::Clause)).
    pub type_params: u32,
    pub params: Vec<Var>,
    pub result: Type,
    /// Every variable of the body, those of its lambdas and clauses too. Each is bound once.
    pub vars: Arena<Var, Variable>,
    /// How many labels the body may use. Each is bound once.
    pub labels: u32,
    pub body: Definition,
    /// Marked `@native`: the body works on raw memory, and the reference machine has its own version by this name.
    pub native: bool,
    /// Marked `@outlined`: it is never inlined or copied, since its code is far larger than its Core suggests.
    pub outlined: bool,
    /// Marked `@seldom`: it is outlined, and compiled for size.
    pub seldom: bool,
}

#[derive(Clone, Debug)]
pub enum Definition {
    Code(Block),
    /// A Wasm import. Parameters and result are `Int`, `Float`, `Word`, `Bool` or `()`; the result may be `Never`.
    Import {
        module: Name,
        name: Name,
    },
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Option<Name>,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub kind: EntryKind,
    pub name: Name,
    pub function: FunctionId,
    pub effects: Vec<EffectRef>,
}

impl Entry {
    pub fn lists(&self, host: HostEffect, program: &Program) -> bool {
        self.effects.iter().any(|listed| program.effects[listed.effect].host == Some(host))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    Main,
    Export,
    Test,
}

/// A Wasm export. Its function's signature is restricted like an import's. A command has one named `_start`.
#[derive(Clone, Debug)]
pub struct Export {
    pub name: Name,
    pub function: FunctionId,
}
