//! The resumptions of [stacked](super::stacked) handlers. A call of a function value that may be one tests for it, so
//! that later passes can follow the call to its `resume`.

use super::clauses::{Handler, operation};
use super::procedure::ProcTranslator;
use super::translator::{Resumer, Translator};
use crate::abi::layout::{COUNT, HANDED_STACK, HANDED_VALUE, HANDING_OVER, MODE, SHAPE, STACK};
use crate::abi::{RESUMED_TWICE, Support};
use crate::back::ir::{BlockId, Builder, Callee, Kind, Op, Operand, ProcId, Role, Shape, ShapeId, Term};
use crate::back::plan::{Capture, Strategy};
use crate::core::analysis::Uses;
use crate::core::{Clause, Type, TypeKind};

/// The most shapes that one call tests for.
const MAX_TESTED: usize = 4;

impl Translator<'_> {
    /// A call may be translated before the clause whose resumption it calls.
    pub fn declare_resumers(&mut self) {
        for &(function, handle) in &self.plan.survey.handlers {
            for (clause, strategy) in self.plan.clauses(handle) {
                let (Some(var), Strategy::Capture(_)) = (clause.resumption, strategy) else { continue };
                let ty = self.program.functions[function].vars[var].ty;
                let proc = self.function_value("link.resume", ty).0.proc;
                let (proc, shape) = (self.module.procs.push(proc), self.module.shapes.push(Shape::default()));
                let is_symmetric = self.plan.handler(handle).capture == Some(Capture::Symmetric);
                let resumer = Resumer { shape, proc, is_shallow: handle.shallow, is_symmetric };
                self.resumers.insert((function, var), resumer);
                self.known.insert((function, var), proc);
                if Uses::of(clause).escapes() {
                    self.escaping.entry(ty).or_default().push(resumer);
                }
            }
        }
    }

    /// Those that a call of this type tests for.
    pub fn resumers_of(&self, ty: Type) -> Vec<Resumer> {
        self.escaping.get(&ty).filter(|resumers| resumers.len() <= MAX_TESTED).cloned().unwrap_or_default()
    }

    /// Starts the code of a function value, and gives its parameters.
    fn function_value(&mut self, name: &str, ty: Type) -> (Builder, Vec<Operand>) {
        let TypeKind::Function(params, result) = &self.program.types[ty] else { unreachable!("{ty:?} is called") };
        let mut code = Builder::new(name.into(), self.layouts.kinds(*result));
        let args = code.params(&[vec![Kind::Pointer], self.layouts.all_kinds(params.iter().copied())].concat());
        (code, args)
    }
}

/// As [`Builder::when`].
pub fn when_shape(code: &mut Builder, block: Operand, shape: ShapeId) -> BlockId {
    let own = code.load(Kind::I32, block, SHAPE);
    let has_it = code.op(Op::I32Eq, &[own, Operand::I32(shape.0)]);
    code.when(has_it)
}

impl<'a> ProcTranslator<'a, '_> {
    /// What to call with a function value of this type, if that may be such a resumption.
    pub fn caller_of(&mut self, ty: Type) -> Option<ProcId> {
        let resumers = self.cx.resumers_of(ty);
        if resumers.is_empty() || self.cx.callers.contains_key(&ty) {
            return self.cx.callers.get(&ty).copied();
        }
        let (mut code, args) = self.cx.function_value("link.call", ty);
        for Resumer { shape, proc, .. } in resumers {
            let other = when_shape(&mut code, args[0], shape);
            code.end_and_enter(Term::TailCall(code.call_here(Callee::Direct(proc), args.clone())), other);
        }
        let call = code.call_of(args[0], &args[1..]);
        code.end(Term::TailCall(call));
        Some(*self.cx.callers.entry(ty).or_insert(self.cx.module.procs.push(code.proc)))
    }

    /// Gives the shape that the handler's block takes to become this clause's resumption.
    pub fn define_resumer(&mut self, handler: &Handler<'a>, clause: &Clause) -> ShapeId {
        let (handle, var) = (handler.handle, clause.resumption.expect("a clause that captures has a resumption"));
        let (Resumer { shape, proc, .. }, place) =
            (self.cx.resumers[&(self.function, var)], self.take_on_check(clause));
        let whole = Shape { code: Some(proc), ..self.cx.module.shapes[handler.shape] };
        // A shallow clause has taken the variables out.
        self.cx.module.shapes[shape] = Shape { pointers: if handle.shallow { 0 } else { whole.pointers }, ..whole };

        let operation = operation(self.cx.program, handle, clause);
        let result = if handle.shallow { handle.body_type } else { handle.answer };
        let mut body = self.nested(&format!("{}:resume", operation.name), result);
        let kinds = body.cx.layouts.kinds(operation.result);
        let (mut block, value) = (body.code.param(Kind::Pointer), body.code.params(&kinds));
        let stack = if handle.shallow {
            body.code.field(Kind::I32, block, shape, STACK)
        } else {
            body.code.load(Kind::I32, block, STACK)
        };
        if let Some(place) = place {
            body.fail_if_zero(stack, RESUMED_TWICE, |_| place);
        }
        if handle.shallow {
            body.code.set_register(HANDED_STACK, stack);
            body.code.store(block, STACK, Operand::I32(0));
            let value = body.code.pack(&value);
            body.code.set_register(HANDED_VALUE, value);
            body.code.set_register(MODE, Operand::I32(HANDING_OVER));
            body.code.end(Term::Exit);
        } else {
            if place.is_some() {
                block = body.unshared(block, Shape { pointers: 0, role: Role::Plain, ..whole });
            }
            for &(kind, offset) in handler.param_words() {
                let next = body.code.param(kind);
                body.code.replace(kind, block, offset, next);
            }
            let value = body.code.pack(&value);
            let call = body.drive(handler.driver, block, value);
            body.tail_call(call);
        }
        self.cx.module.procs[proc] = body.code.proc;
        shape
    }

    /// The resumption, in a block that nothing else refers to. Whatever else did is left with one that is `spent`.
    fn unshared(&mut self, block: Operand, spent: Shape) -> Operand {
        let (own, count) = (self.code.local(Kind::Pointer), self.code.load(Kind::I32, block, COUNT));
        let is_shared = self.code.op(Op::I32Ne, &[count, Operand::I32(1)]);
        let (sole, after) = (self.code.when(is_shared), self.code.block());
        let spent = Operand::I32(self.cx.module.shapes.push(spent).0);
        let moved = self.runtime(Support::MoveResumption, &[block, spent])[0];
        let moved = self.code.narrow(Kind::Pointer, moved);
        self.code.assign(&[own], &[moved]);
        self.code.end_and_enter(Term::Jump(after), sole);
        self.code.assign(&[own], &[block]);
        self.code.enter(after);
        own.into()
    }
}
