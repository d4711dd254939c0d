//! Blocks and their statements.

use super::{Generator, Scope, Variable};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

/// May add to the scope.
type Production = fn(&mut Generator, &mut Scope) -> Code;

impl Generator {
    pub fn block(&mut self, scope: &Scope, ty: Type) -> Code {
        let mut inner = scope.part(8);
        let statements = self.statements(&mut inner);
        inner.size = scope.part(6).size;
        code!("«\n§§\n»", statements, self.expression(&inner, ty))
    }

    /// Lines that share the size of `scope`, and add their names to it.
    pub fn statements(&mut self, scope: &mut Scope) -> Code {
        let count = self.random.u32(scope.size.min(1)..=scope.size.clamp(1, 3));
        scope.size /= count.max(1);
        let productions: &[(u32, Production)] = &[
            (5, Self::binding),
            (4, Self::variable),
            (5, Self::assignment),
            (4, Self::printing),
            (self.with_node(3), Self::deferring),
            (2, Self::looping),
            (2, Self::closure),
            (1, Self::local_function),
            (if scope.in_loop { 10 } else { 3 }, Self::early_exit),
            (1, Self::reference),
            (5, Self::update),
            (4, Self::let_else),
            (1, Self::while_let),
            (if scope.lending { 8 } else { 0 }, Self::lending),
            (if scope.collections.is_empty() { 0 } else { 10 }, Self::step),
        ];
        let lines = (0..count).map(|_| code!("§\n", self.choose("statement", productions)(self, scope)).optional());
        lines.collect::<Vec<_>>().into()
    }

    fn declare(&mut self, scope: &mut Scope, keyword: &str, twelfths: u32) -> Code {
        let (name, ty) = (self.name(&keyword[..1]), self.ty(scope));
        let value = self.part(scope, twelfths, ty);
        scope.variables.push(Variable { name: name.clone(), ty, assignable: keyword == "var" });
        code!("{keyword} {name}: {ty} = §", value)
    }

    fn binding(&mut self, scope: &mut Scope) -> Code {
        self.declare(scope, "let", 12)
    }

    pub fn variable(&mut self, scope: &mut Scope) -> Code {
        self.declare(scope, "var", 4)
    }

    fn reference(&mut self, scope: &mut Scope) -> Code {
        let (name, ty) = (self.name("r"), self.ty(scope));
        let value = self.part(scope, 4, ty);
        scope.variables.push(Variable { name: format!("ref.get({name})"), ty, assignable: true });
        code!("let {name}: Ref<{ty}> = ref.new(§)", value)
    }

    /// Lends a new `var` to the rest of the program, or uses the one that was lent last.
    fn lending(&mut self, scope: &mut Scope) -> Code {
        let (name, assignable) = (self.name("v"), self.chance(50));
        let first = self.atom(scope, Type::Int);
        scope.variables.push(Variable { name: name.clone(), ty: Type::Int, assignable });
        match assignable {
            true => code!("var {name} = §\nref.set(lent, fn(n) « {name} = {name} * 2 + n + 1; {name} »)", first),
            false => code!("let {name} = ref.get(lent)(§)", first),
        }
    }

    pub fn assignment(&mut self, scope: &mut Scope) -> Code {
        let assignable: Vec<_> = scope.variables.iter().filter(|variable| variable.assignable).cloned().collect();
        let Some(Variable { name, ty, .. }) = self.recent(&assignable) else { return self.variable(scope) };
        let value = self.part(scope, 10, ty);
        match (name.strip_prefix("ref.get("), ty) {
            (Some(reference), _) if self.chance(40) => {
                let old = code!("ref.swap(§, §)", reference.trim_end_matches(')'), value).of(ty);
                code!("ref.set(§, second(§, §))", reference.trim_end_matches(')'), self.atom(scope, ty), old)
            }
            (Some(reference), _) => code!("ref.set(§, §)", reference.trim_end_matches(')'), value),
            (None, Type::Int) => code!("§{name} += 1 + ¶", Feature::Var, value),
            (None, Type::String | Type::List) if self.chance(50) => {
                code!("§{name} ++= §", Feature::Var, value)
            }
            (None, Type::String | Type::List) => code!("§{name} = {name} ++ ¶", Feature::Var, value),
            (None, _) => code!("§{name} = §", Feature::Var, value),
        }
    }

    /// Shows that this point was reached, and a value.
    pub fn printing(&mut self, scope: &mut Scope) -> Code {
        if !scope.effects.contains(&Effect::Console) {
            return self.assignment(scope);
        }
        let (label, ty) = (self.name("at"), self.recent(&scope.variables).map_or(Type::Int, |variable| variable.ty));
        code!("println((\"{label}\", §))", self.part(scope, 8, ty))
    }

    /// Statements whose names nothing else sees.
    pub fn body(&mut self, mut scope: Scope) -> Code {
        let statements = self.statements(&mut scope);
        scope.size = 0;
        code!("§§\n", statements, self.printing(&mut scope).optional())
    }

    fn deferring(&mut self, scope: &mut Scope) -> Code {
        code!("defer «\n§§»", Feature::Defer, self.body(scope.sealed(8)))
    }

    fn looping(&mut self, scope: &mut Scope) -> Code {
        let (item, count) = (self.name("i"), self.random.u8(1..4));
        let body = self.body(Scope { in_loop: true, ..scope.part(8).with(&item, Type::Int) });
        let body = code!("§§", Feature::Loop, body);
        match self.random.u8(..5) {
            0 => code!("for {item} in 0..{count} «\n§»", body),
            1 => code!("for {item} in ¶ «\n§»", self.part(scope, 3, Type::List), body),
            2 => code!("for {item} in ¶ «\n§»", self.part(scope, 3, Type::Array), body),
            3 => code!("var {item} = {count}\nwhile {item} > 0 «\n{item} -= 1\n§»", body),
            _ => {
                let generator = self.beside(&scope.sealed(6).under(Effect::Yield), "", Effect::Yield, Type::Unit);
                code!("for {item} in (fn() «\nyield({count})\n§\n») «\n§»", generator, body)
            }
        }
    }

    /// A `break`, `continue` or `return`, if one is allowed.
    pub fn exit(&mut self, scope: &Scope) -> Option<Code> {
        if scope.in_loop && self.chance(70) {
            return Some(Code::from(if self.chance(50) { "break" } else { "continue" }));
        }
        scope.returns.map(|ty| code!("return §", self.part(scope, 6, ty)))
    }

    fn early_exit(&mut self, scope: &mut Scope) -> Code {
        let Some(exit) = self.exit(scope) else { return self.printing(scope) };
        code!("if ¶ «\n§§\n»", self.part(scope, 4, Type::Bool), Feature::Exit, exit)
    }
}
