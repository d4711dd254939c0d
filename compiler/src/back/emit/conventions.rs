//! How arguments go and results come back. Code in the function table, and all that is tied to it by tail calls, returns
//! one `I64` with any further words in registers. Everything else returns its words as they are. Arguments beyond the
//! most that engines allow go through static memory.
//!
//! ```text
//! f1, i2 = invoke *w0(p0) to b1 or b2  =>      i3 = call *w0(p0)
//!                                              branch [mode] b2 b3
//!                                          b3: f1 = f64_reinterpret_i64 i3
//!                                              i2 = load [extra_values]
//!                                              jump b1
//! ```

use ena::unify::{InPlaceUnificationTable, UnifyKey};

use crate::abi::engines::MAX_PARAMS;
use crate::abi::layout::MODE;
use crate::back::ir::{
    Access, Builder, Call, Callee, ENTRY, Inst, Kind, Local, Module, Op, Operand, ProcId, Stage, Static, Term,
};
use crate::base::arena::Arena;

impl UnifyKey for ProcId {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        ProcId(index)
    }

    fn tag() -> &'static str {
        "ProcId"
    }
}

/// Leaves no `Invoke` and no `Exit`, and every call with its callee's own results.
pub fn apply(module: &mut Module) {
    wrap_exports(module);
    let packs = packing(module);
    let results: Arena<ProcId, Vec<Kind>> =
        module.procs.iter().map(|(id, proc)| if packs[id] { vec![Kind::I64] } else { proc.results.clone() }).collect();
    let results_of = |call: &Call| match call.callee {
        Callee::Direct(callee) | Callee::Control(callee) => &results[callee],
        Callee::Indirect(_) | Callee::Raw(_) => &[Kind::I64][..],
        Callee::Suspend(_) | Callee::Switch | Callee::Resume => &module.stacks.wakes_with,
    };
    for id in module.procs.ids() {
        if module.procs[id].import.is_some() {
            continue;
        }
        let mut code = Builder::extend(std::mem::take(&mut module.procs[id]));
        // Gives the packed result, if there is one to unpack.
        let make_call = |code: &mut Builder, call: Call, targets: &[Local]| {
            let packed = (results_of(&call) != code.proc.kinds(targets)).then(|| code.locals(results_of(&call)));
            code.push(Inst::Call(call, packed.clone().unwrap_or_else(|| targets.to_vec())));
            packed.and_then(|packed| packed.first().copied())
        };
        let unpack = |code: &mut Builder, packed: Option<Local>, targets: &[Local]| {
            if let Some(packed) = packed {
                let words = code.unpack(&code.proc.kinds(targets), packed.into());
                code.assign(targets, &words);
            }
        };
        for block in code.proc.blocks.ids() {
            let term = code.reopen(block);
            for inst in std::mem::take(&mut code.proc.blocks[block].insts) {
                match inst {
                    Inst::Call(call, targets) => {
                        let packed = make_call(&mut code, call, &targets);
                        unpack(&mut code, packed, &targets);
                    }
                    Inst::Op(Op::KeepAlive, ..) => {}
                    inst => code.push(inst),
                }
            }
            let term = match term {
                Term::Invoke { call, results, next, exit, .. } => {
                    let packed = make_call(&mut code, call, &results);
                    let (mode, returned) = (code.register(Kind::I32, MODE), code.block());
                    code.end_and_enter(Term::Branch(mode, exit, returned), returned);
                    unpack(&mut code, packed, &results);
                    Term::Jump(next)
                }
                Term::Return(words) if packs[id] => Term::Return(vec![code.pack(&words)]),
                Term::Exit => Term::Return(results[id].iter().map(|kind| kind.zero()).collect()),
                term => term,
            };
            code.proc.blocks[code.current].term = term;
        }
        code.proc.results = results[id].clone();
        module.procs[id] = code.proc;
    }
    spill_arguments(module);
    module.stage = Stage::Conventional;
}

/// A callee reads its own before it does anything else, so one area serves every call.
fn spill_arguments(module: &mut Module) {
    let counts =
        module.procs.values().flat_map(|proc| proc.calls().map(|(call, _)| call.args.len()).chain([proc.params.len()]));
    let Some(most) = counts.max().filter(|&most| most > MAX_PARAMS) else { return };
    let base = Operand::Address(module.statics.push(Static::Zeroed(8 * (most - MAX_PARAMS) as u32)));
    let access = Access::Word;
    let stores = |call: &mut Call| {
        let spilled = call.args.split_off(call.args.len().min(MAX_PARAMS)).into_iter().zip((0..).step_by(8));
        spilled.map(move |(value, offset)| Inst::Store { base, offset, access, value })
    };
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        for block in proc.blocks.values_mut() {
            for mut inst in std::mem::take(&mut block.insts) {
                if let Inst::Call(call, _) = &mut inst {
                    block.insts.extend(stores(call));
                }
                block.insts.push(inst);
            }
            if let Term::TailCall(call) = &mut block.term {
                block.insts.extend(stores(call));
            }
        }
        let spilled = proc.params.split_off(proc.params.len().min(MAX_PARAMS)).into_iter().zip((0..).step_by(8));
        let loads = spilled.map(|(to, offset)| Inst::Load { to, base, offset, access, moves: true });
        proc.blocks[ENTRY].insts.splice(..0, loads);
    }
}

fn packing(module: &Module) -> Arena<ProcId, bool> {
    let mut classes = InPlaceUnificationTable::<ProcId>::new();
    for _ in module.procs.ids() {
        classes.new_key(());
    }
    let packed = classes.new_key(());
    module.table().for_each(|proc| classes.union(proc, packed));
    for (id, proc) in module.procs.iter() {
        for (call, _) in proc.calls().filter(|&(_, is_tail)| is_tail) {
            classes.union(id, call.callee.proc().unwrap_or(packed));
            if !matches!(call.callee, Callee::Direct(callee) if module.procs[callee].results == proc.results) {
                classes.union(id, packed);
            }
        }
    }
    module.procs.ids().map(|id| classes.unioned(id, packed)).collect()
}

/// A host gets results as they are.
fn wrap_exports(module: &mut Module) {
    let packs = packing(module);
    for (name, id) in module.exports.iter_mut().filter(|(_, id)| packs[*id]) {
        let proc = &module.procs[*id];
        let mut code = Builder::new(format!("link.{name}"), proc.results.clone());
        let args = code.params(&proc.kinds(&proc.params));
        let results = code.call(*id, args, &proc.results);
        code.end(Term::Return(results));
        *id = module.procs.push(code.proc);
    }
}
