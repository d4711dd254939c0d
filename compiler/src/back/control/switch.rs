//! Stack switching needs no change to the code between an operation and its handler: the runtime suspends the whole
//! stack (`library/support/control.sg`). All that is left here is the hand-over of shallow resumptions.

use crate::back::improve::tidy::extract;
use crate::back::ir::{Builder, Call, Callee, ENTRY, Exits, Module, ProcId, Term};
use crate::back::runtime::HANDING_OVER;

/// A shallow resumption returns to the nearest frame without running. That frame calls `take_over` in its place.
pub fn lower(module: &mut Module, take_over: ProcId) {
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        let mut code = Builder::extend(std::mem::take(proc));
        for block in code.proc.blocks.ids() {
            let Term::Invoke { call, results, next, exit, exits: Exits { hands_over: true, .. } } =
                code.proc.blocks[block].term.clone()
            else {
                continue;
            };
            let (check, takes_over, exits) = (code.block(), code.block(), Exits::default());
            code.reopen(block);
            code.end_and_enter(Term::Invoke { call, results: results.clone(), next, exit: check, exits }, check);
            let handed = code.mode_is(HANDING_OVER);
            code.end_and_enter(Term::Branch(handed, takes_over, exit), takes_over);
            let call = Call { callee: Callee::Control(take_over), args: Vec::new() };
            code.end(Term::Invoke { call, results, next, exit, exits });
        }
        *proc = extract(&code.proc, ENTRY, &code.proc.params);
    }
}
