//! For `-Os` and code that [seldom runs](crate::back::improve::heat): makes a call of each allocation and each change of a
//! count, with one small procedure for each kind.
//!
//! ```text
//! share p0                  =>  call share(p0)
//! p2 = new Cons {p0, i1}        p2 = call new(Cons, p0, i1)
//! drop p3                       call drop(p3)
//! ```

use rustc_hash::FxHashMap;

use crate::abi::Support;
use crate::abi::engines::MAX_PARAMS;
use crate::abi::layout::SHAPE;
use crate::back::improve::heat::leading_only_to;
use crate::back::ir::{BlockId, Builder, Call, Callee, Inst, Kind, Local, Module, Operand, Proc, ProcId, Term};
use crate::base::order::Order;
use crate::base::position::Position;

/// What a shared procedure does.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Job {
    Share,
    Drop,
    /// Takes a size and a shape.
    Allocate,
    /// Takes a shape of this size, and the fields for these offsets.
    New(u32, Vec<(u32, Kind)>),
    /// Gives these fields of a block, and drops it.
    Open(Vec<(u32, Kind)>),
}

/// With fewer uses, a procedure that opens a block would be larger than what it saves.
const LEAST_OPENINGS: usize = 2;

/// A procedure that can save itself at more places than this does so by calls.
const MAX_INLINE_FRAMES: usize = 3;

/// The blocks of fast procedures that only let go of their values or save them, and then exit or fail.
pub fn leaving_blocks(module: &Module) -> Vec<(ProcId, BlockId)> {
    let mut found = Vec::new();
    for (id, proc) in module.procs.iter().filter(|(_, proc)| proc.import.is_none() && !proc.seldom) {
        let blocks = leading_only_to(proc, |term| matches!(term, Term::Exit | Term::Unreachable));
        let allocates = |block: &BlockId| proc.blocks[*block].insts.iter().any(|inst| matches!(inst, Inst::New { .. }));
        let saves_inline = blocks.iter().filter(|block| allocates(block)).count() <= MAX_INLINE_FRAMES;
        let chosen = proc.blocks.ids().filter(|block| blocks.contains(block) && !(saves_inline && allocates(block)));
        found.extend(chosen.map(|block| (id, block)));
    }
    found
}

pub fn outline(module: &mut Module, everywhere: bool, leaving: &[(ProcId, BlockId)]) {
    let chosen = Vec::from_iter(module.procs.ids().filter(|&id| everywhere || module.procs[id].seldom));
    let mut openings: FxHashMap<Job, usize> = FxHashMap::default();
    for proc in chosen.iter().map(|&id| &module.procs[id]) {
        for insts in proc.blocks.values().map(|block| &block.insts) {
            for (job, _) in (0..insts.len()).filter_map(|at| opening(proc, &insts[..=at])) {
                *openings.entry(job).or_default() += 1;
            }
        }
    }
    openings.retain(|job, &mut uses| {
        uses >= LEAST_OPENINGS && matches!(job, Job::Open(fields) if fields.len() < MAX_PARAMS)
    });
    let whole = chosen.into_iter().flat_map(|id| module.procs[id].blocks.ids().map(move |block| (id, block)));
    let blocks = Vec::from_iter(whole.chain(leaving.iter().copied()));
    let mut outliner = Outliner { module, jobs: FxHashMap::default() };
    for (id, block) in blocks {
        let (mut proc, mut done) = (std::mem::take(&mut outliner.module.procs[id]), Vec::new());
        for inst in std::mem::take(&mut proc.blocks[block].insts) {
            done.push(inst);
            let opened = opening(&proc, &done).filter(|(job, _)| openings.contains_key(job));
            outliner.replace_last(&mut done, &proc, opened);
        }
        proc.blocks[block].insts = done;
        outliner.module.procs[id] = proc;
    }
}

/// Where these end by reading fields of a block and then taking it apart: the job for all that, and the fields' locals.
fn opening(proc: &Proc, insts: &[Inst]) -> Option<(Job, Vec<Local>)> {
    let (Inst::Dismantle { block, kept, token: None, .. }, earlier) = insts.split_last()? else { return None };
    let mut read = Vec::from_iter(earlier.iter().rev().map_while(|inst| match *inst {
        Inst::Field { to, block: from, offset, .. } if from == (*block).into() && to != *block => Some((offset, to)),
        _ => None,
    }));
    read.order();
    let pointers = Vec::from_iter(read.iter().filter(|&&(_, to)| proc.locals[to] == Kind::Pointer));
    let fields = read.iter().map(|&(offset, to)| (offset, proc.locals[to])).collect();
    let keeps_just_those = pointers.len() == kept.len() && pointers.iter().all(|field| kept.contains(field));
    keeps_just_those.then(|| (Job::Open(fields), read.iter().map(|&(_, to)| to).collect()))
}

struct Outliner<'a> {
    module: &'a mut Module,
    jobs: FxHashMap<Job, ProcId>,
}

impl Outliner<'_> {
    fn replace_last(&mut self, insts: &mut Vec<Inst>, proc: &Proc, opened: Option<(Job, Vec<Local>)>) {
        match (insts.pop(), opened) {
            (Some(Inst::Share(block)), _) => insts.push(self.call(Job::Share, vec![block], vec![])),
            (Some(Inst::Drop(block)), _) => insts.push(self.call(Job::Drop, vec![block.into()], vec![])),
            (Some(Inst::Dismantle { block, .. }), Some((job, fields))) => {
                insts.truncate(insts.len() - fields.len());
                insts.push(self.call(job, vec![block.into()], fields));
            }
            (Some(Inst::Dismantle { block, kept, token: None, .. }), None) => {
                insts.extend(self.take_apart(block, kept.into_iter().map(|(_, field)| field)));
            }
            // Engines limit the parameters of a function.
            (Some(Inst::New { to, shape, mut fields, reuse: None, .. }), _) if fields.len() < MAX_PARAMS => {
                fields.order_by_key(|&(offset, _)| offset);
                let word = |value| if proc.kind(value) < Kind::I64 { Kind::I32 } else { proc.kind(value) };
                let job =
                    Job::New(self.module.shapes[shape].size, fields.iter().map(|&(at, it)| (at, word(it))).collect());
                let args = [Operand::I32(shape.0)].into_iter().chain(fields.iter().map(|&(_, value)| value));
                insts.push(self.call(job, args.collect(), vec![to]));
            }
            (other, _) => insts.extend(other),
        }
    }

    fn take_apart(&mut self, block: Local, kept: impl Iterator<Item = Local>) -> Vec<Inst> {
        let mut insts = Vec::from_iter(kept.map(|field| self.call(Job::Share, vec![field.into()], vec![])));
        insts.push(self.call(Job::Drop, vec![block.into()], vec![]));
        insts
    }

    fn call(&mut self, job: Job, args: Vec<Operand>, results: Vec<Local>) -> Inst {
        let callee = self.jobs.get(&job).copied().unwrap_or_else(|| {
            let proc = self.define(&job);
            *self.jobs.entry(job).or_insert(self.module.procs.push(proc))
        });
        Inst::Call(Call { callee: Callee::Direct(callee), args, at: Position::NONE }, results)
    }

    fn define(&mut self, job: &Job) -> Proc {
        let mut code = Builder::new(String::new(), Vec::new());
        let first = code.local(if matches!(job, Job::Allocate | Job::New(..)) { Kind::I32 } else { Kind::Pointer });
        code.proc.params.push(first);
        let mut words = Vec::new();
        match job {
            Job::Share => code.push(Inst::Share(first.into())),
            Job::Drop => code.push(Inst::Drop(first)),
            Job::Allocate => {
                let (shape, size) = (code.param(Kind::I32), code.widen(first.into()));
                let block = code.call(self.module.support[&Support::AllocateBlock], vec![size], &[Kind::I64])[0];
                words.push(code.narrow(Kind::I32, block));
                code.store(words[0], SHAPE, shape);
            }
            Job::New(size, fields) => {
                let values = code.params(&Vec::from_iter(fields.iter().map(|&(_, kind)| kind)));
                let block = code.local(Kind::I32);
                code.push(self.call(Job::Allocate, vec![Operand::I32(*size), first.into()], vec![block]));
                fields.iter().zip(values).for_each(|(&(offset, _), value)| code.store(block.into(), offset, value));
                words.push(block.into());
            }
            Job::Open(fields) => {
                words.extend(fields.iter().map(|&(offset, kind)| code.load(kind, first.into(), offset)));
                let locals = words.iter().filter_map(|word| word.local());
                let pointers = Vec::from_iter(locals.filter(|&local| code.proc.locals[local] == Kind::Pointer));
                self.take_apart(first, pointers.into_iter()).into_iter().for_each(|inst| code.push(inst));
            }
        }
        code.proc.results = words.iter().map(|&word| code.proc.kind(word)).collect();
        code.end(Term::Return(words));
        code.proc
    }
}
