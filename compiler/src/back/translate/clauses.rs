//! The procedures of a handler: its body, its clauses and its resumptions. Each finds its variables in the node.

use super::closures::Environment;
use super::procedure::{Destination, InPlace, ProcTranslator};
use super::translator::SharedShape;
use crate::abi::Support;
use crate::abi::layout::{BARE_SIZE, HEADER, MODE, REQUEST, RESUMPTION, SHAPE, TARGET, UNWINDING};
use crate::back::control::Transfer;
use crate::back::ir::{Builder, Kind, Op, Operand, Proc, Role, Shape, ShapeId, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode, Strategy};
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
}

impl Handler<'_> {
    fn param_words(&self) -> &[(Kind, u32)] {
        &self.words[self.environment.kinds.len()..]
    }
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn handled_body(&mut self, handler: &Handler<'a>) -> ShapeId {
        let mut body = self.nested("handle", handler.handle.body_type);
        let node = body.code.params(&[Kind::Node, Kind::I64])[0];
        body.restore(&handler.environment, |body, var, index| match handler.words[index] {
            (kind, offset) if !handler.for_clauses.contains(&var) => body.code.take_and_clear(kind, node, offset),
            // A shallow clause empties the node while the body is suspended.
            (kind, offset) if handler.handle.shallow => body.code.load(kind, node, offset),
            (kind, offset) => body.code.field(kind, node, handler.shape, offset),
        });
        let proc = body.finish(FlowNode::Handled(handler.handle.id()), &handler.handle.body);
        self.cx.code_shape(proc)
    }

    pub fn return_clause(&mut self, handler: &Handler<'a>) -> ShapeId {
        let mut body = self.nested("return", handler.handle.answer);
        let (node, packed) = (body.code.param(Kind::Pointer), body.code.param(Kind::I64));
        let kinds = body.cx.layouts.kinds(handler.handle.body_type);
        let value = body.code.unpack(&kinds, packed);
        let proc = match &handler.handle.on_return {
            Some((var, block)) => {
                body.vars.insert(*var, value);
                body.bind_node(handler, node);
                body.finish(FlowNode::OnReturn(handler.handle.id()), block)
            }
            None => {
                body.code.end(Term::Return(value));
                body.code.proc
            }
        };
        self.cx.code_shape(proc)
    }

    /// For a clause that has the last use of the node.
    fn bind_node(&mut self, handler: &Handler, node: Operand) {
        let words: Vec<_> =
            handler.words.iter().map(|&(kind, at)| self.code.field(kind, node, handler.shape, at)).collect();
        self.restore(&handler.environment, |_, _, index| words[index]);
        self.bind(&handler.params, &words[handler.environment.kinds.len()..]);
    }

    /// Gives the first of consecutive shapes, whose code is what each operation of a target calls.
    pub fn clause_table(&mut self, handler: &Handler<'a>, target: usize) -> ShapeId {
        let mut clauses = self.cx.plan.clauses(handler.handle);
        clauses.retain(|(clause, _)| clause.target as usize == target);
        clauses.sort_by_key(|(clause, _)| clause.operation);
        let procs: Vec<Proc> =
            clauses.into_iter().map(|(clause, strategy)| self.clause(handler, clause, strategy)).collect();
        procs.into_iter().map(|proc| self.cx.code_shape(proc)).min().expect("a performed effect has an operation")
    }

    fn clause(&mut self, handler: &Handler<'a>, clause: &'a Clause, strategy: Strategy) -> Proc {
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
                // No code of the program runs before the clause, so the arguments can wait in static memory.
                let placement = Placement::new(&kinds, 0);
                let area = performed.cx.reserve(placement.end);
                placement.fill(&args).into_iter().for_each(|(offset, arg)| performed.code.store(area, offset, arg));
                let shape = performed.capturing_clause(handler, clause, area, &placement);
                let call = performed.control(Transfer::Capture, &[node, Operand::I32(shape.0)]);
                performed.code.end(Term::TailCall(call));
            }
        }
        performed.code.proc
    }

    /// Whether a `defer` may use the handler, and so its parameters, after a clause has given the computation up.
    fn defers_may_return(&self, handler: &Handler) -> bool {
        self.cx.plan.facts(&FlowNode::Handled(handler.handle.id())).any(Behaviour::DEFERS)
    }

    /// Moving a parameter out of the node leaves it unshared, so that it can be updated in place.
    fn bind_params_from(&mut self, handler: &Handler, node: Operand, copied: bool) -> Vec<Operand> {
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
        body.finish_clause(handler.handle, clause, shape);
        shape
    }

    fn capturing_clause(
        &mut self,
        handler: &Handler<'a>,
        clause: &'a Clause,
        area: Operand,
        args: &Placement,
    ) -> ShapeId {
        let resumption = self.resumption(handler, clause);
        let shape = self.cx.module.shapes.push(Shape::default());
        let mut body = self.clause_body(handler, clause);
        body.facts = body.cx.plan.facts(&FlowNode::Resumption(handler.handle.id()));
        let node = body.code.params(&[Kind::Pointer, Kind::I64])[0];
        let args: Vec<_> = args.words.iter().map(|&(kind, offset)| body.code.take(kind, area, offset)).collect();
        body.bind(&clause.params, &args);
        // A shallow handler is finished with its variables, which may hold the resumption before this one.
        let read = if handler.handle.shallow { Builder::take_and_clear } else { Builder::load };
        body.restore(&handler.environment, |body, _, index| {
            let (kind, offset) = handler.words[index];
            read(&mut body.code, kind, node, offset)
        });
        body.bind_params_from(handler, node, body.defers_may_return(handler));
        body.code.store(node, SHAPE, Operand::I32(resumption.0));
        if operation(body.cx.program, handler.handle, clause).multi && body.cx.plan.has_guards() {
            let address = body.address(node);
            body.runtime(Support::FreezeVars, &[address]);
            body.code.op(Op::KeepAlive, &[node]);
        }
        let value = if handler.handle.shallow { body.shed(node, resumption) } else { node };
        body.vars.extend(clause.resumption.map(|resumption| (resumption, vec![value])));
        body.finish_clause(handler.handle, clause, shape);
        shape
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

    fn clause_body(&mut self, handler: &Handler<'a>, clause: &Clause) -> ProcTranslator<'a, '_> {
        let name = &operation(self.cx.program, handler.handle, clause).name;
        self.nested(&format!("{name}:clause"), handler.handle.answer)
    }

    fn finish_clause(mut self, handle: &Handle, clause: &'a Clause, shape: ShapeId) {
        self.translate(FlowNode::clause(handle, clause), &clause.body);
        self.cx.module.shapes[shape].code = Some(self.cx.module.procs.push(self.code.proc));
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
        let call =
            body.control(if handle.shallow { Transfer::ResumeShallow } else { Transfer::ResumeDeep }, &[node, packed]);
        body.code.end(Term::TailCall(call));
        let proc = body.code.proc;
        let shape = Shape { code: Some(self.cx.module.procs.push(proc)), ..self.cx.module.shapes[handler.shape] };
        self.cx.module.shapes.push(shape)
    }
}

fn operation<'a>(program: &'a Program, handle: &Handle, clause: &Clause) -> &'a Operation {
    analysis::Op::answered_by(handle, clause).declaration(program)
}

/// The first word is the place to blame if the handler turns out to have gone.
pub fn request_layout(kinds: &[Kind]) -> Placement {
    Placement::new(&[&[Kind::Pointer], kinds].concat(), HEADER)
}
