//! Precise reference counting, with borrowing and in-place reuse (Reinking, Xie, de Moura and Leijen, "Perceus", 2021).
//!
//! A block is let go as soon as the last local that counts it is dead, and a last use passes the reference on.

mod borrow;
mod insert;
mod loans;

use crate::back::ir::Module;

pub fn count_references(module: &mut Module, reuse: bool) {
    let ownership = borrow::infer(module);
    for id in module.procs.ids() {
        if module.procs[id].import.is_none() {
            let counted = ownership.counted_locals(id, &module.procs[id], &module.shapes);
            insert::insert(&mut module.procs[id], &counted, &ownership, &module.shapes, reuse);
        }
    }
}
