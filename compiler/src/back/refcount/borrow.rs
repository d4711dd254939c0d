//! Which parameters a procedure owns, and which it only borrows (Ullrich and de Moura, "Counting immutable beans",
//! 2019). A borrowed parameter and all that is read from it need no counting.
//!
//! ```text
//! proc length(p0) { p1 = field p0 tail; .. }        =>  proc length(&p0) { &p1 = field p0 tail; .. }
//! proc push(p0, i1) { p2 = new Cons {i1, p0}; .. }      proc push(p0, i1) { p2 = new Cons {i1, p0}; .. }
//! ```

use super::lenders::{Writers, find_lenders};
use crate::back::ir::{Call, Inst, Kind, Local, Module, Operand, Proc, ProcId, Shape, ShapeId, Term};
use crate::base::arena::{Arena, Id};

pub struct Ownership {
    owns: Arena<ProcId, Vec<bool>>,
}

/// How much good a reference of its own would do a local.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    None,
    /// It is stored or returned, which would save one count.
    Kept,
    /// It may be updated in place, for which whatever holds it must be owned too.
    Unshared,
}

/// Fills in each procedure's [`Proc::borrowed`].
pub fn infer_borrowing(module: &mut Module) {
    let (ownership, writers) = (infer(module), Writers::of(module));
    for id in module.procs.ids() {
        let proc = &mut module.procs[id];
        let counted = ownership.counted_locals(id, proc, &module.shapes);
        let is_borrowed = |local: &Local| proc.locals[*local] == Kind::Pointer && !counted[local.index()];
        let lent = find_lenders(proc, &counted, &writers);
        proc.borrowed = proc.locals.ids().filter(is_borrowed).map(|local| (local, None)).chain(lent).collect();
    }
}

fn infer(module: &Module) -> Ownership {
    let mut ownership = Ownership { owns: module.procs.values().map(|proc| vec![false; proc.params.len()]).collect() };
    for proc in module.table() {
        ownership.owns[proc].fill(true);
    }
    let callers = module.callers();
    let mut pending: indexmap::IndexSet<ProcId, rustc_hash::FxBuildHasher> = module.procs.ids().collect();
    while let Some(id) = pending.pop() {
        let proc = &module.procs[id];
        let counted = ownership.counted_locals(id, proc, &module.shapes);
        let mut owned: Vec<(ProcId, usize)> = Vec::new();
        owned.extend(
            (0..proc.params.len()).filter(|&index| counted[proc.params[index].index()]).map(|index| (id, index)),
        );
        // Nothing can be dropped after a tail call.
        for (call, _) in proc.calls().filter(|&(_, is_tail)| is_tail) {
            let passed =
                (0..call.args.len()).filter(|&index| call.args[index].local().is_some_and(|arg| counted[arg.index()]));
            owned.extend(passed.filter_map(|index| Some((call.callee.proc()?, index))));
        }
        for (owner, index) in owned {
            if !std::mem::replace(&mut ownership.owns[owner][index], true) {
                pending.extend(callers[owner].iter().chain([&owner]));
            }
        }
    }
    ownership
}

impl Ownership {
    /// As [`infer_borrowing`] has left it in the module.
    pub fn of(module: &Module) -> Self {
        let owned = |proc: &Proc| proc.params.iter().map(|&param| proc.is_counted(param)).collect();
        Ownership { owns: module.procs.values().map(owned).collect() }
    }

    /// The arguments whose references the callee takes over, and those that it borrows.
    pub fn split(&self, call: &Call) -> (Vec<Operand>, Vec<Operand>) {
        let owns = |index: usize| call.callee.proc().is_none_or(|callee| self.owns[callee][index]);
        let select = |owned: bool| {
            (0..call.args.len()).filter(|&index| owns(index) == owned).map(|index| call.args[index]).collect()
        };
        (select(true), select(false))
    }

    /// Whether each local holds a reference of its own while it is live.
    fn counted_locals(&self, id: ProcId, proc: &Proc, shapes: &Arena<ShapeId, Shape>) -> Vec<bool> {
        let is_pointer = |local: Local| proc.locals[local] == Kind::Pointer;
        let mut counted = vec![false; proc.locals.len()];
        if !proc.locals.values().any(|&kind| kind == Kind::Pointer) {
            return counted;
        }
        let demands = self.demands(proc, shapes);
        let owned = |&(index, param): &(usize, &Local)| self.owns[id][index] || demands[param.index()] > Demand::None;
        let mut pending: Vec<Local> = proc.params.iter().enumerate().filter(owned).map(|(_, &param)| param).collect();
        let mut derived = vec![Vec::new(); proc.locals.len()];
        for block in proc.blocks.values() {
            pending.extend(block.term.targets());
            for inst in &block.insts {
                match inst.derivation(proc) {
                    Some((to, Operand::Local(from))) => derived[from.index()].push(to),
                    Some(_) => {}
                    None => pending.extend(inst.targets()),
                }
            }
        }
        while let Some(local) = pending.pop() {
            if is_pointer(local) && !std::mem::replace(&mut counted[local.index()], true) {
                pending.extend(&derived[local.index()]);
            }
        }
        counted
    }

    fn demands(&self, proc: &Proc, shapes: &Arena<ShapeId, Shape>) -> Vec<Demand> {
        let insts = || proc.blocks.values().flat_map(|block| &block.insts);
        let mut built: Vec<u32> = insts()
            .filter_map(|inst| if let Inst::New { shape, .. } = inst { Some(&shapes[*shape]) } else { None })
            .filter(|shape| shape.code.is_none())
            .map(|shape| shape.size)
            .collect();
        built.sort_unstable();
        let mut pending: Vec<(Operand, Demand)> = Vec::new();
        // For each local, where its value comes from, and the least demand that passes to there.
        let mut sources = vec![Vec::new(); proc.locals.len()];
        for inst in insts() {
            match *inst {
                Inst::Copy(to, from) if proc.locals[to] == Kind::Pointer => {
                    sources[to.index()].push((from, Demand::Kept))
                }
                Inst::Copy(_, from) | Inst::Unshare { array: from, .. } => pending.push((from, Demand::Unshared)),
                Inst::Field { to, block, shape, .. } => {
                    sources[to.index()].push((block, Demand::Unshared));
                    pending.extend(built.binary_search(&shapes[shape].size).ok().map(|_| (block, Demand::Unshared)));
                }
                Inst::Store { value, .. } => pending.push((value, Demand::Kept)),
                Inst::New { ref fields, .. } => pending.extend(fields.iter().map(|&(_, value)| (value, Demand::Kept))),
                _ => {}
            }
        }
        for block in proc.blocks.values() {
            pending.extend(block.calls().flat_map(|(call, _)| self.split(call).0).map(|arg| (arg, Demand::Unshared)));
            if let Term::Return(words) = &block.term {
                pending.extend(words.iter().map(|&word| (word, Demand::Kept)));
            }
        }
        let mut demands = vec![Demand::None; proc.locals.len()];
        while let Some((operand, demand)) = pending.pop() {
            let Some(local) = operand.local().filter(|&local| proc.locals[local] == Kind::Pointer) else { continue };
            if demands[local.index()] < demand {
                demands[local.index()] = demand;
                pending.extend(
                    sources[local.index()]
                        .iter()
                        .filter(|(_, least)| demand >= *least)
                        .map(|&(from, _)| (from, demand)),
                );
            }
        }
        demands
    }
}
