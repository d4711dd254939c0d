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
//! The operation puts its tag in `target` and its arguments aside, and returns with the mode set. A handler whose
//! clauses all abort is part of the procedure around it. Any other is [framed](super::framed) or
//! [stacked](super::stacked).

use super::clauses::request_layout;
use super::framed::Framed;
use super::procedure::{Cleanup, Destination, ProcTranslator, Ready};
use super::translator::{Arguments, Searched, Translator};
use crate::abi::layout::{HANDLERS_TO_PASS, MODE, REQUEST, TARGET, UNWINDING};
use crate::back::control::bubble;
use crate::back::ir::{Builder, Callee, Kind, Op, Operand, Role, Static, Term};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, FlowNode, Strategy};
use crate::core::analysis::{self, Channel};
use crate::core::{Adapt, Clause, Handle, Perform};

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
        let args = code.params(&kinds);
        code.set_register(TARGET, Operand::I32(self.tag(op)));
        let (placement, arguments) = if self.plan.search.capturing.contains(&op) {
            let placement = Placement::new(&kinds, 0);
            let area = self.reserve(placement.end);
            placement.fill(&args).into_iter().for_each(|(offset, arg)| code.store(area, offset, arg));
            bubble::start(&mut code, self.options.check_heap);
            (placement, Arguments::Area(area))
        } else {
            let placement = request_layout(&kinds);
            let shape = self.module.shapes.push(placement.shape(Role::Plain));
            let fields = placement.fill(&[&[Operand::I32(0)], &args[..]].concat());
            let request = if args.is_empty() {
                self.intern(Static::Block { shape, fields })
            } else {
                code.allocate(shape, fields)
            };
            code.set_register(REQUEST, request);
            code.set_register(MODE, Operand::I32(UNWINDING));
            if self.plan.survey.adapted.contains(&op.channel.effect) {
                code.set_register(HANDLERS_TO_PASS, Operand::I32(0));
            }
            (placement, Arguments::Request(shape))
        };
        code.end(Term::Exit);
        let searched = Searched { placement, arguments, start: self.module.procs.push(code.proc) };
        self.searched.insert(op, searched.clone());
        searched
    }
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

    pub fn catch(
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
            if (clause.is_retired() && !is_masked) || self.cx.plan.stacks.suspending.contains(&op) {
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
        let Searched { placement, arguments, .. } = self.cx.searched(op);
        self.code.set_register(MODE, Operand::I32(0));
        let args: Vec<Operand> = match arguments {
            Arguments::Area(area) => placement.words.iter().map(|&(kind, at)| self.code.take(kind, area, at)).collect(),
            Arguments::Request(shape) => {
                let request = self.code.register(Kind::Pointer, REQUEST);
                placement.words[1..].iter().map(|&(kind, at)| self.code.field(kind, request, shape, at)).collect()
            }
        };
        self.bind(&clause.params, &args);
        let mut resumption = Operand::I32(0);
        if let Some(framed) = framed.filter(|_| self.cx.plan.search.capturing.contains(&op)) {
            let frames = self.saved_frames();
            if let Strategy::Capture(_) = strategy {
                resumption = self.resumption_of_frames(handle, clause, framed, frames);
            }
        }
        self.vars.extend(clause.resumption.map(|var| (var, vec![resumption])));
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
