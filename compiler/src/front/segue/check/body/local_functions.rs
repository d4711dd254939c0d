//! Local functions. Consecutive ones see each other; each recursive group of them is inferred and then generalised.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::deferred::Claim;
use super::expected::Why;
use super::names::{Operand, Provenance};
use super::notes::Construct;
use super::{BodyChecker, LocalKind, Scheme, mentions};
use crate::base::diagnostic::Diagnostic;
use crate::base::graph;
use crate::base::source::Span;
use crate::core::{Name, Var};
use crate::front::segue::check::declare::report_repeats;
use crate::front::segue::check::tree::{ExprKind, Lambda, Statement};
use crate::front::segue::check::types::{FunctionType, Head, Sort, Ty};
use crate::front::segue::check::world::Owner;
use crate::front::segue::syntax::ast;

struct Member<'a> {
    source: &'a ast::Function,
    var: Var,
    ty: FunctionType,
    /// The type variables that its signature brings into scope.
    variables: Vec<(Name, Ty)>,
}

impl<'a> BodyChecker<'a> {
    pub(super) fn local_functions(&mut self, functions: &[&'a ast::Function], statements: &mut Vec<Statement>) {
        report_repeats(self.world, functions.iter().map(|function| &function.name));
        let numbers: FxHashMap<&str, usize> =
            functions.iter().enumerate().map(|(index, own)| (own.name.text.as_str(), index)).collect();
        let mut calls = vec![Vec::new(); functions.len()];
        for (function, calls) in functions.iter().zip(&mut calls).filter(|_| functions.len() > 1) {
            function.body.iter().for_each(|body| mentions::in_block(body, &mut |name| calls.extend(numbers.get(name))));
        }
        for group in graph::components(&calls) {
            let group: Vec<_> = group.into_iter().map(|index| functions[index]).collect();
            statements.push(self.group(&group));
        }
    }

    fn group(&mut self, functions: &[&'a ast::Function]) -> Statement {
        let (demands, pending, outer) = (self.demands.len(), self.pending.len(), self.context.ambient);
        self.level += 1;
        let members: Vec<_> = functions.iter().map(|function| self.declare_member(function)).collect();
        let functions = members.iter().map(|member| (member.var, self.member_body(member))).collect();
        let types: Vec<_> = members.iter().map(|member| member.ty.clone()).collect();
        self.solve_group(&types, demands, pending);
        self.level -= 1;
        let scheme = Rc::new(self.generalise(&members, demands));
        for member in &members {
            self.locals[member.var].kind = LocalKind::Function(outer, Some(scheme.clone()));
            self.check_variables(member);
        }
        Statement::Functions { generics: scheme.types.clone(), functions }
    }

    fn declare_member(&mut self, source: &'a ast::Function) -> Member<'a> {
        let known = self.type_variables.len();
        let ty = self.written_type(&source.signature.params, Some(&source.signature), false);
        let whole = self.world.store.function(&ty.params, ty.result, ty.row);
        for param in &source.signature.params {
            self.note_inferred(param.pattern.span, param.annotation.as_ref());
        }
        let var = self.local(&source.name, whole, LocalKind::Function(self.context.ambient, None));
        self.introduce(&source.name, var);
        Member { source, var, ty, variables: self.type_variables.split_off(known) }
    }

    fn member_body(&mut self, member: &Member<'a>) -> Lambda {
        let ast::Function { name, signature, body, .. } = member.source;
        let Some(body) = body else { return Lambda { params: Vec::new(), body: self.broken(name.span) } };
        let why = signature.result.as_ref().map_or(Why::Plain, |result| Why::Result(result.span));
        self.surround(body.span, Construct::Function);
        self.scoped(body.span, |this| {
            this.type_variables.extend(member.variables.iter().cloned());
            let context = this.entering(member.ty.row, member.ty.row);
            this.within(context, |this| {
                this.function_body(&signature.params, &body.statements, body.span, &member.ty, why)
            })
        })
    }

    /// The unknowns of this sort in the members' types that nothing outside the group can see.
    fn generalisable(&self, members: &[Member], sort: Sort) -> Vec<Ty> {
        let types: Vec<_> = members.iter().map(|member| self.locals[member.var].ty).collect();
        let mut leaves = self.store().leaves(&types);
        leaves.retain(|&leaf| {
            self.store().as_unknown(leaf).is_some_and(|(own, level)| own == sort && level > self.level)
        });
        leaves
    }

    fn generalise(&mut self, members: &[Member], demands: usize) -> Scheme {
        let mut scheme = Scheme::default();
        let mut parts = Vec::new();
        for FunctionType { params, result, row } in members.iter().map(|member| &member.ty) {
            let effects = self.store().row(*row).effects.into_iter().map(|(_, effect)| effect);
            parts.extend(params.iter().copied().chain([*result]).chain(effects));
        }
        let exposed = self.store().leaves(&parts);
        for unknown in self.generalisable(members, Sort::Row) {
            scheme.rows.push(self.exposed.len() as u32);
            let rest = self.world.store.term(Head::Rest(self.exposed.len() as u32), &[]);
            self.exposed.push(exposed.contains(&unknown));
            self.world.store.settle(unknown, rest);
        }
        // The recursive calls have waited for this, and may yet decide some types.
        self.propagate(demands);
        while self.force_choices(demands) {
            self.propagate(demands);
        }
        for unknown in self.generalisable(members, Sort::Type) {
            let mut written = members.iter().flat_map(|member| &member.variables);
            let name = written.find(|(_, ty)| self.store().resolve(*ty) == unknown).map(|(name, _)| name.clone());
            let index = self.new_type_param(name);
            scheme.types.push(index);
            let param = self.world.store.param(index);
            self.world.store.settle(unknown, param);
        }
        scheme
    }

    /// A type variable with this name, or else the first letter that is free.
    pub(super) fn new_type_param(&mut self, name: Option<Name>) -> u32 {
        let index = self.type_params.len();
        let is_free = |letter: &Name| index < 26 && !self.type_params.contains(letter);
        let letter = || ('a'..='z').map(|letter| letter.to_string().into()).find(is_free);
        self.type_params.push(name.or_else(letter).unwrap_or_else(|| format!("t{index}").into()));
        index as u32
    }

    /// A type variable in a signature promises that any type will do.
    fn check_variables(&mut self, member: &Member) {
        for (name, ty) in &member.variables {
            if !matches!(self.store().head(*ty), None | Some(Head::Param { .. } | Head::Error)) {
                let message = format!(
                    "`{name}` stands for any type, but this function works only where it is `{}`",
                    self.show(*ty)
                );
                self.world.report(Diagnostic::error(member.source.signature.span, message));
            }
        }
    }

    pub(super) fn instantiate_local(&mut self, var: Var, scheme: &Scheme, outer: Ty, span: Span) -> Operand {
        let (generic, young) = (self.locals[var].ty, self.store().next());
        let (types, slots) = self.type_arguments(Owner::Function(self.function), scheme.types.iter().copied(), span);
        let rows: Vec<_> = scheme.rows.iter().map(|_| self.unknown_row()).collect();
        let ty = self.world.store.substitute(generic, &|head| match head {
            Head::Param { index, .. } => scheme.types.binary_search(&index).ok().map(|position| types[position]),
            Head::Rest(index) => scheme.rows.binary_search(&index).ok().map(|position| rows[position]),
            _ => None,
        });
        let expr = self.node(ExprKind::LocalFunction(var, slots), ty, span);
        let store = self.store();
        let provenance = match (store.as_function(generic), store.as_function(ty)) {
            (Some(declared), Some(function)) if rows.contains(&store.end(function.row)) => {
                let data: Vec<_> =
                    function.params.into_iter().filter(|&param| !store.is(param, Head::Function)).collect();
                let row_in_data = store.leaves(&data).contains(&store.end(function.row));
                let first_order = self.is_first_order(&declared);
                Provenance::Instance { young, listed: self.listed(declared.row), row_in_data, first_order }
            }
            _ => Provenance::Value(Claim { defined_in: Some(outer), ..Claim::default() }),
        };
        Operand { expr, provenance, declared: None }
    }
}
