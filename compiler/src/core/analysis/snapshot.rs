//! When a `multi` operation needs a snapshot of the `var`s, so that a clause cannot run in place however it resumes.
//!
//! Each call of a `multi` resumption starts with the values that its `var`s had at the operation:
//!
//! ```text
//! handle {
//!   var n = 0
//!   choose(fn() { n += 1 })
//!   n
//! } with { choose(action) -> k => { action(); k() } }
//! ```
//!
//! This gives 0, since resuming undoes the assignment. Run in place, with no snapshot, it would give 1. A `var` that
//! only its own frame uses is copied with that frame, so all this matters only where some `var` is shared.

use super::resumption::Need;
use crate::core::{Clause, Expr, Prim};

/// How a clause meets `multi` operations.
#[derive(Clone, Copy)]
pub struct Multi {
    pub answers: bool,
    pub performs: bool,
}

/// `has_shared_vars` is about the whole program.
pub fn snapshot_need(clause: &Clause, multi: Multi, has_shared_vars: bool) -> Option<Need> {
    if !has_shared_vars {
        None
    } else if multi.answers && may_assign(clause) {
        Some(Need::AssignsUnderMulti)
    } else {
        // In place, the clause would run above the `var`s of its computation, and they would join its snapshots.
        multi.performs.then_some(Need::PerformsMulti)
    }
}

/// Whether the clause, or code that it calls besides its resumption, may assign a `var`.
fn may_assign(clause: &Clause) -> bool {
    let mut assigns = false;
    clause.body.walk_exprs(&mut |expr| {
        assigns |= match expr {
            Expr::Set(..) | Expr::Call { .. } | Expr::Perform(_) => true,
            Expr::Apply { callee, .. } => Some(*callee) != clause.resumption,
            Expr::Prim { prim: Prim::Discard, args, .. } => args[0].var() != clause.resumption,
            _ => false,
        }
    });
    assigns
}
