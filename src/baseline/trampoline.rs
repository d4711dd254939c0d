//! The globals that hold a pending call, and the functions that make it: one for each list of results.
//!
//! ```text
//! (func $trampoline (result i64)
//!   (loop $again (result i64)
//!     (local.set $which (global.get $pending)) (global.set $pending 0)
//!     (if (result i64) (i32.lt_u $which 2)
//!       (then (call $even (global.get $argument)))
//!       (else (call_indirect (global.get $argument) (global.get $index))))
//!     (br_if $again (global.get $pending))))
//! ```

use std::collections::{BTreeMap, BTreeSet};

use walrus::ir::{BinaryOp, InstrSeqType, Value};
use walrus::{ConstExpr, FunctionBuilder, FunctionId, GlobalId, InstrSeqBuilder, LocalId, Module, ValType};

use super::plan::Callee;

pub struct Trampolines {
    /// The number of the callee that is to be called next, or 0.
    pub pending: GlobalId,
    callees: BTreeMap<Callee, Pending>,
    /// Each with the type of a block that takes its results and gives them back.
    by_results: BTreeMap<Vec<ValType>, (FunctionId, InstrSeqType)>,
}

struct Pending {
    number: i32,
    /// Where its arguments wait, and then its index if it is in a table.
    operands: Vec<GlobalId>,
}

impl Trampolines {
    pub fn new(module: &mut Module, bounced: impl Iterator<Item = Callee>) -> Trampolines {
        let pending = global(module, ValType::I32);
        // Only one call is ever pending, so all callees share the globals of each type.
        let mut shared: BTreeMap<(ValType, usize), GlobalId> = BTreeMap::new();
        let (mut callees, mut groups) = (BTreeMap::new(), BTreeMap::<_, Vec<Callee>>::new());
        for (number, callee) in (1..).zip(BTreeSet::from_iter(bounced)) {
            let (params, results) = module.types.params_results(callee.ty(module));
            groups.entry(results.to_vec()).or_default().push(callee);
            let index = matches!(callee, Callee::Indirect(..)).then_some(ValType::I32);
            let mut used: BTreeMap<ValType, usize> = BTreeMap::new();
            let operands = Vec::from_iter(params.iter().copied().chain(index)).into_iter().map(|ty| {
                let place = *used.entry(ty).and_modify(|place| *place += 1).or_default();
                *shared.entry((ty, place)).or_insert_with(|| global(module, ty))
            });
            callees.insert(callee, Pending { number, operands: operands.collect() });
        }
        let mut trampolines = Trampolines { pending, callees, by_results: BTreeMap::new() };
        for (results, callees) in groups {
            let function = trampolines.trampoline(module, &results, &callees);
            let passing = InstrSeqType::new(&mut module.types, &results, &results);
            trampolines.by_results.insert(results, (function, passing));
        }
        trampolines
    }

    /// In place of a tail call, whose operands are on the stack.
    pub fn bounce(&self, code: &mut InstrSeqBuilder, callee: Callee, results: &[ValType]) {
        let Pending { number, operands } = &self.callees[&callee];
        operands.iter().rev().for_each(|&operand| _ = code.global_set(operand));
        code.i32_const(*number).global_set(self.pending);
        results.iter().for_each(|&ty| _ = code.const_(zero(ty)));
        code.return_();
    }

    /// After a call that may have bounced, leaves its true results on the stack.
    pub fn settle(&self, code: &mut InstrSeqBuilder, results: &[ValType]) {
        let (trampoline, passing) = self.by_results[results];
        let finish = |code: &mut InstrSeqBuilder| {
            results.iter().for_each(|_| _ = code.drop());
            code.call(trampoline);
        };
        code.global_get(self.pending).if_else(passing, finish, |_| {});
    }

    fn trampoline(&self, module: &mut Module, results: &[ValType], callees: &[Callee]) -> FunctionId {
        let (which, giving) = (module.locals.add(ValType::I32), InstrSeqType::new(&mut module.types, &[], results));
        let mut builder = FunctionBuilder::new(&mut module.types, &[], results);
        builder.name("link.trampoline".into()).func_body().loop_(giving, |code| {
            let again = code.id();
            code.global_get(self.pending).local_set(which).i32_const(0).global_set(self.pending);
            self.choose(code, which, giving, callees);
            code.global_get(self.pending).br_if(again);
        });
        builder.finish(Vec::new(), &mut module.funcs)
    }

    /// A search by halves, since a `br_table` has a limit and would nest a block for each callee.
    fn choose(&self, code: &mut InstrSeqBuilder, which: LocalId, giving: InstrSeqType, callees: &[Callee]) {
        if let [callee] = *callees {
            self.callees[&callee].operands.iter().for_each(|&operand| _ = code.global_get(operand));
            return call(code, callee);
        }
        let (low, high) = callees.split_at(callees.len() / 2);
        code.local_get(which).i32_const(self.callees[&high[0]].number).binop(BinaryOp::I32LtU).if_else(
            giving,
            |code| self.choose(code, which, giving, low),
            |code| self.choose(code, which, giving, high),
        );
    }
}

pub fn call(code: &mut InstrSeqBuilder, callee: Callee) {
    match callee {
        Callee::Direct(function) => code.call(function),
        Callee::Indirect(table, ty) => code.call_indirect(ty, table),
    };
}

fn global(module: &mut Module, ty: ValType) -> GlobalId {
    module.globals.add_local(ty, true, false, ConstExpr::Value(zero(ty)))
}

fn zero(ty: ValType) -> Value {
    match ty {
        ValType::I32 => Value::I32(0),
        ValType::I64 => Value::I64(0),
        ValType::F32 => Value::F32(0.0),
        ValType::F64 => Value::F64(0.0),
        ValType::V128 => Value::V128(0),
        ValType::Ref(_) => unreachable!("only a module that switches stacks passes references"),
    }
}
