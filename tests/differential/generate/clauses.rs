//! The clauses of a handler, and every way of using a resumption.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Operation, Type};

pub struct Handler {
    pub kind: Kind,
    pub effects: Vec<Effect>,
    /// Empty, or an instance as in `i.`.
    pub on: String,
    pub body_type: Type,
    /// Absent if the generator cannot make a value of the type, so that every clause must resume.
    pub answer: Option<Type>,
}

#[derive(PartialEq)]
pub enum Kind {
    Deep,
    /// Resumes under a new handler.
    Shallow,
    /// Resumes by a call that starts like this, and takes the rest of the computation last.
    ShallowLoop(String),
}

impl Handler {
    pub fn deep(effects: Vec<Effect>, body_type: Type, answer: Type) -> Self {
        Self { kind: Kind::Deep, effects, on: String::new(), body_type, answer: Some(answer) }
    }
}

/// A clause's resumption.
struct Resumption<'a> {
    name: String,
    handler: &'a Handler,
    effect: Effect,
    /// The operation's result, then the handler's parameters.
    arguments: Vec<Argument>,
}

enum Argument {
    Any(Type),
    /// The result of `pick`, whose type the clause does not know, from one of these two.
    Either(String, String),
}

#[derive(Clone, Copy)]
enum Usage {
    Tail,
    Later,
    Sometimes,
    Twice,
    UnderHandler,
    InLambda,
    Discarded,
    Dropped,
}

impl Generator {
    pub fn handler(&mut self, scope: &Scope, body: Code, handler: Handler) -> Code {
        let count = if handler.kind == Kind::Deep { self.choose("parameters", &[(6, 0), (3, 1), (1, 2)]) } else { 0 };
        let params: Vec<_> = (0..count).map(|_| (self.name("s"), self.ty(scope))).collect();
        let firsts = Code::join(params.iter().map(|(name, ty)| code!("{name} = §", self.part(scope, 1, *ty))), ", ");
        let firsts = if params.is_empty() { firsts } else { code!("(§) ", firsts) };
        let inner = params.iter().fold(scope.sealed(4), |inner, (name, ty)| inner.with(name, *ty));

        let mut clauses = Vec::new();
        if let Some(answer) = handler.answer.filter(|&answer| answer != handler.body_type || self.chance(30)) {
            let name = self.name("x");
            let body = self.expression(&inner.part(6).with(&name, handler.body_type), answer);
            clauses.push(code!("return {name} => §\n", body).optional());
        }
        let state: Vec<_> = params.iter().map(|(_, ty)| *ty).collect();
        for &effect in &handler.effects {
            for operation in effect.operations() {
                clauses.push(self.clause(&inner, &handler, effect, &operation, &state));
            }
        }
        let shallow = if handler.kind == Kind::Deep { "" } else { "shallow " };
        code!("handle {shallow}«\n§\n» with §«\n§»", body, firsts, clauses)
    }

    fn clause(
        &mut self,
        scope: &Scope,
        handler: &Handler,
        effect: Effect,
        operation: &Operation,
        state: &[Type],
    ) -> Code {
        let (x, y, k) = (self.name("x"), self.name("y"), self.name("k"));
        let (params, mut scope, result) = match operation.param {
            _ if effect == Effect::Pick => (format!("{x}, {y}"), scope.clone(), Some(Argument::Either(x, y))),
            Some(param) => (x.clone(), scope.clone().with(&x, param), operation.result.map(Argument::Any)),
            None => (String::new(), scope.clone(), operation.result.map(Argument::Any)),
        };
        let head = format!("{}{}({params})", handler.on, operation.name);
        let feature = match handler.kind {
            Kind::Shallow | Kind::ShallowLoop(_) => Feature::Shallow,
            Kind::Deep if !handler.on.is_empty() => Feature::Instance,
            Kind::Deep if !state.is_empty() => Feature::Parameterised,
            Kind::Deep => Feature::Deep,
        };
        // A handler whose type is left open would fit the operations that are meant for another.
        let typed = match (effect, operation.param) {
            (Effect::State(_) | Effect::Throw(_), Some(ty)) => code!("let _: {ty} = {params}\n").optional(),
            _ => "".into(),
        };
        let feature = code!("§§", typed, feature);
        if let Some(answer) = handler.answer.filter(|_| result.is_none() || self.chance(8)) {
            return code!("{head} -> _ => «\n§§§\n»\n", feature, Feature::Abort, self.expression(&scope, answer));
        }
        let arguments = result.into_iter().chain(state.iter().map(|&ty| Argument::Any(ty))).collect();
        let resumption = Resumption { name: k.clone(), handler, effect, arguments };
        scope.size += 1;
        code!("{head} -> {k} => «\n§§\n»\n", feature, self.resuming(&scope, &resumption, true))
    }

    /// Statements and then an answer, which use the resumption at most once on a path unless it is `multi`.
    fn resuming(&mut self, scope: &Scope, k: &Resumption, tail: bool) -> Code {
        use Usage::*;
        let (name, x, y) = (&k.name, self.name("x"), self.name("y"));
        let mut inner = scope.part(5);
        let before = if self.chance(50) { self.statements(&mut inner) } else { "".into() };
        // What follows must not leave the clause early, and is smaller than it.
        inner.size = scope.part(6).size;
        let twice = if k.effect.is_multi() { 25 } else { 0 };
        let usage = match k.handler.answer {
            _ if scope.size == 0 => Tail,
            None => self.choose("resuming", &[(2, Tail), (1, Later)]),
            Some(_) => self.choose(
                "usage",
                &[
                    (10, Tail),
                    (6, Later),
                    (3, Sometimes),
                    (twice, Twice),
                    (2, UnderHandler),
                    (3, InLambda),
                    (1, Discarded),
                    (1, Dropped),
                ],
            ),
        };
        let rest = match (usage, k.handler.answer) {
            (Later, None) => {
                code!("let {x} = §\n§{x}", self.nested(&inner, k, false), self.statements(&mut inner))
            }
            (Tail, _) if tail && self.only_captures => code!("call(fn() «\n§\n»)", self.resume(&inner, k, false)),
            (Tail, _) | (_, None) => self.resume(&inner, k, tail),
            (Later, Some(answer)) => {
                code!("let {x} = §\n§", self.nested(&inner, k, false), self.expression(&inner.with(&x, answer), answer))
            }
            (Sometimes, Some(answer)) => {
                let (condition, then) = (self.part(&inner, 4, Type::Bool), self.resuming(&inner, k, tail));
                let otherwise = match self.chance(40) {
                    true => self.resuming(&inner, k, tail),
                    false => code!("§§", Feature::Declined, self.expression(&inner, answer)),
                };
                code!("if ¶ «\n§\n» else «\n§\n»", condition, then, otherwise)
            }
            (Twice, Some(answer)) => {
                let (first, inner) = (self.nested(&inner, k, false), inner.with(&x, answer));
                let second = code!("«\n§§\n»", Feature::Multi, self.resume(&inner, k, false)).of(answer);
                let shown = scope.effects.contains(&Effect::Console).then(|| code!("println(({x}, {y}))\n").optional());
                let rest = self.expression(&inner.with(&y, answer), answer);
                code!("let {x} = §\nlet {y} = §\n§§", first, second, Vec::from_iter(shown), rest)
            }
            (UnderHandler, Some(answer)) => {
                // A shallow resumption would take this handler for its own, whose state may have another type.
                let effect = Some(self.effect(scope)).filter(|it| it.name() != k.effect.name()).unwrap_or(k.effect);
                // Nor may it hide a state of another type from the function that a loop calls again.
                let clashes = |other: &Effect| other.name() == effect.name() && *other != effect;
                if matches!(k.handler.kind, Kind::ShallowLoop(_)) && scope.reachable().iter().any(clashes) {
                    self.resuming(&inner, k, false)
                } else {
                    let body = self.resuming(&inner.clone().under(effect), k, false);
                    self.handler(&inner, body, Handler::deep(vec![effect], answer, answer))
                }
            }
            (InLambda, Some(_)) => code!("call(fn() «\n§§\n»)", Feature::Stored, self.resuming(&inner, k, false)),
            (Discarded, Some(answer)) => {
                self.discarding(&inner, name, (k.handler.kind != Kind::Deep).then_some(k.effect), answer)
            }
            (Dropped, Some(answer)) => code!("§second({name}, §)", Feature::Dropped, self.expression(&inner, answer)),
        };
        let whole = code!("§§", before, rest);
        k.handler.answer.into_iter().fold(whole, Code::of)
    }

    /// Discards `k`, and gives a `ty`. A shallow resumption needs a handler for its `unhandled` effect.
    pub fn discarding(&mut self, scope: &Scope, k: &str, unhandled: Option<Effect>, ty: Type) -> Code {
        let mut discard = code!("§discard({k})", Feature::Discard);
        if let Some(effect) = unhandled {
            discard = self.handler(&scope.part(6), discard, Handler::deep(vec![effect], Type::Unit, Type::Unit));
        }
        code!("§\n§", discard, self.expression(scope, ty))
    }

    fn nested(&mut self, scope: &Scope, k: &Resumption, tail: bool) -> Code {
        code!("«\n§\n»", self.resuming(&scope.part(6), k, tail))
    }

    /// One call of the resumption.
    fn resume(&mut self, scope: &Scope, k: &Resumption, tail: bool) -> Code {
        let arguments = k.arguments.iter().map(|argument| match argument {
            Argument::Any(ty) => self.part(scope, 6, *ty),
            Argument::Either(one, other) => code!("if ¶ « {one} » else « {other} »", self.atom(scope, Type::Bool)),
        });
        let (name, arguments) = (&k.name, Code::join(arguments.collect::<Vec<_>>(), ", "));
        let (reply, mark) = (self.name("reply"), if tail { Feature::TailResume } else { Feature::NonTailResume });
        match (&k.handler.kind, k.handler.answer) {
            (Kind::ShallowLoop(again), _) => {
                code!("let {reply} = §\n§{again}fn() « {name}({reply}) »)", arguments, Feature::Stored)
            }
            (Kind::Shallow, Some(answer)) => {
                let again = Handler::deep(vec![k.effect], k.handler.body_type, answer);
                let handled = self.handler(&scope.part(6), code!("{name}({reply})"), again);
                code!("let {reply} = §\n§", arguments, handled)
            }
            _ => code!("§{name}(§)", mark, arguments),
        }
    }
}
