//! Frames in the heap, for `bubble` and `cps`: what a call's continuation needs, and the code that resumes it.
//!
//! A resumer is a copy of the part of its procedure that can follow the call. Where those parts overlap much, one
//! resumer serves all the calls, so that code at most grows by a constant factor.

use rustc_hash::FxHashSet;

use crate::abi::Support;
use crate::abi::layout::{FRAMES, IDENTITY, MODE, NEXT, SHAPE};
use crate::back::improve::tidy::{extract, tidy};
use crate::back::ir::graph::liveness;
use crate::back::ir::{BlockId, Builder, Inst, Kind, Local, Module, Op, Operand, Proc, ProcId, Role, ShapeId, Term};
use crate::back::layout::Placement;

pub struct Frames {
    /// Finds a node by its identity, if resumptions can be copied.
    find_node: Option<ProcId>,
    /// Whether a resumer takes its own frame off the `frames` register.
    pops: bool,
}

/// An `Invoke` whose continuation can become a frame.
pub struct Point {
    pub block: BlockId,
    saved: Vec<Local>,
    /// The link to the next frame, and then `saved`.
    placement: Placement,
    shape: ShapeId,
    results: Vec<Local>,
    next: BlockId,
    cleanup: Option<BlockId>,
}

impl Frames {
    pub fn new(module: &Module, pops: bool) -> Self {
        Frames { find_node: module.support.get(&Support::FindNode).copied(), pops }
    }

    pub fn points(&self, proc: &Proc, module: &mut Module, wanted: impl Fn(&Term) -> bool) -> Vec<Point> {
        if !proc.blocks.values().any(|block| wanted(&block.term)) {
            return Vec::new();
        }
        let live = liveness(proc, |_| true);
        let mut points = Vec::new();
        for (block, code) in proc.blocks.iter().filter(|(_, block)| wanted(&block.term)) {
            let Term::Invoke { results, next, exit, .. } = &code.term else { continue };
            let mut saved: Vec<Local> =
                live[*next].iter().filter(|local| !results.contains(local)).chain(&live[*exit]).copied().collect();
            saved.sort();
            saved.dedup();
            let stored = |kind| if kind == Kind::Node && self.find_node.is_some() { Kind::I64 } else { kind };
            let kinds: Vec<Kind> = [Kind::Pointer].into_iter().chain(proc.kinds(&saved)).map(stored).collect();
            let placement = Placement::new(&kinds, NEXT);
            let cleanup = (!proc.blocks[*exit].only_exits()).then_some(*exit);
            let shape =
                module.shapes.push(placement.shape(if cleanup.is_some() { Role::CleanupFrame } else { Role::Plain }));
            points.push(Point { block, saved, placement, shape, results: results.clone(), next: *next, cleanup });
        }
        points
    }

    pub fn save(&self, code: &mut Builder, point: &Point, next: Operand) -> Operand {
        let mut words = vec![next];
        for &local in &point.saved {
            let by_identity = code.proc.locals[local] == Kind::Node && self.find_node.is_some();
            words.push(if by_identity { code.load(Kind::I64, local.into(), IDENTITY) } else { local.into() });
        }
        code.allocate(point.shape, point.placement.fill(&words))
    }

    /// Adds the resumers to the module, and gives back the procedure itself.
    pub fn finish(&self, mut code: Builder, points: &[Point], module: &mut Module) -> Proc {
        let params = code.locals(&[Kind::Pointer, Kind::I64]);
        let entries: Vec<BlockId> = points.iter().map(|point| self.restore(&mut code, point, &params)).collect();
        let mut add_resumer = |proc: &Proc, entry: BlockId, points: &[Point]| {
            let mut resumer = extract(proc, entry, &params);
            tidy(&mut resumer);
            let resumer = module.procs.push(resumer);
            for point in points.iter() {
                module.shapes[point.shape].code = Some(resumer);
            }
        };
        if overlap_little(&code.proc, &entries) {
            entries.iter().zip(points.chunks(1)).for_each(|(&entry, point)| add_resumer(&code.proc, entry, point));
        } else {
            let entry = code.block();
            code.current = entry;
            let shape = code.load(Kind::I32, params[0].into(), SHAPE);
            let index = code.op(Op::I32Sub, &[shape, Operand::I32(points[0].shape.0)]);
            code.end(Term::Switch(index, entries));
            add_resumer(&code.proc, entry, points);
        }
        tidy(&mut code.proc);
        code.proc
    }

    fn restore(&self, code: &mut Builder, point: &Point, params: &[Local]) -> BlockId {
        let (entry, frame) = (code.block(), params[0].into());
        code.current = entry;
        let words: Vec<Operand> =
            point.placement.words.iter().map(|&(kind, at)| code.field(kind, frame, point.shape, at)).collect();
        if self.pops {
            code.set_register(FRAMES, words[0]);
        }
        for (&local, &word) in point.saved.iter().zip(&words[1..]) {
            let value = match self.find_node {
                Some(find) if code.proc.locals[local] == Kind::Node => {
                    let node = code.call(find, vec![word], &[Kind::I64])[0];
                    code.narrow(Kind::Node, node)
                }
                _ => word,
            };
            code.push(Inst::Copy(local, value));
        }
        if let Some(cleanup) = point.cleanup {
            let (mode, normal) = (code.register(Kind::I32, MODE), code.block());
            code.end_and_enter(Term::Branch(mode, cleanup, normal), normal);
        }
        let results = code.unpack(&code.proc.kinds(&point.results), params[1].into());
        code.assign(&point.results, &results);
        code.end(Term::Jump(point.next));
        entry
    }
}

/// Whether a resumer for each entry would together be no larger than about twice the procedure.
fn overlap_little(proc: &Proc, entries: &[BlockId]) -> bool {
    let mut budget = 2 * proc.size() as isize + 64;
    if entries.len() > 2000 {
        return false;
    }
    for &entry in entries {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![entry]);
        while let Some(block) = pending.pop() {
            budget -= proc.blocks[block].insts.len() as isize + 1;
            if budget < 0 {
                return false;
            }
            for next in proc.blocks[block].term.successors() {
                if seen.insert(next) {
                    pending.push(next);
                }
            }
        }
    }
    true
}
