//! Calls from JavaScript, which are too short for a process each. benches/crossing.js times them.

use anyhow::{Context, Result, ensure};

use crate::bench::{Bench, repository};
use crate::process::{Job, ask};
use crate::report::{Report, Target, number};

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    let (mut call, mut list) = (None, None);
    if let Some(version) = ask("node", &["--version"]) {
        let source = repository("benches/programs/crossing.sg");
        bench.segue("build").arg(source).arg("--target=js").arg("-o").arg("crossing.mjs").measure()?;
        let node = Job::new("node", &bench.scratch).arg(repository("benches/crossing.js")).arg("crossing.mjs");
        let output = node.arg(bench.size("100", "1000000")).command().output()?;
        ensure!(output.status.success(), "benches/crossing.js failed: {}", String::from_utf8_lossy(&output.stderr));
        report.row("Nanoseconds for each call or float", ["through the loader", "baseline", "ratio"]);
        let mut ratios = Vec::new();
        for line in String::from_utf8(output.stdout)?.lines() {
            let (name, times) = line.split_once('\t').context("a line has no times")?;
            let (loaded, baseline) = times.split_once('\t').context("a line has only one time")?;
            let (loaded, baseline): (f64, f64) = (loaded.parse()?, baseline.parse()?);
            report.row(name, [number(loaded), number(baseline), number(loaded / baseline) + "×"]);
            ratios.push(loaded / baseline);
        }
        (call, list) = (ratios.first().copied(), ratios.get(2).copied());
        report.remark = Some(format!("Under Node {}.\n", version.trim_start_matches('v')));
    }
    report.target("Time of a call with two floats over a raw call", call, "×", Target::AtMost(3.0)).only_in_terminal();
    report
        .target("Time of a list of floats, in and out, over a copy", list, "×", Target::AtMost(2.0))
        .only_in_terminal();
    Ok(report)
}
