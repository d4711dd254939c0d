//! The functions of `library/internal/backend.sg`, which the runtime imports from the compiler.

use super::body::Body;
use super::calls::Ready;
use crate::back::Lowering;
use crate::back::ir::{Builder, Call, Callee, Kind, Op, Operand, Term};
use crate::core::{self, Atom, FunctionId};

impl<'a> Body<'a, '_> {
    fn intrinsic_name(&self, function: FunctionId) -> Option<&'a str> {
        match &self.cx.program.functions[function].body {
            core::Body::Import { module, name } if &**module == "compiler" => Some(name),
            _ => None,
        }
    }

    pub fn is_intrinsic(&self, function: FunctionId) -> bool {
        self.intrinsic_name(function).is_some()
    }

    /// The call that this intrinsic stands for, if it does.
    pub fn intrinsic_call(&mut self, function: FunctionId, args: &[Operand]) -> Option<Ready> {
        let name = self.intrinsic_name(function)?;
        let call = if name == "call" {
            let [code, block] = [args[0], args[1]].map(|word| self.code.narrow(Kind::I32, word));
            Call { callee: Callee::Raw(code), args: vec![block, args[2]] }
        } else if name == "release_stack" && self.cx.plan.has_switches {
            Call { callee: Callee::Direct(self.cx.support("release_stack")), args: args.to_vec() }
        } else if name == "release_guard" && self.cx.plan.has_guards() {
            Call { callee: Callee::Direct(self.cx.support("release_guard")), args: args.to_vec() }
        } else {
            return None;
        };
        Some(Ready { call, result: self.cx.program.functions[function].result, facts: Default::default() })
    }

    pub fn intrinsic(&mut self, function: FunctionId, args: &[Atom]) -> Vec<Operand> {
        let args = self.atoms(args);
        if let Some(call) = self.intrinsic_call(function, &args) {
            return self.call(call);
        }
        let (plan, flag) = (self.cx.plan, |value: bool| Operand::I32(value.into()));
        let word = match self.intrinsic_name(function).unwrap_or_default() {
            "checks_heap" => return vec![flag(self.cx.options.check_heap)],
            "has_guards" => return vec![flag(plan.has_guards())],
            "has_bubbles" => return vec![flag(plan.has_bubbles)],
            "has_switches" => return vec![flag(plan.has_switches)],
            "has_hand_overs" => return vec![flag(plan.has_hand_overs)],
            "bubbles_without_stack" => return vec![flag(self.cx.options.lowering == Lowering::Auto)],
            "release_guard" => return Vec::new(),
            "release_stack" => return vec![flag(false)],
            "memory_grow" => {
                let pages = self.code.narrow(Kind::I32, args[0]);
                let before = self.code.op(Op::MemoryGrow, &[pages]);
                return vec![self.code.op(Op::I32Ne, &[before, Operand::I32(u32::MAX)])];
            }
            "vector_end" => Operand::I32(self.cx.vector_end()),
            "enough_stacks" => Operand::I32(self.cx.options.auto_stacks),
            "heap_start" => Operand::HeapStart,
            "shape_table" => Operand::ShapeTable,
            "memory_size" => self.code.op(Op::MemorySize, &[]),
            "new_stack" => self.code.op(Op::NewStack, &[]),
            "suspend" => self.code.op(Op::Suspend, &args),
            "suspend_apart" => {
                let mut code = Builder::new("link.suspend".into(), vec![Kind::I64]);
                let value = code.param(Kind::I64);
                let result = code.op(Op::Suspend, &[value]);
                code.end(Term::Return(vec![result]));
                self.code.call(self.cx.module.procs.push(code.proc), args, &[Kind::I64])[0]
            }
            "resume" => {
                let stack = self.code.narrow(Kind::I32, args[0]);
                self.code.op(Op::Resume, &[stack, args[1]])
            }
            other => unreachable!("the back end has no intrinsic `{other}`"),
        };
        vec![self.code.widen(word)]
    }
}
