//! How large modules are, what `-Os` saves in bytes, and what it costs in time.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::bench::{Bench, repository};
use crate::process::Job;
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
            report
                .target("The gateway's component, as it is built by default", small, " kB", Target::AtMost(120.0))
                .only_in_terminal();
        }
        if (name, version) == ("service", "0.2") {
            report
                .target("The service's component, as it is built by default", small, " kB", Target::AtMost(40.0))
                .only_in_terminal();
        }
    }
    let race = built_kilobytes(bench, &repository("benches/programs/race.sg"), &[])?;
    report.target("The module of one `async.race`", race, " kB", Target::AtMost(25.0));
    growth(bench, &mut report)?;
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
    built_kilobytes(bench, &repository(&format!("examples/{name}.sg")), &["--target=http", "--wasi", version, level])
}

fn built_kilobytes(bench: &Bench, source: &Path, flags: &[&str]) -> Result<f64> {
    let output = bench.scratch.join("sized.wasm");
    flags.iter().fold(bench.segue("build").arg(source), Job::arg).arg("-o").arg(&output).measure()?;
    Ok(fs::metadata(output)?.len() as f64 / 1000.0)
}

/// How much the optimiser adds to each benchmark and example.
fn growth(bench: &Bench, report: &mut Report) -> Result<()> {
    let mut ratios = Vec::new();
    for source in [programs_in(&repository("benches/programs"))?, programs_in(&repository("examples"))?].concat() {
        let name = source.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if bench.wants(&name) {
            let wit = source.with_file_name("wit");
            let world = format!("--wit={}", wit.display());
            let target: &[&str] = if wit.is_dir() { &["--target=component", &world] } else { &[] };
            let size = |level| built_kilobytes(bench, &source, &[target, &[level]].concat());
            let [plain, optimised] = ["-O0", "-O1"].map(size);
            ratios.push((name, optimised? / plain?));
        }
    }
    let named = ratios.iter().map(|(name, ratio)| (name.as_str(), *ratio));
    report.worst("Size at `-O1` over `-O0`, of every benchmark and example", named, "×", 1.25);
    Ok(())
}

/// The files in and below a folder that have something to run.
fn programs_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(programs_in(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "sg") {
            let is_entry = |line: &str| line.starts_with("fn main(") || line.starts_with("export fn ");
            if fs::read_to_string(&path)?.lines().any(is_entry) {
                found.push(path);
            }
        }
    }
    Ok(found)
}
