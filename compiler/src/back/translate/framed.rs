//! A handler with no node whose clauses capture. It is a procedure of its own, so the frames that have saved themselves
//! by the time that an operation reaches it are just its resumption.
//!
//! If the operation is not its own, it saves itself as one frame that holds those. So it is always the first of its list,
//! and is entered again before anything inside it runs.

use super::closures::Environment;
use super::procedure::{Destination, ProcTranslator, Ready};
use crate::abi::layout::{CAPTURING, FRAMES, GRANULE, HEADER, MODE, NEXT, SEALED_FRAMES};
use crate::abi::{Prim, RESUMED_TWICE, Support};
use crate::back::control::{Transfer, bubble};
use crate::back::ir::{self, Callee, Kind, Op, Operand, Proc, ProcId, Role, Shape, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode};
use crate::core::analysis::{self, Uses};
use crate::core::{Clause, Expr, Handle, Type, Var};

/// In place of frames, for a handler whose body has not begun.
const UNSTARTED: Operand = Operand::I32(GRANULE);

/// The procedure of a handler that captures. It takes its variables, its parameters, frames and a value for those.
pub struct Framed {
    proc: ProcId,
    kinds: Vec<Kind>,
    /// The words of the variables and parameters, with 0 for what only the start of the body needs.
    words: Vec<Operand>,
    /// How many of those are for the variables.
    variables: usize,
}

impl<'a> ProcTranslator<'a, '_> {
    /// Takes the frames that have saved themselves.
    pub fn saved_frames(&mut self) -> Operand {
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
            body.run_frames(frames, value, |body, call| body.call_to(Ready { call, result, facts }, destination));
        })
    }

    /// Ends the block with `make_call`. A frame that is alone in its list is called directly, unless it is to be dropped.
    fn run_frames(&mut self, frames: Operand, value: Operand, mut make_call: impl FnMut(&mut Self, ir::Call)) {
        if self.cx.options.optimise && !self.cx.options.small {
            let (others, alone) = (self.code.when(frames), self.code.block());
            let (next, mode) = (self.code.load(Kind::I32, frames, NEXT), self.code.register(Kind::I32, MODE));
            let either = self.code.op(Op::I32Or, &[next, mode]);
            self.code.end_and_enter(Term::Branch(either, others, alone), alone);
            let call = self.code.call_of(frames, &[value]);
            make_call(self, call);
            self.code.current = others;
        }
        let call = self.control(Transfer::RunFrames, &[frames, value]);
        make_call(self, call);
    }

    fn call_of_body(&mut self, handle: &'a Handle) -> ir::Call {
        if let ([], tail) = handle.body.split_tail()
            && let Some(ready) = self.as_plain_call(tail).filter(|ready| ready.result == handle.body_type)
        {
            return ready.call;
        }
        let (mut environment, used) = (Environment::default(), handle.body.free_variables());
        self.capture(&used, &mut environment);
        let mut body = self.nested("handle", handle.body_type);
        let words = body.code.params(&environment.kinds);
        body.restore(&environment, |_, _, index| words[index]);
        let proc = body.finish(FlowNode::Handled(handle.id()), &handle.body);
        self.code.call_here(Callee::Direct(self.cx.module.procs.push(proc)), environment.values)
    }

    /// Where frames are saving themselves, adds one for this handler and all inside it.
    pub fn save_handler(&mut self, framed: &Framed, answer: Type) {
        let capturing = self.code.mode_is(CAPTURING);
        let after = self.code.when(capturing);
        let held = [&[Operand::I32(0), self.saved_frames()], &framed.words[..]].concat();
        let kinds = [&[Kind::Pointer; 2], &framed.kinds[..]].concat();
        let frame = self.code_block("frame", Role::CleanupFrame, &kinds, &held, answer, |body, _, held| {
            let args = [&held[2..], &[held[1], body.code.param(Kind::I64)]].concat();
            body.tail_call(body.code.call_here(Callee::Direct(framed.proc), args));
        });
        bubble::start_list(&mut self.code, frame);
        self.code.enter(after);
    }

    pub fn resumption_of_frames(
        &mut self,
        handle: &Handle,
        clause: &Clause,
        framed: &Framed,
        frames: Operand,
    ) -> Operand {
        let operation = analysis::Op::answered_by(handle, clause).declaration(self.cx.program);
        let (kept, result) = if handle.shallow { (0, handle.body_type) } else { (framed.variables, handle.answer) };
        let mut kinds = [&[Kind::Pointer], &framed.kinds[..kept]].concat();
        let mut held = [&[frames], &framed.words[..kept]].concat();
        let place = self.take_on_check(clause);
        if place.is_some() {
            kinds.push(Kind::I32);
            held.push(self.code.copy(Kind::I32, Operand::I32(1)));
        }
        let name = format!("{}:resume", operation.name);
        self.code_block(&name, Role::Plain, &kinds, &held, result, |body, (block, last_offset), held| {
            let kinds = body.cx.layouts.kinds(operation.result);
            let (value, params) = (body.code.params(&kinds), body.code.params(&framed.kinds[framed.variables..]));
            let mut frames = held[0];
            if let Some(place) = place {
                body.fail_if_zero(held[kept + 1], RESUMED_TWICE, |_| place);
                body.code.store(block, last_offset, Operand::I32(0));
                frames = body.code.take_and_clear(Kind::Pointer, block, HEADER);
            }
            let value = body.code.pack(&value);
            if handle.shallow {
                body.run_frames(frames, value, |body, call| body.tail_call(call));
            } else {
                let args = [&held[1..=kept], &params, &[frames, value]].concat();
                body.tail_call(body.code.call_here(Callee::Direct(framed.proc), args));
            }
        })
    }

    /// Where a clause only wraps its resumption to be called once, that can check itself. Gives the place to blame.
    pub fn take_on_check(&mut self, clause: &Clause) -> Option<Operand> {
        let (plan, resumption) = (self.cx.plan, clause.resumption?);
        if plan.has_multi || plan.survey.has_discards || Uses::of(clause) != (Uses { wrapped: 1, ..Uses::default() }) {
            return None;
        }
        let mut place = None;
        clause.body.walk_exprs(&mut |expr| match expr {
            Expr::Prim { prim: Prim::Once, args, .. } if args[0] == resumption.into() => place = Some(args[1].clone()),
            _ => {}
        });
        let place = place.filter(|place| place.var().is_none())?;
        self.cx.checked.insert((self.function, resumption));
        Some(self.atom(&place)[0])
    }

    pub fn tail_call(&mut self, call: ir::Call) {
        self.code.end(Term::TailCall(call));
    }

    /// A block of these words, of which constants after the first are not stored. `make` writes its code, given the block,
    /// the offset of its last word, and the words.
    fn code_block(
        &mut self,
        name: &str,
        role: Role,
        kinds: &[Kind],
        words: &[Operand],
        result: Type,
        make: impl FnOnce(&mut ProcTranslator, (Operand, u32), &[Operand]),
    ) -> Operand {
        let stored = Vec::from_iter((0..words.len()).filter(|&index| index == 0 || words[index].local().is_some()));
        let placement = Placement::new(&Vec::from_iter(stored.iter().map(|&index| kinds[index])), HEADER);
        let shape = self.cx.module.shapes.push(Shape::default());
        let mut body = self.nested(name, result);
        let (block, mut held) = (body.code.param(Kind::Pointer), words.to_vec());
        for (&index, &(kind, offset)) in stored.iter().zip(&placement.words) {
            held[index] = body.code.field(kind, block, shape, offset);
        }
        make(&mut body, (block, placement.words[stored.len() - 1].1), &held);
        let proc = body.code.proc;
        self.cx.module.shapes[shape] = Shape { code: Some(self.cx.module.procs.push(proc)), ..placement.shape(role) };
        self.code.allocate(shape, placement.fill(&Vec::from_iter(stored.iter().map(|&index| words[index]))))
    }
}
