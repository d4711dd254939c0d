//! Function values. A closure is a block of captured words, and its shape has its code.

use super::procedure::ProcTranslator;
use crate::abi::layout::HEADER;
use crate::back::ir::{Kind, Operand, Proc, Role, Shape};
use crate::back::layout::Placement;
use crate::core::visit::{VarSet, free_variables};
use crate::core::{Lambda, Var};

/// The variables that nested code uses. Words that are constant are not stored.
#[derive(Default)]
pub struct Environment {
    vars: Vec<(Var, Vec<Word>)>,
    pub kinds: Vec<Kind>,
    pub values: Vec<Operand>,
}

#[derive(Clone, Copy)]
enum Word {
    Constant(Operand),
    Stored(usize),
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn capture(&mut self, vars: &VarSet, environment: &mut Environment) {
        for &var in vars {
            let kinds = if self.is_boxed_hold(var) { vec![Kind::Pointer; 2] } else { self.kinds(var) };
            let words = (kinds.into_iter().zip(&self.vars[&var]))
                .map(|(kind, &value)| {
                    if value.local().is_none() {
                        return Word::Constant(value);
                    }
                    environment.kinds.push(kind);
                    environment.values.push(value);
                    Word::Stored(environment.values.len() - 1)
                })
                .collect();
            environment.vars.push((var, words));
        }
    }

    /// Binds the variables of an environment. `read` gives a stored word by its index.
    pub fn restore(&mut self, environment: &Environment, mut read: impl FnMut(&mut Self, Var, usize) -> Operand) {
        for (var, words) in &environment.vars {
            let words = (words.iter())
                .map(|&word| match word {
                    Word::Constant(value) => value,
                    Word::Stored(index) => read(self, *var, index),
                })
                .collect();
            self.vars.insert(*var, words);
        }
    }

    pub fn local_functions(&mut self, functions: &'a [(Var, Lambda)]) {
        let group: Vec<_> = functions.iter().map(|(name, lambda)| (Some(*name), lambda)).collect();
        let closures = self.closures(&group);
        self.vars.extend(functions.iter().zip(closures).map(|((name, _), closure)| (*name, vec![closure])));
    }

    /// Functions that may call each other capture the same words, and make each other's closures from those. So no
    /// closure is part of a cycle.
    pub fn closures(&mut self, group: &[(Option<Var>, &'a Lambda)]) -> Vec<Operand> {
        let bound = group.iter().flat_map(|(name, lambda)| name.iter().chain(&lambda.params)).copied();
        let mut environment = Environment::default();
        self.capture(&free_variables(group.iter().map(|(_, lambda)| &lambda.body), bound), &mut environment);
        let placement = Placement::new(&environment.kinds, HEADER);
        let members: Vec<_> = (group.iter())
            .map(|(name, _)| {
                let proc = self.cx.module.procs.push(Proc::default());
                self.cx.known.extend(name.map(|name| ((self.function, name), proc)));
                (proc, self.cx.module.shapes.push(Shape { code: Some(proc), ..placement.shape(Role::Plain) }))
            })
            .collect();
        for (&(name, lambda), &(proc, shape)) in group.iter().zip(&members) {
            let label = name.and_then(|name| self.source.vars[name].name.as_deref()).unwrap_or("fn");
            let mut body = self.nested(label, lambda.result);
            let closure = body.code.param(Kind::Pointer);
            body.bind_params(&lambda.params);
            let stored: Vec<Operand> =
                placement.words.iter().map(|&(kind, offset)| body.code.field(kind, closure, shape, offset)).collect();
            body.restore(&environment, |_, _, index| stored[index]);
            let used = if group.len() > 1 { lambda.free_variables() } else { VarSet::default() };
            for (&(member, _), &(_, shape)) in group.iter().zip(&members) {
                let Some(member) = member.filter(|member| name == Some(*member) || used.contains(member)) else {
                    continue;
                };
                let is_self = name == Some(member) && !stored.is_empty();
                let value = if is_self { closure } else { body.immutable_block(shape, placement.fill(&stored)) };
                body.vars.insert(member, vec![value]);
            }
            self.cx.module.procs[proc] = body.finish(&lambda.body);
        }
        members.iter().map(|&(_, shape)| self.immutable_block(shape, placement.fill(&environment.values))).collect()
    }
}
