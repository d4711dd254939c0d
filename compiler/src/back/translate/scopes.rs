//! What must be done on the way out of a block: normally, by a jump, or by unwinding.

use super::procedure::{Cleanup, ProcTranslator, Scope};
use crate::abi::Support;
use crate::abi::layout::{DROPPING, EVIDENCE, HANDLERS_TO_PASS, IDENTITY, MODE, PARENT, REQUEST, TARGET, TOP};
use crate::back::ir::{BlockId, Kind, Op, Operand, Term};
use crate::core::{Block, Type, Var, When};

impl<'a> ProcTranslator<'a, '_> {
    pub fn open(&mut self, cleanup: Cleanup<'a>) {
        self.scopes.push(Scope { cleanup, unwinding: None, exits: Vec::new() });
    }

    /// Whether this is an in-place clause that still has the evidence of the code that performed its operation.
    pub fn is_inside_handler(&self) -> bool {
        self.in_place.is_some() && !self.scopes.iter().any(|scope| matches!(scope.cleanup, Cleanup::Outside(_)))
    }

    pub fn step_outside_handler(&mut self) {
        if self.is_inside_handler() {
            let (inside, outside) = (self.code.register(Kind::Node, EVIDENCE), self.evidence());
            self.code.set_register(EVIDENCE, outside);
            self.open(Cleanup::Outside(inside));
        }
    }

    /// The node whose vector has the handlers of the current code.
    pub fn evidence(&mut self) -> Operand {
        match &self.in_place {
            Some(clause) if self.is_inside_handler() => self.code.load(Kind::I32, clause.node, PARENT),
            _ => self.code.register(Kind::I32, EVIDENCE),
        }
    }

    /// Makes the code that leaves all but `depth` scopes. They stay open for other paths.
    pub fn leave_scopes(&mut self, depth: usize) {
        let mut left = Vec::new();
        while self.scopes.len() > depth {
            left.extend(self.scopes.pop());
            match left[left.len() - 1].cleanup {
                Cleanup::Defer(When::Always, block) => self.clean_up(block),
                Cleanup::Defer(When::Abandoned, _) | Cleanup::Export | Cleanup::Skip(..) | Cleanup::Catch(_) => {}
                Cleanup::Hold(resumption, held, block) => self.if_held(resumption, held, |body| body.clean_up(block)),
                Cleanup::Mask | Cleanup::Guard | Cleanup::Barrier(_) => _ = self.runtime(Support::CloseNode, &[]),
                Cleanup::Outside(inside) => self.code.set_register(EVIDENCE, inside),
            }
        }
        self.scopes.extend(left.into_iter().rev());
    }

    /// Makes way for a tail call, where the scopes may turn out to have nothing left to do. Gives the block for when
    /// they have, or nothing if they always have.
    pub fn leave_idle_scopes(&mut self) -> Option<BlockId> {
        let (mut holds, mut guards) = (Vec::new(), 0);
        for scope in &self.scopes {
            match scope.cleanup {
                Cleanup::Hold(resumption, held, _) => holds.push((resumption, held)),
                Cleanup::Guard => guards += 1,
                _ => return None,
            }
        }
        let busy = self.code.block();
        for (resumption, held) in holds {
            let (held, idle) = (self.still_held(resumption, held), self.code.block());
            self.code.end_and_enter(Term::Branch(held, busy, idle), idle);
        }
        if guards > 0 {
            let (unused, idle) = (self.runtime(Support::GuardsAreIdle, &[Operand::I64(guards)])[0], self.code.block());
            self.code.end_and_enter(Term::Branch(unused, idle, busy), idle);
            for _ in 0..guards {
                self.runtime(Support::CloseNode, &[]);
            }
        }
        Some(busy)
    }

    fn clean_up(&mut self, block: &'a Block) {
        self.joining(Type::UNIT, |body, destination| body.block(block, destination));
    }

    fn if_held(&mut self, resumption: Var, held: Operand, then: impl FnOnce(&mut Self)) {
        let value = self.still_held(resumption, held);
        let after = self.code.when(value);
        // The clean-up must not keep the resumption's first word alive, and so shared, while it runs elsewhere.
        let value = self.code.copy(Kind::Pointer, value);
        let words = self.vars.insert(resumption, vec![value, held]);
        self.take_function(resumption);
        then(self);
        self.vars.extend(words.map(|words| (resumption, words)));
        self.code.enter(after);
    }

    /// Where a call goes when it comes back unwinding.
    pub fn unwinding_block(&mut self) -> BlockId {
        if let Some(Scope { unwinding: Some(block), .. } | Scope { cleanup: Cleanup::Catch(block), .. }) =
            self.scopes.last()
        {
            return *block;
        }
        let (resume_at, start) = (self.code.current, self.code.block());
        self.code.current = start;
        match self.scopes.pop() {
            None => self.code.end(Term::Exit),
            Some(scope) => {
                self.unwind_through(scope.cleanup);
                let outer = self.unwinding_block();
                self.code.end(Term::Jump(outer));
                self.scopes.push(Scope { unwinding: Some(start), ..scope });
            }
        }
        self.code.current = resume_at;
        start
    }

    fn unwind_through(&mut self, cleanup: Cleanup<'a>) {
        match cleanup {
            Cleanup::Defer(_, block) => self.interrupt_unwinding(block),
            Cleanup::Hold(resumption, held, block) => {
                self.if_held(resumption, held, |body| body.interrupt_unwinding(block))
            }
            Cleanup::Mask | Cleanup::Guard => _ = self.runtime(Support::CloseNode, &[]),
            Cleanup::Outside(inside) => self.code.set_register(EVIDENCE, inside),
            Cleanup::Skip(adapt, times) => self.pass_mask(adapt, times),
            Cleanup::Catch(_) => unreachable!("a handler has its own code for unwinding"),
            Cleanup::Export => _ = self.runtime(Support::FailStranded, &[]),
            Cleanup::Barrier(after) => {
                let nodes = [TARGET, TOP].map(|register| self.code.register(Kind::I32, register));
                let arrived = self.code.op(Op::I32Eq, &nodes);
                self.runtime(Support::CloseNode, &[]);
                let passing = self.code.when(arrived);
                self.code.register(Kind::Pointer, REQUEST);
                self.code.set_register(MODE, Operand::I32(0));
                self.code.end_and_enter(Term::Jump(after), passing);
            }
        }
    }

    /// Runs a clean-up as ordinary code, with the unwinding put aside in locals. A dropped stack runs none.
    fn interrupt_unwinding(&mut self, block: &'a Block) {
        let mode = self.code.register(Kind::I32, MODE);
        let runs = self.code.op(Op::I32Ne, &[mode, Operand::I32(DROPPING)]);
        let after = self.code.when(if self.cx.plan.has_switches { runs } else { Operand::I32(1) });
        let (target, request) = (self.code.register(Kind::I32, TARGET), self.code.register(Kind::Pointer, REQUEST));
        let identity = self.code.load(Kind::I64, target, IDENTITY);
        let to_pass = self.cx.plan.has_searched_masks().then(|| self.code.register(Kind::I32, HANDLERS_TO_PASS));
        self.code.set_register(MODE, Operand::I32(0));
        self.clean_up(block);
        to_pass.into_iter().for_each(|count| self.code.set_register(HANDLERS_TO_PASS, count));
        self.runtime(Support::ResumeUnwinding, &[target, identity, request]);
        self.code.enter(after);
    }
}
