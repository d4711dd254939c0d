//! `suspend` at the operation and `resume` in the handler, as one would write them by hand.
//!
//! ```text
//! perform yield(x)           =>  invoke suspend $Yield.yield(i0) to b1 or b2
//!
//! handle walk(tree) with {   =>  proc handler(p0, c1) {
//!   yield(x) -> k => ..          b0: resume(c1) on $done b1, on $Yield.yield b2
//! }                              b1: i2, c3 = receive; the return clause
//!                                b2: i4, c5 = receive; the clause, with p0 as `k`
//! ```
//!
//! Memory cannot hold a continuation, so each stack has a place in a table, and the handler's block has the number of
//! that. A stack never returns, since wasmtime would never free it: it suspends with `$done`, and goes back to a pool.
//! This file has what [stacked](super::stacked) handlers share with [those that have nodes](super::drivers).

use super::procedure::{ProcTranslator, Ready};
use super::translator::{Suspension, Translator};
use crate::abi::layout::{HANDED_STACK, HANDED_VALUE, HANDING_OVER, MODE, PASSING_STACK, RUNNING_HANDLER, STACK};
use crate::abi::{Prim, Support};
use crate::back::control::Transfer;
use crate::back::ir::{self, BlockId, Builder, Call, Callee, Inst, Kind, Op, Operand, ProcId, TagId, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode};
use crate::core::Perform;
use crate::core::analysis;

/// A body has returned or unwound, with this packed result.
const DONE: TagId = TagId(0);
/// The same for the clause of a symmetric handler.
const STEP_DOWN: TagId = TagId(1);
const MAX_CARRIED: usize = 16;

impl Translator<'_> {
    pub fn declare_stacks(&mut self) {
        let plan = self.plan;
        for (id, name) in [(DONE, "done"), (STEP_DOWN, "step_down")] {
            assert_eq!(self.module.stacks.tags.push((name.into(), vec![Kind::I64])), id);
        }
        let results = plan.stacks.suspending.iter().map(|op| op.declaration(self.program).result);
        let has_results = !self.layouts.all_kinds(results).is_empty();
        self.module.stacks.wakes_with = match () {
            _ if plan.stacks.is_symmetric() => vec![Kind::I64, Kind::Continuation],
            _ if plan.stacks.are_stacked && !has_results => Vec::new(),
            _ => vec![Kind::I64],
        };
        if plan.has_switches {
            let mut code = Builder::new("link.stack".into(), Vec::new());
            let woken_with = code.params(&self.module.stacks.wakes_with);
            let value = wake(&mut code, &woken_with);
            code.call(self.support(Support::StackWorker), vec![value], &[Kind::I64]);
            self.module.stacks.worker = Some(self.module.procs.push(code.proc));
        }
        if plan.stacks.are_stacked {
            self.declare_resumers();
        }
    }

    /// An operation that may be for a handler further out gets a tag for each clause, so the engine passes all others.
    pub fn suspension(&mut self, op: analysis::Op) -> Suspension {
        if let Some(known) = self.suspensions.get(&op) {
            return known.clone();
        }
        let operation = op.declaration(self.program);
        let mut kinds = self.layouts.all_kinds(operation.params.iter().map(|param| param.ty));
        let placement = (kinds.len() > MAX_CARRIED).then(|| Placement::new(&std::mem::take(&mut kinds), 0));
        let area = placement.map(|placement| (self.reserve(placement.end), placement));
        let name = format!("{}.{}", self.program.effects[op.channel.effect].name, operation.name);
        let suspension = Suspension { tag: self.module.stacks.tags.push((name, kinds)), area };
        if self.plan.stacks.suspending.contains(&op) {
            self.suspensions.insert(op, suspension.clone());
        }
        suspension
    }
}

/// Gives the packed value that a stack has woken with, once the stack that switched to it is in the table.
fn wake(code: &mut Builder, woken_with: &[Operand]) -> Operand {
    if let [_, previous] = *woken_with {
        let place = code.register(Kind::I32, PASSING_STACK);
        code.op(Op::Park, &[place, previous]);
    }
    woken_with.first().copied().unwrap_or(Operand::I64(0))
}

/// The start of a procedure that runs a handler's stack.
pub struct Driven {
    pub handler: Operand,
    /// The packed result of the body, in the current block.
    pub result: Operand,
    /// One for each tag.
    pub arms: Vec<BlockId>,
}

impl ProcTranslator<'_, '_> {
    pub fn suspend_at(&mut self, perform: &Perform) -> Ready {
        let (op, args) = (analysis::Op::of(perform), self.atoms(&perform.args));
        let call = match self.cx.plan.stacks.symmetric.get_index_of(&op) {
            Some(index) => self.call_symmetric_clause(index as u32, args),
            None => {
                let suspension = self.cx.suspension(op);
                self.suspend(&suspension, args)
            }
        };
        let facts = self.cx.plan.facts(&FlowNode::Operation(op)).without(Behaviour::PERFORMS);
        Ready { call, result: op.declaration(self.cx.program).result, facts }
    }

    pub fn suspend(&mut self, Suspension { tag, area }: &Suspension, mut args: Vec<Operand>) -> Call {
        if let Some((area, placement)) = area {
            let fields = placement.fill(&std::mem::take(&mut args));
            fields.into_iter().for_each(|(offset, arg)| self.code.store(*area, offset, arg));
        }
        self.code.call_here(Callee::Suspend(*tag), args)
    }

    /// Makes a `suspend` or a `switch` with no test of the mode after it.
    pub fn sleep(&mut self, callee: Callee, args: Vec<Operand>) -> Operand {
        let woken_with = self.code.locals(&self.cx.module.stacks.wakes_with);
        self.code.push(Inst::Call(self.code.call_here(callee, args), woken_with.clone()));
        wake(&mut self.code, &ir::operands(&woken_with))
    }

    fn with_value(&self, value: Operand, stack: Operand) -> Vec<Operand> {
        if self.cx.module.stacks.wakes_with.is_empty() { vec![stack] } else { vec![value, stack] }
    }

    /// Ends the block, and gives the arms.
    fn resume(&mut self, args: Vec<Operand>, tags: &[TagId], symmetric: bool) -> Vec<BlockId> {
        let blocks = Vec::from_iter(tags.iter().map(|_| self.code.block()));
        let arms = tags.iter().copied().zip(blocks.iter().copied()).collect();
        self.code.end(Term::Resume { call: self.code.call_here(Callee::Resume, args), arms, symmetric });
        blocks
    }

    /// Goes on in an arm, with what its tag carries and the continuation.
    pub fn receive_in(&mut self, arm: BlockId, tag: TagId) -> (Vec<Operand>, Operand) {
        self.code.current = arm;
        let (carried, stack) =
            (self.code.locals(&self.cx.module.stacks.tags[tag].1), self.code.local(Kind::Continuation));
        self.code.push(Inst::Receive([&carried[..], &[stack]].concat()));
        (ir::operands(&carried), stack.into())
    }

    pub fn arguments(&mut self, suspension: &Suspension, carried: Vec<Operand>) -> Vec<Operand> {
        let Some((area, placement)) = &suspension.area else { return carried };
        placement.words.iter().map(|&(kind, offset)| self.code.take(kind, *area, offset)).collect()
    }

    /// To let go of the handler resumes its stack from the table, so that must come after this.
    pub fn park(&mut self, handler: Operand, stack: Operand) {
        let place = self.code.load(Kind::I32, handler, STACK);
        self.code.op(Op::Park, &[place, stack]);
        self.code.op(Op::KeepAlive, &[handler]);
    }

    /// A call that resumes a handler's stack. Only a symmetric handler has no `driver`.
    pub fn drive(&mut self, driver: Option<ProcId>, handler: Operand, value: Operand) -> Call {
        let Some(driver) = driver else { return self.control(Transfer::GiveTurn, &[handler, value]) };
        let place = self.code.load(Kind::I32, handler, STACK);
        let stack = self.code.op(Op::Unpark, &[place]);
        self.drive_with(driver, handler, value, stack)
    }

    pub fn drive_with(&mut self, driver: ProcId, handler: Operand, value: Operand, stack: Operand) -> Call {
        self.code.call_here(Callee::Direct(driver), [vec![handler], self.with_value(value, stack)].concat())
    }

    /// Makes this procedure the `driver` of a handler, as far as where its body has ended and its stack is gone.
    pub fn start_driver(&mut self, driver: ProcId, tags: &[TagId]) -> Driven {
        let handler = self.code.param(Kind::Pointer);
        let has_value = !self.cx.module.stacks.wakes_with.is_empty();
        let args = self.code.params(&[Kind::I64, Kind::Continuation][usize::from(!has_value)..]);
        let mut arms = self.resume(args, &[&[DONE], tags].concat(), false);
        let (carried, stack) = self.receive_in(arms.remove(0), DONE);
        self.park(handler, stack);
        if self.cx.plan.has_hand_overs {
            let is_handed = self.code.mode_is(HANDING_OVER);
            let has_ended = self.code.when(is_handed);
            let value = self.adopt_stack(handler);
            let call = self.drive(Some(driver), handler, value);
            self.code.end_and_enter(Term::TailCall(call), has_ended);
        }
        self.code.store(handler, STACK, Operand::I32(0));
        Driven { handler, result: carried[0], arms }
    }

    /// Gives a handler the stack that a shallow resumption has handed over, and gives the value for that.
    pub fn adopt_stack(&mut self, handler: Operand) -> Operand {
        self.code.set_register(MODE, Operand::I32(0));
        let place = self.code.register(Kind::I32, HANDED_STACK);
        self.code.store(handler, STACK, place);
        self.code.register(Kind::I64, HANDED_VALUE)
    }

    /// Nothing for a primitive that is not about stacks.
    pub fn stack_prim(&mut self, prim: Prim, args: &[Operand]) -> Option<Vec<Operand>> {
        Some(vec![match prim {
            Prim::NewStack => {
                let (place, stack) = (self.code.narrow(Kind::I32, args[0]), self.code.op(Op::NewStack, &[]));
                self.code.op(Op::Park, &[place, stack]);
                return Some(Vec::new());
            }
            Prim::GrowStacks => {
                let before = self.code.op(Op::GrowStacks, &[]);
                self.code.op(Op::I32Ne, &[before, Operand::I32(u32::MAX)])
            }
            Prim::Finish => self.sleep(Callee::Suspend(DONE), args.to_vec()),
            Prim::StepDown => self.sleep(Callee::Suspend(STEP_DOWN), args.to_vec()),
            Prim::Resume | Prim::ResumeAny | Prim::SwitchTo => {
                let place = self.code.narrow(Kind::I32, args[0]);
                let stack = self.code.op(Op::Unpark, &[place]);
                let args = self.with_value(args[1], stack);
                match prim {
                    Prim::Resume => self.resume_alone(args, place),
                    Prim::ResumeAny => self.resume_any(args),
                    _ => self.sleep(Callee::Switch, args),
                }
            }
            _ => return None,
        }])
    }

    fn resume_alone(&mut self, args: Vec<Operand>, place: Operand) -> Operand {
        let arm = self.resume(args, &[DONE], false)[0];
        let (carried, stack) = self.receive_in(arm, DONE);
        self.code.op(Op::Park, &[place, stack]);
        carried[0]
    }

    fn resume_any(&mut self, args: Vec<Operand>) -> Operand {
        let (tags, result, after) = ([DONE, STEP_DOWN], self.code.local(Kind::I64), self.code.block());
        for (arm, tag) in self.resume(args, &tags, true).into_iter().zip(tags) {
            let (carried, stack) = self.receive_in(arm, tag);
            if tag == DONE {
                let handler = self.code.register(Kind::I32, RUNNING_HANDLER);
                self.park(handler, stack);
            } else {
                let place = self.code.register(Kind::I32, PASSING_STACK);
                self.code.op(Op::Park, &[place, stack]);
            }
            self.code.assign(&[result], &carried);
            self.code.enter(after);
        }
        result.into()
    }
}
