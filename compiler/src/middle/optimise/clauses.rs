//! What a clause does with its resumption.

use super::facts::{Key, Op};
use super::shape::{contains_stmt, diverges, leaves};
use crate::core::{Block, Clause, Expr, Handle, Stmt, Var};

pub fn op_of(handle: &Handle, clause: &Clause) -> Op {
    Op { key: Key::of(&handle.targets[clause.target as usize]), index: clause.operation }
}

fn is_hold_of(stmt: &Stmt, held: Var) -> bool {
    matches!(stmt, Stmt::Hold { resumption, .. } if *resumption == held)
}

/// How often the block uses `var`, its `Hold` apart.
fn uses(var: Var, block: &Block) -> usize {
    let mut count = 0;
    for stmt in block.stmts.iter().filter(|stmt| !is_hold_of(stmt, var)) {
        stmt.for_each_use(&mut |&used| count += usize::from(used == var));
        stmt.for_each_block(&mut |inner| count += uses(var, inner));
    }
    block.tail.for_each_use(&mut |&used| count += usize::from(used == var));
    block.tail.for_each_block(&mut |inner| count += uses(var, inner));
    count
}

/// How often the block calls `var` under its own handlers, and before it ends.
fn direct_calls(var: Var, block: &Block) -> usize {
    let in_expr = |expr: &Expr| {
        let mut count = usize::from(matches!(expr, Expr::Apply { callee, .. } if *callee == var));
        if matches!(expr, Expr::Match { .. } | Expr::Block(_)) {
            expr.for_each_block(&mut |inner| count += direct_calls(var, inner));
        }
        count
    };
    let in_stmts = block.stmts.iter().map(|stmt| match stmt {
        Stmt::Let(_, expr) => in_expr(expr),
        Stmt::Join(join) => direct_calls(var, &join.body),
        _ => 0,
    });
    in_stmts.sum::<usize>() + in_expr(&block.tail)
}

/// Whether the resumption can only ever run under the handlers that are around its own.
pub fn is_confined(resumption: Var, body: &Block) -> bool {
    uses(resumption, body) == direct_calls(resumption, body)
}

/// The clause's body without the `Hold` of its resumption.
pub fn unheld_body(clause: &Clause) -> Block {
    let mut body = clause.body.clone();
    if let Some(resumption) = clause.resumption {
        body.walk_mut(&mut |block| block.stmts.retain(|stmt| !is_hold_of(stmt, resumption)));
    }
    body
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resumes {
    /// Every path ends by resuming, in tail position, or never ends.
    Last,
    /// Some paths give an answer without resuming, and the others are as for `Last`.
    LastOrNever,
    /// It needs the resumption as a value, or goes on after a call of it.
    Freely,
}

pub fn resumes(clause: &Clause) -> Resumes {
    let Some(resumption) = clause.resumption else { return Resumes::LastOrNever };
    let (mut calls, mut answers) = (0, false);
    let is_held = contains_stmt(&clause.body, |stmt| is_hold_of(stmt, resumption));
    let unheld = is_held.then(|| unheld_body(clause));
    leaves(unheld.as_ref().unwrap_or(&clause.body), &mut |leaf, in_tail| match &leaf.tail {
        Expr::Apply { callee, .. } if *callee == resumption && in_tail => calls += 1,
        other => answers |= !diverges(other),
    });
    match (calls == uses(resumption, &clause.body), answers) {
        (true, false) => Resumes::Last,
        (true, true) => Resumes::LastOrNever,
        (false, _) => Resumes::Freely,
    }
}
