//! Replaces a `var` by plain values and parameters of join points, where only its own frame assigns it.
//!
//! ```text
//! var best = a               =>  join @0(best) { best }
//! if b > a { set best = b }      if b > a { jump @0(b) } else { jump @0(a) }
//! get best
//! ```
//!
//! A resumption then holds the values that it was captured with, which is just what `multi` asks of a `var`.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::locals::Locals;
use super::shape::split_at;
use crate::core::analysis::{VarUse, var_uses};
use crate::core::{Atom, Block, Expr, Label, Stmt, Var};

pub fn promote_cells(locals: &mut Locals, body: &mut Block) -> bool {
    let mut uses = var_uses(body);
    uses.retain(|_, usage| !is_contended(*usage));
    let cells: FxHashSet<Var> = uses.into_keys().collect();
    if cells.is_empty() {
        return false;
    }
    let mut promoter =
        Promoter { locals, cells, carried: FxHashMap::default(), values: FxHashMap::default(), log: vec![] };
    promoter.prepare(body);
    promoter.rewrite(body);
    true
}

/// Whether a `var` may change, or be read, where its own frame cannot say what its value is.
fn is_contended(usage: VarUse) -> bool {
    usage.passed || usage.assigned && (usage.captured || usage.in_cleanup)
}

struct Promoter<'a> {
    locals: &'a mut Locals,
    cells: FxHashSet<Var>,
    /// The cells whose values each join point takes as further parameters.
    carried: FxHashMap<Label, Vec<Var>>,
    values: FxHashMap<Var, Atom>,
    /// The values that assignments replaced, to put back at the end of a block.
    log: Vec<(Var, Atom)>,
}

impl Promoter<'_> {
    /// Makes a join point of what follows each branch that assigns. Gives the outer cells that the block assigns.
    fn prepare(&mut self, block: &mut Block) -> BTreeSet<Var> {
        let mut assigned = self.prepare_expr(&mut block.tail);
        for index in (0..block.stmts.len()).rev() {
            match &mut block.stmts[index] {
                Stmt::Cell(cell, _) => _ = assigned.remove(cell),
                Stmt::Let(_, expr) => {
                    let own = self.prepare_expr(expr);
                    if !own.is_empty() && !matches!(expr, Expr::Set(..)) {
                        let label = split_at(self.locals, block, index);
                        self.carried.insert(label, own.iter().copied().collect());
                    }
                    assigned.extend(own);
                }
                Stmt::Join(join) => {
                    assigned.extend(self.prepare(&mut join.body));
                    self.carried.insert(join.label, assigned.iter().copied().collect());
                }
                other => other.for_each_block_mut(&mut |inner| _ = self.prepare(inner)),
            }
        }
        assigned
    }

    fn prepare_expr(&mut self, expr: &mut Expr) -> BTreeSet<Var> {
        let mut assigned = BTreeSet::new();
        match expr {
            Expr::Set(cell, _) if self.cells.contains(cell) => _ = assigned.insert(*cell),
            _ => expr.for_each_block_mut(&mut |inner| {
                let mut more = self.prepare(inner);
                if more.len() > assigned.len() {
                    std::mem::swap(&mut more, &mut assigned);
                }
                assigned.extend(more);
            }),
        }
        assigned
    }

    fn assign(&mut self, cell: Var, value: Atom) {
        self.log.extend(self.values.insert(cell, value).map(|old| (cell, old)));
    }

    fn undo(&mut self, keep: usize) {
        self.values.extend(self.log.drain(keep..).rev());
    }

    fn rewrite(&mut self, block: &mut Block) {
        let start = self.log.len();
        block.stmts.retain_mut(|stmt| {
            match stmt {
                Stmt::Cell(cell, first) if self.cells.contains(cell) => {
                    self.assign(*cell, first.clone());
                    return false;
                }
                Stmt::Let(_, expr) => self.rewrite_expr(expr),
                Stmt::Join(join) => {
                    let before = self.log.len();
                    for cell in self.carried[&join.label].clone() {
                        let mut variable = self.locals.vars[cell].clone();
                        variable.ty = self.locals.type_of(&self.values[&cell]);
                        let param = self.locals.vars.push(variable);
                        join.params.push(param);
                        self.assign(cell, param.into());
                    }
                    self.rewrite(&mut join.body);
                    self.undo(before);
                }
                other => other.for_each_block_mut(&mut |inner| self.rewrite(inner)),
            }
            true
        });
        self.rewrite_expr(&mut block.tail);
        self.undo(start);
    }

    fn rewrite_expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Get(cell) if self.cells.contains(cell) => *expr = Expr::Atom(self.values[cell].clone()),
            Expr::Set(cell, value) if self.cells.contains(cell) => {
                self.assign(*cell, value.clone());
                *expr = Expr::UNIT;
            }
            Expr::Jump(label, args) => args.extend(self.carried[label].iter().map(|cell| self.values[cell].clone())),
            _ => expr.for_each_block_mut(&mut |inner| self.rewrite(inner)),
        }
    }
}
