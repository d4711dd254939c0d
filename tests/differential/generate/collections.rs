//! A collection of the library's in a `var`, with a list beside it as its model. Any code in their scope may change both.
//!
//! ```text
//! let before = model1
//! var tape: List<Bool> = []
//! set1 = set.filter(set1, fn(item) { let got = amb(item) > 0; tape = [got, ..tape]; got })
//! let replayed = model.replay(tape)
//! model1 = list.filter(before, fn(_) { replayed() })
//! model.check(set.to_list(set1), model1)
//! ```
//!
//! The two are read together and assigned together, so they agree however often a callback returns, and whatever it does
//! meanwhile. The machine runs the same library as the builds do, so only the model can find a fault in that.

use super::clauses::Handler;
use super::steps::{Answer, CHANGES, KINDS, Kind, MAPS, QUERIES, Step};
use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

#[derive(Clone)]
pub struct Collection {
    kind: Kind,
    module: &'static str,
    feature: Feature,
    name: String,
    model: String,
    /// The type of an item or a key. Bytes and characters are made from an `Int`.
    item: Type,
    value: Type,
}

impl Collection {
    fn item_from(&self, made: Code) -> Code {
        match self.kind {
            Kind::Bytes => code!("abs(¶ % 256)", made),
            Kind::Text => code!("model.letter(§)", made),
            _ => made,
        }
    }

    /// That the collection `name` has the items of `model`.
    fn check(&self, name: &str, model: &str) -> Code {
        let module = self.module;
        match self.kind {
            Kind::List => code!("model.check({name}, {model})\n"),
            Kind::Text => code!("model.check(string.to_chars({name}), {model})\n"),
            Kind::Array | Kind::Bytes => code!("model.check({module}.to_list({name}), {model})\n"),
            // These keep some of their state apart from their items.
            _ => code!(
                "model.check_all({module}.to_list({name}), {module}.length({name}), {module}.first({name}), {model})\n"
            ),
        }
        .optional()
    }

    fn ordered(&self, model: &str) -> String {
        if matches!(self.kind, Kind::Set | Kind::Map) { format!("model.sorted({model})") } else { model.to_owned() }
    }
}

impl Generator {
    pub fn collection(&mut self, scope: &Scope, ty: Type) -> Code {
        // A `var` inside a `multi` handler is copied for each resumption, and one outside is shared by them.
        if self.chance(60) {
            return self.under_multi(scope, ty, Self::tracked);
        }
        self.tracked(scope, ty)
    }

    fn under_multi(&mut self, scope: &Scope, ty: Type, body: fn(&mut Self, &Scope, Type) -> Code) -> Code {
        let effect = self.shuffled([Effect::Amb, Effect::Amb, Effect::Pick, Effect::Choice])[0];
        let body = body(self, &scope.sealed(11).under(effect), ty).of(ty);
        match effect {
            Effect::Choice => self.searched(scope, body, ty),
            // A clause that is made at random may well resume only once.
            Effect::Amb if self.chance(60) => {
                let both = if self.chance(50) { "second(k(n), k(n + 1))" } else { "first((k(n + 1), k(n + 2)))" };
                code!("handle «\n§\n» with « amb(n) -> k => {both} »", body)
            }
            _ => self.handler(&scope.part(6), body, Handler::deep(vec![effect], ty, ty)),
        }
    }

    fn tracked(&mut self, scope: &Scope, ty: Type) -> Code {
        let (it, declaration) = self.declare_collection(scope);
        let (mut inner, mut lines) = (scope.part(6).with(&format!("show({})", it.name), Type::String), Vec::new());
        let mut checks = vec![it.check(&it.name, &it.model)];
        inner.collections.push(it.clone());
        // Without a copy the collection may be unshared, and so changed in place.
        if self.chance(40) {
            let (copy, model) = (self.name("x"), self.name("model"));
            lines.push(code!("let ({copy}, {model}) = (§, §)\n", &*it.name, &*it.model));
            checks.push(code!("§§", Feature::Copy, it.check(&copy, &model)));
        }
        if !self.only_captures && self.chance(25) {
            let step = self.step(&mut inner.sealed(2));
            lines.push(code!("defer «\n§§§»\n", checks.clone(), Feature::ChangeInDefer, step).optional());
        }
        let changes = match self.random.u8(..8) {
            0 | 1 => self.under_multi(&inner, Type::Unit, Self::steps),
            2 => self.yielding(&inner),
            3 => {
                let error = Effect::Throw(Type::Int);
                let steps = self.steps(&inner.sealed(10).under(error), Type::Unit);
                code!("throw.recover(fn() «\n§\n», fn(_: Int) « »)", steps)
            }
            _ => self.steps(&inner, Type::Unit),
        };
        inner.size = scope.part(4).size;
        let rest = self.expression(&inner, ty);
        code!("«\n§§§§§\n»", declaration, lines, code!("§\n", changes).optional(), checks, rest)
    }

    fn declare_collection(&mut self, scope: &Scope) -> (Collection, Code) {
        self.turn += 1;
        let (kind, module, feature) = KINDS[self.turn % KINDS.len()];
        let [item, value] = self.entry.map(|ty| if scope.generic && self.chance(30) { Type::Variable } else { ty });
        let item = if matches!(kind, Kind::Bytes | Kind::Text) { Type::Int } else { item };
        let (name, model) = (self.name(module), self.name("model"));
        let it = Collection { kind, module, feature, name: name.clone(), model: model.clone(), item, value };
        let entry = |_| match MAPS.contains(&kind) {
            true => code!("(§, §)", self.typed_atom(scope, item), self.typed_atom(scope, value)),
            false => it.item_from(self.typed_atom(scope, item)),
        };
        let entries = Code::join((0..3).map(entry).collect::<Vec<_>>(), ", ");
        let built = match kind {
            Kind::List => format!("list.map({model}, fn(it) {{ it }})"),
            Kind::Text => format!("string.from_chars({model})"),
            _ => format!("{module}.from_list({model})"),
        };
        let distinct = it.ordered(&match kind {
            Kind::Set | Kind::HashSet => format!("list.fold({model}, [], model.added)"),
            Kind::Map | Kind::HashMap => format!("list.fold({model}, [], fn(all, (k, v)) {{ model.put(all, k, v) }})"),
            _ => model.clone(),
        });
        (it, code!("let {model} = [§]\nvar {name} = {built}\nvar {model} = {distinct}\n", entries))
    }

    /// Nothing else would close the row of a variant.
    fn typed_atom(&mut self, scope: &Scope, ty: Type) -> Code {
        code!("« let it: {ty} = §; it »", self.atom(scope, ty))
    }

    fn steps(&mut self, scope: &Scope, _: Type) -> Code {
        let count = self.random.u32(1..3);
        let steps: Vec<_> =
            (0..count).map(|_| code!("§\n", self.step(&mut scope.part(8 / count))).optional()).collect();
        code!("«\n§»", steps)
    }

    /// A loop and its generator take turns at the collection.
    fn yielding(&mut self, scope: &Scope) -> Code {
        let item = self.name("i");
        let steps = self.steps(&scope.sealed(6).under(Effect::Yield), Type::Unit);
        let mut inner = Scope { in_loop: true, ..scope.part(4).with(&item, Type::Int) };
        let body =
            code!("§§\n§", Feature::ChangeInGenerator, self.step(&mut inner).optional(), self.body(inner.part(4)));
        code!("for {item} in (fn() «\nyield(1)\n§\nyield(2)\n») «\n§»", steps, body)
    }

    /// An expression that is likely to perform a `multi` operation, or else one of the innermost handler.
    fn interrupted(&mut self, scope: &Scope, ty: Type) -> Code {
        let effects = scope.reachable();
        let multi = effects.iter().rfind(|effect| effect.is_multi()).filter(|_| self.chance(75));
        match multi.or(effects.last()) {
            Some(&effect) if self.chance(80) => self.perform(&scope.part(4), "", effect, ty).of(ty),
            _ => self.expression(scope, ty),
        }
    }

    pub fn step(&mut self, scope: &mut Scope) -> Code {
        let it = self.recent(&scope.collections).expect("one is in scope");
        let is_change = self.chance(75);
        let suits = |step: &&Step| step.0.contains(&it.kind);
        let mut steps = Vec::from_iter(if is_change { CHANGES } else { QUERIES }.iter().filter(suits));
        // Those with a callback count twice, since they stop where the library has work half done.
        steps.extend(steps.clone().into_iter().filter(|step| step.1 != Answer::NoCallback));
        let &(_, answer, real, modelled) = steps[self.random.usize(..steps.len())];
        let [x, y, i, k, v, before, tape] = ["x", "y", "i", "item", "value", "before", "tape"].map(|it| self.name(it));
        let (name, model, grown) =
            (&it.name, &it.model, it.item_from(Type::Int.convert("n".into(), it.item)).text(false));
        let names =
            [("$L", it.module), ("$c", name), ("$m", &before), ("$g", &grown), ("$r", "replayed()"), ("$f", "§")];
        let names = names.into_iter().chain([("$x", &*x), ("$y", &y), ("$i", &i), ("$k", &k), ("$v", &v)]);
        let filled = |text: &str| names.clone().fold(text.to_owned(), |text, (hole, name)| text.replace(hole, name));

        let mut lines = Vec::new();
        if real.contains("$x") {
            lines.push(self.argument(scope, &it, &x, answer == Answer::NoCallback));
        } else if answer == Answer::NoCallback {
            lines.push(code!("§\n", self.interrupted(&scope.part(4), Type::Int)).optional());
        }
        if real.contains("$y") {
            lines.push(code!("let {y}: § = §\n", &*it.value.to_string(), self.part(scope, 2, it.value)));
        }
        lines.push(code!("let {before} = {model}\n"));
        let (mut callback, mut replay) = (Vec::new(), String::new());
        if answer != Answer::NoCallback {
            let mut inner = scope.sealed(6);
            if real.contains("$k") && it.kind != Kind::Text {
                inner = inner.with(&k, it.item);
            }
            if real.contains("$v") {
                inner = inner.with(&v, it.value);
            }
            let (declaration, body) = self.callback(&inner, &it, answer, &tape);
            lines.push(declaration);
            callback.push(body);
            replay = format!("let replayed = model.replay({tape})\n");
        }
        let call = code!("« § »", Code::fill(&filled(real), callback)).counted_if_left(Feature::ChangeLeft);
        let (call, modelled) = (call.counted_if_repeated(Feature::CallbackMulti), filled(modelled));
        let mut work = match is_change {
            true => code!("§\n{replay}{model} = §\n", call, &*it.ordered(&modelled)),
            false => code!("let found = §\n{replay}model.check(found, {modelled})\n", call),
        };
        if real.contains("$i") {
            let index = self.random.u8(..20);
            work = code!("if {before} != [] «\nlet {i} = {index} % list.length({before})\n§»\n", work);
        }
        let check = Vec::from_iter(self.chance(50).then(|| it.check(name, model)));
        code!("§\n", code!("«\n§§§»", lines, work, check).counted_if_repeated(it.feature))
    }

    /// Declares an item or a key, which the collection is likely to have.
    fn argument(&mut self, scope: &Scope, it: &Collection, name: &str, performs: bool) -> Code {
        let (ty, model, part) = (it.item, &it.model, scope.part(4));
        let made = if performs { self.interrupted(&part, ty) } else { self.expression(&part, ty) };
        let (mut item, n) = (it.item_from(name.into()), self.random.u8(..20));
        if self.chance(40) {
            let items = if MAPS.contains(&it.kind) { format!("model.keys({model})") } else { model.clone() };
            item = code!("model.one_of({items}, {n}, §)", item);
        }
        code!("let {name}: {ty} = §\nlet {name} = §\n", made, item)
    }

    /// The declaration of a tape, and a body that puts its answers there. Only two of its calls do much, or a `multi`
    /// operation would take exponential time.
    fn callback(&mut self, scope: &Scope, it: &Collection, answer: Answer, tape: &str) -> (Code, Code) {
        let ty = match answer {
            Answer::Item => it.item,
            Answer::Value => it.value,
            Answer::Bool => Type::Bool,
            Answer::Int | Answer::NoCallback => Type::Int,
        };
        let (turn, busy, idle) = (u8::from(self.chance(20)), self.interrupted(scope, ty), self.atom(scope, ty));
        let got = code!("if list.length({tape}) / 2 == {turn} «\n§\n» else « § »", busy, idle);
        (code!("var {tape}: List<{ty}> = []\n"), code!("«\nlet got: {ty} = §\n{tape} = [got, ..{tape}]\ngot\n»", got))
    }
}
