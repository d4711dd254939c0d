//! What `--baseline` costs, which replaces tail calls.

use anyhow::Result;

use crate::bench::Bench;
use crate::modules;
use crate::report::{Report, number};

/// Programs that spend their time in calls or in resumptions, each after its group in cases.txt.
const PROGRAMS: [(&str, &[&str]); 3] = [
    ("suite", &["fibonacci_recursive", "generator", "nqueens"]),
    ("more", &["scheduler"]),
    ("effects", &["interp", "pingpong"]),
];

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Seconds", ["input", "`bubble`", "with `--baseline`", "`cps`", "with `--baseline`"]);
    for (group, names) in PROGRAMS {
        for case in bench.cases(group)?.iter().filter(|case| names.contains(&case.name)) {
            let mut jobs = Vec::new();
            for lowering in ["bubble", "cps"] {
                for build in [modules::build, modules::build_baseline] {
                    jobs.push(bench.run_module(&build(bench, case, lowering)?, case));
                }
            }
            let times = bench.compare(&jobs)?.into_iter().map(|usage| number(usage.seconds));
            report.row(case.name, [case.input.to_owned()].into_iter().chain(times));
        }
    }
    Ok(report)
}
