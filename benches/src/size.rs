//! What `-Os` saves in bytes, and what it costs in time.

use std::fs;

use anyhow::Result;

use crate::bench::{Bench, repository};
use crate::report::{Report, Target, geometric_mean, number};

const LEVELS: [&str; 2] = ["-O1", "-Os"];

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Component, or program and input", ["`-O1`", "`-Os`", "ratio"]);
    for (name, version) in [("service", "0.2"), ("service", "0.3"), ("gateway", "0.2"), ("gateway", "0.3")] {
        let [fast, small] = LEVELS.map(|level| kilobytes(bench, name, version, level));
        let (fast, small) = (fast?, small?);
        let cells = [format!("{} kB", number(fast)), format!("{} kB", number(small)), ratio(small, fast)];
        report.row(format!("{name}.sg, WASI {version}"), cells);
        if (name, version) == ("gateway", "0.2") {
            report.target("The gateway's component, as it is built by default", small, " kB", Target::AtMost(120.0));
        }
    }
    let mut ratios = Vec::new();
    for case in bench.cases("more")? {
        let run = |level| bench.segue("run").arg(case.source()).arg("--lowering=bubble").arg(level);
        let usages = bench.compare(&LEVELS.map(|level| run(level).arg("--").arg(case.input).prints(case.output)))?;
        let (fast, small) = (usages[0].seconds, usages[1].seconds);
        let cells = [format!("{} s", number(fast)), format!("{} s", number(small)), ratio(small, fast)];
        report.row(format!("{} {}", case.name, case.input), cells);
        ratios.push(small / fast);
    }
    let mean = (!ratios.is_empty()).then(|| number(geometric_mean(&ratios)));
    report.remark = mean.map(|mean| format!("The geometric mean of the ratios of time is {mean}×.\n"));
    Ok(report)
}

fn ratio(small: f64, fast: f64) -> String {
    format!("{}×", number(small / fast))
}

fn kilobytes(bench: &Bench, name: &str, version: &str, level: &str) -> Result<f64> {
    let (source, output) = (repository(&format!("examples/{name}.sg")), bench.scratch.join("component.wasm"));
    let job = bench.segue("build").arg(source).arg("--target=http").arg("--wasi").arg(version).arg(level);
    job.arg("-o").arg(&output).measure()?;
    Ok(fs::metadata(output)?.len() as f64 / 1000.0)
}
