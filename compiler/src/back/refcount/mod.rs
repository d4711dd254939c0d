//! Precise reference counting, with borrowing and in-place reuse (Reinking, Xie, de Moura and Leijen, "Perceus", 2021).
//!
//! ```text
//! proc twice(p0, p1) {      =>  proc twice(p0, p1) {
//!   p2 = new Pair {p0, p0}        drop p1
//!   return p2                     share p0
//! }                               p2 = new Pair {p0, p0}
//!                                 return p2
//!                               }
//! ```
//!
//! A block is let go as soon as the last local that counts it is dead, and a last use passes the reference on. `borrow`
//! and `lenders` say which locals count, `insert` walks the code, and `loans` saves the counting of fields.

mod borrow;
mod insert;
mod lenders;
mod loans;
mod rebuilds;
mod unique;

pub use borrow::infer_borrowing;
pub use unique::remove_idle_tests;

use crate::back::ir::{Inst, Module, Stage};
use borrow::Ownership;
use rebuilds::Rebuilders;

pub fn count_references(module: &mut Module, reuse: bool) {
    let (ownership, rebuilders) = (Ownership::of(module), Rebuilders::of(module));
    for (id, proc) in module.procs.ids().zip(module.procs.values_mut()).filter(|(_, proc)| proc.import.is_none()) {
        let rebuilding = |insts: &[Inst]| rebuilders.call_in(id, insts);
        insert::insert(proc, &ownership, &module.shapes, &rebuilding, reuse && !proc.seldom);
    }
    module.stage = Stage::Counted;
}
