//! Every kind of handler, around a computation that is likely to use it.

use super::clauses::{Handler, Kind};
use super::expressions::Production;
use super::functions::Draft;
use super::{Function, Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

impl Generator {
    pub fn handled(&mut self, scope: &Scope, ty: Type) -> Code {
        let productions: &[(u32, Production)] = &[
            (8, Self::deep),
            (3, Self::deep_helper),
            (2, Self::shallow),
            (2, Self::shallow_loop),
            (2, Self::multi_handler),
            (self.with_node(3), Self::instance),
            (3, Self::unscoped),
            (2, Self::search),
            (2, Self::two_handlers),
            (1, Self::attempt),
            (if self.large_libraries { 12 } else { 0 }, Self::tasks),
        ];
        self.choose("handler", productions)(self, scope, ty).of(ty)
    }

    pub fn effect(&mut self, scope: &Scope) -> Effect {
        use Effect::*;
        // A second handler of one effect is what gives masks something to do.
        if let Some(effect) = self.recent(&scope.effects).filter(|it| !matches!(it, Console | Yield | Choice | Wait))
            && self.chance(40)
        {
            return effect;
        }
        let (state, throw) = (State(self.ground_type()), Throw(self.ground_type()));
        let fetch = if scope.effects.contains(&Wait) { 4 } else { 0 };
        self.choose(
            "effect",
            &[
                (4, Ask),
                (3, Log),
                (4, Amb),
                (1, Pick),
                (2, Fail),
                (3, throw),
                (2, state),
                (1, State(Type::Int)),
                (fetch, Fetch),
            ],
        )
    }

    /// An effect that has one operation, with an argument and a result.
    fn simple_effect(&mut self) -> Effect {
        self.choose("simple effect", &[(2, Effect::Ask), (2, Effect::Log), (1, Effect::Amb)])
    }

    /// The type of a handled computation: often that of the whole, so that no `return` clause is needed.
    fn body_type(&mut self, scope: &Scope, answer: Type) -> Type {
        if self.chance(60) { answer } else { self.ty(scope) }
    }

    fn deep(&mut self, scope: &Scope, ty: Type) -> Code {
        let (effect, other, body_type) = (self.effect(scope), self.effect(scope), self.body_type(scope, ty));
        let effects = if other.name() != effect.name() && self.chance(25) { vec![other, effect] } else { vec![effect] };
        let body = self.using(&effects.iter().copied().fold(scope.sealed(9), Scope::under), effect, body_type);
        self.handler(scope, body, Handler::deep(effects, body_type, ty))
    }

    /// The library's handler of `throw`.
    fn attempt(&mut self, scope: &Scope, ty: Type) -> Code {
        let (name, error) = (self.name("error"), self.ground_type());
        let body = self.beside(&scope.sealed(9).under(Effect::Throw(error)), "", Effect::Throw(error), ty);
        let fallback = self.expression(&scope.sealed(3).with(&name, error), ty);
        code!("throw.recover(fn() «\n§\n», fn({name}: {error}) «\n§\n»)", body, fallback)
    }

    fn instance(&mut self, scope: &Scope, ty: Type) -> Code {
        let (name, effect, body_type) = (self.name("it"), self.effect(scope), self.body_type(scope, ty));
        let (on, mut inner) = (format!("{name}."), scope.sealed(9));
        inner.instances.push((name.clone(), effect));
        let body = self.beside(&inner, &on, effect, body_type);
        let handler = self.handler(scope, body, Handler { on, ..Handler::deep(vec![effect], body_type, ty) });
        code!("«\nlet {name}: Instance<{effect}> = instance §\n§\n»", effect.name(), handler)
    }

    /// Gives `draft` a parameter for a computation of type `ty` that performs `effect`.
    fn computation(&mut self, draft: &mut Draft, name: &str, caller: &Scope, effect: Effect, ty: Type) {
        let body = self.beside(&caller.clone().under(effect), "", effect, ty);
        let result = draft.result;
        draft.parameter(format!("{name}: fn() -> {result} with {effect}"), code!("fn() «\n§\n»", body));
    }

    /// A handler in a function of its own. It may also call back a function that does not know of it.
    fn deep_helper(&mut self, scope: &Scope, ty: Type) -> Code {
        let (mut draft, effect) = (self.draft(scope, ty), self.effect(scope));
        let result = draft.result;
        self.computation(&mut draft, "body", &scope.sealed(7), effect, ty);
        let body = if self.chance(50) {
            let callback = self.using(&scope.sealed(3).with("n", Type::Int), effect, Type::Int);
            draft.parameter("callback: fn(Int) -> Int".into(), code!("fn(n) «\n§\n»", callback));
            let mut inner = draft.scope.sealed(2).under(effect).with("back", Type::Int);
            let callback = Function {
                opening: "callback(".into(),
                params: vec![Type::Int],
                result: Type::Int,
                effects: draft.scope.effects.clone(),
            };
            inner.functions.push(callback);
            code!("§let back = callback(1)\n§body()", Feature::Callback, self.statements(&mut inner))
        } else {
            "body()".into()
        };
        let handler = self.handler(&draft.scope, body, Handler::deep(vec![effect], result, result));
        self.finish(draft, handler)
    }

    fn shallow(&mut self, scope: &Scope, ty: Type) -> Code {
        let (effect, body_type) = (self.effect(scope), self.body_type(scope, ty));
        let body = self.beside(&scope.sealed(9).under(effect), "", effect, body_type);
        self.handler(scope, body, Handler { kind: Kind::Shallow, ..Handler::deep(vec![effect], body_type, ty) })
    }

    /// A shallow handler in a function that calls itself with the resumption.
    fn shallow_loop(&mut self, scope: &Scope, ty: Type) -> Code {
        let (mut draft, effect) = (self.draft(scope, ty), self.effect(scope));
        let kind = Kind::ShallowLoop(draft.opening());
        self.computation(&mut draft, "body", &scope.sealed(9), effect, ty);
        let handler = Handler { kind, ..Handler::deep(vec![effect], draft.result, draft.result) };
        let handler = self.handler(&draft.scope, "body()".into(), handler);
        self.finish(draft, handler)
    }

    fn multi_handler(&mut self, scope: &Scope, ty: Type) -> Code {
        let (mut draft, effects) = (self.draft(scope, ty), [self.simple_effect(), self.simple_effect()]);
        let (again, result, inner) = (draft.opening(), draft.result, draft.scope.sealed(2));
        self.computation(&mut draft, "left", &scope.sealed(5), effects[0], ty);
        self.computation(&mut draft, "right", &scope.sealed(5), effects[1], ty);
        let [(left, left_type), (right, right_type)] = effects.map(|effect| {
            let operation = effect.operations().remove(0);
            (operation.name, operation.result.expect("a simple effect's operation returns"))
        });

        let mut both = inner.clone().with("u", left_type).with("w", right_type);
        let statements = self.statements(&mut both);
        let replies = code!("let one = §\nlet other = §", self.atom(&both, left_type), self.atom(&both, right_type));
        let both = code!(
            "{left}(u) -> p, {right}(w) -> c => «\n§§§\n{again}fn() « p(one) », fn() « c(other) »)\n»",
            Feature::MultiHandler,
            statements,
            replies
        );
        let finished = [("return x, any §", effects[1]), ("any §, return x", effects[0])].map(|(pattern, effect)| {
            let inner = inner.clone().with("x", result);
            let (rest, body) = match self.random.u8(..4) {
                0 => ("_", self.expression(&inner, result)),
                1 => ("rest", self.discarding(&inner, "rest", Some(effect), result)),
                _ => ("rest", self.handler(&inner, "rest()".into(), Handler::deep(vec![effect], result, result))),
            };
            code!("§ => «\n§§\n»", Code::fill(pattern, vec![rest.into()]), Feature::MultiHandler, body)
        });
        self.finish(draft, code!("handle shallow left(), right() with «\n§\n§\n»", both, Code::join(finished, "\n")))
    }

    /// A resumption that leaves its handler, and perhaps another handler around that, before it is used.
    fn unscoped(&mut self, scope: &Scope, ty: Type) -> Code {
        let (paused, start) = if self.chance(65) { (Effect::Ask, "start_ask") } else { (Effect::Amb, "start_amb") };
        let around = self.chance(60).then(|| self.simple_effect());
        let under = |twelfths| around.into_iter().fold(scope.sealed(twelfths), Scope::under);
        let step = self.name("step");
        let mut first = code!("{start}(fn() «\n§\n»)", self.beside(&under(8).under(paused), "", paused, ty));

        let mut inner = under(2).with("n", Type::Int);
        let reply = self.expression(&inner, Type::Int);
        let statements = self.statements(&mut inner);
        let resume = code!("finish(rest(§), fn(n) «\n§\n»)", self.atom(&inner, Type::Int), reply).of(ty);
        let ending = match self.random.u8(..8) {
            0 => self.discarding(&inner, "rest", None, ty),
            1 => code!("§§", Feature::Dropped, self.expression(&inner, ty)),
            // A second call of a one-shot resumption must fail alike everywhere.
            _ if self.chance(if paused.is_multi() { 70 } else { 2 }) => {
                let again = self.expression(&inner.with("one", ty).with("other", ty), ty);
                let marks = code!("§§", Feature::Multi, Feature::Unscoped);
                code!("let one = §\n§let other = finish(rest(2), fn(n) « n »)\n§", resume, marks, again)
            }
            _ => code!("§§", Feature::Unscoped, resume),
        };
        let mut second =
            code!("match {step} «\nDone(x) => x\nPaused(n, rest) => «\n§§\n»\n»", statements, ending).of(ty);
        if let Some(effect) = around {
            first =
                self.handler(&scope.part(6), first, Handler { answer: None, ..Handler::deep(vec![effect], ty, ty) });
            second = self.handler(&scope.part(6), second, Handler::deep(vec![effect], ty, ty));
        }
        code!("«\nlet {step} = §\n§\n»", first, second)
    }
}
