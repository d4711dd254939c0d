//! Keeps the value of a `var` or `Ref` in the heap unshared while its replacement is computed from it.
//!
//! ```text
//! p1 = load [p0+8]                  =>  p1 = load [p0+8]
//! p2 = call string_concat(p1, "!")      p4 = take [p0+8]
//! p3 = take [p0+8]                      store [p0+8] 0w
//! store [p0+8] p2                       p2 = call string_concat(p1, "!")
//!                                       p3 = take [p0+8]
//!                                       store [p0+8] p2
//! ```
//!
//! In `text = text ++ "!"` the cell would still hold the old string, so appending would copy it. Where every path
//! from some point overwrites a cell, and nothing on the way could read it, the cell is emptied at that point.

use rustc_hash::FxHashSet;

use crate::back::ir::graph::predecessors;
use crate::back::ir::{Access, BlockId, Callee, Inst, Kind, Local, Module, Operand, Proc, ProcId, Term};
use crate::base::arena::{Arena, Id};
use crate::base::order::Order;

/// How many blocks are searched back from one assignment.
const MAX_BLOCKS: usize = 64;

struct Assignment {
    block: BlockId,
    index: usize,
    cell: Local,
    offset: u32,
}

pub fn empty_cells_early(module: &mut Module) {
    let readers = readers(module);
    for proc in module.procs.values_mut() {
        let assignments = assignments(proc);
        if assignments.is_empty() {
            continue;
        }
        let predecessors = predecessors(proc);
        let mut points: Vec<(BlockId, usize, Local, u32)> = Vec::new();
        for assignment in &assignments {
            let found = earliest_points(proc, &predecessors, assignment, &readers);
            points.extend(found.into_iter().map(|(block, index)| (block, index, assignment.cell, assignment.offset)));
        }
        points.order();
        for (block, index, cell, offset) in points.into_iter().rev() {
            let (to, base, access) = (proc.locals.push(Kind::Pointer), cell.into(), Access::Word);
            let empty = [
                Inst::Load { to, base, offset, access, moves: true },
                Inst::Store { base, offset, access, value: Operand::I32(0) },
            ];
            proc.blocks[block].insts.splice(index..index, empty);
        }
    }
}

/// Each place where a pointer in a cell is replaced, and the old one only dropped.
fn assignments(proc: &Proc) -> Vec<Assignment> {
    let reads = proc.reads();
    let mut found = Vec::new();
    for (block, code) in proc.blocks.iter() {
        for (index, pair) in code.insts.windows(2).enumerate() {
            if let [
                Inst::Load { to, base: Operand::Local(cell), offset, moves: true, .. },
                Inst::Store { base, offset: stored, .. },
            ] = *pair
                && (base, stored, proc.locals[cell], reads[to.index()]) == (cell.into(), offset, Kind::Pointer, 0)
            {
                found.push(Assignment { block, index, cell, offset });
            }
        }
    }
    found
}

/// A cell's contents are read at a fixed offset from a counted pointer, as an array's elements are not.
fn may_read_cell(proc: &Proc, inst: &Inst) -> bool {
    matches!(*inst, Inst::Load { to, base, .. } if proc.locals[to] == Kind::Pointer && proc.kind(base) == Kind::Pointer)
}

/// Whether each procedure may read some cell.
fn readers(module: &Module) -> Arena<ProcId, bool> {
    module.reaching(|proc| {
        proc.calls().any(|(call, _)| !matches!(call.callee, Callee::Direct(_)))
            || proc.blocks.values().flat_map(|block| &block.insts).any(|inst| may_read_cell(proc, inst))
    })
}

/// Where the cell's value stops mattering, unless nothing from there on could update a value in place.
fn earliest_points(
    proc: &Proc,
    predecessors: &Arena<BlockId, Vec<BlockId>>,
    assignment: &Assignment,
    readers: &Arena<ProcId, bool>,
) -> Vec<(BlockId, usize)> {
    let matters = |inst: &Inst| match inst {
        _ if inst.targets().contains(&assignment.cell) => true,
        Inst::Call(call, _) => !matches!(call.callee, Callee::Direct(callee) if !readers[callee]),
        Inst::Load { offset, .. } => *offset == assignment.offset && may_read_cell(proc, inst),
        // Between the two halves of a swap the cell no longer owns what it holds.
        Inst::Store { base, offset, access: Access::Word, .. } => {
            *offset == assignment.offset && proc.kind(*base) == Kind::Pointer
        }
        _ => false,
    };
    let fails = |block: BlockId| {
        matches!(proc.blocks[block].term, Term::Unreachable) && !proc.blocks[block].insts.iter().any(matters)
    };
    let (mut points, mut worthwhile) = (Vec::new(), false);
    // The blocks at whose start, and at whose end, the value no longer matters.
    let (mut from_start, mut at_end): (Vec<BlockId>, FxHashSet<BlockId>) = Default::default();
    let mut pending = vec![(assignment.block, assignment.index)];
    while let Some((block, end)) = pending.pop() {
        let insts = &proc.blocks[block].insts[..end];
        let start = insts.iter().rposition(matters).map(|index| index + 1);
        worthwhile |= insts[start.unwrap_or(0)..].iter().any(|inst| match *inst {
            Inst::Copy(to, from) => proc.locals[to] == Kind::I32 && proc.kind(from) == Kind::Pointer,
            _ => matches!(inst, Inst::Call(..) | Inst::Unshare { .. }),
        });
        if let Some(start) = start {
            points.push((block, start));
            continue;
        }
        from_start.push(block);
        for &before in predecessors[block].iter().filter(|&&before| before != assignment.block) {
            let term = &proc.blocks[before].term;
            let settled =
                term.call().is_none() && term.successors().iter().all(|next| from_start.contains(next) || fails(*next));
            if settled && at_end.len() < MAX_BLOCKS && at_end.insert(before) {
                pending.push((before, proc.blocks[before].insts.len()));
            }
        }
    }
    let is_first = |block: &BlockId| {
        predecessors[*block].is_empty() || predecessors[*block].iter().any(|before| !at_end.contains(before))
    };
    points.extend(from_start.into_iter().filter(is_first).map(|block| (block, 0)));
    if worthwhile { points } else { Vec::new() }
}
