//! Effects of one name, which are told apart by their types.

use super::clauses::Handler;
use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

impl Generator {
    fn distinct_types(&mut self) -> Vec<Type> {
        let mut types = Type::GROUND.to_vec();
        types.dedup();
        self.shuffled(types).into_iter().take(self.random.usize(2..4)).collect()
    }

    /// Two handlers of one name, around code that is likely to use the outer.
    pub fn two_handlers(&mut self, scope: &Scope, ty: Type) -> Code {
        let (types, effect) = (self.distinct_types(), if self.chance(60) { Effect::State } else { Effect::Throw });
        let (outer, inner) = (effect(types[0]), effect(types[1]));
        let around = scope.sealed(9).under(outer);
        let body = self.beside(&around.clone().under(inner), "", outer, ty);
        let body = self.handler(&around.part(6), body, Handler::deep(vec![inner], ty, ty)).of(ty);
        self.handler(&scope.part(6), body, Handler::deep(vec![outer], ty, ty))
    }

    /// Checks that each operation reaches its own handler, through functions that list the effects in any order.
    pub fn checked_choice(&mut self, scope: &Scope, ty: Type) -> Code {
        let (types, is_state) = (self.distinct_types(), self.chance(50));
        let names: Vec<_> = types.iter().map(|_| self.name("x")).collect();
        let each = |text: &dyn Fn(usize, &str, Type) -> String| {
            Vec::from_iter(names.iter().zip(&types).enumerate().map(|(index, (name, &ty))| text(index, name, ty)))
        };
        let (params, arguments) = (each(&|_, name, ty| format!("{name}: {ty}")).join(", "), names.join(", "));
        let mut call = match is_state {
            true => {
                let steps = each(&|_, name, _| format!("put({name})\nbetween()\nsame(get(), {name})\n"));
                self.shuffled(steps).concat() + "-1"
            }
            false => {
                let steps = each(&|index, name, _| match index % 2 {
                    0 => format!("if which == {index} {{ throw({name}) }}\n"),
                    _ => format!("either(which != {index}, (), {name})?\n"),
                });
                format!("between()\n{}-1", steps.concat())
            }
        };
        let effect = if is_state { "State" } else { "Throw" };
        for _ in 0..self.random.u8(1..3) {
            let (name, effects) = (self.name("f"), self.shuffled(each(&|_, _, ty| format!("{effect}<{ty}>"))));
            let head = format!("fn {name}(which: Int, between: fn(), {params}) -> Int with {}", effects.join(" + "));
            self.declarations.push(code!("{head} «\n{call}\n»\n").optional());
            call = format!("{name}(which, between, {arguments})");
        }
        let clauses = each(&|index, name, ty| match is_state {
            true => format!("get() -> k => k({name})\nput(value) -> k => {{ same(value, {name}); k(()) }}"),
            false => format!("throw(error) -> _ => {{ let found: {ty} = error; same(found, {name}); {index} }}"),
        });
        let handled = |body, clauses| format!("handle {{\n{body}\n}} with {{\n{clauses}\n}}");
        let handled = self.shuffled(clauses).into_iter().fold(call, handled);
        let (which, wanted) = (self.random.usize(..types.len()), if is_state { "-1" } else { "which" });
        let value = |(name, &ty): (&String, &Type)| code!("let {name}: {ty} = §\n", self.part(scope, 1, ty));
        let values: Vec<_> = names.iter().zip(&types).map(value).collect();
        let check = code!("let which = {which}\nsame({handled}, {wanted})\n");
        let between = self.between(&out_of_reach(scope, if is_state { Effect::State } else { Effect::Throw }, &types));
        code!("«\n§§§§§\n»", values, between, check, Feature::Reordered, self.part(scope, 4, ty))
    }
}

/// For a callback that runs under checking handlers of `effect` at these types, which would take its operations too.
/// The other effects of that name go with them, since the generator counts on which of them is innermost.
fn out_of_reach(scope: &Scope, effect: fn(Type) -> Effect, types: &[Type]) -> Scope {
    let mut scope = scope.clone();
    if let Some(taken) = types.iter().map(|&ty| effect(ty)).find(|it| scope.effects.contains(it)) {
        scope.effects.retain(|it| it.name() != taken.name());
    }
    scope
}
