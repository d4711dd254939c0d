//! Replaces a `var` by plain values and parameters of join points, where only its own frame assigns it.
//!
//! A resumption then holds the values that it was captured with, which is just what `multi` asks of a `var`.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::locals::Locals;
use super::shape::split_at;
use crate::core::{Atom, Block, Expr, Label, Stmt, Var};

pub fn promote_cells(locals: &mut Locals, body: &mut Block) -> bool {
    let mut survey = Survey::default();
    survey.block(body, 0);
    let cells: FxHashSet<Var> =
        (survey.cells.into_iter()).filter(|(_, cell)| !cell.is_contended()).map(|(var, _)| var).collect();
    if cells.is_empty() {
        return false;
    }
    let mut promoter =
        Promoter { locals, cells, carried: FxHashMap::default(), values: FxHashMap::default(), log: vec![] };
    promoter.prepare(body);
    promoter.rewrite(body);
    true
}

/// Whether the code has a `var` that may change while its own frame is suspended.
pub fn has_contended_cell(body: &Block) -> bool {
    let mut survey = Survey::default();
    survey.block(body, 0);
    survey.cells.values().any(Usage::is_contended)
}

#[derive(Default)]
struct Usage {
    /// How many lambdas, handlers and clean-ups are around its declaration.
    depth: u32,
    shared: bool,
    assigned: bool,
    passed: bool,
}

impl Usage {
    fn is_contended(&self) -> bool {
        self.passed || self.assigned && self.shared
    }
}

#[derive(Default)]
struct Survey {
    cells: FxHashMap<Var, Usage>,
}

impl Survey {
    fn block(&mut self, block: &Block, depth: u32) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => self.expr(expr, depth),
                Stmt::Cell(cell, _) => _ = self.cells.insert(*cell, Usage { depth, ..Usage::default() }),
                Stmt::Join(join) => self.block(&join.body, depth),
                _ => stmt.for_each_block(&mut |inner| self.block(inner, depth + 1)),
            }
        }
        self.expr(&block.tail, depth);
    }

    fn expr(&mut self, expr: &Expr, depth: u32) {
        if let Expr::Get(cell) | Expr::Set(cell, _) = expr {
            if let Some(usage) = self.cells.get_mut(cell) {
                usage.shared |= usage.depth != depth;
                usage.assigned |= matches!(expr, Expr::Set(..));
            }
        } else if !self.cells.is_empty() {
            expr.for_each_use(&mut |var| _ = self.cells.get_mut(var).map(|usage| usage.passed = true));
        }
        let depth = depth + u32::from(matches!(expr, Expr::Lambda(_) | Expr::Handle(_)));
        expr.for_each_block(&mut |inner| self.block(inner, depth));
    }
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
