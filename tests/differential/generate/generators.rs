//! The library's generators: a source, some adaptors, and what uses them up.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

/// Each takes a generator of numbers, and perhaps the body of a callback that may use `$item` and gives this type.
const ADAPTORS: [(&str, Option<Type>); 9] = [
    ("iter.map(§, fn($item) «\n§\n»)", Some(Type::Int)),
    ("iter.filter(§, fn($item) «\n§\n»)", Some(Type::Bool)),
    ("iter.take_while(§, fn($item) «\n§\n»)", Some(Type::Bool)),
    ("iter.filter_map(§, fn($item) « list.first(«\n§\n») »)", Some(Type::List)),
    ("iter.flat_map(§, fn($item) « iter.from_list(«\n§\n») »)", Some(Type::List)),
    ("iter.take(§, 2)", None),
    ("iter.drop(§, 1)", None),
    ("iter.map(iter.chunks(§, 2), digest)", None),
    ("iter.map(iter.enumerate(§), fn((index, n)) « index * 7 + n »)", None),
];

impl Generator {
    pub fn pipeline(&mut self, scope: &Scope, ty: Type) -> Code {
        let (item, source) = (self.name("item"), self.generator(&scope.sealed(8), 2));
        let inner = scope.sealed(3).with(&item, Type::Int);
        let number = match self.random.u8(..6) {
            0 => return Type::List.convert(code!("iter.to_list(§)", source).of(Type::List), ty),
            1 => code!("or(iter.first(§), 0)", source),
            2 | 3 => {
                let step = self.expression(&inner, Type::Int);
                code!("iter.fold(§, 0, fn(sum, {item}) « sum * 3 + ¶ »)", source, step)
            }
            4 => {
                let body = self.body(Scope { in_loop: true, returns: scope.returns, ..inner });
                code!("«\nvar sum = 0\nfor {item} in (§) «\nsum += {item}\n§»\nsum\n»", source, body)
            }
            _ => {
                let (count, body) = (self.random.u8(1..4), self.body(inner));
                let turn =
                    code!("let Some({item}) = pipe.receive() else « break »\nsum += {item}\n§§", Feature::Pipe, body);
                let consumer = code!("fn() «\nvar sum = 0\nfor _ in 0..{count} «\n§»\nsum\n»", turn);
                code!("pipe.connect(fn() « iter.each(§, fn(n) « pipe.send(n) ») », §)", source, consumer)
            }
        };
        Type::Int.convert(number.of(Type::Int), ty)
    }

    fn generator(&mut self, scope: &Scope, depth: u32) -> Code {
        if depth == 0 || self.chance(20) {
            return self.source(scope);
        }
        if self.chance(30) {
            let [one, other] = [(); 2].map(|()| self.generator(&scope.part(6), depth - 1));
            return match self.chance(70) {
                true => code!("iter.map(iter.zip(§, §), fn((a, b)) «\n§a * 5 + b\n»)", one, other, Feature::Zip),
                false => code!("iter.chain(§, §)", one, other),
            };
        }
        let (item, (template, answer)) = (self.name("item"), self.shuffled(ADAPTORS)[0]);
        let mut parts = vec![self.generator(&scope.part(8), depth - 1)];
        let inner = scope.part(4).with(&item, Type::Int);
        parts.extend(answer.map(|ty| code!("§§", Feature::Adaptor, self.expression(&inner, ty))));
        Code::fill(&template.replace("$item", &item), parts)
    }

    fn source(&mut self, scope: &Scope) -> Code {
        match self.random.u8(..6) {
            0 => code!("iter.from_list(§)", self.expression(scope, Type::List)),
            1 => {
                let item = self.name("item");
                let next = self.expression(&scope.clone().with(&item, Type::Int), Type::Int);
                code!("iter.take(iter.iterate(1, fn({item}) «\n§\n»), 3)", next)
            }
            2 => {
                let body = self.beside(&scope.clone().under(Effect::Choice), "", Effect::Choice, Type::Int);
                code!("choice.solutions(fn() «\n§\n»)", body.counted_if_repeated(Feature::Search))
            }
            _ => {
                let body = self.beside(&scope.clone().under(Effect::Yield), "", Effect::Yield, Type::Unit);
                code!("fn() «\nyield(1)\n§\nyield(2)\n»", body)
            }
        }
    }
}
