//! What a module offers and needs, in the types that its messages can carry.

use std::fmt;

use heck::ToUpperCamelCase;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::Linker;
use super::component::Wrapping;
use crate::abi::engines::{MAX_NAME_BYTES, MAX_PARAMS};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::core::boundary::{Origin, Shape, Signature, Typed};
use crate::core::{Name, Type};

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub exports: Vec<Signature>,
    /// Each `extern effect` that an export needs, with its operations.
    pub effects: Vec<(Name, Vec<Signature>)>,
    /// The definition of each record and variant in those.
    pub declared: IndexMap<Type, Typed>,
    /// The exports that list no effect.
    pub effectless: FxHashSet<Name>,
    /// Whether an export can use the standard streams or exit, other than by a run-time error.
    pub has_streams: bool,
    /// Whether the export `respond` takes an `http.Request` and gives an `http.Response`.
    pub responds: bool,
    /// Whether it instead takes the number of a request, which it reads and answers through `segue:http`.
    pub streams: bool,
    /// A component has this, and none of the above.
    pub wrapping: Option<Wrapping>,
}

impl Interface {
    pub fn suspends(&self) -> bool {
        self.exports.iter().any(|export| export.suspends)
    }

    /// A name of its own for each of [`Interface::declared`]. Where that is taken, its module's goes in front.
    pub fn type_names<'a>(&self, reserved: impl Iterator<Item = &'a str>) -> IndexMap<Type, String> {
        let mut taken = FxHashSet::from_iter(reserved.map(str::to_owned));
        let mut origins = Vec::from_iter(self.declared.iter().filter_map(|(&ty, it)| Some((ty, it.origin()?))));
        origins.order_by_key(|(_, origin)| !origin.module.is_empty());
        let name = |(ty, origin): (Type, &Origin)| {
            let plain = format!("{}{}", origin.name, origin.arguments);
            let module = origin.module.rsplit('/').next().unwrap_or_default().to_upper_camel_case();
            let qualified = format!("{}{plain}", if module.is_empty() { "Main" } else { &module });
            let numbered = (2..).map(|count| format!("{plain}{count}"));
            let mut candidates = [plain.clone(), qualified].into_iter().chain(numbered);
            (ty, candidates.find(|name| taken.insert(name.clone())).unwrap_or_default())
        };
        origins.into_iter().map(name).collect()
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

    fn is_of_http(&self, name: &str) -> bool {
        matches!(&self.shape, Shape::Record(origin, _) if origin.module == "std/http" && *origin.name == *name)
    }
}

impl Signature {
    /// What it yields, if it gives a generator.
    pub fn items(&self) -> Option<&Typed> {
        if let Shape::Stream(item) = &self.result.shape { Some(item) } else { None }
    }

    /// Whether its export may return before it has ended.
    pub fn is_resumed(&self) -> bool {
        self.suspends || self.items().is_some()
    }

    pub fn scalar_params(&self) -> Vec<Type> {
        self.param_types().filter(|param| param.is_scalar()).map(|param| param.ty).collect()
    }

    /// Whether this is `respond(request: http.Request) -> http.Response`.
    pub fn is_service(&self) -> bool {
        let takes_request = matches!(&self.params[..], [only] if only.typed.is_of_http("Request"));
        &*self.name == "respond" && takes_request && self.result.is_of_http("Response")
    }
}

/// A declaration's name without its module.
pub fn bare(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

impl Linker<'_> {
    /// The signature as messages carry it: a service's request and response are tuples there.
    pub(super) fn for_messages(
        &mut self,
        mut signature: Signature,
        suspends: bool,
        may_yield: bool,
    ) -> Result<Signature, Diagnostic> {
        // An import may have two more, for a message and a request, and `:start` after its name.
        if signature.params.len() > MAX_PARAMS - 2 || signature.name.len() > MAX_NAME_BYTES - ":start".len() {
            let message = "this has too many parameters, or too long a name, to cross to the host";
            let note = format!("an export or an `extern` operation may have {} parameters", MAX_PARAMS - 2);
            return Err(Diagnostic::error(self.span, message).note(note).hint("group them in tuples"));
        }
        if signature.is_service() {
            for typed in [&mut signature.params[0].typed, &mut signature.result] {
                typed.shape = Shape::Tuple(typed.parts().into_iter().cloned().collect());
            }
        }
        let result = signature.items().filter(|_| may_yield).unwrap_or(&signature.result);
        let params = signature.params.iter().map(|param| (&param.typed, param.span));
        for (typed, span) in params.chain([(result, signature.result_span)]) {
            for part in self.program.boundary.unfolded(typed) {
                let refusal = || Diagnostic::error(span, format!("`{part}` cannot pass between a module and its host"));
                match part.shape {
                    Shape::Record(..) | Shape::Variant(..) => {
                        self.interface.declared.entry(part.ty).or_insert_with(|| part.clone());
                    }
                    Shape::Stream(_) => {
                        return Err(refusal()
                            .note("a generator can only be the whole result of an export, with `--target js`")
                            .hint("pass a list, or build a component, with `--target component`"));
                    }
                    Shape::Resource(_) | Shape::Future(_) => {
                        return Err(refusal().hint("build a component, with `--target component`"));
                    }
                    Shape::Word | Shape::Opaque(_) => return Err(refusal()),
                    _ => {}
                }
            }
        }
        Ok(Signature { suspends, ..signature })
    }
}

/// The text of the `segue:interface` section.
impl fmt::Display for Interface {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names =
            self.type_names("Bool Int Float Char String Bytes Json List Array Option Result Generator".split(' '));
        let text = |typed: &Typed| typed.written(&|ty, _| names[&ty].clone());
        let all = |types: Vec<&Typed>| Vec::from_iter(types.into_iter().map(text)).join(", ");
        for (ty, name) in &names {
            let (keyword, members): (_, Vec<_>) = match &self.declared[ty].shape {
                Shape::Record(_, fields) => {
                    ("record", fields.iter().map(|(name, it)| format!("{name}: {}", text(it))).collect())
                }
                Shape::Variant(_, cases) => {
                    ("variant", cases.iter().map(|it| format!("{}({})", it.name, all(it.field_types()))).collect())
                }
                _ => continue,
            };
            writeln!(out, "{keyword} {name}({})", members.join(", "))?;
        }
        let line = |it: &Signature| format!("{}({}) -> {}", it.name, all(it.param_types().collect()), text(&it.result));
        self.exports.iter().try_for_each(|export| writeln!(out, "export {}", line(export)))?;
        for (effect, operations) in &self.effects {
            operations.iter().try_for_each(|operation| writeln!(out, "import {effect}.{}", line(operation)))?;
        }
        Ok(())
    }
}
