//! Plain expressions and operations.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Operation, Type};

pub type Production = fn(&mut Generator, &Scope, Type) -> Code;

impl Generator {
    pub fn expression(&mut self, scope: &Scope, ty: Type) -> Code {
        let productions: &[(u32, Production)] = match scope.size {
            0 => &[(5, Self::atom), (3, Self::operation), (1, Self::known_call)],
            1..4 => &[
                (4, Self::block),
                (4, Self::operation),
                (4, Self::primitive),
                (2, Self::known_call),
                (1, Self::branch),
                (1, Self::if_let),
                (1, Self::indexing),
                (1, Self::debugging),
                (self.with_node(1), Self::masked),
            ],
            _ => &[
                (8, Self::block),
                (8, Self::handled),
                (3, Self::primitive),
                (2, Self::operation),
                (2, Self::branch),
                (2, Self::matching),
                (2, Self::known_call),
                (3, Self::new_function),
                (self.with_node(4), Self::masked),
                (2, Self::traversal),
                (1, Self::if_let),
                (2, Self::guarded_lambda),
                (2, Self::checked_record),
                (2, Self::checked_variant),
                (1, Self::checked_choice),
                (2, Self::checked_data),
                (2, Self::pipeline),
                (if self.collections { 2 } else { 0 }, Self::collection),
            ],
        };
        let site = if scope.size == 0 { "leaf" } else { "expression" };
        self.choose(site, productions)(self, scope, ty).of(ty)
    }

    /// A part that gets this many twelfths of the size.
    pub fn part(&mut self, scope: &Scope, twelfths: u32, ty: Type) -> Code {
        self.expression(&scope.part(twelfths), ty)
    }

    /// A variable, something made from one, or a literal.
    pub fn atom(&mut self, scope: &Scope, ty: Type) -> Code {
        let fitting: Vec<_> = scope.variables.iter().filter(|variable| variable.ty == ty).cloned().collect();
        let variables = if !fitting.is_empty() && self.chance(70) { &fitting } else { &scope.variables };
        match self.recent(variables) {
            Some(variable) if self.chance(85) => variable.ty.convert(variable.name.as_str().into(), ty),
            _ => Type::Int.convert(self.random.i64(-1..10).to_string().as_str().into(), ty),
        }
    }

    fn operation(&mut self, scope: &Scope, ty: Type) -> Code {
        let plain = scope.reachable_by_type().into_iter().map(|effect| (String::new(), effect));
        let named = scope.instances.iter().map(|(name, effect)| (format!("{name}."), *effect));
        let Some((on, effect)) = self.recent(&plain.chain(named).collect::<Vec<_>>()) else {
            return self.atom(scope, ty);
        };
        self.perform(scope, &on, effect, ty)
    }

    /// An operation of `effect`. `on` is empty, or names an instance as in `i.`.
    pub fn perform(&mut self, scope: &Scope, on: &str, effect: Effect, ty: Type) -> Code {
        let argument = |generator: &mut Self, ty| match scope.size {
            0 => generator.atom(scope, ty),
            _ => generator.part(scope, 6, ty),
        };
        match effect {
            Effect::Pick => return code!("{on}pick(§, §)", argument(self, ty), self.atom(scope, ty)),
            Effect::Choice if self.chance(50) => return self.multi_match(scope, ty),
            Effect::Choice => return self.choosing(scope, ty),
            Effect::Wait => return self.waiting(scope, ty),
            Effect::Throw(error) if on.is_empty() && self.chance(60) => {
                let (is_ok, value, error) = (self.atom(scope, Type::Bool), argument(self, ty), self.atom(scope, error));
                return code!("«\n§either(§, §, §)?\n»", Feature::Question, is_ok, value, error);
            }
            _ => {}
        }
        let mut operations = effect.operations();
        let operation = operations.swap_remove(self.random.usize(..operations.len()));
        let (name, argument) = (operation.name, Vec::from_iter(operation.param.map(|param| argument(self, param))));
        let mut call = code!("{on}{name}(§)", argument);
        if let Some(result) = operation.result.filter(|_| on.is_empty() && !scope.reachable().contains(&effect)) {
            call = code!("«\n§let got: {result} = §\ngot\n»", Feature::ByType, call);
        }
        match operation.result {
            Some(Type::Unit) if ty != Type::Unit => code!("«\n§\n§\n»", call.optional(), self.atom(scope, ty)),
            Some(result) => result.convert(call.of(result), ty),
            None => code!("if ¶ « § » else « § »", self.atom(scope, Type::Bool), call, self.atom(scope, ty)),
        }
    }

    /// An operation that never returns, if there is one.
    pub fn abandoning(&mut self, scope: &Scope) -> Option<Code> {
        let operations = scope.reachable_by_type().into_iter().flat_map(Effect::operations);
        let Operation { name, param, .. } = operations.rev().find(|operation| operation.result.is_none())?;
        Some(code!("{name}(§)", self.atom(scope, param?)))
    }

    /// A built-in operator or a constructor.
    fn primitive(&mut self, scope: &Scope, ty: Type) -> Code {
        use Type::*;
        let any = self.ty(scope);
        let forms: &[(&str, &[Type])] = match ty {
            Int => &[
                ("¶ + ¶", &[Int, Int]),
                ("¶ * 3 - ¶", &[Int, Int]),
                ("¶ * ¶", &[Int, Int]),
                ("¶ / (abs(§) % 5 + 1)", &[Int, Int]),
                ("¶ % (¶ + 7)", &[Int, Int]),
                ("max(§, §)", &[Int, Int]),
                ("array.at(§, 0)", &[Array]),
            ],
            Bool => &[
                ("¶ && ¶", &[Bool, Bool]),
                ("¶ || !¶", &[Bool, Bool]),
                ("¶ < ¶", &[Int, Int]),
                ("¶ == ¶", &[any, any]),
                ("¶ <= ¶", &[any, any]),
            ],
            Float => &[("¶ + ¶", &[Float, Float]), ("¶ * 0.5 - ¶", &[Float, Float])],
            String => &[("¶ ++ ¶", &[String, String]), ("¶ ++ show(§)", &[String, Int]), ("record(§).name", &[Record])],
            List => &[("[§, ..¶]", &[Int, List]), ("¶ ++ ¶", &[List, List]), ("list.reverse(§)", &[List])],
            Array => &[("array.push(§, §)", &[Array, Int]), ("array.set(§, 0, §)", &[Array, Int])],
            Pair => &[("(§, §)", &[Int, String])],
            Option => &[("Some(§)", &[String])],
            Tree => &[("Node(§, §)", &[Tree, Tree]), ("Leaf(§)", &[Int])],
            Record => &[("Record(§, §, §)", &[Int, String, List]), ("Record(..¶, name: §)", &[Record, String])],
            Result => &[("either(§, §, §)", &[Bool, Int, String])],
            Bytes => &[("bytes.append(§, §)", &[Bytes, Bytes])],
            Grid => &[("array.push(§, §)", &[Grid, Array]), ("array.repeat(§, 2)", &[Array])],
            Fields => &[
                ("(pair: §, m: §, grid: §)", &[Pair, Int, Grid]),
                ("with_m(with_m(§, §), §)", &[Fields, any, Int]),
                ("(..with_m(§, §), pair: §)", &[Fields, Int, Pair]),
            ],
            Cases => &[("#Line(§)", &[Int]), ("#Text(§, §)", &[String, List]), ("undot(§, §)", &[Cases, Int])],
            Stack => &[("stack.push(§, §)", &[Stack, Int])],
            Map => &[("map.insert(§, §, §)", &[Map, Int, String]), ("map.remove(§, §)", &[Map, Int])],
            Set => &[("set.insert(§, §)", &[Set, Int]), ("set.union(§, §)", &[Set, Set])],
            HashMap => {
                &[("hash_map.insert(§, §, §)", &[HashMap, Int, String]), ("hash_map.remove(§, §)", &[HashMap, Int])]
            }
            HashSet => &[("hash_set.insert(§, §)", &[HashSet, Int]), ("hash_set.union(§, §)", &[HashSet, HashSet])],
            Queue => &[("queue.push(§, §)", &[Queue, Int]), ("queue.push_front(§, §)", &[Queue, Int])],
            Unit | Variable => &[("second(§, §)", &[any, ty])],
        };
        let (template, operands) = forms[self.random.usize(..forms.len())];
        let twelfths = 12 / operands.len() as u32;
        let built = Code::fill(template, operands.iter().map(|&operand| self.part(scope, twelfths, operand)).collect());
        match ty {
            String | List | Array | Tree | Record if self.chance(50) => code!("«\n§§\n»", Feature::Heap, built.of(ty)),
            Stack => code!("«\n§§\n»", Feature::Opaque, built.of(ty)),
            _ => built,
        }
    }

    fn branch(&mut self, scope: &Scope, ty: Type) -> Code {
        let condition = self.part(scope, 2, Type::Bool);
        code!("if ¶ «\n§\n» else «\n§\n»", condition, self.part(scope, 7, ty), self.part(scope, 5, ty))
    }

    fn debugging(&mut self, scope: &Scope, ty: Type) -> Code {
        match self.chance(85) {
            true => code!("«\n§dbg(§)\n»", Feature::Dbg, self.part(scope, 12, ty)),
            false => code!("call(dbg(fn() «\n§\n»))", self.expression(&scope.sealed(12), ty)),
        }
    }

    /// A library or prelude function that calls a lambda for each item.
    fn traversal(&mut self, scope: &Scope, ty: Type) -> Code {
        let item = self.name("item");
        let mut inner = scope.sealed(8).with(&item, Type::Int);
        let (function, subject, result) = match self.random.u8(..5) {
            0 => ("list.map", Type::List, Type::Int),
            1 => ("each", Type::List, Type::Int),
            2 => ("list.filter", Type::List, Type::Bool),
            3 => ("array.map", Type::Array, Type::Int),
            _ => ("grow", Type::Tree, Type::Int),
        };
        inner.returns = Some(result);
        let (items, body) = (self.part(scope, 3, subject), self.expression(&inner, result));
        subject.convert(code!("{function}(§, fn({item}) «\n§§\n»)", items, Feature::Closure, body).of(subject), ty)
    }

    pub fn masked(&mut self, scope: &Scope, ty: Type) -> Code {
        let Some(effect) = self.recent(&scope.reachable()).filter(|it| !matches!(it, Effect::Console | Effect::Wait))
        else {
            return self.block(scope, ty);
        };
        let mut inner = scope.sealed(12);
        inner.effects.remove(scope.effects.iter().rposition(|&it| it == effect).expect("it is reachable"));
        code!("mask § «\n§§\n»", effect.name(), Feature::Mask, self.using(&inner, effect, ty))
    }

    /// An expression that is likely to perform `effect`, if it can.
    pub fn using(&mut self, scope: &Scope, effect: Effect, ty: Type) -> Code {
        if !scope.reachable().contains(&effect) || self.chance(40) {
            return self.expression(scope, ty);
        }
        self.beside(scope, "", effect, ty)
    }

    /// A block that performs an operation among other things.
    pub fn beside(&mut self, scope: &Scope, on: &str, effect: Effect, ty: Type) -> Code {
        let amid = self.chance(if effect.is_multi() { 40 } else { 15 });
        let (name, result) = (self.name("x"), if amid { Type::List } else { self.ty(scope) });
        let mut inner = scope.part(5);
        let before = self.statements(&mut inner);
        let leaf = Scope { size: 0, ..inner.clone() };
        let performed =
            if amid { self.amid_updates(&leaf, on, effect) } else { self.perform(&leaf, on, effect, result) };
        let after = self.expression(&Scope { size: scope.part(8).size, ..inner }.with(&name, result), ty);
        code!("«\n§let {name}: {result} = §\n§\n»", before, performed.of(result), after).of(ty)
    }

    /// A list from operations that are performed while it is half built, by a closure that also assigns a `var`.
    /// That is where updates in place meet resumptions.
    fn amid_updates(&mut self, scope: &Scope, on: &str, effect: Effect) -> Code {
        let (sum, item, items) = (self.name("v"), self.name("item"), self.name("x"));
        let function = if self.chance(70) { "each" } else { "list.map" };
        let performed = self.perform(&scope.sealed(0).with(&item, Type::Int), on, effect, Type::Int).of(Type::Int);
        let lambda = code!("fn({item}) «\nlet got = §\n{sum} += got + {item}\ngot\n»", performed);
        let shown =
            Vec::from_iter(scope.effects.contains(&Effect::Console).then(|| code!("println({items})\n").optional()));
        code!("«\nvar {sum} = 0\nlet {items} = {function}([1, 2], §)\n§[{sum}, ..{items}]\n»", lambda, shown)
    }
}
