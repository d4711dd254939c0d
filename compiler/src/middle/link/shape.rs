//! The types that cross between a module and its host, and the list of what a module offers and needs.

use std::fmt;

use super::Linker;
use crate::abi::engines::{MAX_NAME_BYTES, MAX_PARAMS};
use crate::base::diagnostic::Diagnostic;
use crate::core::{DataShape, Name, Type, TypeKind};

#[derive(Clone, Debug)]
pub enum Shape {
    Unit,
    Bool,
    Int,
    Float,
    String,
    Bytes,
    List(Box<Typed>),
    Option(Box<Typed>),
    Result(Box<Typed>, Box<Typed>),
    /// A tuple, or the fields of `http.Request` or `http.Response`.
    Tuple(Vec<Typed>),
}

#[derive(Clone, Debug)]
pub struct Typed {
    pub ty: Type,
    pub shape: Shape,
}

/// An `export fn`, or an operation of an `extern effect`.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub params: Vec<(Option<Name>, Typed)>,
    pub result: Typed,
    /// Whether it gives its result later. Only ever so for the JavaScript target.
    pub suspends: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub exports: Vec<Signature>,
    /// Each `extern effect` that an export needs, with its operations.
    pub effects: Vec<(Name, Vec<Signature>)>,
    /// Whether the export `respond` takes an `http.Request` and gives an `http.Response`.
    pub responds: bool,
}

impl Interface {
    pub fn suspends(&self) -> bool {
        self.exports.iter().any(|export| export.suspends)
    }
}

impl Typed {
    /// Whether it is a Wasm value of its own.
    pub fn is_scalar(&self) -> bool {
        matches!(self.shape, Shape::Bool | Shape::Int | Shape::Float)
    }

    pub fn in_message(&self) -> bool {
        !self.is_scalar() && self.ty != Type::UNIT
    }

    /// The Wasm value that stands for it as a result.
    pub fn carrier(&self) -> Type {
        if self.in_message() { Type::WORD } else { self.ty }
    }
}

impl Signature {
    pub fn param_types(&self) -> impl Iterator<Item = &Typed> {
        self.params.iter().map(|(_, param)| param)
    }

    pub fn scalar_params(&self) -> Vec<Type> {
        self.param_types().filter(|param| param.is_scalar()).map(|param| param.ty).collect()
    }
}

/// A declaration's name without its module.
pub fn bare(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

impl Linker<'_> {
    pub(super) fn describe(
        &mut self,
        name: &Name,
        params: Vec<(Option<Name>, Type)>,
        result: Type,
        suspends: bool,
    ) -> Result<Signature, Diagnostic> {
        // An import may have two more, for a message and a request, and `:start` after its name.
        if params.len() > MAX_PARAMS - 2 || name.len() > MAX_NAME_BYTES - ":start".len() {
            let message = "this has too many parameters, or too long a name, to cross to the host";
            let note = format!("an export or an `extern` operation may have {} parameters", MAX_PARAMS - 2);
            return Err(Diagnostic::error(self.span, message).note(note).hint("group them in tuples"));
        }
        let params = params.into_iter().map(|(name, ty)| Some((name, self.typed(ty)?))).collect::<Option<_>>();
        let Some((params, result)) = params.zip(self.typed(result)) else {
            return Err(Diagnostic::error(self.span, format!("`{name}` has a type that cannot cross to the host"))
                .hint(
                    "numbers, `Bool`, `String`, `Bytes`, and lists, options, results and tuples of these can cross",
                ));
        };
        Ok(Signature { name: name.clone(), params, result, suspends })
    }

    /// The checker has seen to it that no data type of the user's own gets here.
    fn typed(&mut self, ty: Type) -> Option<Typed> {
        let shape = match self.program.types[ty].clone() {
            _ if ty == Type::UNIT => Shape::Unit,
            TypeKind::Bool => Shape::Bool,
            TypeKind::Int => Shape::Int,
            TypeKind::Float => Shape::Float,
            TypeKind::String => Shape::String,
            TypeKind::Bytes => Shape::Bytes,
            TypeKind::Tuple(items) => Shape::Tuple(self.all_typed(items)?),
            TypeKind::Data(data, arguments) => {
                let data = self.program.data[data].clone();
                let mut arguments = self.all_typed(arguments)?.into_iter().map(Box::new);
                match (bare(&data.name), &data.constructors[..]) {
                    _ if data.shape == DataShape::List => Shape::List(arguments.next()?),
                    ("Option", _) => Shape::Option(arguments.next()?),
                    ("Result", _) => Shape::Result(arguments.next()?, arguments.next()?),
                    ("Request" | "Response", [only]) => {
                        Shape::Tuple(self.all_typed(only.fields.iter().map(|field| field.ty).collect())?)
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(Typed { ty, shape })
    }

    fn all_typed(&mut self, types: Vec<Type>) -> Option<Vec<Typed>> {
        types.into_iter().map(|ty| self.typed(ty)).collect()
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

/// The text of the `segue:interface` section.
impl fmt::Display for Interface {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.exports.iter().try_for_each(|export| writeln!(out, "export {export}"))?;
        for (effect, operations) in &self.effects {
            operations.iter().try_for_each(|operation| writeln!(out, "import {effect}.{operation}"))?;
        }
        Ok(())
    }
}

fn write_all<'a>(out: &mut fmt::Formatter<'_>, types: impl Iterator<Item = &'a Typed>) -> fmt::Result {
    write!(out, "({})", types.map(Typed::to_string).collect::<Vec<_>>().join(", "))
}
