//! The procedures of declared functions, starting from those that a host calls.

use super::procedure::{Cleanup, ProcTranslator, Ready};
use super::translator::Translator;
use crate::abi::layout::{ALLOCATIONS, CAPTURES, LIVE_BLOCKS, LIVE_STACKS};
use crate::back::ir::{Builder, Callee, Kind, Proc, Term};
use crate::back::plan::{Behaviour, FlowNode};
use crate::core::{self, Export, FunctionId};

impl Translator<'_> {
    pub fn exports(&mut self) {
        for export in &self.program.exports {
            self.export(export);
        }
        self.finish_functions();
        if self.options.check_heap {
            let mut code = Builder::new("heap.report".into(), vec![Kind::I64; 4]);
            self.forget_consts(&mut code);
            let counters = [LIVE_BLOCKS, LIVE_STACKS, ALLOCATIONS, CAPTURES].map(|at| code.register(Kind::I64, at));
            code.end(Term::Return(counters.to_vec()));
            let proc = self.module.procs.push(code.proc);
            self.module.exports.push(("segue:heap".into(), proc));
        }
    }

    /// Translates every function that has been asked for, and all that those call.
    fn finish_functions(&mut self) {
        while let Some(function) = self.untranslated.pop() {
            let proc = self.procs[&function];
            self.module.procs[proc] = self.function(function);
        }
    }

    pub fn function(&mut self, id: FunctionId) -> Proc {
        let function = &self.program.functions[id];
        match &function.body {
            core::Definition::Code(block) => {
                let mut body = ProcTranslator::new(self, id, function.name.to_string(), function.result);
                body.bind_params(&function.params);
                body.finish(FlowNode::Function(id), block)
            }
            core::Definition::Import { module, name } => {
                let mut code = Builder::new(function.name.to_string(), self.layouts.kinds(function.result));
                code.params(&self.layouts.all_kinds(function.params.iter().map(|&param| function.vars[param].ty)));
                Proc { import: Some((module.clone(), name.clone())), ..code.proc }
            }
        }
    }

    fn export(&mut self, Export { name, function }: &Export) {
        let source = &self.program.functions[*function];
        let facts = self.plan.facts(&FlowNode::Function(*function));
        let mut proc = self.proc(*function);
        let may_be_stranded = facts.any(Behaviour::UNWINDS) && self.plan.survey.has_defers && self.plan.has_captures;
        if may_be_stranded || facts.any(Behaviour::HANDS_OVER) {
            let mut body = ProcTranslator::new(self, *function, format!("link.{name}"), source.result);
            let kinds = body.all_kinds(&source.params);
            let args = body.code.params(&kinds);
            let call = body.code.call_here(Callee::Direct(proc), args);
            if may_be_stranded {
                body.open(Cleanup::Export);
            }
            let words = body.call(Ready { call, result: source.result, facts });
            body.code.end(Term::Return(words));
            let checked = body.code.proc;
            proc = self.module.procs.push(checked);
        }
        self.module.exports.push((name.clone(), proc));
    }
}
