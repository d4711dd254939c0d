//! Refuses a function that an engine would, so that the user hears of it now and with its place.

use crate::abi::engines::{MAX_FUNCTION_BYTES, MAX_LOCALS, MAX_TARGETS};
use crate::abi::layout::MAX_BLOCK_SIZE;
use crate::back::ir::{Inst, Module, Proc, Term};
use crate::base::diagnostic::Diagnostic;
use crate::base::library::source_name;
use crate::base::source::Span;
use crate::core::Program;

pub struct TooLarge {
    proc: String,
    what: &'static str,
    needed: usize,
    allowed: usize,
}

/// `locals` and `bytes` are those of the procedure's Wasm function.
pub fn check(module: &Module, proc: &Proc, locals: usize, bytes: usize) -> Result<(), TooLarge> {
    let targets = proc.blocks.values().map(|block| if let Term::Switch(_, to) = &block.term { to.len() } else { 0 });
    let blocks = proc.blocks.values().flat_map(|block| &block.insts).filter_map(|inst| match inst {
        Inst::New { shape, .. } => Some(module.shapes[*shape].size as usize),
        _ => None,
    });
    let needs = [
        ("locals", locals, MAX_LOCALS),
        ("bytes of code", bytes, MAX_FUNCTION_BYTES),
        ("targets for one jump", targets.max().unwrap_or(0), MAX_TARGETS),
        ("bytes for one value", blocks.max().unwrap_or(0), MAX_BLOCK_SIZE as usize),
    ];
    match needs.into_iter().find(|(_, needed, allowed)| needed > allowed) {
        Some((what, needed, allowed)) => Err(TooLarge { proc: proc.name.clone(), what, needed, allowed }),
        None => Ok(()),
    }
}

impl TooLarge {
    /// `start` is the place for a procedure that no function of the program stands for.
    pub fn diagnostic(self, program: &Program, start: Span) -> Diagnostic {
        let TooLarge { proc, what, needed, allowed } = self;
        // The procedures of a function's lambdas, clauses and frames are named after it.
        let owners = program.functions.values().filter(|function| proc.starts_with(&*function.name));
        let span = owners.max_by_key(|function| function.name.len()).map_or(start, |function| function.span);
        let subject = source_name(&proc).map_or("the code for this".to_owned(), |name| format!("`{name}`"));
        Diagnostic::error(span, format!("{subject} is too large for WebAssembly"))
            .note(format!("it needs {needed} {what}, and the limit is {allowed}"))
            .hint("split it into smaller ones")
    }
}
