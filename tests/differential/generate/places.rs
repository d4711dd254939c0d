//! Assignment to a part of a `var`, checked against the same change made with functions.

use super::{Generator, Scope, Variable};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::Type;

/// The parts of a type: how a place goes on to one, its type, and the whole `$w` with `$p` there. `$i` is an index.
fn parts(ty: Type) -> &'static [(&'static str, Type, &'static str)] {
    match ty {
        Type::Array => &[("[$i]", Type::Int, "array.set($w, $i, $p)")],
        Type::Grid => &[("[$i]", Type::Array, "array.set($w, $i, $p)")],
        Type::Bytes => &[("[$i]", Type::Int, "bytes.set($w, $i, $p)")],
        Type::Pair => &[(".0", Type::Int, "($p, $w.1)"), (".1", Type::String, "($w.0, $p)")],
        Type::Record => &[
            (".count", Type::Int, "Record(..$w, count: $p)"),
            (".name", Type::String, "Record(..$w, name: $p)"),
            (".items", Type::List, "Record(..$w, items: $p)"),
        ],
        Type::Fields => &[
            (".grid", Type::Grid, "(..$w, grid: $p)"),
            (".m", Type::Int, "(..$w, m: $p)"),
            (".pair", Type::Pair, "(..$w, pair: $p)"),
        ],
        _ => &[],
    }
}

const WHOLES: [Type; 8] =
    [Type::Array, Type::Grid, Type::Grid, Type::Bytes, Type::Pair, Type::Record, Type::Fields, Type::Fields];

impl Generator {
    pub fn update(&mut self, scope: &mut Scope) -> Code {
        let has_parts = |it: &&Variable| it.assignable && !it.name.starts_with("ref.") && !parts(it.ty).is_empty();
        let wholes: Vec<_> = scope.variables.iter().filter(has_parts).cloned().collect();
        let Some(Variable { name, ty, .. }) = self.recent(&wholes) else {
            let (name, ty) = (self.name("v"), self.shuffled(WHOLES)[0]);
            let first = self.part(scope, 2, ty);
            scope.variables.push(Variable { name: name.clone(), ty, assignable: true });
            return code!("var {name}: {ty} = §\n§", first, self.update(scope).optional());
        };
        let (mut lines, mut checks) = (Vec::new(), Vec::new());
        // Without a copy the value may be unshared, and so changed in place.
        if self.chance(50) {
            let (copy, shown) = (self.name("x"), self.name("x"));
            lines.push(code!("let {copy} = {name}\nlet {shown} = show({copy})\n"));
            checks.push(code!("same(show({copy}), {shown})\n").optional());
            *scope = scope.clone().with(&copy, ty);
        }
        let is_checked = self.chance(50);
        let (mut place, mut path, mut rebuilt) = (Code::from(&*name), name.clone(), String::from("$p"));
        let (mut part, mut is_byte) = (ty, false);
        while !parts(part).is_empty() && (part == ty || self.chance(80)) {
            let (step, next, whole) = self.shuffled(parts(part).iter().copied())[0];
            let index = self.name("i");
            let mut computed = Vec::from_iter(step.contains("$i").then(|| self.index(scope)));
            if is_checked && !computed.is_empty() {
                lines.push(code!("let {index} = §\n", computed.remove(0)));
                computed.push(index.as_str().into());
            }
            place = code!("§§", place, Code::fill(&step.replace("$i", "§"), computed));
            rebuilt = rebuilt.replace("$p", &whole.replace("$w", &path).replace("$i", &index));
            path += &step.replace("$i", &index);
            (part, is_byte) = (next, part == Type::Bytes);
        }
        let operator = match part {
            _ if is_byte || self.chance(30) => "",
            Type::Int => self.shuffled(["+", "+", "-", "*"])[0],
            Type::String | Type::List => "++",
            _ => "",
        };
        let mut value = self.part(scope, 8, part);
        if is_byte {
            value = code!("abs(¶ % 256)", value);
        }
        if is_checked {
            // The `var` is read only after the right side, which may have changed it.
            let (new, wanted) = (self.name("x"), self.name("wanted"));
            let changed = if operator.is_empty() { new.clone() } else { format!("{path} {operator} {new}") };
            let rebuilt = rebuilt.replace("$p", &changed);
            lines.push(code!("var {wanted} = \"\"\n"));
            value = code!("«\nlet {new}: {part} = §\n{wanted} = show({rebuilt})\n{new}\n»", value);
            checks.push(code!("same(show({name}), {wanted})\n").optional());
        }
        code!("§§ {operator}= §\n§§", lines, place, value, Feature::Place, checks)
    }

    /// Every array has two items or more.
    fn index(&mut self, scope: &Scope) -> Code {
        match self.chance(50) {
            true => code!("abs(¶ % 2)", self.part(scope, 2, Type::Int)),
            false => self.random.u8(..2).to_string().as_str().into(),
        }
    }

    pub fn indexing(&mut self, scope: &Scope, ty: Type) -> Code {
        let (name, whole) = (self.name("x"), self.shuffled([Type::Array, Type::Grid, Type::Bytes])[0]);
        let (value, index) = (self.part(scope, 8, whole), self.index(scope));
        let second = Vec::from_iter((whole == Type::Grid).then(|| code!("[§]", self.index(scope))));
        let item = match self.chance(50) {
            true => code!("«\nlet {name}: {whole} = §\n§{name}[§]§\n»", value, Feature::Index, index, second),
            false => code!("(§)[§]§", value, index, second),
        };
        Type::Int.convert(item.of(Type::Int), ty)
    }
}
