//! `match`, and the patterns of `let` and of parameters.

use super::{Binding, Elaborator};
use crate::base::arena::Id;
use crate::base::position::Position;
use crate::core::{Atom, Expr, Stmt, Type, TypeKind, Var};
use crate::front::construct::matching::{self, Arm};
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree;

/// A guard is tried again for each alternative that binds its variables differently, up to this many.
const GUARD_ATTEMPTS: usize = 64;

impl<'t> Elaborator<'_, 't> {
    /// The pattern over new variables, to which those of the tree are now bound.
    pub(super) fn pattern(&mut self, pattern: &Pattern) -> Pattern {
        pattern.variables().into_iter().for_each(|var| _ = self.declare(var));
        pattern.rename(&mut |var| self.current(var))
    }

    fn current(&self, var: Var) -> Var {
        let Binding::Value(Atom::Var(bound)) = self.bindings[var.index()] else { unreachable!("it was just declared") };
        bound
    }

    /// Binds the variables of a pattern that cannot fail.
    pub(super) fn bind_pattern(&mut self, pattern: &Pattern, ty: Type, value: Expr) {
        match (pattern, value) {
            (Pattern::Bind(var), Expr::Atom(atom)) => self.bindings[var.index()] = Binding::Value(atom),
            (Pattern::Bind(var), value) => {
                let fresh = self.declare(*var);
                self.code.push(Stmt::Let(fresh, value));
            }
            (_, value) => {
                let (subject, renamed) = (self.code.bind(ty, value), self.pattern(pattern));
                if renamed.parts().any(binds_in_alternatives) {
                    self.bind_alternatives(subject, pattern, renamed);
                } else {
                    matching::destructure(&mut self.code, subject, &renamed);
                }
            }
        }
    }

    /// The variables come out of a match, in a tuple with the subject, so that there are at least two fields.
    fn bind_alternatives(&mut self, subject: Var, pattern: &Pattern, renamed: Pattern) {
        let fields = [renamed.variables(), vec![subject]].concat();
        let types = fields.iter().map(|&field| self.code.type_of(field)).collect();
        let ty = self.code.intern(TypeKind::Tuple(types));
        let pack = Expr::Construct { ty, constructor: 0, fields: Atom::all(&fields), at: Position::NONE };
        let packed = matching::select(&mut self.code, &[subject], vec![Arm::new(vec![renamed], pack)]);
        let value = self.code.bind(ty, packed);
        for (index, var) in (0..).zip(pattern.variables()) {
            let fresh = self.declare(var);
            self.code.push(Stmt::Let(fresh, Expr::Field { value, constructor: 0, index }));
        }
    }

    pub(super) fn matching(&mut self, subject: &'t tree::Expr, written: &'t [tree::Arm]) -> Expr {
        let subject = self.var(subject);
        let whole = self.nested(|this| {
            let mut arms = Vec::new();
            for arm in written {
                match &arm.guard {
                    Some(guard) if arm.pattern.parts().any(binds_in_alternatives) => this.retry(arm, guard, &mut arms),
                    guard => arms.push(Arm {
                        patterns: vec![this.pattern(&arm.pattern)],
                        guard: guard.as_ref().map(|guard| this.block(guard)),
                        body: this.block(&arm.body),
                    }),
                }
            }
            matching::select(&mut this.code, &[subject], arms)
        });
        whole.into()
    }

    /// An arm for each alternative, with its own copy of the guard. They share the body.
    fn retry(&mut self, arm: &'t tree::Arm, guard: &'t tree::Expr, arms: &mut Vec<Arm>) {
        let (variables, label) = (arm.pattern.variables(), self.code.label());
        for alternative in spread(&arm.pattern) {
            let patterns = vec![self.pattern(&alternative)];
            let body = Expr::Jump(label, variables.iter().map(|&var| self.current(var).into()).collect()).into();
            arms.push(Arm { patterns, guard: Some(self.copy(guard.span, |this| this.block(guard))), body });
        }
        let params = variables.iter().map(|&var| self.declare(var)).collect();
        let body = self.block(&arm.body);
        self.code.join(label, params, body);
    }
}

fn binds_in_alternatives(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Or(_)) && !pattern.variables().is_empty()
}

/// Patterns that together match what this one does, with alternatives that bind variables brought to the top.
fn spread(pattern: &Pattern) -> Vec<Pattern> {
    match pattern {
        Pattern::Or(alternatives) if binds_in_alternatives(pattern) => alternatives.iter().flat_map(spread).collect(),
        Pattern::As(inner, var) => spread(inner).into_iter().map(|inner| Pattern::As(Box::new(inner), *var)).collect(),
        Pattern::Constructor(_, fields) | Pattern::Record(_, fields) | Pattern::Tagged(_, fields) => {
            let rows = fields.iter().fold(vec![Vec::new()], |rows, field| {
                let choices = Some(spread(field)).filter(|choices| choices.len() * rows.len() <= GUARD_ATTEMPTS);
                let choices = choices.unwrap_or_else(|| vec![field.clone()]);
                let extend = |row: &Vec<Pattern>, choice: &Pattern| row.iter().chain([choice]).cloned().collect();
                rows.iter().flat_map(|row| choices.iter().map(move |choice| extend(row, choice))).collect()
            });
            rows.into_iter().map(|fields| pattern.with_inner(fields)).collect()
        }
        _ => vec![pattern.clone()],
    }
}
