//! Removes the loads and stores whose result is known from what a cell was just seen or made to hold. Changing one
//! field of a record in a `Ref` then touches only that field, and a `Ref` that was emptied has nothing to drop when it
//! is filled.
//!
//! ```text
//! p1 = load [p0+8]      =>  i2 = load [p0+16]
//! i2 = load [p0+16]         i3 = i64_add i2, 1
//! i3 = i64_add i2, 1        store [p0+16] i3
//! p4 = take [p0+8]
//! store [p0+8] p1
//! store [p0+16] i3
//! ```

use rustc_hash::FxHashMap;

use super::tidy::tidy;
use crate::back::ir::graph::{predecessors, reverse_postorder};
use crate::back::ir::{Access, BlockId, ENTRY, Inst, Kind, Local, Module, Operand, Proc};

/// How many words are remembered.
const MAX_KNOWN: usize = 16;

/// A cell, an offset in it, and what is there.
type Known = (Local, u32, Operand);

const NULL: Operand = Operand::I32(0);

pub fn remove_idle_stores(module: &mut Module) {
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        let (predecessors, mut changed) = (predecessors(proc), false);
        let mut at_end = FxHashMap::<BlockId, Vec<Known>>::default();
        for block in reverse_postorder(proc, ENTRY) {
            let mut known = match predecessors[block][..] {
                [only] if proc.blocks[only].term.call().is_none() => at_end.get(&only).cloned().unwrap_or_default(),
                _ => Vec::new(),
            };
            for inst in std::mem::take(&mut proc.blocks[block].insts) {
                changed |= add(proc, block, inst, &mut known);
            }
            at_end.insert(block, known);
        }
        if changed {
            tidy(proc);
        }
    }
}

/// Adds the instruction to the block, or something simpler in its place, and says which.
fn add(proc: &mut Proc, block: BlockId, inst: Inst, known: &mut Vec<Known>) -> bool {
    let simpler = match inst {
        Inst::Load { to, base: Operand::Local(cell), offset, access: Access::Word, .. }
            if proc.locals[to] == Kind::Pointer && known.contains(&(cell, offset, NULL)) =>
        {
            Some(Inst::Copy(to, NULL))
        }
        Inst::Store { base: Operand::Local(cell), offset, access: Access::Word, value }
            if known.contains(&(cell, offset, value)) =>
        {
            let is_counted = proc.kind(value) == Kind::Pointer;
            match proc.blocks[block].insts.last_mut() {
                // The old pointer now stays in the cell, so whoever took it gets a reference of their own.
                Some(Inst::Load { base, offset: taken, moves, .. })
                    if *moves && (*base, *taken) == (cell.into(), offset) =>
                {
                    *moves = false;
                    return true;
                }
                _ if !is_counted => return true,
                _ => None,
            }
        }
        _ => None,
    };
    let is_simpler = simpler.is_some();
    let inst = simpler.unwrap_or(inst);
    learn(proc, &inst, known);
    proc.blocks[block].insts.push(inst);
    is_simpler
}

fn learn(proc: &Proc, inst: &Inst, known: &mut Vec<Known>) {
    let targets = inst.targets();
    known.retain(|(cell, _, value)| !targets.contains(cell) && !value.local().is_some_and(|it| targets.contains(&it)));
    let is_cell = |base: Local| proc.locals[base] == Kind::Pointer;
    match *inst {
        Inst::Load { to, base: Operand::Local(cell), offset, access: Access::Word, moves: false }
            if is_cell(cell) && to != cell =>
        {
            known.push((cell, offset, to.into()))
        }
        // Any other cell may be the same one.
        Inst::Store { base: Operand::Local(cell), offset, access: Access::Word, value } if is_cell(cell) => {
            let end = offset + proc.kind(value).size();
            known.retain(|&(_, at, held)| end <= at || at + proc.kind(held).size() <= offset);
            known.extend((value == NULL).then_some((cell, offset, NULL)));
        }
        Inst::Load { .. } | Inst::Field { .. } | Inst::Copy(..) | Inst::New { .. } => {}
        Inst::Element { .. } | Inst::Unshare { .. } => {}
        Inst::Op(op, ..) if op.is_pure() => {}
        _ => known.clear(),
    }
    known.truncate(MAX_KNOWN);
}
