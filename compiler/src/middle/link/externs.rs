//! The handler that passes `extern` operations to the host.
//!
//! Most operations call an import and resume at once. For JavaScript, an `async` one parks its resumption, gives the
//! host a ticket for it, and makes the export return 0; the host later hands the ticket to `segue:resume`.

use super::shape::{Signature, Typed, bare};
use super::{Linker, Target};
use crate::abi::Support;
use crate::base::diagnostic::Diagnostic;
use crate::base::position::Position;
use crate::core::build::Builder;
use crate::core::{
    self, Atom, Clause, Definition, EffectRef, Entry, Expr, Function, Handle, Literal, Prim, Type, TypeKind, Var,
};

/// What an export gives while its computation is suspended.
const NOT_YET: Atom = Atom::Literal(Literal::Word(0));

impl Linker<'_> {
    /// The `extern` effects of an entry, which are now in the interface.
    pub(super) fn externs(&mut self, entry: &Entry) -> Result<Vec<EffectRef>, Diagnostic> {
        let mut externs = Vec::new();
        for effect in &entry.effects {
            let declared = self.program.effects[effect.effect].clone();
            if !declared.external {
                continue;
            }
            let name = bare(&declared.name);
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
                let describe = |operation: &core::Operation| {
                    let params = operation.params.iter().map(|param| (param.name.clone(), param.ty)).collect();
                    let suspends = operation.asynchronous && self.target == Target::Js;
                    self.describe(&bare(&operation.name).into(), params, operation.result, suspends)
                };
                let operations = declared.operations.iter().map(describe).collect::<Result<_, _>>()?;
                self.interface.effects.push((name.into(), operations));
            }
        }
        Ok(externs)
    }

    fn operations(&self, effect: &str) -> Option<&[Signature]> {
        self.interface.effects.iter().find(|(name, _)| **name == *effect).map(|(_, operations)| &operations[..])
    }

    pub(super) fn may_suspend(&self, externs: &[EffectRef]) -> bool {
        let mut operations = externs.iter().flat_map(|effect| &self.program.effects[effect.effect].operations);
        self.target == Target::Js && operations.any(|operation| operation.asynchronous)
    }

    /// One handler serves all the effects, so that a parked resumption holds every one of them.
    pub(super) fn under_externs(
        &mut self,
        code: &mut Builder,
        externs: &[EffectRef],
        answer: Type,
        body: impl FnOnce(&mut Self, &mut Builder) -> Expr,
    ) -> Atom {
        let body = code.block(|code| body(self, code));
        if externs.is_empty() {
            return code.atom(answer, body.into());
        }
        let mut clauses = Vec::new();
        for (effect, target) in externs.iter().zip(0..) {
            let name = bare(&self.program.effects[effect.effect].name).to_owned();
            for (signature, operation) in self.operations(&name).unwrap_or_default().to_vec().iter().zip(0..) {
                let params: Vec<Var> = signature.param_types().map(|param| code.var(param.ty)).collect();
                let k = code.var(self.program.types.intern(TypeKind::Function(vec![signature.result.ty], answer)));
                let body = code.block(|code| self.clause(code, &name, signature, &params, k));
                let (span, type_params) = (self.span, Vec::new());
                clauses.push(Clause { span, target, operation, type_params, params, resumption: Some(k), body });
            }
        }
        let targets = externs.iter().map(|effect| core::Target { effect: effect.clone(), instance: None }).collect();
        code.atom(answer, Expr::Handle(Box::new(Handle::plain(self.span, targets, body, answer, clauses))))
    }

    fn clause(&mut self, code: &mut Builder, effect: &str, signature: &Signature, params: &[Var], k: Var) -> Expr {
        let values = Atom::all(params).into_iter().zip(signature.param_types());
        let (scalars, others): (Vec<_>, Vec<_>) = values.partition(|(_, param)| param.is_scalar());
        let mut args: Vec<Atom> = scalars.into_iter().map(|(value, _)| value).collect();
        if signature.param_types().any(Typed::in_message) {
            args.push(self.send(code, others));
        }
        if signature.suspends {
            args.push(self.park(code, &signature.result, k));
            self.call_import(code, effect, &signature.name, args, Type::UNIT);
            return Expr::Atom(NOT_YET);
        }
        let mut result = self.call_import(code, effect, &signature.name, args, signature.result.carrier());
        if signature.result.in_message() {
            // The host gave a length. Fetching the message takes a second call, so that no host re-enters the module.
            self.support(code, Support::BoundaryCollect, &[], [result]);
            result = self.read(code, &signature.result);
        }
        Expr::Apply { callee: k, args: vec![result], at: Position::NONE }
    }

    fn call_import(&mut self, code: &mut Builder, module: &str, name: &str, args: Vec<Atom>, result: Type) -> Atom {
        let import = *self.imports.entry(format!("{module}.{name}")).or_insert_with_key(|full_name| {
            let mut header = Builder::default();
            let params = args.iter().map(|arg| header.var(code.type_of(arg.clone()))).collect();
            let function = header.finish(full_name.as_str(), self.span, params, result, Expr::Unreachable);
            let body = Definition::Import { module: module.into(), name: name.into() };
            self.program.functions.push(Function { body, ..function })
        });
        code.atom(result, Expr::call(import, args))
    }

    /// A ticket for a function that resumes `k` with the host's answer, or abandons it if there is none.
    fn park(&mut self, code: &mut Builder, result: &Typed, k: Var) -> Atom {
        let carry_on = self.lambda(code, &[Type::BOOL], Type::WORD, |this, code, answered| {
            let resume =
                code.block(|code| Expr::Apply { callee: k, args: vec![this.read(code, result)], at: Position::NONE });
            let abandon = code.block(|code| {
                code.bind(Type::UNIT, Expr::prim(Prim::Discard, &[code.type_of(k)], [k.into()]));
                Expr::Atom(NOT_YET)
            });
            Expr::branch(answered[0], resume, abandon)
        });
        self.support(code, Support::BoundaryPark, &[], [carry_on])
    }
}
