//! Types as they were written, to types.

use std::rc::Rc;

use super::implicit::implicit;
use super::tree::{CHAR, LIST};
use super::types::{Adaptor, Computation, DeclarationId, Instance, Port, Type, Variable};
use super::{Alias, Checker, miscount, unknown};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::stack;
use crate::front::frank::syntax::ast::{self, Argument, Word};

/// The most interfaces that an alias may stand for.
const MAX_ALIAS_SIZE: usize = 256;

pub(super) struct Scope {
    pub variables: Vec<Variable>,
    /// In a signature, a name that is not known is a new variable.
    pub grows: bool,
}

impl Scope {
    fn find(&self, variable: &Variable) -> Option<Type> {
        self.variables.iter().rposition(|other| other == variable).map(|index| Type::Param(index as u32))
    }

    fn variable(&mut self, variable: Variable) -> Option<Type> {
        if self.grows && !self.variables.contains(&variable) {
            self.variables.push(variable.clone());
        }
        self.find(&variable)
    }
}

impl Checker<'_> {
    fn fault(&mut self, error: Diagnostic) -> Type {
        self.diagnostics.push(error);
        Type::Error
    }

    pub(super) fn ty(&mut self, scope: &mut Scope, ty: &ast::Type) -> Type {
        let (name, args) = match ty {
            ast::Type::Suspended(computation) => return Type::Suspended(Rc::new(self.computation(scope, computation))),
            ast::Type::Named(instance) => (&instance.name, instance.args.as_slice()),
            ast::Type::Enclosed(name) => (name, &[][..]),
        };
        let variable = Variable { name: name.text.clone(), is_ability: false };
        let param = scope.find(&variable).filter(|_| args.is_empty());
        match (param, self.data.get(&name.text)) {
            (Some(param), data) if data.is_none() || matches!(ty, ast::Type::Named(_)) => param,
            (_, Some(&data)) => Type::Data(self.instance(scope, data, name, args)),
            _ if !args.is_empty() => self.fault(unknown("data type", name, self.data.keys())),
            _ if &*name.text == "String" => Type::data(LIST, &[Type::data(CHAR, &[])]),
            _ => scope.variable(variable).unwrap_or_else(|| self.fault(unknown("type", name, self.data.keys()))),
        }
    }

    pub(super) fn computation(&mut self, scope: &mut Scope, computation: &ast::Computation) -> Computation {
        let mut ports = Vec::new();
        for port in &computation.ports {
            let mut adaptors = Vec::new();
            for adaptor in &port.adaptors {
                match self.adaptor(adaptor) {
                    Ok(resolved) => adaptors.extend(resolved),
                    Err(error) => self.diagnostics.push(*error),
                }
            }
            adaptors.order_by_key(|adaptor| adaptor.interface);
            ports.push(Port {
                adaptors,
                extension: self.instances(scope, &port.extension),
                ty: self.ty(scope, &port.ty),
            });
        }
        Computation {
            ports,
            ability: self.ability(scope, &computation.ability),
            result: self.ty(scope, &computation.result),
        }
    }

    /// An adaptor of an alias adapts each of its interfaces.
    pub(super) fn adaptor(&mut self, adaptor: &ast::Adaptor) -> Result<Vec<Adaptor>, Box<Diagnostic>> {
        let ast::Adaptor { interface: name, taken, given, keeps_others, .. } = adaptor;
        let id = *self.interfaces.get(&name.text).ok_or_else(|| unknown("interface", name, self.interfaces.keys()))?;
        let interfaces = self.expand(id).map_or(vec![id], |all| all.iter().map(|one| one.declaration).collect());
        let adapt = |interface| Adaptor { interface, taken: *taken, given: given.clone(), keeps_others: *keeps_others };
        Ok(interfaces.into_iter().map(adapt).collect())
    }

    fn ability(&mut self, scope: &mut Scope, ability: &ast::Ability) -> Type {
        let seed = ability.seed.as_ref().map_or(Type::Closed, |seed| {
            scope.variable(Variable { name: seed.text.clone(), is_ability: true }).unwrap_or_else(|| {
                let error =
                    Diagnostic::error(seed.span, format!("the effect variable `{}` is not declared", seed.text));
                self.fault(error.hint(format!("add `[{}]` to the parameters of this declaration", seed.text)))
            })
        });
        seed.extended(self.instances(scope, &ability.instances))
    }

    fn instances(&mut self, scope: &mut Scope, written: &[ast::Instance]) -> Vec<Instance> {
        let mut instances = Vec::new();
        for ast::Instance { name, args } in written {
            let Some(&id) = self.interfaces.get(&name.text) else {
                self.diagnostics.push(unknown("interface", name, self.interfaces.keys()));
                continue;
            };
            let instance = self.instance(scope, id, name, args);
            let Some(expansion) = self.expand(id) else {
                instances.push(instance);
                continue;
            };
            let expanded: Vec<_> = expansion.iter().map(|inner| inner.substitute(&instance.args)).collect();
            if self.module.unknowns.fits(&Type::Closed.extended(expanded.clone())) && expanded.len() <= MAX_ALIAS_SIZE {
                instances.extend(expanded);
            } else {
                self.fault(Diagnostic::error(name.span, format!("the alias `{}` is too large", name.text)));
            }
        }
        instances
    }

    /// Types and abilities are each given in their own order. The last ability may be left to the implicit variable.
    fn instance(&mut self, scope: &mut Scope, declaration: DeclarationId, name: &Word, args: &[Argument]) -> Instance {
        let (mut types, mut abilities) = (Vec::new(), Vec::new());
        for arg in args {
            match arg {
                Argument::Type(ty) => types.push(self.ty(scope, ty)),
                Argument::Ability(ability) => abilities.push(self.ability(scope, ability)),
            }
        }
        let params = &self.module.declarations[declaration].params;
        let wanted = params.iter().filter(|param| param.is_ability).count();
        if abilities.len() + 1 == wanted {
            abilities.extend(scope.variable(implicit()));
        }
        let counts =
            [("type argument", params.len() - wanted, types.len()), ("ability argument", wanted, abilities.len())];
        if let Some((noun, wanted, given)) = counts.into_iter().find(|(_, wanted, given)| wanted != given) {
            let message = miscount(&format!("`{}`", name.text), noun, wanted, given);
            self.diagnostics.push(Diagnostic::error(name.span, message));
        }
        let (mut types, mut abilities) = (types.into_iter(), abilities.into_iter());
        let next = |param: &Variable| if param.is_ability { abilities.next() } else { types.next() };
        Instance { declaration, args: params.iter().map(next).map(|arg| arg.unwrap_or(Type::Error)).collect() }
    }

    /// The interfaces that `id` stands for, if it is an alias.
    pub(super) fn expand(&mut self, id: DeclarationId) -> Option<Vec<Instance>> {
        let instances = match std::mem::replace(self.aliases.get_mut(&id)?, Alias::Expanding) {
            Alias::Expanded(instances) => instances,
            Alias::Expanding => {
                let name = &self.module.declarations[id].name;
                self.fault(Diagnostic::error(name.span, format!("the alias `{}` stands for itself", name.text)));
                Vec::new()
            }
            Alias::Pending(written) => {
                let mut scope = Scope { variables: self.module.declarations[id].params.clone(), grows: false };
                stack::deeper(|| self.instances(&mut scope, written))
            }
        };
        self.aliases.insert(id, Alias::Expanded(instances.clone()));
        Some(instances)
    }
}
