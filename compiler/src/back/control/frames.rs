//! Frames in the heap, for `bubble` and `cps`: what a call's continuation needs, and the code that resumes it.
//!
//! A resumer is a copy of the part of its procedure that can follow the call. Where those parts overlap much, one
//! resumer serves all the calls, so that code at most grows by a constant factor.

use rustc_hash::FxHashSet;

use crate::abi::Support;
use crate::abi::layout::{FRAMES, IDENTITY, MODE, NEXT, SHAPE};
use crate::back::improve::tidy::{extract, tidy};
use crate::back::ir::graph::liveness;
use crate::back::ir::{
    BlockId, Builder, Callee, ENTRY, Inst, Kind, Local, Module, Op, Operand, Proc, ProcId, Role, ShapeId, Term,
};
use crate::back::layout::Placement;
use crate::base::order::Order;

/// About the size of the two ways into a procedure that is its own resumer, but for their arguments.
const ENTRANCES: usize = 4;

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

impl Point {
    pub fn has_cleanup(&self) -> bool {
        self.cleanup.is_some()
    }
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
            let Term::Invoke { call, results, next, exit, .. } = &code.term else { continue };
            let mut saved: Vec<Local> =
                live[*next].iter().filter(|local| !results.contains(local)).chain(&live[*exit]).copied().collect();
            saved.order();
            saved.dedup();
            let stored = |kind| if kind == Kind::Node && self.find_node.is_some() { Kind::I64 } else { kind };
            let kinds: Vec<Kind> = [Kind::Pointer].into_iter().chain(proc.kinds(&saved)).map(stored).collect();
            let placement = Placement::new(&kinds, NEXT);
            let cleanup = (!proc.blocks[*exit].only_exits()).then_some(*exit);
            let shape =
                module.shapes.push(placement.shape(if cleanup.is_some() { Role::CleanupFrame } else { Role::Plain }));
            module.frames.push((shape, call.at.clone()));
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
            let entry = by_shape(&mut code, params[0], points, entries);
            add_resumer(&code.proc, entry, points);
        }
        tidy(&mut code.proc);
        code.proc
    }

    /// The same with no copy, unless that would be tiny: one procedure starts afresh if its frame is 0, and else resumes.
    pub fn finish_small(&self, mut code: Builder, points: &[Point], module: &mut Module) -> Proc {
        let following = Vec::from_iter(points.iter().flat_map(|point| [Some(point.next), point.cleanup]).flatten());
        if size_from(&code.proc, &following) <= ENTRANCES + 2 * code.proc.params.len() {
            return self.finish(code, points, module);
        }
        let (own, extra) = (code.proc.params.clone(), code.locals(&[Kind::Pointer, Kind::I64]));
        let entries = points.iter().map(|point| self.restore(&mut code, point, &extra)).collect();
        let (resumes, start) = (by_shape(&mut code, extra[0], points, entries), code.block());
        code.proc.blocks[start].term = Term::Branch(extra[0].into(), resumes, ENTRY);
        let mut shared = extract(&code.proc, start, &[&own[..], &extra].concat());
        tidy(&mut shared);
        let (kinds, shared) = (shared.kinds(&shared.params), module.procs.push(shared));
        let entrance = |given: std::ops::Range<usize>| {
            let mut entrance = Builder::new(String::new(), code.proc.results.clone());
            let argument = |(index, &kind): (usize, &Kind)| {
                if given.contains(&index) { entrance.param(kind) } else { kind.zero() }
            };
            let args = kinds.iter().enumerate().map(argument).collect();
            entrance.end(Term::TailCall(entrance.call_here(Callee::Direct(shared), args)));
            entrance.proc
        };
        let resumer = module.procs.push(entrance(own.len()..kinds.len()));
        points.iter().for_each(|point| module.shapes[point.shape].code = Some(resumer));
        entrance(0..own.len())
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

/// A block that goes on to the entry for this frame.
fn by_shape(code: &mut Builder, frame: Local, points: &[Point], entries: Vec<BlockId>) -> BlockId {
    if let [only] = entries[..] {
        return only;
    }
    let entry = code.block();
    code.current = entry;
    let shape = code.load(Kind::I32, frame.into(), SHAPE);
    let index = code.op(Op::I32Sub, &[shape, Operand::I32(points[0].shape.0)]);
    code.end(Term::Switch(index, entries));
    entry
}

/// Of all the blocks that these lead to.
fn size_from(proc: &Proc, starts: &[BlockId]) -> usize {
    let (mut seen, mut pending, mut size) = (FxHashSet::default(), starts.to_vec(), 0);
    while let Some(block) = pending.pop() {
        if seen.insert(block) {
            size += proc.blocks[block].insts.len() + 1;
            pending.extend(proc.blocks[block].term.successors());
        }
    }
    size
}

/// Whether a resumer for each entry would together be no larger than about twice the procedure.
fn overlap_little(proc: &Proc, entries: &[BlockId]) -> bool {
    let within = |budget: usize, &entry: &BlockId| budget.checked_sub(size_from(proc, &[entry]));
    entries.len() <= 2000 && entries.iter().try_fold(2 * proc.size() + 64, within).is_some()
}
