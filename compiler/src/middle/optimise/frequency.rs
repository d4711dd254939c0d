//! Whether a recursion may make many calls for each operation that it performs. [Fusion](super::fuse) would cost it a
//! closure for every one of those, where a lowering pays only when there is an operation.
//!
//! ```text
//! fn walk(tree) {                        fn search(n) {
//!   match tree {                           if n < 2 { return n }
//!     Leaf(x) => perform yield(x)          if is_wanted(n) { perform found(n) }
//!     Node(l, r) => walk(l); walk(r)       search(n - 1) + search(n - 2)
//!   }                                    }
//! }
//! ```
//!
//! `walk` performs on every path that calls nothing, so about as often as it calls. So would a function that performs on
//! every path that does call. `search` does neither.

use rustc_hash::{FxHashMap, FxHashSet};

use super::shape::leaves;
use crate::core::{Block, Expr, FunctionId, Label, Program, Stmt};

/// The kinds of path through some code on which nothing is performed.
#[derive(Clone, Copy)]
struct Quiet {
    with_calls: bool,
    without_calls: bool,
}

const EMPTY: Quiet = Quiet { with_calls: false, without_calls: true };
const NONE: Quiet = Quiet { with_calls: false, without_calls: false };

impl Quiet {
    fn or(self, other: Quiet) -> Quiet {
        Quiet {
            with_calls: self.with_calls || other.with_calls,
            without_calls: self.without_calls || other.without_calls,
        }
    }

    fn then(self, next: Quiet) -> Quiet {
        let goes_on = next.with_calls || next.without_calls;
        Quiet {
            with_calls: self.with_calls && goes_on || self.without_calls && next.with_calls,
            without_calls: self.without_calls && next.without_calls,
        }
    }
}

/// `may_perform` says whether an operation is one of those in question, or a call may lead to one.
pub fn seldom_performs(program: &Program, id: FunctionId, may_perform: &dyn Fn(&Expr) -> bool) -> bool {
    let Some(body) = program.functions[id].code() else { return false };
    let mut paths = Paths { program, home: id, may_perform, joins: FxHashMap::default() };
    let mut pending_calls = 0;
    body.walk_exprs(&mut |expr| pending_calls += i32::from(paths.recurses(expr)));
    leaves(body, &mut |leaf, in_tail| pending_calls -= i32::from(in_tail && paths.recurses(&leaf.tail)));
    let quiet = if pending_calls > 0 { paths.block(body) } else { NONE };
    quiet.with_calls && quiet.without_calls
}

struct Paths<'a> {
    program: &'a Program,
    home: FunctionId,
    may_perform: &'a dyn Fn(&Expr) -> bool,
    joins: FxHashMap<Label, Quiet>,
}

impl Paths<'_> {
    fn recurses(&self, call: &Expr) -> bool {
        let callee = |expr: &Expr| match expr {
            Expr::Call { function, .. } if (self.may_perform)(expr) => Some(*function),
            _ => None,
        };
        let (mut pending, mut seen) = (Vec::from_iter(callee(call)), FxHashSet::default());
        while let Some(id) = pending.pop().filter(|_| !seen.contains(&self.home)) {
            if let (true, Some(body)) = (seen.insert(id), self.program.functions[id].code()) {
                body.walk_exprs(&mut |expr| pending.extend(callee(expr)));
            }
        }
        seen.contains(&self.home)
    }

    fn block(&mut self, block: &Block) -> Quiet {
        let mut quiet = EMPTY;
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => quiet = quiet.then(self.expr(expr)),
                Stmt::Join(join) => {
                    let own = self.block(&join.body);
                    self.joins.insert(join.label, own);
                }
                _ => {}
            }
        }
        quiet.then(self.expr(&block.tail))
    }

    fn expr(&mut self, expr: &Expr) -> Quiet {
        match expr {
            Expr::Call { .. } if self.recurses(expr) => Quiet { with_calls: true, without_calls: false },
            Expr::Call { .. } | Expr::Perform(_) if (self.may_perform)(expr) => NONE,
            Expr::Unreachable => NONE,
            Expr::Jump(label, _) => self.joins.get(label).copied().unwrap_or(EMPTY),
            Expr::Block(_) | Expr::Match { .. } | Expr::Adapt(_) => {
                let mut quiet = NONE;
                expr.for_each_block(&mut |arm| quiet = quiet.or(self.block(arm)));
                quiet
            }
            _ => EMPTY,
        }
    }
}
