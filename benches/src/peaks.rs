//! The memory of stacks that were once deep, under a limit.

use anyhow::{Context, Result};

use crate::bench::{Bench, Case};
use crate::report::{Report, Target};

const LIMIT: &str = "--max-memory=32M";

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Peak memory", ["input", "default", "`switch`", "`bubble`"]);
    for case in bench.cases("peaks")? {
        let [auto, switch, bubble] = ["auto", "switch", "bubble"].map(|lowering| peak(bench, &case, lowering));
        let (auto, switch, bubble) = (auto?, switch?, bubble?);
        report.row(case.name, [case.input.to_owned(), auto.1, switch.1, bubble.1]);
        let what = format!("Memory of {} by default over `bubble`'s", case.name);
        report.target(&what, auto.0 / bubble.0, "×", Target::AtMost(1.5)).only_in_terminal();
    }
    Ok(report)
}

/// The megabytes, and their cell. Only `switch` may fail, since it has no other way to keep to the limit.
fn peak(bench: &Bench, case: &Case, lowering: &str) -> Result<(f64, String)> {
    let run = |case: &Case| bench.run_with(case, &[LIMIT, "--lowering", lowering]).attempt();
    // A run that fills the cache has the compiler in its memory.
    let _ = run(&case.tiny())?;
    let (usage, ending) = run(case)?;
    let note = match ending {
        Ok(()) => String::new(),
        Err(failure) if lowering == "switch" => format!(", {}", failure.reason()),
        Err(failure) => return Err(failure).with_context(|| format!("{} failed under `{lowering}`", case.name)),
    };
    Ok((usage.megabytes, format!("{:.0} MB{note}", usage.megabytes)))
}
