//! Top-level functions, local functions and closures, and calls of them.

use super::{Function, Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

/// A top-level function that is being made for a call.
pub struct Draft {
    pub name: String,
    /// The scope of its body.
    pub scope: Scope,
    /// Each parameter's declaration, which starts with its name, and its argument at that call.
    params: Vec<(String, Code)>,
    /// The type of the call, which is `Type::Variable` inside if the function is generic.
    pub result: Type,
}

impl Draft {
    pub fn parameter(&mut self, declaration: String, argument: Code) {
        self.params.push((declaration, argument));
    }

    /// A recursive call up to the arguments that are still to be declared, passing the others on.
    pub fn opening(&self) -> String {
        let names = self.params.iter().filter_map(|(declaration, _)| declaration.split(':').next());
        names.fold(format!("{}(", self.name), |opening, name| opening + name + ", ")
    }
}

impl Generator {
    /// Starts a function that gives `ty` and has some of the effects and instances of `caller`.
    pub fn draft(&mut self, caller: &Scope, ty: Type) -> Draft {
        let generic = ty == Type::Variable || self.chance(35);
        let mut effects = caller.reachable();
        effects.retain(|_| self.chance(80));
        let scope = Scope { size: caller.size, effects, generic, ..Scope::default() };
        let result = if generic { Type::Variable } else { ty };
        let mut draft = Draft { name: self.name("f"), scope, params: Vec::new(), result };
        let (name, param) = if generic { ("given".into(), ty) } else { (self.name("p"), self.ground_type()) };
        let declared = if generic { Type::Variable } else { param };
        draft.parameter(format!("{name}: {declared}"), self.part(caller, 2, param));
        draft.scope = draft.scope.with(&name, declared);
        if let Some((name, effect)) = self.recent(&caller.instances) {
            draft.parameter(format!("{name}: Instance<{effect}>"), name.as_str().into());
            draft.scope.instances.push((name, effect));
        }
        draft
    }

    /// Declares the function, and gives its call.
    pub fn finish(&mut self, draft: Draft, body: Code) -> Code {
        let Draft { name, scope, params, result } = draft;
        let (params, arguments): (Vec<_>, Vec<_>) = params.into_iter().unzip();
        let named = scope.instances.iter().map(|(_, effect)| format!("named {}", effect.name()));
        let effects: Vec<_> = scope.effects.iter().rev().map(Effect::to_string).chain(named).collect();
        let with = if effects.is_empty() { String::new() } else { format!(" with {}", effects.join(" + ")) };
        let (params, mark) = (params.join(", "), Vec::from_iter(scope.generic.then(|| Feature::Generic.into())));
        self.declarations.push(code!("fn {name}({params}) -> {result}{with} «\n§§\n»\n", mark, body).optional());
        code!("{name}(§)", Code::join(arguments, ", "))
    }

    pub fn new_function(&mut self, caller: &Scope, ty: Type) -> Code {
        let mut draft = self.draft(caller, ty);
        // It takes no function, so it may list effects of one name in any order without confusing its caller's masks.
        let outer = caller.reachable_by_type().into_iter().filter(|effect| !caller.reachable().contains(effect));
        draft.scope.effects = self.shuffled(outer.chain(draft.scope.effects));
        let (mut scope, result) = (draft.scope.part(10), draft.result);
        scope.returns = Some(result);
        let (effects, params) = (scope.effects.clone(), vec![scope.variables[0].ty]);
        let body = if self.chance(50) {
            let opening = format!("{}fuel - 1", draft.opening());
            draft.parameter("fuel: Int".into(), self.random.u8(1..4).to_string().as_str().into());
            self.recursion(scope, Function { opening, params: Vec::new(), result, effects })
        } else {
            let body = self.expression(&scope, result);
            if !scope.generic && scope.instances.is_empty() {
                self.functions.push(Function { opening: format!("{}(", draft.name), params, result, effects });
            }
            body
        };
        self.finish(draft, body)
    }

    /// The body of a function that has a parameter `fuel`. `again` calls it with less.
    fn recursion(&mut self, scope: Scope, again: Function) -> Code {
        let (result, mut scope) = (again.result, scope.with("fuel", Type::Int));
        let base = self.part(&scope, 3, result);
        let mut before = scope.part(5);
        let statements = self.statements(&mut before);
        let call = self.call(&before, &again).of(result);
        let step = match self.random.u8(..4) {
            0 => call,
            1 if result == Type::List => code!("[§, ..¶]", self.part(&before, 8, Type::Int), call),
            1 | 2 => {
                let name = self.name("x");
                code!("let {name} = §\n§", call, self.part(&before.with(&name, result), 12, result))
            }
            _ => {
                scope.functions.push(again);
                self.part(&scope, 8, result)
            }
        };
        code!("if fuel <= 0 «\n§\n» else «\n§§§\n»", base, Feature::Loop, statements, step).of(result)
    }

    pub fn local_function(&mut self, scope: &mut Scope) -> Code {
        let (name, result, fuel) = (self.name("local"), self.ty(scope), self.random.u8(1..4));
        let mut inner = Scope { returns: Some(result), ..scope.sealed(12) };
        // An enclosing function's `fuel` is about to be shadowed.
        inner.functions.retain(|function| !function.opening.contains("fuel"));
        let function = |opening| Function { opening, params: Vec::new(), result, effects: scope.effects.clone() };
        let body = self.recursion(inner, function(format!("{name}(fuel - 1")));
        scope.functions.push(function(format!("{name}({fuel}")));
        code!("fn {name}(fuel: Int) -> {result} «\n§\n»\n§", body, self.first_call(scope))
    }

    /// A lambda, which may outlive a `var` of its own.
    pub fn closure(&mut self, scope: &mut Scope) -> Code {
        let (name, x, param, result) = (self.name("g"), self.name("x"), self.ty(scope), self.ty(scope));
        let mut inner = scope.part(2);
        let own = self.chance(40).then(|| self.variable(&mut inner));
        inner = Scope { variables: inner.variables, returns: Some(result), ..scope.sealed(10) }.with(&x, param);
        let change =
            Vec::from_iter(own.is_some().then(|| code!("§\n", self.assignment(&mut inner.part(2))).optional()));
        let lambda = code!("fn({x}: {param}) «\n§§§\n»", Feature::Closure, change, self.expression(&inner, result));
        let effects = scope.effects.clone();
        scope.functions.push(Function { opening: format!("{name}("), params: vec![param], result, effects });
        let value = match own {
            Some(own) => code!("«\n§\n§\n»", own, lambda),
            None => lambda,
        };
        code!("let {name} = §\n§", value, self.first_call(scope))
    }

    /// A statement that calls the newest local function.
    fn first_call(&mut self, scope: &mut Scope) -> Code {
        let (name, function) = (self.name("x"), scope.functions[scope.functions.len() - 1].clone());
        let call = self.call(&scope.part(2), &function).of(function.result);
        *scope = scope.clone().with(&name, function.result);
        code!("let {name} = §", call).optional()
    }

    pub fn known_call(&mut self, scope: &Scope, ty: Type) -> Code {
        let callable: Vec<_> =
            self.functions.iter().chain(&scope.functions).filter(|it| it.fits(scope)).cloned().collect();
        match self.recent(&callable) {
            Some(function) => function.result.convert(self.call(scope, &function).of(function.result), ty),
            None => self.atom(scope, ty),
        }
    }

    fn call(&mut self, scope: &Scope, function: &Function) -> Code {
        let arguments = function.params.iter().map(|&param| match scope.size {
            0 => self.atom(scope, param),
            _ => self.part(scope, 8, param),
        });
        code!("§§)", function.opening.as_str(), arguments.collect::<Vec<_>>())
    }
}

impl Function {
    /// Whether the innermost handlers of each effect are of the types that this function expects.
    fn fits(&self, scope: &Scope) -> bool {
        self.effects.iter().all(|effect| {
            let alike =
                |effects: &[Effect]| Vec::from_iter(effects.iter().copied().filter(|it| it.name() == effect.name()));
            alike(&scope.effects).ends_with(&alike(&self.effects))
        })
    }
}
