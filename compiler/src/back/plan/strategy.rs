//! Whether a clause runs in place, aborts, or needs its resumption as a value.

use super::flow::{Behaviour, FlowNode};
use super::survey::Survey;
use crate::core::{
    Atom, Block, Clause, DataShape, Expr, FunctionId, Handle, Operation, Program, Stmt, Type, TypeKind, Var,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Runs where the operation is performed. If it `aborts`, some paths unwind with the handler's answer.
    InPlace {
        aborts: bool,
    },
    Abort,
    /// With the reason why it does not run in place.
    Capture(&'static str),
}

const NOT_LAST: &str = "it goes on after its resumption returns";
const HAS_CLEANUP: &str = "a `defer` or a captured `var` of the clause outlasts the call of its resumption";
const DISCARDS: &str = "it may give up a computation that has a `defer` to run";

impl Block {
    /// The statements and the tail, seeing through a last `let` whose variable is the tail.
    pub(in crate::back) fn split_tail(&self) -> (&[Stmt], &Expr) {
        match (self.stmts.split_last(), &self.tail) {
            (Some((Stmt::Let(var, expr), rest)), Expr::Atom(Atom::Var(tail))) if var == tail => (rest, expr),
            _ => (&self.stmts, &self.tail),
        }
    }
}

pub fn operation<'a>(program: &'a Program, handle: &Handle, clause: &Clause) -> &'a Operation {
    &program.effects[handle.targets[clause.target as usize].effect.effect].operations[clause.operation as usize]
}

pub fn takes_function(program: &Program, operation: &Operation) -> bool {
    operation.params.iter().any(|param| match program.types[param.ty] {
        TypeKind::Data(data, _) => program.data[data].shape == DataShape::Closure,
        ref other => matches!(other, TypeKind::Function(..)),
    })
}

/// One for each clause.
pub fn strategies(program: &Program, survey: &Survey, function: FunctionId, handle: &Handle) -> Vec<Strategy> {
    let defers = survey.flow.facts(&FlowNode::Code(&handle.body)).any(Behaviour::DEFERS);
    let mut strategies: Vec<Strategy> = (handle.clauses.iter())
        .map(|clause| {
            let Some(resumption) = clause.resumption else { return Strategy::Abort };
            let uses = survey.resumptions[&(function, resumption)];
            let operation = operation(program, handle, clause);
            let performs_multi = survey.flow.facts(&FlowNode::Code(&clause.body)).any(Behaviour::PERFORMS_MULTI);
            let mut paths = Paths { program, survey, function, resumption, resumes: 0, aborts: false };
            match paths.block(&clause.body) {
                _ if uses.wrapped + uses.others > 0 => Strategy::Capture("it keeps its resumption or passes it on"),
                _ if uses.calls == 0 && !defers => Strategy::Abort,
                _ if handle.shallow => Strategy::Capture("its handler is shallow"),
                Err(reason) => Strategy::Capture(reason),
                Ok(()) if paths.resumes < uses.calls => Strategy::Capture(NOT_LAST),
                Ok(()) if paths.aborts && defers => Strategy::Capture(DISCARDS),
                Ok(()) if operation.multi && !survey.shared_cells.is_empty() && clause.may_assign() => {
                    Strategy::Capture("it may assign a `var` which resuming restores")
                }
                Ok(()) if performs_multi && !survey.shared_cells.is_empty() => Strategy::Capture(
                    "it may perform a `multi` operation, which must not restore the `var`s that it holds",
                ),
                Ok(()) => Strategy::InPlace { aborts: paths.aborts },
            }
        })
        .collect();
    // An abandoned clause discards its resumption. A `defer` there that reaches another clause of this handler must
    // not end the unwinding, as it would if the computation were still on the stack.
    if defers && strategies.iter().any(|strategy| !matches!(strategy, Strategy::InPlace { .. })) {
        for (strategy, clause) in strategies.iter_mut().zip(&handle.clauses) {
            let performs = survey.flow.facts(&FlowNode::Code(&clause.body)).any(Behaviour::PERFORMS);
            if performs && matches!(strategy, Strategy::InPlace { .. }) {
                *strategy = Strategy::Capture(DISCARDS);
            }
        }
    }
    strategies
}

/// Follows each path of a clause to its end.
struct Paths<'a> {
    program: &'a Program,
    survey: &'a Survey<'a>,
    function: FunctionId,
    resumption: Var,
    resumes: usize,
    aborts: bool,
}

impl Paths<'_> {
    fn block(&mut self, block: &Block) -> Result<(), &'static str> {
        let (stmts, tail) = block.split_tail();
        for stmt in stmts {
            match stmt {
                Stmt::Join(join) => self.block(&join.body)?,
                Stmt::Hold { resumption, .. } if *resumption == self.resumption => {}
                Stmt::Hold { .. } | Stmt::Defer { .. } => return Err(HAS_CLEANUP),
                Stmt::Cell(cell, _) if self.survey.shared_cells.contains(&(self.function, *cell)) => {
                    return Err(HAS_CLEANUP);
                }
                Stmt::Let(..) | Stmt::Functions(_) | Stmt::Cell(..) => {}
            }
        }
        match tail {
            Expr::Apply { callee, .. } if *callee == self.resumption => self.resumes += 1,
            Expr::Block(block) => self.block(block)?,
            Expr::Match { arms, default, .. } => {
                arms.iter().map(|(_, arm)| arm).chain(default.as_deref()).try_for_each(|arm| self.block(arm))?;
            }
            Expr::Jump(..) | Expr::Unreachable => {}
            _ if self.may_go_on(tail) => {
                return Err("it ends in a call that must have the handler's place on the stack");
            }
            _ => self.aborts = true,
        }
        Ok(())
    }

    /// Whether this last expression could lead to the handler being installed again, without end.
    fn may_go_on(&self, tail: &Expr) -> bool {
        match tail {
            Expr::Call { function, .. } => {
                let callee = &self.program.functions[*function];
                callee.result != Type::NEVER
                    && callee
                        .code()
                        .is_some_and(|body| self.survey.flow.facts(&FlowNode::Code(body)).any(Behaviour::PERFORMS))
            }
            Expr::Apply { .. } | Expr::Handle(_) | Expr::Adapt(_) => true,
            _ => false,
        }
    }
}
