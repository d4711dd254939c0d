//! Core as the [`Watcher`](crate::base::pass::Watcher) of the passes sees it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::check;
use super::expr::Expr;
use super::print::Lister;
use super::program::{FunctionId, Program};
use crate::base::arena::Id;
use crate::base::pass::{Listing, Subject};
use crate::base::source::Sources;

/// The part of a program that a pass on one function has worked on.
pub struct OneFunction<'a> {
    pub program: &'a Program,
    pub changed: FunctionId,
    /// How many of the program's last functions are new.
    pub added: usize,
}

impl OneFunction<'_> {
    fn functions(&self) -> Vec<FunctionId> {
        let all = &self.program.functions;
        [self.changed].into_iter().chain((all.len() - self.added..all.len()).map(FunctionId::from_index)).collect()
    }
}

impl Subject for OneFunction<'_> {
    fn listings(&self, sources: &Sources) -> Vec<Listing> {
        listings(self.program, self.functions(), sources)
    }

    fn verify(&self, _: &Sources) -> Result<(), String> {
        check::check(self.program, &self.functions())
    }
}

impl Subject for Program {
    fn listings(&self, sources: &Sources) -> Vec<Listing> {
        listings(self, in_use(self), sources)
    }

    fn verify(&self, _: &Sources) -> Result<(), String> {
        check::check(self, &in_use(self))
    }
}

fn listings(program: &Program, functions: Vec<FunctionId>, sources: &Sources) -> Vec<Listing> {
    let lister = Lister::new(program, Some(sources));
    functions.into_iter().map(|id| lister.listing(id)).collect()
}

/// All functions until the program is linked. From then on those that nothing reaches need not stay well typed.
fn in_use(program: &Program) -> Vec<FunctionId> {
    if program.exports.is_empty() {
        return program.functions.ids().collect();
    }
    let mut reached: IndexSet<FunctionId, FxBuildHasher> = program.exports.iter().map(|it| it.function).collect();
    reached.extend(program.support.values());
    let mut done = 0;
    while let Some(&id) = reached.get_index(done) {
        done += 1;
        let Some(body) = program.functions[id].code() else { continue };
        body.walk_exprs(&mut |expr| {
            if let Expr::Call { function, .. } | Expr::Const(function) = expr {
                reached.insert(*function);
            }
        });
    }
    reached.into_iter().collect()
}
