//! Runs one module of programs on the reference machine, and then in some builds.

use std::panic::{self, AssertUnwindSafe};

use crate::builds::Trial;
use crate::dropped::drops_tasks;
use crate::{engines, source};

/// `multi` operations in loops can take exponential time. Such a program is counted, and passed over.
const MAX_STEPS: u64 = 200_000;
/// What each program adds to the limit of its module.
pub const STEPS_EACH: u64 = 25_000;
/// How a program's run-time error starts when it finds a result of its own wrong.
const CHECK_FAILED: &str = "error: a check failed";
const LEAK: &str = "the heap check found a leak";

pub enum Verdict {
    Agreed {
        fails: bool,
    },
    /// The program with this index ran out of steps, or ended the run for those after it. Nothing was built.
    Stopped(usize),
    /// The program with this index leaks, as the manual says that it will.
    DropsTasks(usize),
}

/// Where a program went wrong, and how.
pub struct Fault {
    pub stage: Stage,
    pub details: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Refused,
    FrontEnd,
    Machine,
    /// The machine runs it, but it fails a check of its own.
    Check,
    Compile(Trial),
    Run(Trial),
    Compare(Trial),
}

pub fn compare(sources: &[String], trials: &[Trial]) -> Result<Verdict, Fault> {
    let program = attempt(Stage::FrontEnd, || Ok(source::load(sources)))?;
    let program = program.map_err(|details| Fault { stage: Stage::Refused, details })?;
    let max_steps = MAX_STEPS + STEPS_EACH * sources.len() as u64;
    let expected = match attempt(Stage::Machine, || engines::evaluate(&program, b"", Some(max_steps)))? {
        Ok(outcome) if outcome.status == 0 || source::last_started(&outcome) + 1 == sources.len() => outcome,
        Ok(outcome) | Err(outcome) => return Ok(Verdict::Stopped(source::last_started(&outcome))),
    };
    if let Some(start) = expected.stderr.find(CHECK_FAILED) {
        return Err(Fault { stage: Stage::Check, details: expected.stderr[start..].into() });
    }
    let mut modules = Vec::new();
    for &trial in trials {
        let wasm = attempt(Stage::Compile(trial), || trial.compile(&program))?;
        // The lowerings give the same module for a program that captures nothing.
        if !modules.contains(&wasm) {
            let found = attempt(Stage::Run(trial), || trial.run(&wasm));
            if found.as_ref().is_err_and(|fault| fault.details.starts_with(LEAK))
                && let Some(index) = drops_tasks(&program)
            {
                return Ok(Verdict::DropsTasks(index));
            }
            let found = found?;
            if found != expected {
                let details = format!("the machine gives {expected:?}\nthe module gives  {found:?}");
                return Err(Fault { stage: Stage::Compare(trial), details });
            }
            modules.push(wasm);
        }
    }
    Ok(Verdict::Agreed { fails: expected.status != 0 })
}

fn attempt<T>(stage: Stage, work: impl FnOnce() -> Result<T, String>) -> Result<T, Fault> {
    let outcome = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("panic: {}", message.unwrap_or_default()))
    });
    outcome.map_err(|details| Fault { stage, details })
}
