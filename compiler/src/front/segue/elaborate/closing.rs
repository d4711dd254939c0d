//! Closing a generator, in a program that has tasks.
//!
//! ```text
//! for x in merged { ..; break }  =>  var left = 0
//!                                    for x in merged {
//!                                      if has_left_loop(left) { break }
//!                                      ..; left = loop_stamp(); break
//!                                    }
//! ```
//!
//! A generator may have several tasks that yield. Leaving the loop abandons one, and before the others are stopped they
//! may yield again. That must not run the body, so it leaves the loop again instead. A `discard` has the same
//! trouble, and goes through the support code.

use super::Elaborator;
use super::loops::{BREAK, RETURN};
use crate::abi::Support;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::{Atom, Block, Expr, Stmt, Type, TypeKind, Var};

/// The `var`s of a loop that has been left: when, and with which outcome.
#[derive(Clone, Copy)]
pub(super) struct Left {
    stamp: Var,
    outcome: Var,
}

impl Elaborator<'_, '_> {
    fn has_tasks(&self) -> bool {
        self.code.program.support.contains_key(&Support::HasLeftLoop)
    }

    fn outcome(&mut self, constructor: u32, fields: Vec<Atom>) -> Atom {
        let ty = self.early_exit().1;
        self.code.atom(ty, Expr::Construct { ty, constructor, fields, at: Position::NONE })
    }

    /// Notes that the innermost loop over a generator is being left, by this operation.
    pub(super) fn note_leaving(&mut self, operation: u32, args: &[Atom]) {
        if !self.has_tasks() {
            return;
        }
        let cells = [Type::INT, self.early_exit().1].map(|ty| self.code.intern(TypeKind::Cell(ty)));
        let known = self.generator_loop().and_then(|state| state.left);
        let left = known.unwrap_or_else(|| Left { stamp: self.code.var(cells[0]), outcome: self.code.var(cells[1]) });
        self.generator_loop().into_iter().for_each(|state| state.left = Some(left));
        let stamp = self.code.support(Support::LoopStamp, []);
        let stamp = self.code.atom(Type::INT, stamp);
        self.code.bind(Type::UNIT, Expr::Set(left.stamp, stamp));
        if operation == RETURN {
            let outcome = self.outcome(RETURN, args.to_vec());
            self.code.bind(Type::UNIT, Expr::Set(left.outcome, outcome));
        }
    }

    /// Declares the `var`s, and puts the test in the loop's clause, after its `Hold`.
    pub(super) fn stay_left(&mut self, left: Left, clause: &mut Block, span: Span) {
        let finished = self.outcome(BREAK, Vec::new());
        self.code.push(Stmt::Cell(left.stamp, Atom::int(0)));
        self.code.push(Stmt::Cell(left.outcome, finished));
        let test = self.nested(|this| {
            let stamp = this.code.atom(Type::INT, Expr::Get(left.stamp));
            let has_left = this.code.support(Support::HasLeftLoop, [stamp]);
            let has_left = this.code.atom(Type::BOOL, has_left);
            let again = this.nested(|this| this.perform_exit(BREAK, Vec::new(), span));
            this.code.bind(Type::UNIT, Expr::branch(has_left, again, Expr::UNIT));
            Expr::UNIT
        });
        clause.stmts.splice(1..1, test.stmts);
    }

    /// A call of `discard`. It stops the tasks inside at once, unless the operation is a failure, such as `throw`.
    pub(super) fn discard(&mut self, ty: Type, discard: Expr) -> Expr {
        let is_failure = match &self.code.program.types[ty] {
            TypeKind::Function(params, _) => params.first() == Some(&Type::NEVER),
            _ => false,
        };
        if is_failure || !self.has_tasks() {
            return discard;
        }
        let body = self.nested(|_| discard);
        let run = self.code.closure(Vec::new(), Type::UNIT, body);
        self.code.support(Support::DiscardTasks, [run.into()])
    }
}

impl Left {
    /// What the loop gives when it is left by `break`, which may only be repeating a `return`.
    pub(super) fn outcome(self) -> Block {
        Expr::Get(self.outcome).into()
    }
}
