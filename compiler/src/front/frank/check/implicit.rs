//! Finds the declarations that have the implicit effect variable as a parameter: those with an ability that names no
//! variable, and those that mention such a declaration without giving it one.

use rustc_hash::FxHashMap;

use super::Checker;
use super::types::{DeclarationId, Variable};
use crate::front::frank::syntax::ast::{self, Argument, DeclarationKind, IMPLICIT, Param};

impl Checker<'_> {
    pub(super) fn add_implicit_params(&mut self, declarations: &[(DeclarationId, &ast::Declaration)]) {
        let mut pending = Vec::new();
        let mut mentioned_by: FxHashMap<DeclarationId, Vec<DeclarationId>> = FxHashMap::default();
        for &(id, declaration) in declarations {
            let params = declaration.params.iter().collect();
            let mut scan = Scan { checker: self, params, direct: false, mentions: Vec::new() };
            scan.declaration(&declaration.kind);
            let names_it = |other: &DeclarationId| self.module.declarations[*other].params.contains(&implicit());
            pending.extend((scan.direct || scan.mentions.iter().any(names_it)).then_some(id));
            scan.mentions.into_iter().for_each(|other| mentioned_by.entry(other).or_default().push(id));
        }
        while let Some(id) = pending.pop() {
            let params = &mut self.module.declarations[id].params;
            if !params.contains(&implicit()) {
                params.push(implicit());
                pending.extend(mentioned_by.remove(&id).unwrap_or_default());
            }
        }
    }
}

pub(super) fn implicit() -> Variable {
    Variable { name: IMPLICIT.into(), is_ability: true }
}

struct Scan<'s, 'a> {
    checker: &'s Checker<'a>,
    params: Vec<&'s Param>,
    direct: bool,
    /// Declarations that get no argument for the implicit variable, if they have it.
    mentions: Vec<DeclarationId>,
}

impl<'s> Scan<'s, '_> {
    fn declaration(&mut self, kind: &'s DeclarationKind) {
        match kind {
            DeclarationKind::Data(constructors) => {
                constructors.iter().flat_map(|constructor| &constructor.fields).for_each(|field| self.ty(field));
            }
            DeclarationKind::Interface(commands) => {
                for command in commands {
                    self.params.extend(&command.params);
                    command.args.iter().chain([&command.result]).for_each(|ty| self.ty(ty));
                    self.params.truncate(self.params.len() - command.params.len());
                }
            }
            DeclarationKind::Alias(instances) => self.interfaces(instances),
        }
    }

    fn ty(&mut self, ty: &ast::Type) {
        match ty {
            ast::Type::Named(instance) => {
                let is_param = |param: &&Param| !param.is_ability && param.name.text == instance.name.text;
                if !instance.args.is_empty() || !self.params.iter().any(is_param) {
                    self.mention(self.checker.data.get(&instance.name.text), &instance.args);
                }
            }
            ast::Type::Enclosed(name) => self.mention(self.checker.data.get(&name.text), &[]),
            ast::Type::Suspended(computation) => {
                for port in &computation.ports {
                    self.interfaces(&port.extension);
                    self.ty(&port.ty);
                }
                self.ability(&computation.ability);
                self.ty(&computation.result);
            }
        }
    }

    fn ability(&mut self, ability: &ast::Ability) {
        self.direct |= ability.seed.as_ref().is_some_and(|seed| &*seed.text == IMPLICIT);
        self.interfaces(&ability.instances);
    }

    fn interfaces(&mut self, instances: &[ast::Instance]) {
        for instance in instances {
            self.mention(self.checker.interfaces.get(&instance.name.text), &instance.args);
        }
    }

    fn mention(&mut self, declaration: Option<&DeclarationId>, args: &[Argument]) {
        let given = args.iter().filter(|arg| matches!(arg, Argument::Ability(_))).count();
        if let Some(&id) = declaration {
            let params = self.checker.module.declarations[id].params.iter();
            let named = params.filter(|param| param.is_ability && &*param.name != IMPLICIT).count();
            self.mentions.extend((given <= named).then_some(id));
        }
        for arg in args {
            match arg {
                Argument::Type(ty) => self.ty(ty),
                Argument::Ability(ability) => self.ability(ability),
            }
        }
    }
}
