//! The one model of the types that cross between a program and its host, whatever convention carries them.
//!
//! The checker makes it, since Core's own types do not say what a generator yields.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{EffectId, FunctionId, Name, Type};
use crate::base::order::Order;
use crate::base::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// Of each `export fn`, and each function of the library that a component imports or exports.
    pub functions: FxHashMap<FunctionId, Signature>,
    pub effects: FxHashMap<EffectId, Extern>,
    /// What each [`Shape::Recursive`] stands for.
    pub recursive: FxHashMap<Type, Typed>,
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
            recursive: self.recursive,
            replacements: self.replacements.into_iter().map(replacement).collect(),
            offers: self.offers.into_iter().map(|(world, id)| (world, new(id))).collect(),
        }
    }

    /// A type and all the types in it, outermost first. Each recursive one is there once, as it is defined.
    pub fn unfolded<'a>(&'a self, typed: &'a Typed) -> Vec<&'a Typed> {
        let (mut found, mut work, mut seen) = (Vec::new(), vec![typed], FxHashSet::default());
        while let Some(next) = work.pop() {
            if let Shape::Recursive(_) = next.shape {
                work.extend(seen.insert(next.ty).then(|| &self.recursive[&next.ty]));
            } else {
                found.push(next);
                work.extend(next.parts().into_iter().rev());
            }
        }
        found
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
    Json,
    List(Box<Typed>),
    Array(Box<Typed>),
    Option(Box<Typed>),
    Result(Box<Typed>, Box<Typed>),
    Tuple(Vec<Typed>),
    /// A type with one constructor, whose fields all have names.
    Record(Origin, Vec<(Name, Typed)>),
    Variant(Origin, Vec<Case>),
    /// A record or a variant that is inside itself. [`Boundary::recursive`] has its definition.
    Recursive(Origin),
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

/// Where a type is declared. A structural one has the name of an alias for it, or else one made of its labels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub module: String,
    pub name: Name,
    /// The words of its type arguments, such as `ListInt`, for a language that needs a name for each instance.
    pub arguments: String,
    /// If so, the order of its members does not matter, and Core has them in that of their names.
    pub is_structural: bool,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: Name,
    pub fields: usize,
    /// The names of its fields, if they all have one.
    pub labels: Option<Vec<Name>>,
    /// `()`, the one field, or a tuple of them all.
    pub payload: Typed,
}

impl Case {
    pub fn field_types(&self) -> Vec<&Typed> {
        if self.fields == 1 { vec![&self.payload] } else { self.payload.parts() }
    }
}

impl Typed {
    pub const UNIT: Typed = Typed { ty: Type::UNIT, shape: Shape::Unit };
    pub const INT: Typed = Typed { ty: Type::INT, shape: Shape::Int };

    /// The types directly inside it.
    pub fn parts(&self) -> Vec<&Typed> {
        match &self.shape {
            Shape::List(item) | Shape::Array(item) | Shape::Option(item) => vec![item],
            Shape::Stream(item) | Shape::Future(item) => vec![item],
            Shape::Result(ok, err) => vec![ok, err],
            Shape::Tuple(items) => items.iter().collect(),
            Shape::Record(_, fields) => fields.iter().map(|(_, field)| field).collect(),
            Shape::Variant(_, cases) => cases.iter().map(|case| &case.payload).collect(),
            _ => Vec::new(),
        }
    }

    /// Where it is declared, if it is a record or a variant.
    pub fn origin(&self) -> Option<&Origin> {
        match &self.shape {
            Shape::Record(origin, _) | Shape::Variant(origin, _) | Shape::Recursive(origin) => Some(origin),
            _ => None,
        }
    }

    /// The number in Core of each of its fields or constructors, given how many they are.
    pub fn positions(&self, count: usize) -> Vec<u32> {
        let names: Vec<&Name> = match &self.shape {
            Shape::Record(origin, fields) if origin.is_structural => fields.iter().map(|(name, _)| name).collect(),
            Shape::Variant(origin, cases) if origin.is_structural => cases.iter().map(|case| &case.name).collect(),
            _ => return (0..count as u32).collect(),
        };
        let mut sorted = names.clone();
        sorted.order();
        names.iter().map(|name| sorted.partition_point(|other| other < name) as u32).collect()
    }

    /// In Segue's syntax, with `name` for each record and variant.
    pub fn written(&self, name: &dyn Fn(Type, &Origin) -> String) -> String {
        let parts = || Vec::from_iter(self.parts().iter().map(|part| part.written(name))).join(", ");
        match &self.shape {
            Shape::Unit | Shape::Tuple(_) => format!("({})", parts()),
            Shape::List(_) => format!("List<{}>", parts()),
            Shape::Array(_) => format!("Array<{}>", parts()),
            Shape::Option(_) => format!("Option<{}>", parts()),
            Shape::Result(..) => format!("Result<{}>", parts()),
            Shape::Record(origin, _) | Shape::Variant(origin, _) | Shape::Recursive(origin) => name(self.ty, origin),
            Shape::Resource(origin) => format!("Resource<{}>", origin.name),
            Shape::Stream(_) => format!("Generator<{}>", parts()),
            Shape::Future(_) => format!("fn() -> {}", parts()),
            Shape::Opaque(text) => text.clone(),
            plain => format!("{plain:?}"),
        }
    }

    /// The first type in it, which may be itself, that is `wanted`. It does not look into a recursive one.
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
        out.write_str(&self.written(&|_, origin| origin.name.to_string()))
    }
}
