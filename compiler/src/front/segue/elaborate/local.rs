//! Local functions. Core's are not generic, so a generic group is copied for each type at which it is used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binding, Elaborator};
use crate::base::arena::Id;
use crate::base::source::Span;
use crate::core::build::Open;
use crate::core::{Expr, Stmt, Type, TypeKind, Var};
use crate::front::segue::check::tree::{self, Slot};

type Functions = [(Var, tree::Lambda)];

/// A generic group that is in scope.
pub(super) struct Group<'t> {
    generics: &'t [u32],
    functions: &'t Functions,
    /// Where the group stands in its block, and how many of Core's `Param`s there were then.
    place: Open,
    type_params: u32,
    instances: FxHashMap<Vec<Type>, Vec<Var>>,
    copies: Vec<Stmt>,
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn local_functions(&mut self, generics: &'t [u32], functions: &'t Functions) {
        if generics.is_empty() {
            let (_, group) = self.group(functions);
            return self.code.push(group);
        }
        for (position, (var, _)) in functions.iter().enumerate() {
            self.bindings[var.index()] = Binding::Generic(self.groups.len(), position);
        }
        let (place, type_params) = (self.code.open(), self.code.type_params());
        let (instances, copies) = Default::default();
        self.groups.push(Group { generics, functions, place, type_params, instances, copies });
    }

    fn group(&mut self, functions: &'t Functions) -> (Vec<Var>, Stmt) {
        let vars: Vec<_> = functions.iter().map(|(var, _)| self.declare(*var)).collect();
        let define = |(&var, (_, lambda)): (&Var, &'t (Var, tree::Lambda))| {
            let (_, result) = self.code.signature(self.code.type_of(var));
            (var, self.lambda(lambda, result))
        };
        let group = Stmt::Functions(vars.iter().zip(functions).map(define).collect());
        (vars, group)
    }

    pub(super) fn local_function(&mut self, var: Var, types: &[Slot], span: Span) -> Expr {
        let Binding::Generic(index, position) = self.bindings[var.index()] else { return self.read(var) };
        let types = self.types(types);
        if let Some(vars) = self.groups[index].instances.get(&types) {
            return Expr::Atom(vars[position].into());
        }
        let Group { generics, functions, type_params, .. } = self.groups[index];
        generics.iter().zip(&types).for_each(|(&param, &ty)| self.bind_param(param, ty));
        let (vars, copy) = self.copy(span, |this| this.group(functions));
        for (position, (var, _)) in functions.iter().enumerate() {
            self.bindings[var.index()] = Binding::Generic(index, position);
        }
        let used = vars[position];
        // A copy at a type that only a later clause knows has to stay inside that clause.
        if self.mentions_params_from(&types, type_params) {
            self.code.push(copy);
        } else {
            self.groups[index].copies.push(copy);
            self.groups[index].instances.insert(types, vars);
        }
        Expr::Atom(used.into())
    }

    /// Ends the scope of all groups but the first `kept`, which puts their copies where they stood.
    pub(super) fn place_copies(&mut self, kept: usize) {
        for group in self.groups.drain(kept..).rev() {
            self.code.insert(group.place, group.copies);
        }
    }

    fn mentions_params_from(&self, types: &[Type], first: u32) -> bool {
        let (mut pending, mut seen) = (types.to_vec(), FxHashSet::default());
        while let Some(ty) = pending.pop() {
            match &self.code.program.types[ty] {
                _ if !seen.insert(ty) => {}
                TypeKind::Param(param) if *param >= first => return true,
                TypeKind::Tuple(inner) | TypeKind::Data(_, inner) => pending.extend(inner),
                TypeKind::Array(inner) | TypeKind::Ref(inner) | TypeKind::Cell(inner) => pending.push(*inner),
                TypeKind::Row(row) => pending.extend(row.parts()),
                TypeKind::Instance(effect) => pending.extend(&effect.types),
                TypeKind::Function(params, result) => pending.extend(params.iter().chain([result])),
                _ => {}
            }
        }
        false
    }
}
