//! Calls, and what can be called as a value.

use super::Elaborator;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::{Atom, EffectRef, Expr, FunctionId, Literal, Perform, Prim, Target, Type, Var};
use crate::front::segue::check::tree::{self, ExprKind, MaskSite};

/// Something to call, with all its parts evaluated.
enum Callee {
    Function(FunctionId, Vec<Type>),
    Constructor(Type, u32),
    Operation(Target, u32, Vec<Type>),
    Value(Var),
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn call(
        &mut self,
        callee: &'t tree::Expr,
        arguments: &'t [tree::Expr],
        site: MaskSite,
        span: Span,
    ) -> Expr {
        if let (ExprKind::Function(id, _), [condition]) = (&callee.kind, arguments)
            && self.shared.functions[*id].caller
            && &*self.shared.functions[*id].name == "assert"
            && let Some(assertion) = self.assert_comparison(condition, span)
        {
            return assertion;
        }
        // In `x |> f(y)` the callee's place tells more than that of the whole chain.
        let place = if arguments.first().is_some_and(|first| first.span < callee.span) { callee.span } else { span };
        let heading = self.debug_heading(callee, arguments, span, place);
        let (callee, mut args) = (self.callee(callee), self.atoms(arguments));
        args.extend(heading);
        let call = self.located(place, |this| this.invoke(callee, args, place));
        self.adapt(site, call)
    }

    pub(super) fn function_value(&mut self, expr: &'t tree::Expr) -> Expr {
        let (ty, callee) = (self.ty(expr.ty), self.callee(expr));
        self.wrapper(ty, |this, args| this.invoke(callee, args, expr.span))
    }

    pub(super) fn adapted(&mut self, inner: &'t tree::Expr, site: MaskSite, ty: Type) -> Expr {
        let inner_type = self.ty(inner.ty);
        let adds_unit = self.code.signature(inner_type).0.len() > self.code.signature(ty).0.len();
        if !adds_unit && self.source.adaptations[site].is_empty() {
            return self.expr(inner);
        }
        let callee = self.callee(inner);
        let resumption = match callee {
            Callee::Value(value) if !matches!(inner.kind, ExprKind::Lambda(_)) => Some(value),
            _ => None,
        };
        let function = self.wrapper(ty, |this, mut args| {
            args.extend(adds_unit.then_some(Atom::UNIT));
            let call = this.invoke(callee, args, inner.span);
            this.adapt(site, call)
        });
        let Some(resumption) = resumption else { return function };
        let discarder = self.code.function_type(&[], Type::UNIT);
        let discard = Expr::prim(Prim::Discard, &[inner_type], [resumption.into()]);
        let on_discard = self.wrapper(discarder, |this, _| this.adapt(site, discard));
        let args = [self.code.atom(ty, function), self.code.atom(discarder, on_discard)];
        Expr::prim(Prim::Discardable, &[ty, discarder], args)
    }

    /// A function of type `ty`, given what it does with its arguments.
    fn wrapper(&mut self, ty: Type, body: impl FnOnce(&mut Self, Vec<Atom>) -> Expr) -> Expr {
        let (params, result) = self.code.signature(ty);
        let params = self.code.vars(&params);
        let body = self.nested(|this| body(this, Atom::all(&params)));
        Expr::Atom(self.code.closure(params, result, body).into())
    }

    fn callee(&mut self, expr: &'t tree::Expr) -> Callee {
        match &expr.kind {
            ExprKind::Function(id, types) => Callee::Function(*id, self.types(types)),
            ExprKind::Constructor(constructor) => {
                let ty = self.ty(expr.ty);
                Callee::Constructor(self.code.signature(ty).1, *constructor)
            }
            ExprKind::Operation(operation) => {
                Callee::Operation(self.target(&operation.target), operation.operation, self.types(&operation.types))
            }
            _ => Callee::Value(self.var(expr)),
        }
    }

    pub(super) fn target(&mut self, target: &'t tree::Target) -> Target {
        let effect = EffectRef { effect: target.effect, types: self.types(&target.types) };
        Target { effect, instance: target.instance.as_ref().map(|instance| self.var(instance)) }
    }

    fn invoke(&mut self, callee: Callee, mut args: Vec<Atom>, span: Span) -> Expr {
        match callee {
            Callee::Function(id, types) => {
                let function = &self.shared.functions[id];
                if function.debug && self.shared.sources.files[span.file].is_dependency {
                    return Expr::Atom(args.remove(0));
                }
                if function.caller && args.len() < function.params.len() {
                    args.push(if function.debug { self.heading(span, None) } else { Literal::Place(span).into() });
                }
                self.shared.discards |= matches!(function.body, tree::Implementation::Intrinsic(Prim::Discard));
                match function.body {
                    tree::Implementation::Intrinsic(Prim::Retype) if types[0] == types[1] => Expr::Atom(args.remove(0)),
                    tree::Implementation::Intrinsic(prim @ Prim::Discard) => {
                        self.discard(types[0], Expr::Prim { prim, types, args, at: Position::NONE })
                    }
                    tree::Implementation::Intrinsic(prim) => Expr::Prim { prim, types, args, at: Position::NONE },
                    _ => Expr::Call { function: self.shared.ids[&id], types, args, at: Position::NONE },
                }
            }
            Callee::Constructor(ty, constructor) => {
                Expr::Construct { ty, constructor, fields: args, at: Position::NONE }
            }
            Callee::Operation(target, operation, types) => {
                Expr::Perform(Box::new(Perform { target, operation, types, args, span, at: Position::NONE }))
            }
            Callee::Value(callee) => Expr::Apply { callee, args, at: Position::NONE },
        }
    }
}
