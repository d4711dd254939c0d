//! What a module offers and needs, in the types that its messages can carry.

use std::fmt;

use super::Linker;
use super::component::Wrapping;
use crate::abi::engines::{MAX_NAME_BYTES, MAX_PARAMS};
use crate::base::diagnostic::Diagnostic;
use crate::core::boundary::{Shape, Signature, Typed};
use crate::core::{Name, Type};

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub exports: Vec<Signature>,
    /// Each `extern effect` that an export needs, with its operations.
    pub effects: Vec<(Name, Vec<Signature>)>,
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
    pub(super) fn for_messages(&self, mut signature: Signature, suspends: bool) -> Result<Signature, Diagnostic> {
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
        let is_refused = |shape: &Shape| {
            use Shape::*;
            !matches!(shape, Unit | Bool | Int | Float | String | Bytes | List(_) | Option(_) | Result(..) | Tuple(_))
        };
        if let Some((part, span)) = signature.types().find_map(|(typed, span)| Some((typed.find(&is_refused)?, span))) {
            let error = Diagnostic::error(span, format!("`{part}` cannot pass between a module and its host"))
                .note("numbers, `Bool`, `String` and `Bytes` can, and lists, options, results and tuples of these");
            return Err(match part.shape {
                Shape::Opaque(_) => error,
                _ => error.hint("build a component, with `--target component`"),
            });
        }
        Ok(Signature { suspends, ..signature })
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
