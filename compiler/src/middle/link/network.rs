//! Joins a module to its host's network, which is one more `extern` effect of each entry that needs it.
//!
//! ```text
//! export fn respond(exchange: Exchange) with Wait  =>  export fn respond(number: Int) with Wait + Network {
//!                                                        serve_number(number, respond)
//!                                                      }
//! ```

use super::Linker;
use crate::abi::{HostEffect, Support};
use crate::core::boundary::{Extern, Param, Signature, Typed};
use crate::core::build::Builder;
use crate::core::{Atom, EffectRef, Entry, Expr, FunctionId, Program, Type};

/// What the operations are imported from. No effect of a program can have this name.
pub const NETWORK: &str = "segue:http";

impl Entry {
    pub(super) fn streams(&self, program: &Program) -> bool {
        program.boundary.functions.get(&self.function).is_some_and(Signature::is_streaming_service)
    }

    pub(super) fn uses_network(&self, program: &Program) -> bool {
        self.lists(HostEffect::Client, program) || self.lists(HostEffect::Connect, program) || self.streams(program)
    }
}

impl Linker<'_> {
    pub(super) fn with_network(&mut self, entry: &Entry) -> Entry {
        let mut joined = entry.clone();
        if !entry.uses_network(self.program) {
            return joined;
        }
        let mut declared = self.program.boundary.effects.iter();
        let is_network = |(_, external): &(_, &Extern)| external.module == "internal/network";
        let (&effect, _) = declared.find(is_network).expect("it is loaded with the effects that need it");
        self.program.effects[effect].name = NETWORK.into();
        joined.effects.push(EffectRef { effect, types: Vec::new() });
        if entry.streams(self.program) {
            self.interface.streams = true;
            joined.function = self.taking_number(entry);
        }
        joined
    }

    fn taking_number(&mut self, entry: &Entry) -> FunctionId {
        let ((params, _), mut code) = (self.signature(entry.function), Builder::default());
        let number = code.var(Type::INT);
        let respond = self
            .lambda(&mut code, &params, Type::UNIT, |_, _, exchange| Expr::call(entry.function, Atom::all(exchange)));
        let done = self.support(&mut code, Support::ServeNumber, &[], [number.into(), respond]);
        let function = code.finish("link.serve", self.span, vec![number], Type::UNIT, Expr::Atom(done));
        let function = self.program.functions.push(function);
        let params = vec![Param { name: None, span: self.span, typed: Typed::INT }];
        let signature = Signature { params, ..Signature::plain(entry.name.clone(), self.span) };
        self.program.boundary.functions.insert(function, signature);
        function
    }
}
