//! Enters data types, interfaces and signatures.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::resolve::Scope;
use super::tree::{Declaration, Member, Operator, OperatorId};
use super::types::{DeclarationId, Type, Variable};
use super::{Alias, Checker, Value};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Name;
use crate::front::frank::syntax::ast::{self, DeclarationKind, Word};

/// Where each name of one kind has been defined.
type Seen = FxHashMap<Name, Span>;

impl<'a> Checker<'a> {
    /// Gives the new operators, which have no bodies yet.
    pub(super) fn declare(
        &mut self,
        declarations: &[&'a ast::Declaration],
        signatures: &[(&Word, &ast::Computation)],
    ) -> Vec<OperatorId> {
        let (mut data, mut interfaces, mut values) = (Seen::default(), Seen::default(), Seen::default());
        let mut entered = Vec::new();
        for &declaration in declarations {
            let is_data = matches!(declaration.kind, DeclarationKind::Data(_));
            if !self.claim(if is_data { &mut data } else { &mut interfaces }, &declaration.name) {
                continue;
            }
            let (name, params) = (declaration.name.clone(), self.variables(&declaration.params));
            let id = self.module.declarations.push(Declaration { name, params, is_data, members: Vec::new() });
            if is_data { &mut self.data } else { &mut self.interfaces }.insert(declaration.name.text.clone(), id);
            if let DeclarationKind::Alias(instances) = &declaration.kind {
                self.aliases.insert(id, Alias::Pending(instances));
            }
            entered.push((id, declaration));
        }
        self.add_implicit_params(&entered);
        for (id, declaration) in entered {
            self.module.declarations[id].members = self.members(id, &declaration.kind, &mut values);
        }

        let mut operators = Vec::new();
        for &(name, ty) in signatures {
            let mut scope = Scope { variables: Vec::new(), grows: true };
            let ty = Rc::new(self.computation(&mut scope, ty));
            if self.claim(&mut values, name) {
                let id = self.module.operators.push(Operator {
                    name: name.clone(),
                    params: scope.variables,
                    ty,
                    body: None,
                });
                self.values.insert(name.text.clone(), Value::Operator(id));
                operators.push(id);
            }
        }
        operators
    }

    /// Whether this is the first definition of the name.
    fn claim(&mut self, seen: &mut Seen, name: &Word) -> bool {
        let first = *seen.entry(name.text.clone()).or_insert(name.span);
        if first != name.span {
            let error = Diagnostic::error(name.span, format!("`{}` is defined twice", name.text));
            self.diagnostics.push(error.label(first, "first here"));
        }
        first == name.span
    }

    fn variables(&mut self, params: &[ast::Param]) -> Vec<Variable> {
        let mut seen = [Seen::default(), Seen::default()];
        let variable = |param: &ast::Param| {
            self.claim(&mut seen[usize::from(param.is_ability)], &param.name);
            Variable { name: param.name.text.clone(), is_ability: param.is_ability }
        };
        params.iter().map(variable).collect()
    }

    fn members(&mut self, id: DeclarationId, kind: &DeclarationKind, values: &mut Seen) -> Vec<Member> {
        let variables = self.module.declarations[id].params.clone();
        let mut members = Vec::new();
        let mut add =
            |checker: &mut Self, name: &Word, value: fn(DeclarationId, u32) -> Value, params, args, result| {
                if checker.claim(values, name) {
                    checker.values.insert(name.text.clone(), value(id, members.len() as u32));
                    members.push(Member { name: name.text.clone(), params, args, result });
                }
            };
        match kind {
            DeclarationKind::Data(constructors) => {
                let result = Type::data(id, &(0..variables.len() as u32).map(Type::Param).collect::<Vec<_>>());
                let mut scope = Scope { variables, grows: false };
                for constructor in constructors {
                    let fields = constructor.fields.iter().map(|field| self.ty(&mut scope, field)).collect();
                    add(self, &constructor.name, Value::Constructor, Vec::new(), fields, result.clone());
                }
            }
            DeclarationKind::Interface(commands) => {
                for command in commands {
                    let own = self.variables(&command.params);
                    let mut scope = Scope { variables: [&variables[..], &own].concat(), grows: false };
                    let args = command.args.iter().map(|arg| self.ty(&mut scope, arg)).collect();
                    let result = self.ty(&mut scope, &command.result);
                    add(self, &command.name, Value::Command, own, args, result);
                }
            }
            DeclarationKind::Alias(_) => drop(self.expand(id)),
        }
        members
    }
}
