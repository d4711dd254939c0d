//! Exports that yield. One that lists `Yield` becomes one that gives a generator, and for JavaScript that is then run.
//!
//! ```text
//! export fn primes(limit: Int) with Yield<Int>  =>  fn(limit) { fn() { primes(limit) } }
//!                                               =>  fn(limit) { pass_items(.., fn(item) { offer_item(send(item)) }) }
//! ```

use super::Linker;
use crate::abi::Support;
use crate::core::boundary::Typed;
use crate::core::build::Builder;
use crate::core::{Atom, Entry, Expr, Type, Var};

impl Linker<'_> {
    pub(super) fn giving_generator(&mut self, entry: Entry) -> Entry {
        let yields = self.program.functions[entry.function].result == Type::UNIT;
        let signature = self.program.boundary.functions.get(&entry.function);
        let Some(signature) = signature.filter(|it| yields && it.items().is_some()).cloned() else { return entry };
        let entry = self.wrapped(&entry, signature.result.ty, |this, code, params| {
            this.lambda(code, &[], Type::UNIT, |_, _, _| Expr::call(entry.function, Atom::all(params)))
        });
        self.program.boundary.functions.insert(entry.function, signature);
        entry
    }

    /// The entry that hands each item of this one's generator to the loader.
    pub(super) fn passing_items(&mut self, entry: &Entry, item: &Typed) -> Entry {
        let generator = self.program.functions[entry.function].result;
        self.wrapped(entry, Type::UNIT, |this, code, params| {
            let source = code.atom(generator, Expr::call(entry.function, Atom::all(params)));
            let offer = this.lambda(code, &[item.ty], Type::BOOL, |this, code, params| {
                let message = this.send(code, vec![(params[0].into(), item)]);
                Expr::Atom(this.support(code, Support::OfferItem, &[], [message]))
            });
            this.support(code, Support::PassItems, &[item.ty], [source, offer])
        })
    }

    /// An entry with the same parameters and effects.
    fn wrapped(
        &mut self,
        entry: &Entry,
        result: Type,
        body: impl FnOnce(&mut Self, &mut Builder, &[Var]) -> Atom,
    ) -> Entry {
        let (span, mut code) = (self.program.functions[entry.function].span, Builder::default());
        let params = code.vars(&self.signature(entry.function).0);
        let value = body(self, &mut code, &params);
        let function = code.finish(format!("link.{}.items", entry.name), span, params, result, Expr::Atom(value));
        Entry { function: self.program.functions.push(function), ..entry.clone() }
    }
}
