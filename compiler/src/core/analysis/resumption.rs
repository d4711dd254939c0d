//! What a clause does with its resumption.
//!
//! ```text
//! stop() -> _ => 0                              Never
//! ask() -> k => k(1)                            Last
//! take() -> k => if empty { 0 } else { k(1) }   LastOrGivesUp
//! flip() -> k => k(true) ++ k(false)            Freely(GoesOn)
//! pause() -> k => Paused(k)                     Freely(Stored)
//! ```
//!
//! A clause that resumes last is just a function from the operation's arguments to its result, so nothing need be
//! captured for it. That fails if anything of the clause must outlast the call of `k`.

use std::cell::LazyCell;

use super::vars::var_uses;
use crate::core::{Block, Clause, Expr, Handle, Prim, Stmt, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumes {
    /// It binds no resumption, so the computation is abandoned before it runs.
    Never,
    /// Every path ends by resuming, in tail position, or never ends.
    Last,
    /// Some paths give an answer without resuming, and the others are as for `Last`.
    LastOrGivesUp,
    Freely(Need),
}

/// Why a clause needs its resumption as a value. `segue explain` has the words for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Stored,
    UnderHandler,
    Discarded,
    Shallow,
    /// A clean-up, a mask or a shared `var` of the clause is still in force where a path ends.
    Scoped,
    GoesOn,
    // From `snapshot`.
    AssignsUnderMulti,
    PerformsMulti,
    // These concern giving up in place, which only the back end does.
    AnswersByCall,
    LeavesDefers,
    MayBeAbandoned,
    /// It could run in place, but then its handler could not be symmetric.
    TakesTurns,
}

/// How often the clause uses its resumption in each way, its `Hold` apart.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Uses {
    /// By its own code, under just the handlers that are around the clause.
    pub direct_calls: usize,
    /// By its own code, under a mask or in a clean-up.
    pub scoped_calls: usize,
    pub handled_calls: usize,
    pub discards: usize,
    /// By [`Prim::Once`].
    pub wrapped: usize,
    pub stored: usize,
}

impl Uses {
    pub fn is_none(self) -> bool {
        self == Uses::default()
    }

    /// Whether the resumption can only ever run under the handlers that are around its own.
    pub fn is_confined(self) -> bool {
        self == Uses { direct_calls: self.direct_calls, ..Uses::default() }
    }

    /// Whether anything but the clause's own code may come to run it.
    pub fn escapes(self) -> bool {
        self.handled_calls + self.discards + self.wrapped + self.stored > 0
    }

    pub fn of(clause: &Clause) -> Self {
        let mut uses = Uses::default();
        if let Some(resumption) = clause.resumption {
            uses.block(resumption, &clause.body, Within::Clause);
        }
        uses
    }

    fn block(&mut self, k: Var, block: &Block, within: Within) {
        for stmt in &block.stmts {
            let inner = match stmt {
                Stmt::Let(_, expr) => {
                    self.expr(k, expr, within);
                    continue;
                }
                _ if is_hold_of(stmt, k) && within <= Within::Scope => continue,
                Stmt::Join(_) | Stmt::Cell(..) => within,
                Stmt::Defer { .. } | Stmt::Hold { .. } => within.max(Within::Scope),
                Stmt::Functions(_) => Within::Lambda,
            };
            stmt.for_each_use(&mut |&var| self.stored += usize::from(var == k));
            stmt.for_each_block(&mut |block| self.block(k, block, inner));
        }
        self.expr(k, &block.tail, within);
    }

    fn expr(&mut self, k: Var, expr: &Expr, within: Within) {
        let mut mentions = 0;
        expr.for_each_use(&mut |&var| mentions += usize::from(var == k));
        let is_called = matches!(expr, Expr::Apply { callee, .. } if *callee == k) && mentions == 1;
        let count = match (expr, within) {
            (_, Within::Clause) if is_called => &mut self.direct_calls,
            (_, Within::Scope) if is_called => &mut self.scoped_calls,
            (_, Within::Handler) if is_called => &mut self.handled_calls,
            (Expr::Prim { prim: Prim::Once, .. }, Within::Clause | Within::Scope) => &mut self.wrapped,
            (Expr::Prim { prim: Prim::Discard, .. }, _) if within != Within::Lambda => &mut self.discards,
            _ => &mut self.stored,
        };
        *count += mentions;
        let inner = within.max(match expr {
            Expr::Adapt(_) => Within::Scope,
            Expr::Handle(_) => Within::Handler,
            Expr::Lambda(_) => Within::Lambda,
            _ => Within::Clause,
        });
        expr.for_each_block(&mut |block| self.block(k, block, inner));
    }
}

/// What lies between a clause and a place in it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Within {
    Clause,
    Scope,
    Handler,
    Lambda,
}

pub struct Resumption<'a> {
    pub resumes: Resumes,
    pub uses: Uses,
    /// The last expression of each path that gives an answer without resuming.
    pub answers: Vec<&'a Expr>,
}

impl<'a> Resumption<'a> {
    pub fn of(handle: &Handle, clause: &'a Clause) -> Self {
        let uses = Uses::of(clause);
        let Some(k) = clause.resumption else {
            return Resumption { resumes: Resumes::Never, uses, answers: Vec::new() };
        };
        let vars = LazyCell::new(|| var_uses(&clause.body));
        let is_shared = |cell: Var| vars[&cell].is_shared();
        let mut ends = Ends { k, is_shared: &is_shared, last_calls: 0, scoped: false, answers: Vec::new() };
        ends.block(&clause.body, false);
        let resumes = match () {
            _ if uses.wrapped + uses.stored > 0 => Resumes::Freely(Need::Stored),
            _ if handle.shallow => Resumes::Freely(Need::Shallow),
            _ if uses.handled_calls > 0 => Resumes::Freely(Need::UnderHandler),
            _ if uses.discards > 0 => Resumes::Freely(Need::Discarded),
            _ if ends.scoped && !uses.is_none() => Resumes::Freely(Need::Scoped),
            _ if ends.last_calls < uses.direct_calls + uses.scoped_calls => Resumes::Freely(Need::GoesOn),
            _ if ends.answers.is_empty() => Resumes::Last,
            _ => Resumes::LastOrGivesUp,
        };
        Resumption { resumes, uses, answers: ends.answers }
    }
}

/// Follows each path of a clause to its end.
struct Ends<'a, 'f> {
    k: Var,
    is_shared: &'f dyn Fn(Var) -> bool,
    last_calls: usize,
    /// Whether some path ends with a scope still open.
    scoped: bool,
    answers: Vec<&'a Expr>,
}

impl<'a> Ends<'a, '_> {
    fn block(&mut self, block: &'a Block, mut in_scope: bool) {
        let (stmts, tail) = block.split_tail();
        for stmt in stmts {
            match stmt {
                Stmt::Join(join) => self.block(&join.body, in_scope),
                Stmt::Hold { .. } | Stmt::Defer { .. } => in_scope |= !is_hold_of(stmt, self.k),
                Stmt::Cell(cell, _) => in_scope |= (self.is_shared)(*cell),
                Stmt::Let(..) | Stmt::Functions(_) => {}
            }
        }
        match tail {
            Expr::Jump(..) | Expr::Unreachable => {}
            Expr::Block(_) | Expr::Match { .. } => tail.for_each_block(&mut |inner| self.block(inner, in_scope)),
            Expr::Adapt(adapt) => self.block(&adapt.body, true),
            Expr::Apply { callee, .. } if *callee == self.k => {
                self.scoped |= in_scope;
                self.last_calls += 1;
            }
            answer => {
                self.scoped |= in_scope;
                self.answers.push(answer);
            }
        }
    }
}

fn is_hold_of(stmt: &Stmt, held: Var) -> bool {
    matches!(stmt, Stmt::Hold { resumption, .. } if *resumption == held)
}

/// Whether the clause may be abandoned where no `Hold` covers it, as when it was written to store its resumption. That is
/// then only dropped. In place, its computation would unwind, and run its `defer`s.
pub fn may_drop_resumption(clause: &Clause) -> bool {
    clause.resumption.is_some_and(|k| leaves_unheld(&clause.body, k))
}

fn leaves_unheld(block: &Block, k: Var) -> bool {
    let may_leave = |expr: &Expr| match expr {
        Expr::Apply { callee, .. } => *callee != k,
        _ => matches!(expr, Expr::Call { .. } | Expr::Perform(_) | Expr::Prim { prim: Prim::Discard, .. }),
    };
    let mut found = false;
    for stmt in &block.stmts {
        if is_hold_of(stmt, k) {
            return found;
        }
        found |= matches!(stmt, Stmt::Let(_, expr) if may_leave(expr));
        stmt.for_each_block(&mut |inner| found |= leaves_unheld(inner, k));
    }
    block.tail.for_each_block(&mut |inner| found |= leaves_unheld(inner, k));
    found || may_leave(&block.tail)
}

/// The clause's body without the `Hold` of its resumption, and with each last call of that as the tail of its block.
pub fn without_hold(clause: &Clause) -> Block {
    let mut body = clause.body.clone();
    let Some(k) = clause.resumption else { return body };
    body.walk_mut(&mut |block| {
        if block.split_tail().0.len() < block.stmts.len()
            && let Some(Stmt::Let(_, last)) = block.stmts.pop()
        {
            block.tail = last;
        }
        block.stmts.retain(|stmt| !is_hold_of(stmt, k));
    });
    body
}
