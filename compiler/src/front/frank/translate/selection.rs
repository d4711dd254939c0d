//! Which clause runs: the first that matches, or for an operator that names `Choice`, the one that its handler picks.
//!
//! ```text
//! f (x :: _) = x       =>  let last = match list { _ :: _ :: _ => 1, _ :: _ => 0, _ => -1 }
//! f (_ :: y :: _) = y      match list {
//!                            x :: _ if last == 0 || choice true false => x
//!                            _ :: y :: _ => y
//!                            _ => fail!
//!                          }
//! ```
//!
//! So there is a choice only where a later clause matches too.

use super::count_types;
use super::terms::Translator;
use crate::core::{Atom, Expr, Literal, Prim, Type, Var};
use crate::front::construct::matching::{self, Arm};
use crate::front::coverage::Pattern;
use crate::front::frank::check::tree::{CHOOSE, Clauses, FAIL};
use crate::front::frank::check::types::Instance;

impl Translator<'_, '_> {
    pub(super) fn select(&mut self, clauses: &Clauses, subjects: &[Var], mut arms: Vec<Arm>) -> Expr {
        if let Some(choice) = clauses.choice.as_ref().filter(|_| arms.len() > 1) {
            self.offer(choice, clauses, subjects, &mut arms);
        }
        let no_match = self.nested(|this| this.no_match(clauses));
        arms.push(Arm::new(vec![Pattern::Any; subjects.len()], no_match));
        matching::select(&mut self.code, subjects, arms)
    }

    /// Lets the handler of `choice` pass over each arm but the last that matches.
    fn offer(&mut self, choice: &Instance, clauses: &Clauses, subjects: &[Var], arms: &mut [Arm]) {
        let mut tests = Vec::new();
        for (index, arm) in arms.iter().enumerate().rev() {
            let mut unused = |var| {
                let ty = self.code.type_of(var);
                self.code.var(ty)
            };
            let patterns = arm.patterns.iter().map(|pattern| pattern.rename(&mut unused)).collect();
            tests.push(Arm::new(patterns, Expr::Atom(Atom::int(index as i64))));
        }
        tests.push(Arm::new(vec![Pattern::Any; subjects.len()], Expr::Atom(Atom::int(-1))));
        let last = matching::select(&mut self.code, subjects, tests);
        let last = self.code.atom(Type::INT, last);
        let [yes, no] = [true, false].map(|truth| Atom::from(Literal::Bool(truth)));
        for (arm, index) in arms.iter_mut().rev().skip(1).rev().zip(0..) {
            arm.guard = Some(self.nested(|this| {
                let is_last = Expr::prim(Prim::Equal, &[Type::INT], [last.clone(), Atom::int(index)]);
                let is_last = this.code.bind(Type::BOOL, is_last);
                let ask = this.perform(choice, CHOOSE, vec![Type::BOOL], vec![yes.clone(), no.clone()], clauses.span);
                Expr::branch(is_last, Expr::Atom(yes.clone()), ask)
            }));
        }
    }

    fn no_match(&mut self, clauses: &Clauses) -> Expr {
        let module = self.context.module;
        let fail = || Some((clauses.choice.clone()?, FAIL));
        if let Some((instance, command)) = module.abort(&clauses.ty.ability).or_else(fail) {
            let own = vec![Type::UNIT; count_types(&module.member(instance.declaration, command).params) as usize];
            let effect = self.effect(&instance);
            let (_, result) = self.code.operation_types(&effect, command, &own);
            let perform = self.perform(&instance, command, own, Vec::new(), clauses.span);
            self.code.bind(result, perform);
        }
        self.code.fail("no clause matches", clauses.span)
    }
}
