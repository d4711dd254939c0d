//! The procedures of a handler: its body, and the clauses that do not [capture](super::captures).
//! Each finds its variables in the node.

use super::closures::Environment;
use super::procedure::{Destination, InPlace, ProcTranslator};
use super::translator::{SharedShape, Suspension};
use crate::abi::layout::{HEADER, MODE, REQUEST, TARGET, UNWINDING};
use crate::back::ir::{Builder, Kind, Operand, Proc, ProcId, Role, Shape, ShapeId, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode, Strategy};
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::analysis;
use crate::core::visit::VarSet;
use crate::core::{Atom, Clause, Handle, Operation, Program, Type, Var};

pub struct Handler<'a> {
    pub handle: &'a Handle,
    pub environment: Environment,
    /// The variables of the environment that are still needed once the body has started.
    pub for_clauses: VarSet,
    pub params: Vec<Var>,
    /// Where the node has the environment and then the parameters.
    pub words: Vec<(Kind, u32)>,
    /// The slot and the offset of each entry, outermost first.
    pub entries: Vec<(u32, u32)>,
    pub shape: ShapeId,
    /// The procedure with the `resume` of its stack.
    pub driver: Option<ProcId>,
}

/// A clause that the `resume` of a handler with a node leads to. Its procedure takes the node and the arguments.
pub struct Arm {
    pub suspension: Suspension,
    pub clause: ProcId,
    /// Whether the operation may be for another node of the same handler, further out.
    pub may_pass: bool,
}

impl Handler<'_> {
    pub fn param_words(&self) -> &[(Kind, u32)] {
        &self.words[self.environment.kinds.len()..]
    }
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn handled_body(&mut self, handler: &Handler<'a>) -> Proc {
        let mut body = self.nested("handle", handler.handle.body_type);
        let node = body.code.params(&[Kind::Node, Kind::I64])[0];
        body.restore(&handler.environment, |body, var, index| match handler.words[index] {
            (kind, offset) if !handler.for_clauses.contains(&var) => body.code.take_and_clear(kind, node, offset),
            // A shallow clause empties the node while the body is suspended.
            (kind, offset) if handler.handle.shallow => body.code.load(kind, node, offset),
            (kind, offset) => body.code.field(kind, node, handler.shape, offset),
        });
        body.finish(FlowNode::Handled(handler.handle.id()), &handler.handle.body)
    }

    pub fn return_clause(&mut self, handler: &Handler<'a>) -> Proc {
        let mut body = self.nested("return", handler.handle.answer);
        let (node, packed) = (body.code.param(Kind::Pointer), body.code.param(Kind::I64));
        let kinds = body.cx.layouts.kinds(handler.handle.body_type);
        let value = body.code.unpack(&kinds, packed);
        match &handler.handle.on_return {
            Some((var, block)) => {
                body.vars.insert(*var, value);
                body.bind_node(handler, node);
                body.finish(FlowNode::OnReturn(handler.handle.id()), block)
            }
            None => {
                body.code.end(Term::Return(value));
                body.code.proc
            }
        }
    }

    /// For a clause that has the last use of the node.
    pub fn bind_node(&mut self, handler: &Handler, node: Operand) {
        let words: Vec<_> =
            handler.words.iter().map(|&(kind, at)| self.code.field(kind, node, handler.shape, at)).collect();
        self.restore(&handler.environment, |_, _, index| words[index]);
        self.bind(&handler.params, &words[handler.environment.kinds.len()..]);
    }

    /// Gives the first of consecutive shapes, whose code is what each operation of a target calls.
    pub fn clause_table(&mut self, handler: &Handler<'a>, target: usize, arms: &mut Vec<Arm>) -> ShapeId {
        let mut clauses = self.cx.plan.clauses(handler.handle);
        clauses.retain(|(clause, _)| clause.target as usize == target);
        clauses.order_by_key(|(clause, _)| clause.operation);
        let procs: Vec<Proc> =
            clauses.into_iter().map(|(clause, strategy)| self.clause(handler, clause, strategy, arms)).collect();
        self.cx.code_shapes(procs)
    }

    fn clause(&mut self, handler: &Handler<'a>, clause: &'a Clause, strategy: Strategy, arms: &mut Vec<Arm>) -> Proc {
        let operation = operation(self.cx.program, handler.handle, clause);
        let mut performed = self.nested(&operation.name, operation.result);
        let kinds = performed.all_kinds(&clause.params);
        let (node, args) = (performed.code.param(Kind::Node), performed.code.params(&kinds));
        match strategy {
            Strategy::InPlace { .. } => {
                performed.bind(&clause.params, &args);
                performed.run_in_place(handler, clause, node);
            }
            Strategy::Abort => {
                let placement = request_layout(&kinds);
                let shape = performed.abort_clause(handler, clause, &placement);
                performed.abort(node, clause.span, shape, &placement, &args);
                performed.code.end(Term::Exit);
            }
            Strategy::Capture(_) => {
                if handler.driver.is_none() {
                    performed.capture_by_runtime(node, &kinds, &args, |body, receive| {
                        body.capturing_clause(handler, clause, receive)
                    });
                } else {
                    let proc = performed.capturing_clause(handler, clause, &|code| code.params(&kinds));
                    arms.push(performed.suspend_to(handler.handle, clause, proc, node, &args));
                }
            }
        }
        performed.code.proc
    }

    /// Whether a `defer` may use the handler, and so its parameters, after a clause has given the computation up.
    pub fn defers_may_return(&self, handler: &Handler) -> bool {
        self.cx.plan.facts(&FlowNode::Handled(handler.handle.id())).any(Behaviour::DEFERS)
    }

    /// Moving a parameter out of the node leaves it unshared, so that it can be updated in place.
    pub fn bind_params_from(&mut self, handler: &Handler, node: Operand, copied: bool) -> Vec<Operand> {
        let read = if copied { Builder::load } else { Builder::take_and_clear };
        let words: Vec<_> =
            handler.param_words().iter().map(|&(kind, at)| read(&mut self.code, kind, node, at)).collect();
        self.bind(&handler.params, &words);
        words
    }

    fn run_in_place(&mut self, handler: &Handler<'a>, clause: &'a Clause, node: Operand) {
        self.facts = self.cx.plan.facts(&FlowNode::clause(handler.handle, clause));
        self.restore(&handler.environment, |body, _, index| {
            let (kind, offset) = handler.words[index];
            body.code.field(kind, node, handler.shape, offset)
        });
        let copied = self.defers_may_return(handler) && self.facts.any(Behaviour::UNWINDS);
        let values = self.bind_params_from(handler, node, copied);
        let params = handler.param_words().iter().copied().zip(values).collect();
        let (resumption, entries) = (clause.resumption, handler.entries.clone());
        self.in_place = Some(InPlace { node, resumption, entries, span: clause.span, params, copied });
        self.block(&clause.body, &Destination::Answer(handler.handle.answer));
    }

    pub fn resumes_in_place(&self, callee: Var) -> bool {
        self.in_place.as_ref().is_some_and(|clause| clause.resumption == Some(callee))
    }

    pub fn resume_in_place(&mut self, args: &[Atom]) {
        let Some(InPlace { node, params, copied, .. }) = self.in_place.clone() else { return };
        let (result, next) = (self.atom(&args[0]), self.atoms(&args[1..]));
        for (((kind, offset), before), value) in params.into_iter().zip(next) {
            if kind == Kind::Pointer && !copied {
                self.code.store(node, offset, value);
            } else if value != before {
                self.code.replace(kind, node, offset, value);
            }
        }
        self.deliver(&result, &Destination::Return);
    }

    pub fn abort_with_answer(&mut self, answer: Type, words: &[Operand]) {
        let Some(InPlace { node, span, .. }) = self.in_place else { return };
        let kinds = self.cx.layouts.kinds(answer);
        let placement = request_layout(&kinds);
        let shape = self.cx.shared_shape(SharedShape::Answer(kinds.clone()), |cx| {
            let mut code = Builder::new("link.answer".into(), kinds);
            let (request, node) = (code.param(Kind::Pointer), code.param(Kind::I64));
            code.narrow(Kind::Pointer, node);
            let words = placement.words[1..].iter().map(|&(kind, offset)| code.load(kind, request, offset)).collect();
            code.end(Term::Return(words));
            Shape { code: Some(cx.module.procs.push(code.proc)), ..placement.shape(Role::Plain) }
        });
        self.abort(node, span, shape, &placement, words);
        self.code.end(Term::Exit);
    }

    /// Starts unwinding to `node`, whose handler then calls the code of `shape` with a request that holds `words`.
    pub fn abort(&mut self, node: Operand, span: Span, shape: ShapeId, placement: &Placement, words: &[Operand]) {
        let may_be_stranded = self.cx.plan.survey.has_defers && self.cx.plan.has_captures;
        let place = if may_be_stranded { self.cx.text(&self.cx.sources.place(span)) } else { Operand::I32(0) };
        let request = self.immutable_block(shape, placement.fill(&[&[place], words].concat()));
        self.code.set_register(REQUEST, request);
        self.code.set_register(TARGET, node);
        self.code.set_register(MODE, Operand::I32(UNWINDING));
    }

    fn abort_clause(&mut self, handler: &Handler<'a>, clause: &'a Clause, placement: &Placement) -> ShapeId {
        let shape = self.cx.module.shapes.push(placement.shape(Role::Plain));
        let mut body = self.clause_body(handler, clause);
        let (request, node) = (body.code.param(Kind::Pointer), body.code.param(Kind::I64));
        let args: Vec<_> =
            placement.words[1..].iter().map(|&(kind, at)| body.code.field(kind, request, shape, at)).collect();
        body.bind(&clause.params, &args);
        let node = body.code.narrow(Kind::Pointer, node);
        body.bind_node(handler, node);
        // A resumption that is only ever discarded has nothing to run.
        body.vars.extend(clause.resumption.map(|resumption| (resumption, vec![Operand::I32(0)])));
        let code = Some(body.finish_clause(handler.handle, clause));
        self.cx.module.shapes[shape].code = code;
        shape
    }

    pub fn clause_body(&mut self, handler: &Handler<'a>, clause: &Clause) -> ProcTranslator<'a, '_> {
        let name = &operation(self.cx.program, handler.handle, clause).name;
        self.nested(&format!("{name}:clause"), handler.handle.answer)
    }

    pub fn finish_clause(mut self, handle: &Handle, clause: &'a Clause) -> ProcId {
        self.translate(FlowNode::clause(handle, clause), &clause.body);
        self.cx.module.procs.push(self.code.proc)
    }
}

pub fn operation<'a>(program: &'a Program, handle: &Handle, clause: &Clause) -> &'a Operation {
    analysis::Op::answered_by(handle, clause).declaration(program)
}

/// The first word is the place to blame if the handler turns out to have gone.
pub fn request_layout(kinds: &[Kind]) -> Placement {
    Placement::new(&[&[Kind::Pointer], kinds].concat(), HEADER)
}
