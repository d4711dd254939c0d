//! Recursion as loops: a procedure's tail calls of itself, and those whose result only goes into a new block that is
//! then returned (tail recursion modulo a constructor). There the block is made first, with a hole for the result.
//!
//! ```text
//! b0: ..                              =>  b1: ..
//!     p2 = call doubled(rest)                 p3 = new Cons {head, tail: 0w}
//!     p3 = new Cons {head, tail: p2}          store [hole] p3
//!     return p3                               hole = address of p3's tail
//!                                             p0 = rest
//!                                             jump b1
//! ```

use crate::back::ir::{
    Block, BlockId, Builder, Call, Callee, ENTRY, Inst, Kind, Local, Module, Op, Operand, Proc, ProcId, Term,
};

/// `may_be_copied` says that a captured frame could be resumed twice, and so fill one hole twice.
pub fn make_loops(module: &mut Module, fill_holes: bool, may_be_copied: bool) {
    for id in module.procs.ids() {
        make_loop(id, &mut module.procs[id], fill_holes, may_be_copied);
    }
}

fn make_loop(id: ProcId, proc: &mut Proc, fill_holes: bool, may_be_copied: bool) {
    let calls_self = |call: &Call| matches!(call.callee, Callee::Direct(callee) if callee == id);
    if !proc.calls().any(|(call, _)| calls_self(call)) {
        return;
    }
    let prevents_holes = |block: &Block| match &block.term {
        Term::TailCall(call) => !calls_self(call),
        Term::Invoke { .. } => may_be_copied,
        _ => false,
    };
    let fill_holes = fill_holes && proc.results == [Kind::Pointer] && !proc.blocks.values().any(prevents_holes);

    let mut code = Builder::extend(std::mem::take(proc));
    let head = code.current;
    code.proc.blocks[head] = std::mem::take(&mut code.proc.blocks[ENTRY]);
    let blocks: Vec<BlockId> = code.proc.blocks.ids().collect();
    let hole_calls: Vec<HoleCall> =
        blocks.iter().filter(|_| fill_holes).filter_map(|&at| hole_call(&code.proc, at, &calls_self)).collect();
    code.current = ENTRY;
    let chain = (!hole_calls.is_empty()).then(|| Chain::start(&mut code));
    code.end(Term::Jump(head));

    let params = code.proc.params.clone();
    for HoleCall { block, kept, call, building, hole } in hole_calls {
        let Some(chain) = chain else { break };
        code.reopen(block);
        code.proc.blocks[block].insts.truncate(kept);
        let new = building[building.len() - 1].targets()[0].into();
        for inst in building {
            code.push(inst);
        }
        let next_hole = code.op(Op::I32Add, &[new, Operand::I32(hole)]);
        chain.fill(&mut code, new);
        code.push(Inst::Copy(chain.hole, next_hole));
        code.assign(&params, &call.args);
        code.end(Term::Jump(head));
    }
    for block in blocks {
        match (code.reopen(block), chain) {
            (Term::TailCall(call), _) if calls_self(&call) => {
                code.assign(&params, &call.args);
                code.end(Term::Jump(head));
            }
            (Term::Return(words), Some(chain)) => {
                chain.fill(&mut code, words[0]);
                code.end(Term::Return(vec![chain.first.into()]));
            }
            (term, _) => code.end(term),
        }
    }
    *proc = code.proc;
    super::tidy::tidy(proc);
}

/// What has been built so far. `hole` is 0 until there is something.
#[derive(Clone, Copy)]
struct Chain {
    first: Local,
    hole: Local,
}

impl Chain {
    fn start(code: &mut Builder) -> Self {
        let chain = Chain { first: code.local(Kind::Pointer), hole: code.local(Kind::I32) };
        code.assign(&[chain.first, chain.hole], &[Operand::I32(0); 2]);
        chain
    }

    fn fill(self, code: &mut Builder, value: Operand) {
        let (empty, after) = (code.when(self.hole.into()), code.block());
        code.store(self.hole.into(), 0, value);
        code.end_and_enter(Term::Jump(after), empty);
        code.push(Inst::Copy(self.first, value));
        code.enter(after);
    }
}

struct HoleCall {
    block: BlockId,
    /// How many instructions come before the call.
    kept: usize,
    call: Call,
    /// What came after it. The last makes the block, now with 0 at the offset `hole`.
    building: Vec<Inst>,
    hole: u32,
}

fn hole_call(proc: &Proc, id: BlockId, calls_self: &impl Fn(&Call) -> bool) -> Option<HoleCall> {
    let block = &proc.blocks[id];
    let (kept, call, results, rest, term) = match &block.term {
        Term::Invoke { call, results, next, exit, .. } if proc.blocks[*exit].only_exits() => {
            (block.insts.len(), call, results, &proc.blocks[*next].insts[..], &proc.blocks[*next].term)
        }
        term => block.insts.iter().enumerate().rev().find_map(|(index, inst)| match inst {
            Inst::Call(call, results) => Some((index, call, results, &block.insts[index + 1..], term)),
            _ => None,
        })?,
    };
    let (Inst::New { to, shape, fields, at, .. }, before) = rest.split_last()? else { return None };
    let (&[result], Term::Return(returned)) = (&results[..], term) else { return None };
    let can_go_first = |inst: &Inst| {
        let mut reads_result = false;
        inst.for_each_read(&mut |local| reads_result |= local == result);
        !reads_result && inst.is_removable() && !matches!(inst, Inst::Load { .. })
    };
    let mut holes = fields.iter().filter(|(_, value)| *value == result.into());
    let (&(hole, _), None) = (holes.next()?, holes.next()) else { return None };
    (calls_self(call) && *returned == [(*to).into()] && before.iter().all(can_go_first)).then(|| {
        let fields = fields
            .iter()
            .map(|&(offset, value)| (offset, if offset == hole { Operand::I32(0) } else { value }))
            .collect();
        let building = [before, &[Inst::New { to: *to, shape: *shape, fields, reuse: None, at: at.clone() }]].concat();
        HoleCall { block: id, kept, call: call.clone(), building, hole }
    })
}
