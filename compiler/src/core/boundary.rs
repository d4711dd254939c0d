//! The one model of the types that cross between a program and its host, whatever convention carries them.
//!
//! The checker makes it, since Core's own types do not say what a generator yields.

use std::fmt;

use rustc_hash::FxHashMap;

use super::{EffectId, FunctionId, Name, Type};
use crate::base::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// Of each `export fn`, and each function of the library that a component imports or exports.
    pub functions: FxHashMap<FunctionId, Signature>,
    pub effects: FxHashMap<EffectId, Extern>,
    pub replacements: Vec<Replacement>,
    /// The library's functions for the exports of WASI, each with the name of its world.
    pub offers: Vec<(Name, FunctionId)>,
}

/// A function of the library, and the one that takes its place in a component.
#[derive(Clone, Debug)]
pub struct Replacement {
    pub target: FunctionId,
    pub by: FunctionId,
    /// The path of the second's module.
    pub module: String,
}

impl Boundary {
    pub fn renumbered(self, new: impl Fn(FunctionId) -> FunctionId) -> Boundary {
        let replacement = |old: Replacement| Replacement { target: new(old.target), by: new(old.by), ..old };
        Boundary {
            functions: self.functions.into_iter().map(|(id, signature)| (new(id), signature)).collect(),
            effects: self.effects,
            replacements: self.replacements.into_iter().map(replacement).collect(),
            offers: self.offers.into_iter().map(|(world, id)| (world, new(id))).collect(),
        }
    }
}

/// An `extern effect`.
#[derive(Clone, Debug)]
pub struct Extern {
    /// The path of the module that declares it.
    pub module: String,
    pub operations: Vec<Signature>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub span: Span,
    pub params: Vec<Param>,
    pub result: Typed,
    pub result_span: Span,
    /// Whether it gives its result later. The linker decides that, and only for JavaScript.
    pub suspends: bool,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub name: Option<Name>,
    pub span: Span,
    pub typed: Typed,
}

#[derive(Clone, Debug)]
pub struct Typed {
    pub ty: Type,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Unit,
    Bool,
    Int,
    Float,
    Char,
    String,
    Bytes,
    List(Box<Typed>),
    Option(Box<Typed>),
    Result(Box<Typed>, Box<Typed>),
    Tuple(Vec<Typed>),
    /// A type with one constructor, whose fields all have names.
    Record(Origin, Vec<(Name, Typed)>),
    Variant(Origin, Vec<Case>),
    /// `component.Resource` of this type.
    Resource(Origin),
    /// A generator.
    Stream(Box<Typed>),
    /// Any other function of no arguments.
    Future(Box<Typed>),
    /// A handle or an address that the library looks after itself.
    Word,
    /// A type whose values stay inside the program, as it is written.
    Opaque(String),
}

/// Where a type is declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub module: String,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: Name,
    pub fields: usize,
    /// `()`, the one field, or a tuple of them all.
    pub payload: Typed,
}

impl Typed {
    pub const UNIT: Typed = Typed { ty: Type::UNIT, shape: Shape::Unit };
    pub const INT: Typed = Typed { ty: Type::INT, shape: Shape::Int };

    /// The types directly inside it.
    pub fn parts(&self) -> Vec<&Typed> {
        match &self.shape {
            Shape::List(item) | Shape::Option(item) | Shape::Stream(item) | Shape::Future(item) => vec![item],
            Shape::Result(ok, err) => vec![ok, err],
            Shape::Tuple(items) => items.iter().collect(),
            Shape::Record(_, fields) => fields.iter().map(|(_, field)| field).collect(),
            Shape::Variant(_, cases) => cases.iter().map(|case| &case.payload).collect(),
            _ => Vec::new(),
        }
    }

    /// The first type in it, which may be itself, that is `wanted`.
    pub fn find(&self, wanted: &impl Fn(&Shape) -> bool) -> Option<&Typed> {
        if wanted(&self.shape) { Some(self) } else { self.parts().into_iter().find_map(|part| part.find(wanted)) }
    }
}

impl Shape {
    /// Whether its values arrive after the call that passes it.
    pub fn is_channel(&self) -> bool {
        matches!(self, Shape::Stream(_) | Shape::Future(_))
    }
}

impl Signature {
    /// Of a function that takes and gives nothing.
    pub fn plain(name: Name, span: Span) -> Signature {
        Signature { name, span, params: Vec::new(), result: Typed::UNIT, result_span: span, suspends: false }
    }

    /// Whether this is `respond(exchange: streaming.Exchange)`.
    pub fn is_streaming_service(&self) -> bool {
        let is_exchange =
            |typed: &Typed| matches!(&typed.shape, Shape::Record(of, _) if of.module == "internal/exchanges");
        let takes_exchange = matches!(&self.params[..], [only] if is_exchange(&only.typed));
        &*self.name == "respond" && takes_exchange && self.result.ty == Type::UNIT
    }

    pub fn param_types(&self) -> impl Iterator<Item = &Typed> {
        self.params.iter().map(|param| &param.typed)
    }

    /// The parameters and then the result, each with the place where it is written.
    pub fn types(&self) -> impl Iterator<Item = (&Typed, Span)> {
        self.params.iter().map(|param| (&param.typed, param.span)).chain([(&self.result, self.result_span)])
    }

    pub fn has_channels(&self) -> bool {
        self.types().any(|(typed, _)| typed.find(&Shape::is_channel).is_some())
    }
}

impl fmt::Display for Typed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.shape {
            Shape::Unit => write!(out, "()"),
            Shape::List(item) => write!(out, "List<{item}>"),
            Shape::Option(item) => write!(out, "Option<{item}>"),
            Shape::Result(ok, err) => write!(out, "Result<{ok}, {err}>"),
            Shape::Tuple(items) => write_all(out, items.iter()),
            Shape::Record(origin, _) | Shape::Variant(origin, _) => write!(out, "{}", origin.name),
            Shape::Resource(origin) => write!(out, "Resource<{}>", origin.name),
            Shape::Stream(item) => write!(out, "Generator<{item}>"),
            Shape::Future(value) => write!(out, "fn() -> {value}"),
            Shape::Opaque(text) => write!(out, "{text}"),
            plain => write!(out, "{plain:?}"),
        }
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.name)?;
        write_all(out, self.param_types())?;
        write!(out, " -> {}", self.result)
    }
}

fn write_all<'a>(out: &mut fmt::Formatter<'_>, types: impl Iterator<Item = &'a Typed>) -> fmt::Result {
    write!(out, "({})", types.map(Typed::to_string).collect::<Vec<_>>().join(", "))
}
