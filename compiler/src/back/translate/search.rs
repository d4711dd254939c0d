//! Handlers with no node, which an operation [searches](crate::back::plan::Search) for.
//!
//! ```text
//! handle parse(text) with {  =>  b0: i1 = invoke parse(p0) to b1 or b2
//!   fail(code) -> _ => code      b1: return i1
//! }                              b2: branch [target] == the tag of `fail` b3 b4
//!                                b3: return [request].code
//!                                b4: exit
//! ```
//!
//! The operation puts its tag in `target` and its arguments in `request`, and returns with the mode set. A handler whose
//! clauses all abort is part of the procedure around it. Any other is a procedure of its own, so that the frames which
//! have saved themselves by then are just its resumption. If the operation is not its own, it saves itself as one frame
//! that holds those. So it is always the first of its list, and is entered again before anything inside it runs.

use super::clauses::request_layout;
use super::closures::Environment;
use super::procedure::{Cleanup, Destination, ProcTranslator, Ready};
use super::translator::{Searched, Translator};
use crate::abi::Support;
use crate::abi::layout::*;
use crate::back::control::{Transfer, bubble};
use crate::back::ir::{self, Builder, Callee, Kind, Op, Operand, Proc, ProcId, Role, Shape, Static, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode, Strategy};
use crate::core::analysis::{self, Channel};
use crate::core::visit::VarSet;
use crate::core::{Adapt, Clause, Handle, Perform, Type, Var};

/// In place of frames, for a handler whose body has not begun.
const UNSTARTED: Operand = Operand::I32(GRANULE);

impl Translator<'_> {
    /// Odd, so that it is no node, and just above those of the effect's earlier operations.
    fn tag(&mut self, op: analysis::Op) -> u32 {
        let first = *self.first_tags.entry(op.channel).or_insert_with(|| {
            self.tags += self.program.effects[op.channel.effect].operations.len() as u32;
            self.tags - self.program.effects[op.channel.effect].operations.len() as u32
        });
        2 * (first + op.index) + 1
    }

    fn searched(&mut self, op: analysis::Op) -> Searched {
        if let Some(known) = self.searched.get(&op) {
            return known.clone();
        }
        let operation = op.declaration(self.program);
        let kinds = self.layouts.all_kinds(operation.params.iter().map(|param| param.ty));
        let mut code = Builder::new(operation.name.to_string(), self.layouts.kinds(operation.result));
        let (args, tag, placement) = (code.params(&kinds), self.tag(op), request_layout(&kinds));
        let shape = self.module.shapes.push(placement.shape(Role::Plain));
        let fields = placement.fill(&[&[Operand::I32(0)], &args[..]].concat());
        let request =
            if args.is_empty() { self.intern(Static::Block { shape, fields }) } else { code.allocate(shape, fields) };
        code.set_register(REQUEST, request);
        code.set_register(TARGET, Operand::I32(tag));
        if self.plan.survey.adapted.contains(&op.channel.effect) {
            code.set_register(HANDLERS_TO_PASS, Operand::I32(0));
        }
        if self.plan.search.capturing.contains(&op) {
            bubble::start(&mut code, self.options.check_heap);
        } else {
            code.set_register(MODE, Operand::I32(UNWINDING));
        }
        code.end(Term::Exit);
        let searched = Searched { shape, placement, start: self.module.procs.push(code.proc) };
        self.searched.insert(op, searched.clone());
        searched
    }
}

/// The procedure of a handler that captures. It takes its variables, its parameters, frames and a value for those.
struct Framed {
    proc: ProcId,
    kinds: Vec<Kind>,
    /// The words of the variables and parameters, with 0 for what only the start of the body needs.
    words: Vec<Operand>,
    /// How many of those are for the variables.
    variables: usize,
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn start_search(&mut self, perform: &Perform) -> Ready {
        let (op, args) = (analysis::Op::of(perform), self.atoms(&perform.args));
        let call = self.code.call_here(Callee::Direct(self.cx.searched(op).start), args);
        let facts = self.cx.plan.facts(&FlowNode::Operation(op)).without(Behaviour::PERFORMS);
        Ready { call, result: op.declaration(self.cx.program).result, facts }
    }

    pub fn is_inline(&self, handle: &Handle) -> bool {
        let search = &self.cx.plan.search;
        let captures = |clause: &Clause| search.capturing.contains(&analysis::Op::answered_by(handle, clause));
        search.includes(handle) && !handle.clauses.iter().any(captures)
    }

    pub fn handle_inline(&mut self, handle: &'a Handle, destination: &Destination) {
        for (param, first) in &handle.params {
            let words = self.atom(first);
            self.vars.insert(*param, words);
        }
        self.catch(handle, None, destination, |body| {
            body.joining(handle.body_type, |body, destination| body.block(&handle.body, destination))
        });
    }

    fn catch(
        &mut self,
        handle: &'a Handle,
        framed: Option<&Framed>,
        destination: &Destination,
        body: impl FnOnce(&mut Self) -> Vec<Operand>,
    ) {
        let caught = self.code.block();
        self.open(Cleanup::Catch(caught));
        let words = body(self);
        self.scopes.pop();
        match &handle.on_return {
            Some((value, block)) => {
                self.vars.insert(*value, words);
                self.block(block, destination);
            }
            None => self.deliver(&words, destination),
        }

        self.code.current = caught;
        let (target, passes) = (self.code.register(Kind::I32, TARGET), self.code.block());
        for (clause, strategy) in self.cx.plan.clauses(handle) {
            let op = analysis::Op::answered_by(handle, clause);
            let is_masked = self.cx.plan.survey.adapted.contains(&op.channel.effect);
            if clause.is_retired() && !is_masked {
                continue;
            }
            let tag = Operand::I32(self.cx.tag(op));
            let is_own = self.code.op(Op::I32Eq, &[target, tag]);
            let other = self.code.when(is_own);
            if is_masked {
                let count = self.code.register(Kind::I32, HANDLERS_TO_PASS);
                let answers = self.code.when(count);
                let fewer = self.code.op(Op::I32Sub, &[count, Operand::I32(1)]);
                self.code.set_register(HANDLERS_TO_PASS, fewer);
                self.code.end_and_enter(Term::Jump(passes), answers);
            }
            self.receive(handle, clause, strategy, framed);
            self.block(&clause.body, destination);
            self.code.current = other;
        }
        self.code.enter(passes);
        let outer = self.unwinding_block();
        if let Some(framed) = framed {
            self.save_handler(framed, handle.answer);
        }
        self.code.end(Term::Jump(outer));
    }

    /// Binds the variables of a clause.
    fn receive(&mut self, handle: &Handle, clause: &Clause, strategy: Strategy, framed: Option<&Framed>) {
        let op = analysis::Op::answered_by(handle, clause);
        let Searched { shape, placement, .. } = self.cx.searched(op);
        self.code.set_register(MODE, Operand::I32(0));
        let request = self.code.register(Kind::Pointer, REQUEST);
        let args = placement.words[1..].iter().map(|&(kind, offset)| self.code.field(kind, request, shape, offset));
        let args = Vec::from_iter(args);
        self.bind(&clause.params, &args);
        let mut resumption = Operand::I32(0);
        if let Some(framed) = framed.filter(|_| self.cx.plan.search.capturing.contains(&op)) {
            let frames = self.saved_frames();
            if let Strategy::Capture(_) = strategy {
                resumption = self.resumption_of_frames(handle, op, framed, frames);
            }
        }
        self.vars.extend(clause.resumption.map(|var| (var, vec![resumption])));
    }

    /// Takes the frames that have saved themselves.
    fn saved_frames(&mut self) -> Operand {
        let (sealed, frames) = (self.code.register(Kind::I32, SEALED_FRAMES), self.code.local(Kind::Pointer));
        let (unsealed, after) = (self.code.when(sealed), self.code.block());
        let joined = self.runtime(Support::SavedFrames, &[])[0];
        let joined = self.code.narrow(Kind::Pointer, joined);
        self.code.assign(&[frames], &[joined]);
        self.code.end_and_enter(Term::Jump(after), unsealed);
        let list = self.code.take_and_clear(Kind::Pointer, Operand::I32(0), FRAMES);
        self.code.assign(&[frames], &[list]);
        self.code.enter(after);
        frames.into()
    }

    pub fn handle_framed(&mut self, handle: &'a Handle) -> Ready {
        let (environment, for_clauses) = self.handler_environment(handle);
        let params: Vec<Var> = handle.params.iter().map(|(param, _)| *param).collect();
        let kinds = [environment.kinds.clone(), self.all_kinds(&params)].concat();
        let (proc, variables) = (self.cx.module.procs.push(Proc::default()), environment.kinds.len());
        let mut body = self.nested("handler", handle.answer);
        body.facts = body.cx.plan.facts(&FlowNode::Handler(handle.id()));
        let given = body.code.params(&kinds);
        let mut framed = Framed { proc, kinds, words: given.clone(), variables };
        body.restore(&environment, |_, var, index| {
            if !for_clauses.contains(&var) {
                framed.words[index] = framed.kinds[index].zero();
            }
            given[index]
        });
        body.bind(&params, &given[variables..]);
        let (frames, value) = (body.code.param(Kind::Pointer), body.code.param(Kind::I64));
        body.catch(handle, Some(&framed), &Destination::Return, |body| body.enter(handle, frames, value));
        self.cx.module.procs[proc] = body.code.proc;

        let mut args = environment.values;
        handle.params.iter().for_each(|(_, first)| args.extend(self.atom(first)));
        let call = self.code.call_here(Callee::Direct(proc), [args, vec![UNSTARTED, Operand::I64(0)]].concat());
        Ready { call, result: handle.answer, facts: self.cx.plan.facts(&FlowNode::Handler(handle.id())) }
    }

    /// Starts the body or goes on with its frames. Neither call saves a frame of its own.
    fn enter(&mut self, handle: &'a Handle, frames: Operand, value: Operand) -> Vec<Operand> {
        let (result, facts) = (handle.body_type, Behaviour::UNWINDS);
        self.joining(result, |body, destination| {
            let is_unstarted = body.code.op(Op::I32Eq, &[frames, UNSTARTED]);
            let resumes = body.code.when(is_unstarted);
            let call = body.call_of_body(handle);
            body.call_to(Ready { call, result, facts }, destination);
            body.code.current = resumes;
            let call = body.control(Transfer::RunFrames, &[frames, value]);
            body.call_to(Ready { call, result, facts }, destination);
        })
    }

    fn call_of_body(&mut self, handle: &'a Handle) -> ir::Call {
        if let ([], tail) = handle.body.split_tail()
            && let Some(ready) = self.as_plain_call(tail).filter(|ready| ready.result == handle.body_type)
        {
            return ready.call;
        }
        let (mut environment, used): (_, VarSet) = (Environment::default(), handle.body.free_variables());
        self.capture(&used, &mut environment);
        let mut body = self.nested("handle", handle.body_type);
        let words = body.code.params(&environment.kinds);
        body.restore(&environment, |_, _, index| words[index]);
        let proc = body.finish(FlowNode::Handled(handle.id()), &handle.body);
        self.code.call_here(Callee::Direct(self.cx.module.procs.push(proc)), environment.values)
    }

    /// Where frames are saving themselves, adds one for this handler and all inside it.
    fn save_handler(&mut self, framed: &Framed, answer: Type) {
        let capturing = self.code.mode_is(CAPTURING);
        let after = self.code.when(capturing);
        let held = [&[Operand::I32(0), self.saved_frames()], &framed.words[..]].concat();
        let kinds = [&[Kind::Pointer; 2], &framed.kinds[..]].concat();
        let frame = self.code_block("frame", Role::CleanupFrame, &kinds, &held, answer, |body, held| {
            let args = [&held[2..], &[held[1], body.code.param(Kind::I64)]].concat();
            body.code.call_here(Callee::Direct(framed.proc), args)
        });
        bubble::start_list(&mut self.code, frame);
        self.code.enter(after);
    }

    fn resumption_of_frames(&mut self, handle: &Handle, op: analysis::Op, framed: &Framed, frames: Operand) -> Operand {
        let operation = op.declaration(self.cx.program);
        let (kept, result) = if handle.shallow { (0, handle.body_type) } else { (framed.variables, handle.answer) };
        let (kinds, held) =
            ([&[Kind::Pointer], &framed.kinds[..kept]].concat(), [&[frames], &framed.words[..kept]].concat());
        self.code_block(&format!("{}:resume", operation.name), Role::Plain, &kinds, &held, result, |body, held| {
            let kinds = body.cx.layouts.kinds(operation.result);
            let (value, params) = (body.code.params(&kinds), body.code.params(&framed.kinds[framed.variables..]));
            let rest = [held[0], body.code.pack(&value)];
            if handle.shallow {
                body.control(Transfer::RunFrames, &rest)
            } else {
                body.code.call_here(Callee::Direct(framed.proc), [&held[1..], &params, &rest].concat())
            }
        })
    }

    /// A block of these words, whose code ends with the call that `make` gives for them. The first is always stored.
    fn code_block(
        &mut self,
        name: &str,
        role: Role,
        kinds: &[Kind],
        words: &[Operand],
        result: Type,
        make: impl FnOnce(&mut ProcTranslator, &[Operand]) -> ir::Call,
    ) -> Operand {
        let stored = Vec::from_iter((0..words.len()).filter(|&index| index == 0 || words[index].local().is_some()));
        let placement = Placement::new(&Vec::from_iter(stored.iter().map(|&index| kinds[index])), HEADER);
        let shape = self.cx.module.shapes.push(Shape::default());
        let mut body = self.nested(name, result);
        let (block, mut held) = (body.code.param(Kind::Pointer), words.to_vec());
        for (&index, &(kind, offset)) in stored.iter().zip(&placement.words) {
            held[index] = body.code.field(kind, block, shape, offset);
        }
        let call = make(&mut body, &held);
        body.code.end(Term::TailCall(call));
        let proc = body.code.proc;
        self.cx.module.shapes[shape] = Shape { code: Some(self.cx.module.procs.push(proc)), ..placement.shape(role) };
        self.code.allocate(shape, placement.fill(&Vec::from_iter(stored.iter().map(|&index| words[index]))))
    }

    /// Tells an operation that leaves a mask, applied so many `times`, which of the handlers further out is its own.
    pub fn pass_mask(&mut self, adapt: &Adapt, times: Operand) {
        let channel = Channel { effect: adapt.hidden[0].effect, named: false };
        let tags = 2 * self.cx.program.effects[channel.effect].operations.len() as u32;
        let (first, target) = (self.cx.tag(analysis::Op { channel, index: 0 }), self.code.register(Kind::I32, TARGET));
        let offset = self.code.op(Op::I32Sub, &[target, Operand::I32(first)]);
        let is_own = self.code.op(Op::I32LtU, &[offset, Operand::I32(tags)]);
        let after = self.code.when(is_own);
        let count = self.code.register(Kind::I32, HANDLERS_TO_PASS);
        for (index, &shown) in (0..).zip(&adapt.shown) {
            let is_shown = self.code.op(Op::I32Eq, &[count, Operand::I32(index)]);
            let other = self.code.when(is_shown);
            self.code.set_register(HANDLERS_TO_PASS, Operand::I32(shown));
            self.code.end_and_enter(Term::Jump(after), other);
        }
        let hidden = self.hidden_count(adapt.hidden.len() as i64 - adapt.shown.len() as i64, times);
        let further = self.code.op(Op::I32Add, &[count, hidden]);
        self.code.set_register(HANDLERS_TO_PASS, further);
        self.code.enter(after);
    }

    pub fn hidden_count(&mut self, each_time: i64, times: Operand) -> Operand {
        let count = self.code.op(Op::I64Mul, &[times, Operand::I64(each_time)]);
        self.code.narrow(Kind::I32, count)
    }
}
