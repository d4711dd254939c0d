//! The [stack](super::stacks) of a handler that has a node. Its clauses are procedures of their own, since under `auto`
//! they are also reached by bubbling.

use super::clauses::{Arm, operation};
use super::procedure::{Destination, ProcTranslator, Ready};
use super::stacks::Driven;
use crate::abi::Support;
use crate::abi::layout::{STACK, TARGET};
use crate::back::control::Transfer;
use crate::back::ir::{Callee, Kind, Op, Operand, Proc, ProcId, Term};
use crate::back::options::Lowering;
use crate::back::plan::Behaviour;
use crate::core::analysis;
use crate::core::{Clause, Handle};

impl ProcTranslator<'_, '_> {
    /// Ends what an operation calls once it has found this node. `proc` is the clause.
    pub fn suspend_to(
        &mut self,
        handle: &Handle,
        clause: &Clause,
        proc: ProcId,
        node: Operand,
        args: &[Operand],
    ) -> Arm {
        let op = analysis::Op::answered_by(handle, clause);
        if self.cx.options.lowering == Lowering::Auto {
            let stack = self.code.load(Kind::I32, node, STACK);
            let has_none = self.code.op(Op::I32Eqz, &[stack]);
            let has_one = self.code.when(has_none);
            let kinds = self.all_kinds(&clause.params);
            self.capture_by_runtime(node, &kinds, args, |body, receive| {
                let mut bubbled = body.nested("bubbled", handle.answer);
                let args = [vec![bubbled.code.param(Kind::Pointer)], receive(&mut bubbled.code)].concat();
                bubbled.tail_call(bubbled.code.call_here(Callee::Direct(proc), args));
                let bubbled = bubbled.code.proc;
                body.cx.module.procs.push(bubbled)
            });
            self.code.current = has_one;
        }
        self.code.set_register(TARGET, node);
        let (suspension, result) = (self.cx.suspension(op), operation(self.cx.program, handle, clause).result);
        let call = self.suspend(&suspension, args.to_vec());
        self.call_to(Ready { call, result, facts: Behaviour::UNWINDS }, &Destination::Return);
        Arm { suspension, clause: proc, may_pass: !self.cx.plan.stacks.suspending.contains(&op) }
    }

    /// Makes the procedure `driver`, and gives the one by which the runtime calls it.
    pub fn driver(&mut self, handle: &Handle, driver: ProcId, arms: Vec<Arm>) -> Proc {
        let mut body = self.nested("handler", handle.answer);
        // The later of two arms with one tag is that of the earlier target, which must win.
        let arms = Vec::from_iter(arms.into_iter().rev());
        let tags = Vec::from_iter(arms.iter().map(|arm| arm.suspension.tag));
        let Driven { handler: node, result, arms: blocks } = body.start_driver(driver, &tags);
        let call = body.control(Transfer::Leave, &[node, result]);
        body.tail_call(call);
        for (Arm { suspension, clause, may_pass }, block) in arms.into_iter().zip(blocks) {
            let (carried, stack) = body.receive_in(block, suspension.tag);
            let address = body.address(node);
            if may_pass {
                let target = body.code.register(Kind::I32, TARGET);
                let passes = body.code.op(Op::I32Ne, &[target, address]);
                let is_own = body.code.when(passes);
                let value = body.sleep(Callee::Suspend(suspension.tag), carried.clone());
                let call = body.drive_with(driver, node, value, stack);
                body.code.end_and_enter(Term::TailCall(call), is_own);
            }
            body.park(node, stack);
            body.runtime(Support::Detach, &[address]);
            let args = [vec![node], body.arguments(&suspension, carried)].concat();
            body.tail_call(body.code.call_here(Callee::Direct(clause), args));
        }
        self.cx.module.procs[driver] = body.code.proc;

        let mut entrance = self.nested("drive", handle.answer);
        let (node, value) = (entrance.code.param(Kind::Pointer), entrance.code.param(Kind::I64));
        let call = entrance.drive(Some(driver), node, value);
        entrance.tail_call(call);
        entrance.code.proc
    }
}
