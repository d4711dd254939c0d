//! Stack switching. The code between an operation and its handler needs no change, and translation has put
//! [`suspend` and `resume`](crate::back::translate) at its two ends. This pass is for shallow resumptions, which hand
//! their stack to the nearest caller that has a frame:
//!
//! ```text
//! i1 = invoke k() to b1 or b2, hands over  =>  i1 = invoke k() to b1 or b3
//!                                              b3: branch [mode] == handing_over b4 b2
//!                                              b4: i1 = invoke take_over() to b1 or b2
//! ```

use crate::abi::Support;
use crate::abi::layout::HANDING_OVER;
use crate::back::improve::tidy::extract;
use crate::back::ir::{Builder, Callee, ENTRY, Exits, Module, Term};

/// A shallow resumption returns to the nearest frame without running. That frame calls `take_over` in its place.
pub fn lower(module: &mut Module) {
    let take_over = module.support[&Support::TakeOver];
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        let mut code = Builder::extend(std::mem::take(proc));
        for block in code.proc.blocks.ids() {
            let Term::Invoke { call, results, next, exit, exits: Exits { hands_over: true, .. } } =
                code.proc.blocks[block].term.clone()
            else {
                continue;
            };
            code.at = call.at.clone();
            let (check, takes_over, exits) = (code.block(), code.block(), Exits::default());
            code.reopen(block);
            code.end_and_enter(Term::Invoke { call, results: results.clone(), next, exit: check, exits }, check);
            let handed = code.mode_is(HANDING_OVER);
            code.end_and_enter(Term::Branch(handed, takes_over, exit), takes_over);
            let call = code.call_here(Callee::Control(take_over), Vec::new());
            code.end(Term::Invoke { call, results, next, exit, exits });
        }
        *proc = extract(&code.proc, ENTRY, &code.proc.params);
    }
}
