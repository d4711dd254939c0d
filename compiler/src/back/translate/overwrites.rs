//! Keeps a handler's parameter unshared while its replacement is computed from it.
//!
//! ```text
//! let old = perform get()      =>  let old = perform get()
//! let new = push(old, 1)           perform put(nothing)
//! perform put(new)                 let new = push(old, 1)
//!                                  perform put(new)
//! ```
//!
//! That is what [`updates`](crate::back::improve::updates) does for a `var`. No one can tell, if every clause for `put` only
//! stores its arguments, and nothing is performed in between.

use super::procedure::ProcTranslator;
use crate::back::ir::Kind;
use crate::back::plan::{Behaviour, FlowNode};
use crate::core::analysis::Op;
use crate::core::{Expr, Perform, Prim, Stmt};

impl<'a> ProcTranslator<'a, '_> {
    /// `rest` and `tail` follow an operation.
    pub fn empty_handler_early(&mut self, first: &Perform, rest: &'a [Stmt], tail: &'a Expr) {
        let exprs = rest.iter().map(|stmt| if let Stmt::Let(_, expr) = stmt { Some(expr) } else { None });
        let mut may_update = false;
        for expr in exprs.chain([Some(tail)]).map_while(|expr| expr) {
            match expr {
                Expr::Perform(next)
                    if next.target == first.target && self.cx.plan.overwrites.contains(&Op::of(next)) =>
                {
                    let kinds =
                        self.cx.layouts.all_kinds(Vec::from_iter(next.args.iter().map(|arg| self.type_of(arg))));
                    if may_update && kinds.contains(&Kind::Pointer) {
                        let ready = self.perform_with(next, kinds.iter().map(|kind| kind.zero()).collect());
                        self.call(ready);
                    }
                    return;
                }
                _ if self.is_quiet(expr, &mut may_update) => {}
                _ => return,
            }
        }
    }

    /// Whether the code goes on to what follows without a look at any handler.
    fn is_quiet(&self, expr: &Expr, may_update: &mut bool) -> bool {
        let facts = match expr {
            Expr::Lambda(_) => return true,
            Expr::Perform(_) | Expr::Handle(_) | Expr::Jump(..) | Expr::Prim { prim: Prim::Discard, .. } => {
                return false;
            }
            Expr::Call { function, .. } | Expr::Const(function) => self.cx.plan.facts(&FlowNode::Function(*function)),
            Expr::Apply { callee, .. } => self.facts_of(*callee),
            _ => Behaviour::default(),
        };
        *may_update |= expr.may_update();
        let mut is_quiet = !facts.any(Behaviour::PERFORMS);
        expr.for_each_block(&mut |block| {
            let mut is_quiet_stmt = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, expr) if self.is_quiet(expr, may_update));
            is_quiet = is_quiet && block.stmts.iter().all(&mut is_quiet_stmt) && self.is_quiet(&block.tail, may_update);
        });
        is_quiet
    }
}
