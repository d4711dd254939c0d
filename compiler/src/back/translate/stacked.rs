//! A handler with a [stack](super::stacks) and no node. One small block has its variables and the place of its stack,
//! and is each of its resumptions in turn, so an operation allocates nothing.

use super::clauses::Handler;
use super::handlers::Fields;
use super::procedure::{Destination, ProcTranslator, Ready};
use super::resumers::when_shape;
use super::stacks::Driven;
use crate::abi::Support;
use crate::abi::layout::{
    CAPTURES, CODE, CODE_OF_CLAUSES, COUNT, MODE, PASSING_HANDLER, PASSING_STACK, RUNNING_HANDLER, SHAPE, STACK,
    VARIABLES,
};
use crate::back::control::Transfer;
use crate::back::ir::{Call, Callee, Inst, Kind, Op, Operand, Proc, ProcId, Role, Shape, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Capture, FlowNode, Strategy};
use crate::core::analysis;
use crate::core::{Clause, Expr, Handle};

/// A clause that an operation suspends to.
type Suspended<'a> = (analysis::Op, &'a Clause, Strategy);

impl<'a> ProcTranslator<'a, '_> {
    pub fn handle_stacked(&mut self, handle: &'a Handle) -> Ready {
        let Fields { environment, for_clauses, params, kinds, values } = self.handler_fields(handle);
        let (plan, placement) = (self.cx.plan, Placement::new(&kinds, VARIABLES));
        let (shape, words) = (self.cx.module.shapes.push(placement.shape(Role::Stacked)), placement.words.clone());
        let is_symmetric = plan.handler(handle).capture == Some(Capture::Symmetric);
        let driver = (!is_symmetric).then(|| self.cx.module.procs.push(Proc::default()));
        let handler = Handler { handle, environment, for_clauses, params, words, entries: Vec::new(), shape, driver };

        let mut clauses: Vec<Suspended> = Vec::new();
        for (clause, strategy) in plan.clauses(handle).into_iter().filter(|(clause, _)| !clause.is_retired()) {
            let op = analysis::Op::answered_by(handle, clause);
            if plan.stacks.suspending.contains(&op) && clauses.iter().all(|&(other, ..)| other != op) {
                clauses.push((op, clause, strategy));
            }
        }
        let body = self.handled_body(&handler);
        let mut code = vec![Some(self.cx.module.procs.push(body))];
        match driver {
            Some(driver) => self.cx.module.procs[driver] = self.stacked_driver(&handler, driver, &clauses),
            None => code.extend(self.symmetric_code(&handler, &clauses)),
        }
        let shapes = code.into_iter().map(|code| self.cx.module.shapes.push(Shape { code, ..Shape::default() }).0);
        let code = Operand::I32(shapes.min().unwrap_or_default());

        let (started, after) = (self.code.locals(&[Kind::Pointer, Kind::I64]), self.code.block());
        let allocate = |body: &mut Self, values: &[Operand]| {
            body.code.allocate(shape, [vec![(CODE, code)], placement.fill(values)].concat())
        };
        self.where_body_is_resumption(&handler, |body| {
            let block = allocate(body, &body.without_those_of_body(&handler, &values));
            let value = body.adopt_stack(block);
            body.code.assign(&started, &[block, value]);
            body.code.end(Term::Jump(after));
        });
        let block = allocate(self, &values);
        let address = self.address(block);
        self.runtime(Support::TakeStack, &[address]);
        self.code.assign(&started, &[block, Operand::I64(0)]);
        self.code.enter(after);
        let call = self.drive(driver, started[0].into(), started[1].into());
        Ready { call, result: handle.answer, facts: plan.facts(&FlowNode::Handler(handle.id())) }
    }

    /// A body that only calls a shallow resumption needs no new stack. `adopt` follows that call, and ends the block.
    fn where_body_is_resumption(&mut self, handler: &Handler<'a>, mut adopt: impl FnMut(&mut Self)) {
        let ([], Expr::Apply { callee, args, .. }) = handler.handle.body.split_tail() else { return };
        let (function, args) = (self.vars[callee][0], self.atoms(args));
        let mut resumers = self.cx.resumers_of(self.source.vars[*callee].ty);
        // Only the stack of a symmetric handler expects to be switched to.
        resumers.retain(|resumer| resumer.is_shallow && (resumer.is_symmetric || handler.driver.is_some()));
        for resumer in resumers {
            let other = when_shape(&mut self.code, function, resumer.shape);
            self.code.call(resumer.proc, [&[function], &args[..]].concat(), &[]);
            adopt(self);
            self.code.current = other;
        }
    }

    fn without_those_of_body(&self, handler: &Handler, values: &[Operand]) -> Vec<Operand> {
        let mut values = values.to_vec();
        for index in handler.environment.stored_words(|var| !handler.for_clauses.contains(&var)) {
            values[index] = handler.words[index].0.zero();
        }
        values
    }

    fn stacked_driver(&mut self, handler: &Handler<'a>, driver: ProcId, clauses: &[Suspended<'a>]) -> Proc {
        let suspensions = Vec::from_iter(clauses.iter().map(|&(op, ..)| self.cx.suspension(op)));
        let mut body = self.nested("handler", handler.handle.answer);
        let tags = Vec::from_iter(suspensions.iter().map(|suspension| suspension.tag));
        let Driven { handler: block, result, arms } = body.start_driver(driver, &tags);
        body.finish_stacked(handler, block, result);
        for ((&suspended, suspension), arm) in clauses.iter().zip(suspensions).zip(arms) {
            let (carried, stack) = body.receive_in(arm, suspension.tag);
            body.park(block, stack);
            let args = body.arguments(&suspension, carried);
            body.stacked_clause(handler, suspended, block, &args);
        }
        body.code.proc
    }

    /// What finishes a symmetric handler, and then its clause for each symmetric operation of the module.
    fn symmetric_code(&mut self, handler: &Handler<'a>, clauses: &[Suspended<'a>]) -> Vec<Option<ProcId>> {
        let mut body = self.nested("return", handler.handle.answer);
        let (block, result) = (body.code.param(Kind::Pointer), body.code.param(Kind::I64));
        body.finish_stacked(handler, block, result);
        let finish = body.code.proc;
        let mut code = vec![Some(self.cx.module.procs.push(finish))];
        for op in &self.cx.plan.stacks.symmetric {
            code.push(clauses.iter().find(|(own, ..)| own == op).map(|&suspended @ (_, clause, _)| {
                let mut body = self.clause_body(handler, clause);
                let (block, kinds) = (body.code.param(Kind::Pointer), body.all_kinds(&clause.params));
                let args = body.code.params(&kinds);
                body.stacked_clause(handler, suspended, block, &args);
                let proc = body.code.proc;
                self.cx.module.procs.push(proc)
            }));
        }
        self.cx.module.stacks.symmetric_clauses.extend(code[1..].iter().flatten());
        code
    }

    /// Runs the clause for the symmetric operation with this index, and gives the call that follows it.
    pub fn call_symmetric_clause(&mut self, index: u32, args: Vec<Operand>) -> Call {
        let block = self.code.register(Kind::I32, RUNNING_HANDLER);
        let (stack, code) = (self.code.load(Kind::I32, block, STACK), self.code.load(Kind::I32, block, CODE));
        self.code.set_register(PASSING_STACK, stack);
        self.code.set_register(PASSING_HANDLER, block);
        self.code.increment(Kind::I32, block, COUNT);
        let (clause, result) =
            (self.code.op(Op::I32Add, &[code, Operand::I32(CODE_OF_CLAUSES + index)]), self.code.local(Kind::I64));
        let call = self.code.call_here(Callee::Indirect(clause), [vec![block], args].concat());
        self.code.push(Inst::Call(call, vec![result]));
        self.control(Transfer::EndTurn, &[result.into()])
    }

    /// Follows the end of the body, whether it has returned or unwound.
    fn finish_stacked(&mut self, handler: &Handler<'a>, block: Operand, result: Operand) {
        self.bind_node(handler, block);
        self.catch(handler.handle, None, &Destination::Return, |body| {
            let (mode, returned) = (body.code.register(Kind::I32, MODE), body.code.block());
            let unwinds = body.unwinding_block();
            body.code.end_and_enter(Term::Branch(mode, unwinds, returned), returned);
            let kinds = body.cx.layouts.kinds(handler.handle.body_type);
            body.code.unpack(&kinds, result)
        });
    }

    fn stacked_clause(
        &mut self,
        handler: &Handler<'a>,
        (_, clause, strategy): Suspended<'a>,
        block: Operand,
        args: &[Operand],
    ) {
        self.bind(&clause.params, args);
        self.bind_variables_from(handler, block);
        let mut resumption = Operand::I32(0);
        if let Strategy::Capture(_) = strategy {
            let shape = self.define_resumer(handler, clause);
            self.code.store(block, SHAPE, Operand::I32(shape.0));
            resumption = block;
        }
        if self.cx.options.check_heap {
            self.code.increment(Kind::I64, Operand::I32(0), CAPTURES);
        }
        self.vars.extend(clause.resumption.map(|var| (var, vec![resumption])));
        self.block(&clause.body, &Destination::Return);
    }
}
