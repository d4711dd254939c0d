//! The clauses that need their resumption, of a handler that has a node. That node becomes the resumption.

use super::clauses::{Handler, operation};
use super::procedure::ProcTranslator;
use crate::abi::Support;
use crate::abi::layout::{BARE_SIZE, RESUMPTION, SHAPE, STACK};
use crate::back::control::Transfer;
use crate::back::ir::{Builder, Kind, Op, Operand, ProcId, Role, Shape, ShapeId, Term};
use crate::back::layout::Placement;
use crate::back::plan::FlowNode;
use crate::core::Clause;

/// Adds the parameters of a clause's procedure after its node, and gives the operation's arguments.
type Receive<'r> = &'r dyn Fn(&mut Builder) -> Vec<Operand>;

impl<'a> ProcTranslator<'a, '_> {
    /// Ends the block. `make` gives a procedure for the runtime to call with the node, and is told how that goes on.
    pub fn capture_by_runtime(
        &mut self,
        node: Operand,
        kinds: &[Kind],
        args: &[Operand],
        make: impl FnOnce(&mut Self, Receive) -> ProcId,
    ) {
        // No code of the program runs before the clause, so the arguments can wait in static memory.
        let placement = Placement::new(kinds, 0);
        let area = self.cx.reserve(placement.end);
        placement.fill(args).into_iter().for_each(|(offset, arg)| self.code.store(area, offset, arg));
        let code = Some(make(self, &|code| {
            code.param(Kind::I64);
            placement.words.iter().map(|&(kind, offset)| code.take(kind, area, offset)).collect()
        }));
        let shape = self.cx.module.shapes.push(Shape { code, ..Shape::default() });
        let call = self.control(Transfer::Capture, &[node, Operand::I32(shape.0)]);
        self.code.end(Term::TailCall(call));
    }

    /// For a clause that may resume, and so leaves the handler in its block.
    pub fn bind_variables_from(&mut self, handler: &Handler<'a>, block: Operand) {
        // A shallow handler is finished with its variables, which may hold the resumption before this one.
        let read = if handler.handle.shallow { Builder::take_and_clear } else { Builder::load };
        self.restore(&handler.environment, |body, _, index| {
            let (kind, offset) = handler.words[index];
            read(&mut body.code, kind, block, offset)
        });
        self.bind_params_from(handler, block, self.defers_may_return(handler));
    }

    pub fn capturing_clause(&mut self, handler: &Handler<'a>, clause: &'a Clause, receive: Receive) -> ProcId {
        let resumption = self.resumption(handler, clause);
        if let (Some(_), Some(var), Some(code)) =
            (handler.driver, clause.resumption, self.cx.module.shapes[resumption].code)
        {
            self.cx.known.insert((self.function, var), code);
        }
        let mut body = self.clause_body(handler, clause);
        body.facts = body.cx.plan.facts(&FlowNode::Resumption(handler.handle.id()));
        let (node, args) = (body.code.param(Kind::Pointer), receive(&mut body.code));
        body.bind(&clause.params, &args);
        body.bind_variables_from(handler, node);
        body.code.store(node, SHAPE, Operand::I32(resumption.0));
        if operation(body.cx.program, handler.handle, clause).multi && body.cx.plan.has_guards() {
            let address = body.address(node);
            body.runtime(Support::FreezeVars, &[address]);
            body.code.op(Op::KeepAlive, &[node]);
        }
        let value = if handler.handle.shallow { body.shed(node, resumption) } else { node };
        body.vars.extend(clause.resumption.map(|resumption| (resumption, vec![value])));
        body.finish_clause(handler.handle, clause)
    }

    /// The resumption that a shallow handler's node has become, as a small block if it needs no more.
    fn shed(&mut self, node: Operand, resumption: ShapeId) -> Operand {
        let code = self.cx.module.shapes[resumption].code;
        let bare = Shape { code, ..Placement::new(&[Kind::Pointer], RESUMPTION).shape(Role::Bare) };
        debug_assert_eq!(bare.size, BARE_SIZE);
        let bare = Operand::I32(self.cx.module.shapes.push(bare).0);
        let value = self.runtime(Support::ShedNode, &[node, bare])[0];
        self.code.narrow(Kind::Pointer, value)
    }

    /// The shape that the node takes when it becomes this clause's resumption.
    fn resumption(&mut self, handler: &Handler<'a>, clause: &Clause) -> ShapeId {
        let handle = handler.handle;
        let operation = operation(self.cx.program, handle, clause);
        let result = if handle.shallow { handle.body_type } else { handle.answer };
        let mut body = self.nested(&format!("{}:resume", operation.name), result);
        let kinds = body.cx.layouts.kinds(operation.result);
        let (resumption, value) = (body.code.param(Kind::Pointer), body.code.params(&kinds));
        let mut node = body.code.widen(resumption);
        if body.cx.plan.has_multi {
            node = body.runtime(Support::ClaimResumption, &[node])[0];
        }
        let base = body.code.narrow(Kind::I32, node);
        for &(kind, offset) in handler.param_words() {
            let next = body.code.param(kind);
            body.code.replace(kind, base, offset, next);
        }
        let packed = body.code.pack(&value);
        if let Some(driver) = handler.driver.filter(|_| !handle.shallow) {
            let stack = body.code.load(Kind::I32, base, STACK);
            let bubbled = body.code.when(stack);
            body.runtime(Support::Attach, &[node]);
            let node = body.code.narrow(Kind::Pointer, node);
            let call = body.drive(Some(driver), node, packed);
            body.code.end_and_enter(Term::TailCall(call), bubbled);
        }
        let call =
            body.control(if handle.shallow { Transfer::ResumeShallow } else { Transfer::ResumeDeep }, &[node, packed]);
        body.code.end(Term::TailCall(call));
        let proc = body.code.proc;
        let shape = Shape { code: Some(self.cx.module.procs.push(proc)), ..self.cx.module.shapes[handler.shape] };
        self.cx.module.shapes.push(shape)
    }
}
