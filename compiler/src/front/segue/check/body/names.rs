//! Names in expressions: variables, and fresh instances of what is declared.

use super::deferred::{Claim, Need};
use super::notes::Construct;
use super::{BodyChecker, LocalKind};
use crate::base::source::Span;
use crate::core::{DataId, EffectId, FunctionId, Literal, Name, Prim, Var};
use crate::front::segue::check::generics::Derivation;
use crate::front::segue::check::tree::{Expr, ExprKind, Operation, Slot, Target};
use crate::front::segue::check::types::{FunctionType, Head, Ty};
use crate::front::segue::check::world::{FunctionKind, Owner, Value};
use crate::front::segue::syntax::ast;

/// An expression, with what a call of it needs to know besides its type.
pub struct Operand {
    pub expr: Expr,
    pub provenance: Provenance,
    /// Its name and where that is declared, for messages.
    pub declared: Option<(Name, Span)>,
}

pub enum Provenance {
    /// A function with a row of its own, or not a function.
    Value(Claim),
    /// A function whose effect variable has just been instantiated.
    Instance {
        /// Unknowns from this one on were made for this use.
        young: Ty,
        /// The effects that its signature lists.
        listed: Vec<Head>,
        /// Arguments may decide its effect variable.
        row_in_data: bool,
        /// Its effect variable ends its own row, and occurs nowhere else.
        first_order: bool,
    },
    Constructor(DataId, u32),
}

impl From<Expr> for Operand {
    fn from(expr: Expr) -> Self {
        Operand { expr, provenance: Provenance::Value(Claim::default()), declared: None }
    }
}

impl<'a> BodyChecker<'a> {
    pub(super) fn name(&mut self, name: &ast::Name) -> Operand {
        match self.in_scope.get(name.text.as_str()) {
            Some(&var) => self.variable(var, name.span),
            None => {
                let known = self.world.values_named(self.module, &name.text).next();
                let Some(binding) = known else {
                    self.world.unknown_value(self.module, name, "name", &mut self.in_scope.keys().copied());
                    return self.broken(name.span).into();
                };
                let value = self.world.meaning(name, binding);
                self.global(value, name.span)
            }
        }
    }

    fn variable(&mut self, var: Var, span: Span) -> Operand {
        let local = &self.locals[var];
        let (ty, declared) = (local.ty, local.name.clone().map(|name| (name, local.span)));
        self.world.refer(span, local.span);
        let claim = match local.kind.clone() {
            LocalKind::Function(outer, Some(scheme)) => {
                return Operand { declared, ..self.instantiate_local(var, &scheme, outer, span) };
            }
            LocalKind::Function(outer, None) => Claim { defined_in: Some(outer), recursive: true, ..Claim::default() },
            LocalKind::Computed(defined_in) => Claim { defined_in, ..Claim::default() },
            LocalKind::Shallow(handled) => Claim { shared: handled, shallow: true, ..Claim::default() },
            LocalKind::Parameter | LocalKind::Value | LocalKind::Mutable => Claim::default(),
        };
        Operand { expr: self.node(ExprKind::Var(var), ty, span), provenance: Provenance::Value(claim), declared }
    }

    pub(super) fn global(&mut self, value: Value, span: Span) -> Operand {
        match value {
            Value::Function(function) => self.declared_function(function, span),
            Value::Constructor(data, index) => self.constructor(data, index, span),
            Value::Operation(effect, index) => {
                let label = self.unknown_application(Head::Effect(effect));
                self.operation(effect, label, index, None, span)
            }
            Value::Broken => self.broken(span).into(),
        }
    }

    /// Unknown types for the parameters of `owner` with these numbers.
    pub(super) fn type_arguments(
        &mut self,
        owner: Owner,
        params: impl Iterator<Item = u32>,
        span: Span,
    ) -> (Vec<Ty>, Vec<Slot>) {
        let argument = |param| {
            let ty = self.unknown();
            let slot = self.slot(ty, span);
            self.arguments.push((owner, param, slot));
            self.give_row(owner, param, ty, span);
            (ty, slot)
        };
        params.map(argument).unzip()
    }

    fn declared_function(&mut self, id: FunctionId, span: Span) -> Operand {
        let info = &self.world.functions[id];
        let declared = Some((info.origin.name.clone(), info.origin.span));
        if let Some(number) = info.number {
            return Operand { declared, ..self.node(ExprKind::Literal(Literal::Int(number)), Ty::INT, span).into() };
        }
        self.used.push(id);
        let (kind, row_in_data, count) = (info.kind, info.row_in_data, info.type_params.len() as u32);
        let (caller, intrinsic) = (info.attributes.caller, info.attributes.intrinsic);
        let pure = info.pure && intrinsic != Some(Prim::Discard);
        let (mut scheme, young) = (info.ty, self.store().next());
        let Some(signature) = self.store().as_function(scheme) else { return self.broken(span).into() };
        if kind == FunctionKind::Const {
            let ty = self.constant_type(signature.result);
            return Operand { declared, ..self.node(ExprKind::Const(id), ty, span).into() };
        }
        if caller || pure {
            // The functions that a pure call returns are not tied to the handlers around it.
            let written = &signature.params[..signature.params.len() - usize::from(caller)];
            scheme =
                self.world.store.function(written, signature.result, if pure { Ty::CLOSED } else { signature.row });
        }
        let (types, slots) = self.type_arguments(Owner::Function(id), 0..count, span);
        let rest = self.unknown_row();
        let ty = self.world.store.instantiate(scheme, &types, &[rest]);
        let (first, last) = (slots.first().copied(), slots.last().copied());
        let mut expr = self.node(ExprKind::Function(id, slots), ty, span);
        match (intrinsic, first) {
            (Some(Prim::Show | Prim::Display), Some(slot)) => self.inspected.push((slot, Derivation::Show)),
            (Some(Prim::ToJson), Some(slot)) => self.inspected.push((slot, Derivation::Encode)),
            (Some(Prim::FromJson), Some(_)) => self.inspected.extend(last.map(|slot| (slot, Derivation::Decode))),
            (Some(Prim::Compare | Prim::Equal | Prim::Less | Prim::Precedes | Prim::Hash), Some(slot)) => {
                self.inspected.push((slot, Derivation::Compare))
            }
            (Some(Prim::Abs), Some(_)) => self.need(types[0], Need::Number("abs"), span),
            (Some(Prim::Discard), Some(_)) => {
                let site = self.sites.push(Vec::new());
                self.need(types[0], Need::Discardable { ambient: rest, site, claim: Claim::default() }, span);
                expr = self.node(ExprKind::Adapted(Box::new(expr), site), ty, span);
            }
            _ => {}
        }
        let listed = self.listed(signature.row);
        if listed.iter().any(|&head| self.is_carrier(head)) {
            self.surround(span, Construct::Carrying(id));
        }
        let first_order = !pure && intrinsic != Some(Prim::Discard) && self.is_first_order(&signature);
        Operand { expr, provenance: Provenance::Instance { young, listed, row_in_data, first_order }, declared }
    }

    pub(super) fn is_first_order(&self, function: &FunctionType) -> bool {
        let store = self.store();
        let parts = function.params.iter().copied().chain([function.result]).chain(store.entries(function.row));
        store.head(store.end(function.row)).is_some_and(|tail| !store.mentions(&Vec::from_iter(parts), tail))
    }

    pub(super) fn listed(&self, row: Ty) -> Vec<Head> {
        self.store().row(row).effects.into_iter().map(|(head, _)| head).collect()
    }

    /// The type arguments of an application of an effect, and the row that it carries.
    pub(super) fn effect_arguments(&self, effect: EffectId, label: Ty) -> (Vec<Ty>, Vec<Ty>) {
        let (types, row) = self.store().arguments(label).split_at(self.world.effects[effect].params.len());
        (types.to_vec(), row.to_vec())
    }

    pub(super) fn target(&mut self, effect: EffectId, label: Ty, instance: Option<Expr>, span: Span) -> Target {
        let (types, _) = self.effect_arguments(effect, label);
        Target { effect, types: types.into_iter().map(|ty| self.slot(ty, span)).collect(), instance }
    }

    /// The parameters and result of an operation of the effect `label`, given its own type arguments.
    pub(super) fn operation_type(&mut self, effect: EffectId, label: Ty, index: u32, own: &[Ty]) -> (Vec<Ty>, Ty) {
        let (mut types, rows) = self.effect_arguments(effect, label);
        types.extend(own);
        let (info, store) = (&self.world.effects[effect].operations[index as usize], &mut self.world.store);
        let params = info.params.iter().map(|param| store.instantiate(param.ty, &types, &rows)).collect();
        (params, store.instantiate(info.result, &types, &rows))
    }

    /// The numbers of an operation's own type parameters.
    pub(super) fn operation_params(&self, effect: EffectId, index: u32) -> std::ops::Range<u32> {
        let info = &self.world.effects[effect];
        let first = info.params.len() as u32;
        first..first + info.operations[index as usize].type_params.len() as u32
    }

    pub(super) fn operation(
        &mut self,
        effect: EffectId,
        label: Ty,
        index: u32,
        instance: Option<Expr>,
        span: Span,
    ) -> Operand {
        let young = self.store().next();
        let (own, types) =
            self.type_arguments(Owner::Operation(effect, index), self.operation_params(effect, index), span);
        let (params, result) = self.operation_type(effect, label, index, &own);
        let needed = if instance.is_some() {
            self.world.store.term(Head::Named(effect), &[])
        } else {
            self.world.row_entry(label)
        };
        let rest = self.unknown_row();
        let row = self.world.store.term(Head::Row, &[needed, rest]);
        let ty = self.world.store.function(&params, result, row);
        let operation = Operation { target: self.target(effect, label, instance, span), operation: index, types };
        let info = &self.world.effects[effect].operations[index as usize];
        let declared = Some((info.name.clone(), info.span));
        let provenance = Provenance::Instance { young, listed: Vec::new(), row_in_data: false, first_order: true };
        Operand { expr: self.node(ExprKind::Operation(Box::new(operation)), ty, span), provenance, declared }
    }
}
