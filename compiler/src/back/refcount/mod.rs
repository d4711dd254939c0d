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
mod unique;

pub use borrow::infer_borrowing;
pub use unique::remove_idle_tests;

use crate::back::ir::{Module, Stage};
use borrow::Ownership;

pub fn count_references(module: &mut Module, reuse: bool) {
    let ownership = Ownership::of(module);
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        insert::insert(proc, &ownership, &module.shapes, reuse && !proc.seldom);
    }
    module.stage = Stage::Counted;
}
