//! Masks, and the closures that do nothing but call a function value under masks.
//!
//! A recursion that passes a function on under a new handler each time would wrap it once more at each level. Instead
//! one wrapper counts how many times its masks apply.

use super::handlers::Entry;
use super::procedure::{Cleanup, Destination, ProcTranslator, Ready};
use super::translator::SharedShape;
use crate::abi::layout::{ENTRY_HIDDEN, HEADER, HIDES, PASSIVE, SHAPE, SHOWS};
use crate::back::ir::{Kind, Op, Operand, Role, Term};
use crate::back::layout::Placement;
use crate::back::plan::FlowNode;
use crate::core::analysis::{Channel, Masking};
use crate::core::{Adapt, Lambda, Var};

impl<'a> ProcTranslator<'a, '_> {
    pub fn adapt(&mut self, adapt: &'a Adapt, destination: &Destination) {
        let depth = self.scopes.len();
        self.open_mask(adapt, Operand::I64(1));
        self.block(&adapt.body, destination);
        self.scopes.truncate(depth);
    }

    /// Only a mask that shows nothing may apply several `times`.
    fn open_mask(&mut self, adapt: &'a Adapt, times: Operand) {
        let channel = Channel { effect: adapt.hidden[0].effect, named: false };
        if self.cx.plan.search.channels.contains(&channel) {
            self.open(Cleanup::Skip(adapt, times));
        } else if let Some(slot) = self.slot(channel) {
            let hidden = self.hidden_count(adapt.hidden.len() as i64, times);
            let hides = Entry { slot, action: HIDES, fields: vec![(ENTRY_HIDDEN, hidden)] };
            let shows = adapt.shown.iter().rev().map(|index| Entry { slot, action: SHOWS + index, fields: Vec::new() });
            self.step_outside_handler();
            self.push_node(PASSIVE, &[], [hides].into_iter().chain(shows).collect());
            self.open(Cleanup::Mask);
        }
    }

    /// Makes the closure of a lambda that is only masks, and says whether it is.
    pub fn masked_closure(&mut self, name: Var, lambda: &'a Lambda) -> bool {
        let ty = self.source.vars[name].ty;
        let Some(Masking { masks, function }) = Masking::of(lambda) else { return false };
        let key = masks.iter().map(|mask| (mask.hidden[0].effect, mask.hidden.len())).collect();
        let placement = Placement::new(&[Kind::Pointer, Kind::I64], HEADER);
        let shape = self.cx.shared_shape(SharedShape::Masked(ty, key), |_| placement.shape(Role::Plain));
        let read = |body: &mut ProcTranslator, closure| {
            Vec::from_iter(placement.words.iter().map(|&(kind, offset)| body.code.field(kind, closure, shape, offset)))
        };
        if self.cx.module.shapes[shape].code.is_none() {
            let facts = self.cx.plan.facts(&FlowNode::Lambda(self.function, name));
            let mut body = self.nested("mask", lambda.result);
            let (closure, kinds) = (body.code.param(Kind::Pointer), body.all_kinds(&lambda.params));
            let (args, words) = (body.code.params(&kinds), read(&mut body, closure));
            masks.into_iter().for_each(|mask| body.open_mask(mask, words[1]));
            let call = body.code.call_of(words[0], &args);
            body.call_to(Ready { call, result: lambda.result, facts }, &Destination::Return);
            let proc = body.code.proc;
            self.cx.module.shapes[shape].code = Some(self.cx.module.procs.push(proc));
        }

        let (function, held) = (self.vars[&function][0], self.code.locals(&[Kind::Pointer, Kind::I64]));
        let own_shape = self.code.load(Kind::I32, function, SHAPE);
        let is_masked = self.code.op(Op::I32Eq, &[own_shape, Operand::I32(shape.0)]);
        let (is_plain, after) = (self.code.when(is_masked), self.code.block());
        let inner = read(self, function);
        let times = self.code.op(Op::I64Add, &[inner[1], Operand::I64(1)]);
        self.code.assign(&held, &[inner[0], times]);
        self.code.end_and_enter(Term::Jump(after), is_plain);
        self.code.assign(&held, &[function, Operand::I64(1)]);
        self.code.enter(after);
        let closure = self.code.allocate(shape, placement.fill(&[held[0].into(), held[1].into()]));
        self.vars.insert(name, vec![closure]);
        true
    }
}
