//! Division of `Int`s. The divisor is not 0.

use super::procedure::ProcTranslator;
use crate::back::ir::{Kind, Op, Operand, Term};
use crate::core::Prim;

impl ProcTranslator<'_, '_> {
    /// `prim` is `Quotient` or `Remainder`.
    pub fn divide(&mut self, prim: Prim, dividend: Operand, divisor: Operand) -> Operand {
        let (wide, narrow) =
            if prim == Prim::Quotient { (Op::I64DivS, Op::I32DivU) } else { (Op::I64RemS, Op::I32RemU) };
        let (result, after) = (self.code.local(Kind::I64), self.code.block());
        let finish = |body: &mut Self, value: Operand, next| {
            body.code.assign(&[result], &[value]);
            body.code.end_and_enter(Term::Jump(after), next);
        };
        // Many processors take about half as long over 32 bits. Engines multiply in place of dividing by a constant.
        if divisor.local().is_some() && self.cx.options.optimise && !self.cx.options.small {
            let either = self.code.op(Op::I64Or, &[dividend, divisor]);
            let high = self.code.op(Op::I64ShrU, &[either, Operand::I64(32)]);
            let are_small = self.code.op(Op::I64Eq, &[high, Operand::I64(0)]);
            let otherwise = self.code.when(are_small);
            let words = [dividend, divisor].map(|word| self.code.narrow(Kind::I32, word));
            let value = self.code.op(narrow, &words);
            let value = self.code.widen(value);
            finish(self, value, otherwise);
        }
        // Wasm's division traps where the least `Int` over -1 must wrap.
        if prim == Prim::Quotient {
            let negates = self.code.op(Op::I64Eq, &[divisor, Operand::I64(-1)]);
            let otherwise = self.code.when(negates);
            let value = self.code.op(Op::I64Sub, &[Operand::I64(0), dividend]);
            finish(self, value, otherwise);
        }
        let value = self.code.op(wide, &[dividend, divisor]);
        finish(self, value, after);
        result.into()
    }
}
