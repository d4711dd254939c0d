//! Holding, wrapping and discarding resumptions.

use super::clauses::request_layout;
use super::procedure::{Cleanup, ProcTranslator, Ready};
use super::translator::SharedShape;
use crate::abi::layout::{HEADER, PASSIVE, RESUMPTION, TOP, WRAPPED};
use crate::abi::{RESUMED_TWICE, Support};
use crate::back::control::Transfer;
use crate::back::ir::{Inst, Kind, Op, Operand, Role, Term};
use crate::back::layout::Placement;
use crate::back::plan::Behaviour;
use crate::core::{Atom, Block, Expr, Stmt, Type, TypeKind, Var};

impl<'a> ProcTranslator<'a, '_> {
    /// Gives the resumption a second word: a local or a cell that has it too, until its first call.
    pub fn hold(&mut self, resumption: Var, cleanup: &'a Block, rest: &[Stmt], tail: &Expr) {
        if self.resumes_in_place(resumption) {
            return;
        }
        let value = self.vars[&resumption][0];
        let held = if is_called_under_handler(resumption, rest, tail) {
            self.cx.boxed_holds.insert((self.function, resumption));
            self.shared_var(vec![Kind::Pointer], &[value])
        } else {
            self.code.copy(Kind::Pointer, value)
        };
        self.vars.insert(resumption, vec![value, held]);
        self.open(Cleanup::Hold(resumption, held, cleanup));
    }

    pub fn is_boxed_hold(&self, resumption: Var) -> bool {
        self.cx.boxed_holds.contains(&(self.function, resumption))
    }

    /// The resumption, or 0 if it has been called.
    pub fn still_held(&mut self, resumption: Var, held: Operand) -> Operand {
        if self.is_boxed_hold(resumption) { self.code.load(Kind::Pointer, held, HEADER) } else { held }
    }

    /// A function value that is about to be called or discarded.
    pub fn take_function(&mut self, function: Var) -> Operand {
        match self.vars[&function][..] {
            [_, cell] if self.is_boxed_hold(function) => _ = self.code.take_and_clear(Kind::Pointer, cell, HEADER),
            [_, Operand::Local(held)] => self.code.push(Inst::Copy(held, Operand::I32(0))),
            _ => {}
        }
        self.vars[&function][0]
    }

    /// `words` are the resumption and the place of its clause.
    pub fn once(&mut self, ty: Type, words: &[Operand]) -> Operand {
        self.wrapper(SharedShape::Once(ty), Role::Once, ty, words, |body, wrapper, place| {
            let resumption = body.code.take_and_clear(Kind::Pointer, wrapper, RESUMPTION);
            body.fail_if_zero(resumption, RESUMED_TWICE, |_| place);
            resumption
        })
    }

    pub fn discardable(&mut self, ty: Type, function: Operand, on_discard: Operand) -> Operand {
        let words = [on_discard, function];
        self.wrapper(SharedShape::Discardable(ty), Role::Discardable, ty, &words, |_, _, function| function)
    }

    /// A function value of two pointers. It passes its arguments on to the function that `unwrap` finds, given the
    /// wrapper and its second pointer.
    fn wrapper(
        &mut self,
        key: SharedShape,
        role: Role,
        ty: Type,
        words: &[Operand],
        unwrap: impl FnOnce(&mut ProcTranslator, Operand, Operand) -> Operand,
    ) -> Operand {
        let placement = Placement::new(&[Kind::Pointer; 2], HEADER);
        let shape = self.cx.shared_shape(key, |_| placement.shape(role));
        if let (None, TypeKind::Function(params, result)) =
            (self.cx.module.shapes[shape].code, &self.cx.program.types[ty])
        {
            let kinds = self.cx.layouts.all_kinds(params.iter().copied());
            let mut body = ProcTranslator::new(self.cx, self.function, "link.wrapper".into(), *result);
            let (wrapper, args) = (body.code.param(Kind::Pointer), body.code.params(&kinds));
            let second = body.code.field(Kind::Pointer, wrapper, shape, WRAPPED);
            let function = unwrap(&mut body, wrapper, second);
            let call = body.code.call_of(function, &args);
            body.code.end(Term::TailCall(call));
            let proc = body.code.proc;
            self.cx.module.shapes[shape].code = Some(self.cx.module.procs.push(proc));
        }
        self.code.allocate(shape, placement.fill(words))
    }

    pub fn discard(&mut self, function: &Atom) {
        let Atom::Var(function) = *function else { return };
        let (value, facts) = (self.take_function(function), self.facts_of(function));
        let found = self.runtime(Support::ResumptionOf, &[value])[0];
        let found = self.code.narrow(Kind::Pointer, found);
        let address = self.address(found);
        let after = self.code.when(address);
        if self.cx.plan.survey.has_discardables {
            let is_resumption = self.runtime(Support::IsResumption, &[address])[0];
            let (resumption, closure) = (self.code.block(), self.code.block());
            self.code.op(Op::KeepAlive, &[found]);
            self.code.end_and_enter(Term::Branch(is_resumption, resumption, closure), closure);
            let call = self.code.call_of(found, &[]);
            self.call(Ready { call, result: Type::UNIT, facts });
            self.code.end_and_enter(Term::Jump(after), resumption);
        }
        // With no `defer` to run, letting go of the resumption is all there is to do.
        if self.cx.plan.survey.has_defers && self.cx.plan.has_captures {
            self.push_node(PASSIVE, &[], Vec::new());
            self.open(Cleanup::Barrier(after));
            let (barrier, placement) = (self.code.register(Kind::I32, TOP), request_layout(&[]));
            let shape = self.cx.module.shapes.push(placement.shape(Role::Plain));
            self.abort(barrier, self.source.span, shape, &placement, &[]);
            let call = self.control(Transfer::Abandon, &[found]);
            self.call(Ready {
                call,
                result: self.result_of(function),
                facts: facts | Behaviour::UNWINDS | Behaviour::PERFORMS,
            });
            self.leave_scopes(self.scopes.len() - 1);
            self.scopes.pop();
        }
        self.code.enter(after);
    }
}

fn is_called_under_handler(resumption: Var, stmts: &[Stmt], tail: &Expr) -> bool {
    let in_block = |block: &Block| is_called_under_handler(resumption, &block.stmts, &block.tail);
    let in_expr = |expr: &Expr| {
        let mut found = false;
        match expr {
            Expr::Handle(handle) => found = handle.body.free_variables().contains(&resumption),
            _ => expr.for_each_block(&mut |block| found = found || in_block(block)),
        }
        found
    };
    in_expr(tail)
        || stmts.iter().any(|stmt| match stmt {
            Stmt::Let(_, expr) => in_expr(expr),
            Stmt::Join(join) => in_block(&join.body),
            Stmt::Defer { cleanup, .. } => in_block(cleanup),
            Stmt::Functions(_) | Stmt::Cell(..) | Stmt::Hold { .. } => false,
        })
}
