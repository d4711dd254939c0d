//! Calls: of functions, of function values and of the runtime.

use super::procedure::{Destination, ProcTranslator, Ready};
use crate::abi::Support;
use crate::back::control::Transfer;
use crate::back::ir::{self, Call, Callee, Exits, Kind, Op, Operand, Term};
use crate::back::plan::{Behaviour, FlowNode};
use crate::core::analysis::{self, Channel};
use crate::core::{Expr, Prim, Type, TypeKind, Var};

impl<'a> ProcTranslator<'a, '_> {
    /// Makes the arguments of `expr` ready, if it is a call of some kind.
    pub fn as_call(&mut self, expr: &'a Expr) -> Option<Ready> {
        match expr {
            Expr::Perform(perform) if self.cx.plan.stacks.suspending.contains(&analysis::Op::of(perform)) => {
                Some(self.suspend_at(perform))
            }
            Expr::Perform(perform) if self.cx.plan.search.channels.contains(&Channel::of(&perform.target)) => {
                Some(self.start_search(perform))
            }
            Expr::Perform(perform) => Some(self.perform(perform)),
            Expr::Handle(handle) if self.is_inline(handle) => None,
            Expr::Handle(handle) if self.cx.plan.search.includes(handle) => Some(if self.cx.plan.stacks.are_stacked {
                self.handle_stacked(handle)
            } else {
                self.handle_framed(handle)
            }),
            Expr::Handle(handle) => Some(self.handle(handle)),
            _ => self.as_plain_call(expr),
        }
    }

    /// The same for a call of a function or a function value.
    pub fn as_plain_call(&mut self, expr: &'a Expr) -> Option<Ready> {
        Some(match expr {
            Expr::Call { function, args, .. } => {
                let callee = &self.cx.program.functions[*function];
                let args = self.atoms(args);
                let facts = self.cx.plan.facts(&FlowNode::Function(*function));
                let call = self.code.call_here(Callee::Direct(self.cx.proc(*function)), args);
                Ready { call, result: callee.result, facts }
            }
            Expr::Apply { callee, args, .. } => {
                let (function, args) = (self.take_function(*callee), self.atoms(args));
                let known = self.cx.known.get(&(self.function, *callee)).copied();
                let call = match known.or_else(|| self.caller_of(self.source.vars[*callee].ty)) {
                    Some(proc) => self.code.call_here(Callee::Direct(proc), [vec![function], args].concat()),
                    None => self.code.call_of(function, &args),
                };
                Ready { call, result: self.result_of(*callee), facts: self.facts_of(*callee) }
            }
            Expr::Prim { prim: Prim::Call, args, .. } => {
                let args = self.atoms(args);
                let [code, block] = [args[0], args[1]].map(|word| self.code.narrow(Kind::I32, word));
                let call = self.code.call_here(Callee::Raw(code), vec![block, args[2]]);
                Ready { call, result: Type::INT, facts: Behaviour::default() }
            }
            _ => return None,
        })
    }

    pub fn result_of(&self, function: Var) -> Type {
        match self.cx.program.types[self.source.vars[function].ty] {
            TypeKind::Function(_, result) => result,
            ref other => unreachable!("{other:?} is called"),
        }
    }

    pub fn facts_of(&self, callee: Var) -> Behaviour {
        self.cx.plan.facts(&self.cx.plan.survey.callee(self.cx.program, self.function, callee))
    }

    pub fn call(&mut self, Ready { call, result, facts }: Ready) -> Vec<Operand> {
        let depth = self.scopes.len();
        if facts.any(Behaviour::PERFORMS) {
            self.step_outside_handler();
        }
        let kinds = self.cx.layouts.kinds(result);
        let results = self.code.locals(&kinds);
        if facts.any(Behaviour::UNWINDS | Behaviour::HANDS_OVER) {
            let (next, exit) = (self.code.block(), self.unwinding_block());
            let exits = Exits { bubbles: facts.any(Behaviour::BUBBLES), hands_over: facts.any(Behaviour::HANDS_OVER) };
            self.code.end_and_enter(Term::Invoke { call, results: results.clone(), next, exit, exits }, next);
        } else {
            self.code.push(ir::Inst::Call(call, results.clone()));
        }
        if result == Type::NEVER {
            self.code.end(Term::Unreachable);
        }
        self.leave_scopes(depth);
        self.scopes.truncate(depth);
        ir::operands(&results)
    }

    pub fn call_to(&mut self, ready: Ready, destination: &Destination) {
        if matches!(destination, Destination::Return)
            && ready.result == self.result
            && !matches!(ready.call.callee, Callee::Suspend(_))
            && let Some(otherwise) = self.leave_idle_scopes()
        {
            self.code.end_and_enter(Term::TailCall(ready.call.clone()), otherwise);
            if self.scopes.is_empty() {
                return;
            }
        }
        let result = ready.result;
        let words = self.call(ready);
        if result != Type::NEVER {
            self.deliver(&words, destination);
        }
    }

    /// Calls a support function, every parameter of which is an `Int`. It takes over the pointers that it is given.
    pub fn runtime(&mut self, support: Support, args: &[Operand]) -> Vec<Operand> {
        let results = self.cx.layouts.kinds(self.cx.program.functions[self.cx.program.support[&support]].result);
        let args = args.iter().map(|&arg| self.code.widen(arg)).collect();
        self.code.call(self.cx.support(support), args, &results)
    }

    /// A call of the part of the runtime that this lowering moves control with.
    pub fn control(&mut self, transfer: Transfer, args: &[Operand]) -> Call {
        let callee = Callee::Control(self.cx.support(transfer.support(self.cx.options.lowering)));
        let args = args.iter().map(|&arg| self.code.widen(arg)).collect();
        self.code.call_here(callee, args)
    }

    pub fn address(&mut self, pointer: Operand) -> Operand {
        if self.code.proc.kind(pointer) == Kind::Pointer { self.code.op(Op::Address, &[pointer]) } else { pointer }
    }

    /// Goes on if `value` is not 0, and otherwise stops the program.
    pub fn fail_if_zero(&mut self, value: Operand, message: &str, place: impl FnOnce(&mut Self) -> Operand) {
        let missing = self.code.op(Op::I32Eqz, &[value]);
        let present = self.code.when(missing);
        let args = vec![self.cx.text(message), place(self)];
        self.code.call(self.cx.support(Support::Fail), args, &[]);
        self.code.end_and_enter(Term::Unreachable, present);
    }
}
