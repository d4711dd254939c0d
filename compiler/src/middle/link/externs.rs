//! The handler that passes `extern` operations to the host.
//!
//! Most operations call an import and resume at once. Where an entry can do something else meanwhile, an `async` one
//! instead calls the import `operation:start` with a number for the request, and the support code waits for the answer.

use super::shape::bare;
use super::waiting::Waiting;
use super::{Linker, Target};
use crate::abi::Support;
use crate::base::diagnostic::Diagnostic;
use crate::base::position::Position;
use crate::core::boundary::{Signature, Typed};
use crate::core::build::Builder;
use crate::core::{
    self, Atom, Clause, Definition, EffectId, EffectRef, Entry, Expr, Function, Handle, Prim, Stmt, Type, TypeKind, Var,
};

impl Linker<'_> {
    /// The `extern` effects of an entry, which are now in the interface.
    pub(super) fn externs(&mut self, entry: &Entry) -> Result<Vec<EffectRef>, Diagnostic> {
        let mut externs = Vec::new();
        for effect in &entry.effects {
            let declared = self.program.effects[effect.effect].clone();
            if !declared.external {
                continue;
            }
            let (name, external) = (bare(&declared.name), &self.program.boundary.effects[&effect.effect]);
            if self.setting.generated.contains(&external.module) {
                return Err(Diagnostic::error(
                    self.span,
                    format!("only a component can import `{name}`, which is from WIT"),
                )
                .hint(format!("build with `--target component`, or handle `{name}` in the program")));
            }
            let namesake = |other: &EffectRef| {
                let declared = &self.program.effects[other.effect];
                declared.external && other != effect && bare(&declared.name) == name
            };
            if externs.contains(effect) || self.program.entries.iter().flat_map(|entry| &entry.effects).any(namesake) {
                return Err(Diagnostic::error(self.span, format!("two extern effects here are named `{name}`"))
                    .note("the host supplies one handler for each name"));
            }
            externs.push(effect.clone());
            if self.operations(name).is_none() {
                let operations = external.operations.clone();
                let describe = |(signature, operation): (Signature, &core::Operation)| {
                    self.for_messages(signature, operation.asynchronous && self.target == Target::Js, false)
                };
                let operations =
                    operations.into_iter().zip(&declared.operations).map(describe).collect::<Result<_, _>>()?;
                self.interface.effects.push((name.into(), operations));
            }
        }
        Ok(externs)
    }

    fn operations(&self, effect: &str) -> Option<&[Signature]> {
        self.interface.effects.iter().find(|(name, _)| **name == *effect).map(|(_, operations)| &operations[..])
    }

    pub(super) fn under_externs(
        &mut self,
        code: &mut Builder,
        externs: &[EffectRef],
        waiting: Waiting,
        answer: Type,
        body: impl FnOnce(&mut Self, &mut Builder) -> Expr,
    ) -> Atom {
        let body = code.block(|code| body(self, code));
        if externs.is_empty() {
            return code.atom(answer, body.into());
        }
        let mut clauses = Vec::new();
        for (effect, target) in externs.iter().zip(0..) {
            for (declared, operation) in self.program.effects[effect.effect].operations.clone().iter().zip(0..) {
                let params: Vec<Var> = declared.params.iter().map(|param| code.var(param.ty)).collect();
                let k = code.var(self.program.types.intern(TypeKind::Function(vec![declared.result], answer)));
                let body = code.block(|code| match self.target {
                    Target::Wasi | Target::Js => {
                        let request = waiting.request().filter(|_| declared.asynchronous);
                        self.clause(code, (effect.effect, operation), request, &params, k)
                    }
                    Target::Http | Target::Component => {
                        self.canonical_clause(code, (effect.effect, operation), &params, k)
                    }
                });
                let (span, type_params) = (self.span, Vec::new());
                clauses.push(Clause { span, target, operation, type_params, params, resumption: Some(k), body });
            }
        }
        let targets = externs.iter().map(|effect| core::Target { effect: effect.clone(), instance: None }).collect();
        code.atom(answer, Expr::Handle(Box::new(Handle::plain(self.span, targets, body, answer, clauses))))
    }

    /// An operation that nothing performs has no import.
    fn canonical_clause(
        &mut self,
        code: &mut Builder,
        (effect, index): (EffectId, u32),
        params: &[Var],
        k: Var,
    ) -> Expr {
        if !self.state.performed.contains(&(effect, index)) {
            return Expr::Unreachable;
        }
        let import = self.state.operations[&(effect, index)];
        let operation = &self.program.effects[effect].operations[index as usize];
        if operation.asynchronous {
            hold(code, k);
        }
        let result = code.atom(operation.result, Expr::call(import, Atom::all(params)));
        Expr::Apply { callee: k, args: vec![result], at: Position::NONE }
    }

    fn clause(
        &mut self,
        code: &mut Builder,
        (effect, index): (EffectId, u32),
        request: Option<Support>,
        params: &[Var],
        k: Var,
    ) -> Expr {
        let effect = &bare(&self.program.effects[effect].name).to_owned();
        let signature = &self.operations(effect).unwrap_or_default()[index as usize].clone();
        let result = if let Some(request) = request {
            hold(code, k);
            let start = self.lambda(code, &[Type::WORD], Type::UNIT, |this, code, number| {
                let args = [this.arguments(code, signature, params), Atom::all(number)].concat();
                Expr::Atom(this.call_import(code, effect, &format!("{}:start", signature.name), args, Type::UNIT))
            });
            self.support(code, request, &[], [start]);
            self.read(code, &signature.result)
        } else {
            let args = self.arguments(code, signature, params);
            let result = self.call_import(code, effect, &signature.name, args, signature.result.carrier());
            self.collected(code, result, &signature.result)
        };
        Expr::Apply { callee: k, args: vec![result], at: Position::NONE }
    }

    fn arguments(&mut self, code: &mut Builder, signature: &Signature, params: &[Var]) -> Vec<Atom> {
        let values = Atom::all(params).into_iter().zip(signature.param_types());
        let (scalars, others): (Vec<_>, Vec<_>) = values.partition(|(_, param)| param.is_scalar());
        let mut args: Vec<Atom> = scalars.into_iter().map(|(value, _)| value).collect();
        if signature.param_types().any(Typed::in_message) {
            args.push(self.send(code, others));
        }
        args
    }

    /// The host gives only the length of a message. Fetching it takes a second call, so that no host re-enters the
    /// module.
    fn collected(&mut self, code: &mut Builder, given: Atom, result: &Typed) -> Atom {
        if !result.in_message() {
            return given;
        }
        self.support(code, Support::BoundaryCollect, &[], [given]);
        self.read(code, result)
    }

    pub(super) fn call_import(
        &mut self,
        code: &mut Builder,
        module: &str,
        name: &str,
        args: Vec<Atom>,
        result: Type,
    ) -> Atom {
        let import = *self.imports.entry((module.into(), name.into())).or_insert_with(|| {
            let mut header = Builder::default();
            let params = args.iter().map(|arg| header.var(code.type_of(arg.clone()))).collect();
            let function = header.finish(format!("{module}.{name}"), self.span, params, result, Expr::Unreachable);
            let body = Definition::Import { module: module.into(), name: name.into() };
            self.program.functions.push(Function { body, ..function })
        });
        code.atom(result, Expr::call(import, args))
    }
}

/// For a clause that waits, and so may be cancelled before it resumes.
fn hold(code: &mut Builder, k: Var) {
    let cleanup = Expr::prim(Prim::Discard, &[code.type_of(k)], [k.into()]).into();
    code.push(Stmt::Hold { resumption: k, cleanup });
}
