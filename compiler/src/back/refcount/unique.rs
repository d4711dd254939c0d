//! Leaves out the test that an array is unshared, where it must be.
//!
//! ```text
//! b0: p1 = call array.repeat(0, 64)      =>  b0: p1 = call array.repeat(0, 64)
//! b1: p2 = unshare p1                        b1: p2 = p1
//!     store [p2+16] i0                           store [p2+16] i0
//!     p1 = p2                                    p1 = p2
//!     jump b1                                    jump b1
//! ```
//!
//! The test is cheap, but behind it is a call, around which an engine keeps the loop's values out of registers.
//!
//! A local is *sole* from an `unshare` until it is shared. That passes through copies, arguments and results. Every
//! parameter and result is taken to be sole until some call or return shows otherwise. A callee that only borrows an
//! array keeps no reference to it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::back::ir::graph::reverse_postorder;
use crate::back::ir::{Block, BlockId, Call, Callee, ENTRY, Inst, Local, Module, Op, Operand, Proc, ProcId, Term};
use crate::base::arena::Arena;

pub fn remove_idle_tests(module: &mut Module) {
    let is_test = |inst: &Inst| matches!(inst, Inst::Unshare { may_grow: false, .. });
    let has_tests = |proc: &Proc| proc.blocks.values().flat_map(|block| &block.insts).any(is_test);
    let testing = Vec::from_iter(module.procs.ids().filter(|&id| has_tests(&module.procs[id])));
    if testing.is_empty() {
        return;
    }
    let mut analysis = Analysis::new(module);
    while let Some(id) = analysis.pending.pop() {
        analysis.proc(id);
    }
    let idle = Vec::from_iter(testing.into_iter().map(|id| (id, analysis.proc(id))));
    for (id, places) in idle {
        for (block, index) in places {
            let inst = &mut module.procs[id].blocks[block].insts[index];
            if let Inst::Unshare { to, array, may_grow: false, .. } = *inst {
                *inst = Inst::Copy(to, array);
            }
        }
    }
}

struct Analysis<'a> {
    module: &'a Module,
    /// Whether each parameter, and each result, may still be taken for sole.
    params: Arena<ProcId, Vec<bool>>,
    results: Arena<ProcId, Vec<bool>>,
    callers: Arena<ProcId, Vec<ProcId>>,
    pending: IndexSet<ProcId, FxBuildHasher>,
}

fn is_sole(sole: &[Local], operand: Operand) -> bool {
    operand.local().is_some_and(|local| sole.contains(&local))
}

impl<'a> Analysis<'a> {
    fn new(module: &'a Module) -> Self {
        let owned = |proc: &Proc| proc.params.iter().map(|&param| proc.is_counted(param)).collect();
        let mut params: Arena<ProcId, Vec<bool>> = module.procs.values().map(owned).collect();
        module.table().chain(module.exports.iter().map(|&(_, id)| id)).for_each(|id| params[id].fill(false));
        let results = module.procs.values().map(|proc| vec![proc.import.is_none(); proc.results.len()]).collect();
        let pending = module.procs.ids().filter(|&id| module.procs[id].import.is_none()).collect();
        Analysis { module, params, results, callers: module.callers(), pending }
    }

    /// Gives each place where a sole array is unshared.
    fn proc(&mut self, id: ProcId) -> Vec<(BlockId, usize)> {
        let proc = &self.module.procs[id];
        let order = reverse_postorder(proc, ENTRY);
        let mut starts: Arena<BlockId, Option<Vec<Local>>> = proc.blocks.values().map(|_| None).collect();
        let params = proc.params.iter().zip(&self.params[id]);
        starts[ENTRY] = Some(params.filter(|(_, sole)| **sole).map(|(&param, _)| param).collect());
        loop {
            let (mut idle, mut changed) = (Vec::new(), false);
            for &block in &order {
                let (code, mut sole) = (&proc.blocks[block], starts[block].clone().unwrap_or_default());
                for (index, inst) in code.insts.iter().enumerate() {
                    if matches!(*inst, Inst::Unshare { array, .. } if is_sole(&sole, array)) {
                        idle.push((block, index));
                    }
                    self.inst(proc, inst, &mut sole);
                }
                self.term(id, code, &mut sole);
                code.term.for_each_successor(&mut |&next| {
                    let known = starts[next].get_or_insert_with(|| sole.clone());
                    let count = known.len();
                    known.retain(|local| sole.contains(local));
                    changed |= known.len() < count;
                });
            }
            if !changed {
                return idle;
            }
        }
    }

    fn inst(&mut self, proc: &Proc, inst: &Inst, sole: &mut Vec<Local>) {
        let is_new = match *inst {
            Inst::Call(ref call, ref results) => return self.call(call, results, sole),
            Inst::Unshare { .. } => true,
            Inst::Copy(to, from) => proc.is_counted(to) && is_sole(sole, from),
            _ => false,
        };
        match *inst {
            Inst::Element { .. } | Inst::Load { .. } | Inst::Op(Op::I32Add | Op::KeepAlive, ..) => {}
            Inst::Store { value, .. } => sole.retain(|&local| value != local.into()),
            _ => inst.for_each_read(&mut |read| sole.retain(|&local| local != read)),
        }
        sole.retain(|local| !inst.targets().contains(local));
        sole.extend(inst.targets().iter().filter(|_| is_new));
    }

    fn call(&mut self, call: &Call, results: &[Local], sole: &mut Vec<Local>) {
        let callee = call.callee.proc();
        for (index, &arg) in call.args.iter().enumerate() {
            if let Some(callee) = callee {
                let proc = &self.module.procs[callee];
                if !proc.is_counted(proc.params[index]) {
                    continue;
                }
                if !is_sole(sole, arg) && std::mem::take(&mut self.params[callee][index]) {
                    self.pending.insert(callee);
                }
            }
            sole.retain(|&local| arg != local.into());
        }
        sole.retain(|local| !results.contains(local));
        sole.extend(results.iter().zip(self.results_of(call)).filter(|(_, sole)| **sole).map(|(&result, _)| result));
    }

    fn results_of(&self, call: &Call) -> &[bool] {
        if let Callee::Direct(callee) = call.callee { &self.results[callee] } else { &[] }
    }

    fn term(&mut self, id: ProcId, block: &Block, sole: &mut Vec<Local>) {
        if let Some(call) = block.term.call() {
            self.call(call, block.term.targets(), sole);
        }
        let given = match &block.term {
            Term::Return(words) => words.iter().map(|&word| is_sole(sole, word)).collect(),
            Term::TailCall(call) => self.results_of(call).to_vec(),
            _ => return,
        };
        for (index, result) in self.results[id].iter_mut().enumerate() {
            if given.get(index) != Some(&true) && std::mem::take(result) {
                self.pending.extend(&self.callers[id]);
            }
        }
    }
}
