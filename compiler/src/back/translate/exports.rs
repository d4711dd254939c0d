//! The procedures that a host calls.

use super::Translator;
use super::body::Body;
use super::calls::Ready;
use super::scopes::Cleanup;
use crate::back::ir::{Builder, Call, Callee, Kind, Term};
use crate::back::plan::{Facts, Site};
use crate::back::runtime::{ALLOCATIONS, CAPTURES, LIVE_BLOCKS, LIVE_STACKS};
use crate::core::Export;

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

    fn export(&mut self, Export { name, function }: &Export) {
        let source = &self.program.functions[*function];
        let facts = source.code().map(|body| self.plan.facts(&Site::Code(body))).unwrap_or_default();
        let mut proc = self.proc(*function);
        let may_be_stranded = facts.any(Facts::UNWINDS) && self.plan.survey.has_defers && self.plan.has_captures;
        if may_be_stranded || facts.any(Facts::HANDS_OVER) {
            let mut body = Body::new(self, *function, format!("link.{name}"), source.result);
            let kinds = body.all_kinds(&source.params);
            let call = Call { callee: Callee::Direct(proc), args: body.code.params(&kinds) };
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
