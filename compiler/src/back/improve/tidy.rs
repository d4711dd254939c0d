//! Cleans up after translation and after each lowering: constants, copies, jumps and dead code.
//!
//! ```text
//! b0: w1 = 1w          =>  b0: return i0
//!     jump b1
//! b1: branch w1 b2 b3
//! b2: i2 = i0
//!     return i2
//! b3: return 0
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use crate::back::ir::graph::{liveness, predecessors, reverse_postorder};
use crate::back::ir::{self, Block, BlockId, Callee, ENTRY, Inst, Kind, Local, Operand, Proc, Term};
use crate::base::arena::{Arena, Id};

/// How many facts about locals are carried from one block into the next.
const MAX_CARRIED: usize = 64;
const MAX_ROUNDS: usize = 8;

pub fn tidy(proc: &mut Proc) {
    if proc.import.is_some() {
        return;
    }
    for _ in 0..MAX_ROUNDS {
        merge_blocks(proc);
        compact(proc);
        substitute_single_assignments(proc);
        if !propagate(proc) {
            break;
        }
    }
    remove_dead_code(proc);
    merge_blocks(proc);
    find_tail_calls(proc);
    compact(proc);
}

/// The part of a procedure that `start` reaches, with blocks and locals numbered afresh.
pub fn extract(proc: &Proc, start: BlockId, params: &[Local]) -> Proc {
    let order = reverse_postorder(proc, start);
    renumber(proc, &order, order.iter().map(|&block| proc.blocks[block].clone()).collect(), params)
}

/// The same for the whole procedure, with no copying.
fn compact(proc: &mut Proc) {
    let order = reverse_postorder(proc, ENTRY);
    let blocks = order.iter().map(|&block| std::mem::take(&mut proc.blocks[block])).collect();
    *proc = renumber(proc, &order, blocks, &proc.params);
}

/// `blocks` are those of `proc` that `order` names.
fn renumber(proc: &Proc, order: &[BlockId], mut blocks: Arena<BlockId, Block>, params: &[Local]) -> Proc {
    let numbers: FxHashMap<BlockId, BlockId> = order.iter().copied().zip((0..).map(BlockId)).collect();
    let mut locals = Arena::default();
    let mut renamed = FxHashMap::with_capacity_and_hasher(proc.locals.len().min(8 * order.len()), Default::default());
    let mut rename =
        |local: &mut Local| *local = *renamed.entry(*local).or_insert_with(|| locals.push(proc.locals[*local]));
    let mut params = params.to_vec();
    params.iter_mut().for_each(&mut rename);
    for block in blocks.values_mut() {
        for_each_operand(block, &mut |operand| {
            if let Operand::Local(local) = operand {
                rename(local);
            }
        });
        block.insts.iter_mut().flat_map(Inst::targets_mut).for_each(&mut rename);
        if let Term::Invoke { results, .. } = &mut block.term {
            results.iter_mut().for_each(&mut rename);
        }
        block.term.for_each_successor_mut(&mut |next| *next = numbers[next]);
    }
    Proc {
        name: proc.name.clone(),
        params,
        results: proc.results.clone(),
        locals,
        blocks,
        seldom: proc.seldom,
        ..Proc::default()
    }
}

fn for_each_operand(block: &mut Block, f: &mut impl FnMut(&mut Operand)) {
    block.insts.iter_mut().for_each(|inst| inst.for_each_operand_mut(f));
    block.term.for_each_operand_mut(f);
}

/// Whether a copy only gives a value another name, and passes no reference between counted and uncounted words.
fn is_alias(locals: &Arena<Local, Kind>, to: Local, from: Operand) -> bool {
    match from {
        Operand::Local(from) => locals[to] == locals[from],
        Operand::Static(_) => locals[to] == Kind::Pointer,
        _ => true,
    }
}

fn substitute_single_assignments(proc: &mut Proc) {
    let writes = proc.writes();
    let mut values: Vec<Option<Operand>> = vec![None; proc.locals.len()];
    // Blocks are in reverse postorder, so an assignment is met before its uses.
    for Block { insts, term } in proc.blocks.values_mut() {
        let substitute = |values: &[Option<Operand>], operand: &mut Operand| {
            *operand = operand.local().and_then(|local| values[local.index()]).unwrap_or(*operand);
        };
        for inst in insts {
            inst.for_each_operand_mut(&mut |operand| substitute(&values, operand));
            fold(inst);
            if let Inst::Copy(to, from) = *inst
                && is_alias(&proc.locals, to, from)
                && [Some(to), from.local()].iter().flatten().all(|local| writes[local.index()] == 1)
            {
                values[to.index()] = Some(from);
            }
        }
        term.for_each_operand_mut(&mut |operand| substitute(&values, operand));
    }
}

fn fold(inst: &mut Inst) {
    if let Inst::Op(op, Some(to), args, _) = inst
        && let Some(value) = op.fold(args)
    {
        *inst = Inst::Copy(*to, value);
    }
}

/// Follows copies along paths that do not merge, and decides the branches that they settle. Says if it decided any.
fn propagate(proc: &mut Proc) -> bool {
    let predecessors = predecessors(proc);
    let mut carried: FxHashMap<BlockId, Vec<(Local, Operand)>> = FxHashMap::default();
    let mut decided = false;
    for id in proc.blocks.ids() {
        let mut known = carried.remove(&id).unwrap_or_default();
        let value_of = |known: &[(Local, Operand)], operand: Operand| {
            known.iter().find(|&&(local, _)| operand == local.into()).map_or(operand, |&(_, value)| value)
        };
        let forget = |known: &mut Vec<(Local, Operand)>, changed: &[Local]| {
            known.retain(|&(local, value)| changed.iter().all(|&it| it != local && value != it.into()));
        };
        let Block { insts, term } = &mut proc.blocks[id];
        for inst in insts {
            // No instruction may come to read its own target.
            known.retain(|&(_, value)| inst.targets().iter().all(|&it| value != it.into()));
            inst.for_each_operand_mut(&mut |operand| *operand = value_of(&known, *operand));
            fold(inst);
            forget(&mut known, inst.targets());
            if let Inst::Copy(to, from) = *inst
                && from != to.into()
                && is_alias(&proc.locals, to, from)
            {
                known.truncate(MAX_CARRIED);
                known.insert(0, (to, from));
            }
        }
        forget(&mut known, term.targets());
        term.for_each_operand_mut(&mut |operand| *operand = value_of(&known, *operand));
        let decide = |term: &Term| match *term {
            Term::Branch(_, then, otherwise) if then == otherwise => Some(then),
            Term::Branch(test, then, otherwise) => match value_of(&known, test) {
                Operand::I32(value) => Some(if value != 0 { then } else { otherwise }),
                _ => None,
            },
            Term::Switch(index, ref blocks) => match value_of(&known, index) {
                Operand::I32(index) => blocks.get(index as usize).or(blocks.last()).copied(),
                _ => None,
            },
            _ => None,
        };
        let chosen = match &proc.blocks[id].term {
            // Skipping the head of a loop would give the loop a second entry.
            &Term::Jump(next)
                if proc.blocks[next].insts.is_empty() && predecessors[next].iter().all(|&it| it < next) =>
            {
                decide(&proc.blocks[next].term)
            }
            term => decide(term),
        };
        if let Some(next) = chosen {
            // What was known on the old way into that block may not hold on this one.
            carried.insert(next, Vec::new());
            proc.blocks[id].term = Term::Jump(next);
            decided = true;
        }
        proc.blocks[id].term.for_each_successor(&mut |&next| {
            if predecessors[next] == [id] {
                carried.entry(next).or_insert_with(|| known.clone());
            }
        });
    }
    decided
}

fn remove_dead_code(proc: &mut Proc) {
    let (mut reads, writes) = (proc.reads(), proc.writes());
    // A local that is assigned once is dead if nothing reads it. For the others, it depends on the place.
    let live_in = liveness(proc, |local| writes[local.index()] > 1);
    for id in proc.blocks.ids().rev() {
        let mut live: FxHashSet<Local> = FxHashSet::default();
        proc.blocks[id].term.for_each_successor(&mut |&next| live.extend(&live_in[next]));
        proc.blocks[id].term.for_each_read(&mut |local| _ = live.insert(local));
        let mut insts = std::mem::take(&mut proc.blocks[id].insts);
        insts.reverse();
        insts.retain(|inst| {
            let removable = match *inst {
                Inst::Copy(to, from) => is_alias(&proc.locals, to, from),
                Inst::Load { to, moves: true, .. } => proc.locals[to] != Kind::Pointer,
                _ => inst.is_removable(),
            };
            let mut dead = removable;
            for to in inst.targets() {
                let is_live = if writes[to.index()] > 1 { live.remove(to) } else { true };
                dead &= !is_live || reads[to.index()] == 0;
            }
            inst.for_each_read(&mut |local| {
                if dead {
                    reads[local.index()] -= 1;
                } else if writes[local.index()] > 1 {
                    live.insert(local);
                }
            });
            !dead
        });
        insts.reverse();
        proc.blocks[id].insts = insts;
    }
}

fn merge_blocks(proc: &mut Proc) {
    let order = reverse_postorder(proc, ENTRY);
    // Where a jump to each block may as well go. Later blocks come first, so chains are followed once.
    let mut onwards: Vec<BlockId> = proc.blocks.ids().collect();
    for &id in order.iter().rev() {
        if let Block { insts, term: Term::Jump(next) } = &proc.blocks[id]
            && insts.is_empty()
        {
            onwards[id.index()] = onwards[next.index()];
        }
    }
    for &id in &order {
        proc.blocks[id].term.for_each_successor_mut(&mut |next| *next = onwards[next.index()]);
    }
    let predecessors = predecessors(proc);
    for id in reverse_postorder(proc, ENTRY) {
        while let Term::Jump(next) = proc.blocks[id].term
            && predecessors[next].len() == 1
        {
            let Block { insts, term } = std::mem::take(&mut proc.blocks[next]);
            proc.blocks[id].insts.extend(insts);
            proc.blocks[id].term = term;
        }
    }
}

/// An in-place clause that resumes with the result of another operation can leave the rest to that one.
fn find_tail_calls(proc: &mut Proc) {
    for id in proc.blocks.ids() {
        let returns =
            |term: &Term, results: &[Local]| matches!(term, Term::Return(words) if *words == ir::operands(results));
        let block = &proc.blocks[id];
        let (call, inner) = match (block.insts.last(), &block.term) {
            (_, Term::Invoke { call, results, next, exit, .. }) => {
                let next = &proc.blocks[*next];
                if !(next.insts.is_empty() && returns(&next.term, results) && proc.blocks[*exit].only_exits()) {
                    continue;
                }
                (call.clone(), false)
            }
            (Some(Inst::Call(call, results)), term) if returns(term, results) => (call.clone(), true),
            _ => continue,
        };
        if matches!(call.callee, Callee::Indirect(_)) {
            let kept = block.insts.len() - usize::from(inner);
            proc.blocks[id].insts.truncate(kept);
            proc.blocks[id].term = Term::TailCall(call);
        }
    }
}
