//! Removes what is computed for nothing, and moves an allocation into the one branch that needs it.
//!
//! ```text
//! let unused = n * n          =>  if ok { let list = [n]; list } else { [] }
//! let list = [n]
//! if ok { list } else { [] }
//! ```

use super::locals::{Locals, take};
use crate::base::arena::Id;
use crate::core::{Atom, Block, Expr, Purity, Stmt, Type, Var, When};

pub fn remove_dead_code(locals: &Locals, body: &mut Block) -> bool {
    let mut sweeper = Sweeper { locals, seen: vec![None; locals.vars.len()], clock: 0, changed: false };
    sweeper.block(body);
    sweeper.changed
}

/// Goes backwards, so that it meets all the uses of a variable before its binder.
struct Sweeper<'a> {
    locals: &'a Locals,
    /// When the first and the last use of each variable were met.
    seen: Vec<Option<(u32, u32)>>,
    clock: u32,
    changed: bool,
}

impl Sweeper<'_> {
    fn see(&mut self, var: Var) {
        self.clock += 1;
        self.seen[var.index()].get_or_insert((self.clock, 0)).1 = self.clock;
    }

    /// Gives the time at which each of the expression's blocks was finished.
    fn expr(&mut self, expr: &mut Expr) -> Vec<u32> {
        let mut ends = Vec::new();
        expr.for_each_block_mut(&mut |block| {
            self.block(block);
            ends.push(self.clock);
        });
        expr.for_each_use(&mut |&var| self.see(var));
        ends
    }

    fn block(&mut self, block: &mut Block) {
        if let (Some(Stmt::Let(var, expr)), Expr::Atom(value)) = (block.stmts.last_mut(), &block.tail)
            && (*value == Atom::Var(*var) || *value == Atom::UNIT && self.locals.ty(*var) == Type::UNIT)
        {
            self.changed |= matches!(expr, Expr::Block(_) | Expr::Match { .. } | Expr::Apply { .. });
            block.tail = take(expr);
            block.stmts.pop();
        }
        let mut ends = self.expr(&mut block.tail);
        if !matches!(block.tail, Expr::Match { .. }) {
            ends.clear();
        }
        let mut kept = Vec::with_capacity(block.stmts.len());
        while let Some(mut stmt) = block.stmts.pop() {
            if self.is_dead(&stmt) {
                self.changed |= matches!(stmt, Stmt::Let(_, Expr::Lambda(_) | Expr::Construct { .. }));
                continue;
            }
            stmt.for_each_block_mut(&mut |block| self.block(block));
            stmt.for_each_use(&mut |&var| self.see(var));
            match self.only_arm(&stmt, &ends) {
                Some(arm) => sink(stmt, &mut block.tail, arm),
                None => kept.push(stmt),
            }
        }
        kept.reverse();
        block.stmts = kept;
    }

    fn is_dead(&self, stmt: &Stmt) -> bool {
        let unused = |var: &Var| self.seen[var.index()].is_none();
        match stmt {
            Stmt::Let(var, expr) => unused(var) && is_removable(expr),
            Stmt::Functions(functions) => functions.iter().all(|(name, _)| unused(name)),
            Stmt::Cell(cell, _) => unused(cell),
            Stmt::Defer { when: When::Abandoned, cleanup } => cleanup.stmts.is_empty() && is_removable(&cleanup.tail),
            // Even an empty `defer` keeps the clean-ups around it.
            Stmt::Defer { when: When::Always, .. } | Stmt::Join(_) | Stmt::Hold { .. } => false,
        }
    }

    fn only_arm(&self, stmt: &Stmt, ends: &[u32]) -> Option<usize> {
        let Stmt::Let(var, Expr::Construct { .. } | Expr::Lambda(_)) = stmt else { return None };
        let (first, last) = self.seen[var.index()]?;
        let arm = ends.partition_point(|&end| end < first);
        (last <= *ends.get(arm)?).then_some(arm)
    }
}

fn sink(stmt: Stmt, branch: &mut Expr, arm: usize) {
    let Expr::Match { arms, default, .. } = branch else { unreachable!("only a match has arms") };
    let arm = arms.get_mut(arm).map(|(_, arm)| arm).or(default.as_deref_mut()).expect("the arm was counted");
    arm.stmts.insert(0, stmt);
}

fn is_removable(expr: &Expr) -> bool {
    match expr {
        Expr::Atom(_) | Expr::Construct { .. } | Expr::Field { .. } | Expr::Lambda(_) | Expr::Get(_) => true,
        Expr::Prim { prim, .. } => prim.purity() != Purity::Writes,
        Expr::Match { .. } => {
            let mut all = true;
            expr.for_each_block(&mut |arm| {
                let harmless = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, expr) if is_removable(expr));
                all = all && is_removable(&arm.tail) && arm.stmts.iter().all(harmless);
            });
            all
        }
        _ => false,
    }
}
