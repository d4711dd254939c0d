//! Removes the store of a word that a cell already holds, so that changing one field of a record in a `Ref` or a
//! shared `var` touches only that field.
//!
//! ```text
//! p1 = load [p0+8]      =>  i2 = load [p0+16]
//! i2 = load [p0+16]         i3 = i64_add i2, 1
//! i3 = i64_add i2, 1        store [p0+16] i3
//! p4 = take [p0+8]
//! store [p0+8] p1
//! store [p0+16] i3
//! ```

use super::tidy::tidy;
use crate::back::ir::{Access, Inst, Kind, Local, Module, Operand, Proc};

/// How many loads are remembered.
const MAX_KNOWN: usize = 16;

/// A cell, an offset in it, and the local that has what is there.
type Known = (Local, u32, Local);

pub fn remove_idle_stores(module: &mut Module) {
    for proc in module.procs.values_mut() {
        let mut changed = false;
        for block in proc.blocks.ids() {
            let insts = std::mem::take(&mut proc.blocks[block].insts);
            let count = insts.len();
            proc.blocks[block].insts = without_idle_stores(proc, insts);
            changed |= proc.blocks[block].insts.len() < count;
        }
        if changed {
            tidy(proc);
        }
    }
}

fn without_idle_stores(proc: &Proc, insts: Vec<Inst>) -> Vec<Inst> {
    let (mut kept, mut known) = (Vec::<Inst>::new(), Vec::<Known>::new());
    for inst in insts {
        if let Inst::Store { base: Operand::Local(cell), offset, access: Access::Word, value: Operand::Local(value) } =
            inst
            && known.contains(&(cell, offset, value))
        {
            match kept.last_mut() {
                // The old pointer now stays in the cell, so whoever took it gets a reference of their own.
                Some(Inst::Load { base, offset: taken, moves, .. })
                    if *moves && (*base, *taken) == (cell.into(), offset) =>
                {
                    *moves = false;
                    continue;
                }
                _ if proc.locals[value] != Kind::Pointer => continue,
                _ => {}
            }
        }
        let targets = inst.targets();
        known.retain(|(cell, _, value)| !targets.contains(cell) && !targets.contains(value));
        match inst {
            Inst::Load { to, base: Operand::Local(cell), offset, access: Access::Word, moves: false }
                if proc.locals[cell] == Kind::Pointer && to != cell && known.len() < MAX_KNOWN =>
            {
                known.push((cell, offset, to))
            }
            // Any other cell may be the same one, and so have its words in the same places.
            Inst::Store { base, offset, access: Access::Word, .. } if proc.kind(base) == Kind::Pointer => {
                known.retain(|&(_, at, _)| at != offset)
            }
            Inst::Load { .. } | Inst::Field { .. } | Inst::Copy(..) | Inst::New { .. } => {}
            Inst::Op(op, ..) if op.is_pure() => {}
            _ => known.clear(),
        }
        kept.push(inst);
    }
    kept
}
