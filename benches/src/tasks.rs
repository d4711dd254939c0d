//! Many tasks at once, and many waits that are given up.

use anyhow::Result;

use crate::bench::{Bench, repository};
use crate::process::Usage;
use crate::report::{Report, Target, time_and_memory};

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Program and input", ["default lowering"]);
    let mut run = |folder: &str, name: &str, count: u64, output: String| -> Result<Usage> {
        let job = bench.segue("run").arg(repository(&format!("{folder}/{name}.sg"))).arg("--").arg(count.to_string());
        let usage = bench.measure(job.prints(output))?;
        report.row(format!("{name} {count}"), [time_and_memory(&usage)]);
        Ok(usage)
    };
    let count: u64 = bench.size(100, 1_000_000);
    let sending = run("examples", "tasks", count, (count * (count - 1) / 2).to_string())?;
    let sleeping = run("benches/programs", "sleeping_tasks", count, count.to_string())?;
    let mut cancel = |count| run("benches/programs", "cancelled_receivers", count, format!("Some({count})"));
    let (few, many) = (cancel(count / 100)?, cancel(count)?);

    for (what, usage) in [("send", sending), ("sleep", sleeping)] {
        report
            .target(&format!("Time for a million tasks that {what}"), usage.seconds, " s", Target::AtMost(1.0))
            .only_in_terminal();
        report
            .target(&format!("Memory for a million tasks that {what}"), usage.megabytes, " MB", Target::AtMost(200.0))
            .only_in_terminal();
    }
    let what = "Memory for a hundred times the cancelled receives";
    report.target(what, many.megabytes / few.megabytes, "×", Target::AtMost(1.1));
    Ok(report)
}
