//! Which code besides its own frame can reach each `var`.

use rustc_hash::FxHashMap;

use crate::core::{Block, Expr, Stmt, Var};

#[derive(Clone, Copy, Default)]
pub struct VarUse {
    /// It is passed on as a value, or has come from elsewhere as one.
    pub passed: bool,
    /// A lambda or some part of a handler uses it.
    pub captured: bool,
    pub in_cleanup: bool,
    pub assigned: bool,
}

impl VarUse {
    /// Whether other frames use it, so that it lives in the heap.
    pub fn is_shared(self) -> bool {
        self.passed || self.captured
    }
}

/// Each `var` that the block declares, reads or assigns.
pub fn var_uses(body: &Block) -> FxHashMap<Var, VarUse> {
    let mut walker = Walker::default();
    walker.block(body, Depth::default());
    walker.uses
}

/// How many of each kind of construct are around a place.
#[derive(Clone, Copy, Default)]
struct Depth {
    frames: u32,
    cleanups: u32,
}

#[derive(Default)]
struct Walker {
    declared: FxHashMap<Var, Depth>,
    uses: FxHashMap<Var, VarUse>,
}

impl Walker {
    fn block(&mut self, block: &Block, depth: Depth) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => self.expr(expr, depth),
                Stmt::Cell(cell, _) => {
                    stmt.for_each_use(&mut |&var| self.pass(var));
                    self.declared.insert(*cell, depth);
                    self.uses.insert(*cell, VarUse::default());
                }
                Stmt::Join(join) => self.block(&join.body, depth),
                Stmt::Functions(_) => {
                    stmt.for_each_block(&mut |body| self.block(body, Depth { frames: depth.frames + 1, ..depth }));
                }
                Stmt::Defer { cleanup, .. } | Stmt::Hold { cleanup, .. } => {
                    self.block(cleanup, Depth { cleanups: depth.cleanups + 1, ..depth });
                }
            }
        }
        self.expr(&block.tail, depth);
    }

    fn expr(&mut self, expr: &Expr, depth: Depth) {
        match expr {
            Expr::Get(cell) => _ = self.access(*cell, depth),
            Expr::Set(cell, value) => {
                self.access(*cell, depth).assigned = true;
                if let Some(var) = value.var() {
                    self.pass(var);
                }
            }
            _ if self.declared.is_empty() => {}
            _ => expr.for_each_use(&mut |&var| self.pass(var)),
        }
        let frames = depth.frames + u32::from(matches!(expr, Expr::Lambda(_) | Expr::Handle(_)));
        expr.for_each_block(&mut |inner| self.block(inner, Depth { frames, ..depth }));
    }

    fn access(&mut self, cell: Var, depth: Depth) -> &mut VarUse {
        let usage = self.uses.entry(cell).or_default();
        match self.declared.get(&cell) {
            Some(home) => {
                usage.captured |= home.frames != depth.frames;
                usage.in_cleanup |= home.cleanups != depth.cleanups;
            }
            None => usage.passed = true,
        }
        usage
    }

    fn pass(&mut self, var: Var) {
        if let Some(usage) = self.uses.get_mut(&var) {
            usage.passed = true;
        }
    }
}
