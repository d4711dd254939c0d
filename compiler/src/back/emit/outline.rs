//! For `-Os`: makes a call of each allocation and each change of a count, with one small procedure for each kind.
//!
//! ```text
//! share p0                  =>  call heap.share(p0)
//! p2 = new Cons {p0, i1}        p2 = call heap.new(Cons, p0, i1)
//! drop p3                       call heap.drop(p3)
//! ```

use rustc_hash::FxHashMap;

use crate::abi::layout::SHAPE;
use crate::back::ir::{Builder, Call, Callee, Inst, Kind, Local, Module, Operand, Proc, ProcId, Shape, ShapeId, Term};
use crate::base::arena::Arena;
use crate::base::position::Position;

/// What a shared procedure does. Shapes of one layout share one.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Job {
    Share,
    Drop,
    /// Takes the shape and the fields.
    New(Layout, Vec<(u32, Kind)>),
    /// Gives these fields, and drops the block.
    Open(Layout, Vec<(u32, Kind)>),
}

/// A shape's size, and where its pointers are.
type Layout = (u32, u32, u32);

/// With fewer uses, the procedure for a block's layout would be larger than what it saves.
const LEAST_OPENINGS: usize = 2;

pub fn outline(module: &mut Module, is_wanted: impl Fn(&Proc) -> bool) {
    let wanted = Vec::from_iter(module.procs.iter().filter(|(_, proc)| is_wanted(proc)).map(|(id, _)| id));
    let mut outliner = Outliner { shapes: &module.shapes, jobs: FxHashMap::default(), openings: FxHashMap::default() };
    for &id in &wanted {
        let proc = &module.procs[id];
        for insts in proc.blocks.values().map(|block| &block.insts) {
            for (job, _) in (0..insts.len()).filter_map(|at| opening(&module.shapes, proc, &insts[..=at])) {
                *outliner.openings.entry(job).or_default() += 1;
            }
        }
    }
    for id in wanted {
        let mut proc = std::mem::take(&mut module.procs[id]);
        for block in proc.blocks.ids() {
            let mut done = Vec::new();
            for inst in std::mem::take(&mut proc.blocks[block].insts) {
                done.push(inst);
                outliner.replace_last(&mut done, &proc, &mut module.procs);
            }
            proc.blocks[block].insts = done;
        }
        module.procs[id] = proc;
    }
}

fn layout(shape: &Shape) -> Layout {
    (shape.size, shape.first_pointer, shape.pointers)
}

/// Where these end by reading fields of a block and then taking it apart: the job for all that, and the fields' locals.
fn opening(shapes: &Arena<ShapeId, Shape>, proc: &Proc, insts: &[Inst]) -> Option<(Job, Vec<Local>)> {
    let (Inst::Dismantle { block, shape, kept, token: None }, earlier) = insts.split_last()? else { return None };
    let mut read = Vec::from_iter(earlier.iter().rev().map_while(|inst| match *inst {
        Inst::Field { to, block: from, offset, .. } if from == (*block).into() && to != *block => Some((offset, to)),
        _ => None,
    }));
    read.sort();
    let pointers = read.iter().filter(|&&(_, to)| proc.locals[to] == Kind::Pointer);
    if pointers.clone().count() != kept.len() || !pointers.into_iter().all(|field| kept.contains(field)) {
        return None;
    }
    let fields = read.iter().map(|&(offset, to)| (offset, proc.locals[to])).collect();
    Some((Job::Open(layout(&shapes[*shape]), fields), read.into_iter().map(|(_, to)| to).collect()))
}

struct Outliner<'a> {
    shapes: &'a Arena<ShapeId, Shape>,
    jobs: FxHashMap<Job, ProcId>,
    openings: FxHashMap<Job, usize>,
}

impl Outliner<'_> {
    fn replace_last(&mut self, insts: &mut Vec<Inst>, proc: &Proc, procs: &mut Arena<ProcId, Proc>) {
        let opened = opening(self.shapes, proc, insts).filter(|(job, _)| self.openings.get(job) >= Some(&LEAST_OPENINGS));
        let shapes = self.shapes;
        let mut call = |job: Job, shape: ShapeId, args: Vec<Operand>, results: Vec<Local>| {
            let callee = *self.jobs.entry(job).or_insert_with_key(|job| procs.push(define(job, shape)));
            Inst::Call(Call { callee: Callee::Direct(callee), args, at: Position::NONE }, results)
        };
        match (insts.pop(), opened) {
            (Some(Inst::Share(block)), _) => insts.push(call(Job::Share, ShapeId::TEXT, vec![block], vec![])),
            (Some(Inst::Drop(block)), _) => insts.push(call(Job::Drop, ShapeId::TEXT, vec![block.into()], vec![])),
            (Some(Inst::Dismantle { block, shape, .. }), Some((job, fields))) => {
                insts.truncate(insts.len() - fields.len());
                insts.push(call(job, shape, vec![block.into()], fields));
            }
            (Some(Inst::Dismantle { block, kept, token: None, .. }), None) => {
                insts.extend(kept.iter().map(|&(_, field)| call(Job::Share, ShapeId::TEXT, vec![field.into()], vec![])));
                insts.push(call(Job::Drop, ShapeId::TEXT, vec![block.into()], vec![]));
            }
            (Some(Inst::New { to, shape, mut fields, reuse: None, .. }), _) => {
                fields.sort_by_key(|&(offset, _)| offset);
                let kind = |value| if proc.kind(value) < Kind::I64 { Kind::I32 } else { proc.kind(value) };
                let job = Job::New((shapes[shape].size, 0, 0), fields.iter().map(|&(at, it)| (at, kind(it))).collect());
                let args = [Operand::I32(shape.0)].into_iter().chain(fields.iter().map(|&(_, value)| value));
                insts.push(call(job, shape, args.collect(), vec![to]));
            }
            (other, _) => insts.extend(other),
        }
    }
}

/// `shape` is any that has the job's layout.
fn define(job: &Job, shape: ShapeId) -> Proc {
    let (name, results) = match job {
        Job::Share => ("share", Vec::new()),
        Job::Drop => ("drop", Vec::new()),
        Job::New(..) => ("new", vec![Kind::Pointer]),
        Job::Open(_, fields) => ("open", fields.iter().map(|&(_, kind)| kind).collect()),
    };
    let mut code = Builder::new(format!("derived.{name}"), results);
    let first = code.local(if matches!(job, Job::New(..)) { Kind::I32 } else { Kind::Pointer });
    code.proc.params.push(first);
    let mut words = Vec::new();
    match job {
        Job::Share => code.push(Inst::Share(first.into())),
        Job::Drop => code.push(Inst::Drop(first)),
        Job::New(_, fields) => {
            let values = code.params(&Vec::from_iter(fields.iter().map(|&(_, kind)| kind)));
            words.push(code.allocate(shape, Vec::new()));
            code.store(words[0], SHAPE, first.into());
            fields.iter().zip(values).for_each(|(&(offset, _), value)| code.store(words[0], offset, value));
        }
        Job::Open(_, fields) => {
            words.extend(fields.iter().map(|&(offset, kind)| code.field(kind, first.into(), shape, offset)));
            let pointers = fields.iter().zip(&words).filter(|((_, kind), _)| *kind == Kind::Pointer);
            let kept = pointers.filter_map(|(&(offset, _), word)| Some((offset, word.local()?))).collect();
            code.push(Inst::Dismantle { block: first, shape, kept, token: None });
        }
    }
    code.end(Term::Return(words));
    code.proc
}
