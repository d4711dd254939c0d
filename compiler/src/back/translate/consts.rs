//! `const`s: static data where the value is already known, and otherwise computed at first use.

use super::procedure::{ProcTranslator, Ready};
use super::translator::{Const, Translator};
use crate::back::improve::tidy::tidy;
use crate::back::ir::{Builder, Callee, ENTRY, Inst, Kind, Op, Operand, Proc, Static, Term};
use crate::back::layout::Placement;
use crate::back::plan::FlowNode;
use crate::core::{FunctionId, Type};

impl ProcTranslator<'_, '_> {
    pub fn constant(&mut self, function: FunctionId) -> Vec<Operand> {
        match self.cx.constant(function) {
            Const::Known(words) => words,
            Const::Lazy { area, placement, initialiser } => {
                let done = self.code.load(Kind::I32, area, 0);
                let missing = self.code.op(Op::I32Eqz, &[done]);
                let ready = self.code.when(missing);
                self.code.call(initialiser, Vec::new(), &[]);
                self.code.enter(ready);
                placement.words.iter().map(|&(kind, offset)| self.code.load(kind, area, offset)).collect()
            }
        }
    }
}

impl Translator<'_> {
    fn constant(&mut self, function: FunctionId) -> Const {
        if let Some(known) = self.consts.get(&function) {
            return known.clone();
        }
        let source = &self.program.functions[function];
        let placement = Placement::new(&self.layouts.kinds(source.result), 4);
        let (area, [compute, initialiser]) =
            (self.reserve(placement.end), [(); 2].map(|()| self.module.procs.push(Default::default())));
        // The body may mention the constant itself, under a lambda.
        self.consts.insert(function, Const::Lazy { area, placement: placement.clone(), initialiser });

        let facts = self.plan.facts(&FlowNode::Function(function));
        let mut body = ProcTranslator::new(self, function, format!("{}:once", source.name), Type::UNIT);
        let call = body.code.call_here(Callee::Direct(compute), Vec::new());
        let words = body.call(Ready { call, result: source.result, facts });
        placement.fill(&words).into_iter().for_each(|(offset, word)| body.code.store(area, offset, word));
        body.code.store(area, 0, Operand::I32(1));
        body.code.end(Term::Return(Vec::new()));
        self.module.procs[initialiser] = body.code.proc;

        let mut proc = self.function(function);
        tidy(&mut proc);
        self.make_cell_static(&mut proc);
        if let Term::Return(words) = &proc.blocks[ENTRY].term
            && proc.blocks[ENTRY].insts.is_empty()
        {
            self.consts.insert(function, Const::Known(words.clone()));
        }
        self.module.procs[compute] = proc;
        self.consts[&function].clone()
    }

    /// A constant such as `ref.new(0)` needs no first use. Its cell holds no pointer, so it has nothing to let go of.
    fn make_cell_static(&mut self, proc: &mut Proc) {
        let entry = &mut proc.blocks[ENTRY];
        if let ([Inst::New { to, shape, fields, .. }], Term::Return(words)) = (&entry.insts[..], &entry.term)
            && words[..] == [(*to).into()]
            && self.module.shapes[*shape].pointers == 0
            && fields.iter().all(|(_, field)| field.local().is_none())
        {
            // It is not interned, since another with the same contents is another cell.
            let cell = self.module.statics.push(Static::Block { shape: *shape, fields: fields.clone() });
            (entry.insts, entry.term) = (Vec::new(), Term::Return(vec![Operand::Static(cell)]));
        }
    }

    /// Lets go of what the constants hold, so that the heap check does not take it for a leak.
    pub(super) fn forget_consts(&self, code: &mut Builder) {
        for constant in self.consts.values() {
            if let Const::Lazy { area, placement, .. } = constant {
                code.store(*area, 0, Operand::I32(0));
                for &(kind, offset) in &placement.words {
                    code.take_and_clear(kind, *area, offset);
                }
            }
        }
    }
}
