//! Function values. A closure is a block of captured words, and its shape has its code.

use super::procedure::ProcTranslator;
use crate::abi::layout::HEADER;
use crate::back::ir::{Kind, Operand, Proc, Role, Shape};
use crate::back::layout::Placement;
use crate::back::plan::FlowNode;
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

impl Environment {
    /// The indices of the words that are stored for these variables.
    pub fn stored_words(&self, wanted: impl Fn(Var) -> bool) -> impl Iterator<Item = usize> {
        let words = self.vars.iter().filter(move |(var, _)| wanted(*var)).flat_map(|(_, words)| words);
        words.filter_map(|word| if let Word::Stored(index) = *word { Some(index) } else { None })
    }
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn capture(&mut self, vars: &VarSet, environment: &mut Environment) {
        for &var in vars {
            let kinds = if self.is_boxed_hold(var) { vec![Kind::Pointer; 2] } else { self.kinds(var) };
            let mut words = Vec::new();
            for (kind, &value) in kinds.into_iter().zip(&self.vars[&var]) {
                if value.local().is_none() {
                    words.push(Word::Constant(value));
                } else {
                    words.push(Word::Stored(environment.values.len()));
                    environment.kinds.push(kind);
                    environment.values.push(value);
                }
            }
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

    /// Functions that may call each other capture the same words, and make each other's closures from those. So no
    /// closure is part of a cycle.
    pub fn closures(&mut self, group: &[(Var, &'a Lambda)]) {
        let bound = group.iter().flat_map(|(name, lambda)| [name].into_iter().chain(&lambda.params)).copied();
        let mut environment = Environment::default();
        self.capture(&free_variables(group.iter().map(|(_, lambda)| &lambda.body), bound), &mut environment);
        let placement = Placement::new(&environment.kinds, HEADER);
        let mut members = Vec::new();
        for &(name, _) in group {
            let proc = self.cx.module.procs.push(Proc::default());
            self.cx.known.insert((self.function, name), proc);
            let shape = self.cx.module.shapes.push(Shape { code: Some(proc), ..placement.shape(Role::Plain) });
            members.push((name, proc, shape));
        }
        for (&(name, proc, shape), (_, lambda)) in members.iter().zip(group) {
            let node = FlowNode::Lambda(self.function, name);
            let mut body = self.nested(self.source.vars[name].name.as_deref().unwrap_or("fn"), lambda.result);
            let closure = body.code.param(Kind::Pointer);
            body.bind_params(&lambda.params);
            let stored: Vec<Operand> =
                placement.words.iter().map(|&(kind, offset)| body.code.field(kind, closure, shape, offset)).collect();
            body.restore(&environment, |_, _, index| stored[index]);
            let used = if group.len() > 1 { lambda.free_variables() } else { VarSet::default() };
            for &(member, _, shape) in members.iter().filter(|(member, ..)| *member == name || used.contains(member)) {
                let is_self = member == name && !stored.is_empty();
                let value = if is_self { closure } else { body.immutable_block(shape, placement.fill(&stored)) };
                body.vars.insert(member, vec![value]);
            }
            self.cx.module.procs[proc] = body.finish(node, &lambda.body);
        }
        for (name, _, shape) in members {
            let closure = self.immutable_block(shape, placement.fill(&environment.values));
            self.vars.insert(name, vec![closure]);
        }
    }
}
