//! The compiler as WebAssembly, in Chromium. playground/measure.js drives the page.

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::bench::{Bench, repository};
use crate::process::{Job, progress};
use crate::report::{Report, Target};
use crate::v8::find_chromium;

pub fn measure(bench: &Bench) -> Result<Report> {
    let (mut report, mut figures) = (Report::default(), Value::Null);
    if let Some((browser, version)) = find_chromium() {
        progress("building the playground");
        let built = Job::new(repository("playground/run"), &bench.scratch).arg("--build").command().output()?;
        ensure!(built.status.success(), "playground/run failed: {}", String::from_utf8_lossy(&built.stderr));
        let node = Job::new("node", &bench.scratch).arg(repository("playground/measure.js"));
        let output = node.arg(browser).arg(bench.size("1", "9")).command().output()?;
        ensure!(output.status.success(), "playground/measure.js failed: {}", String::from_utf8_lossy(&output.stderr));
        figures = serde_json::from_slice(&output.stdout)?;
        report.remark = Some(format!("In Chromium {version}.\n"));
    }
    let megabytes = |name: &str| figures[name].as_f64().map(|bytes| bytes / 1e6);
    report.target("The compiler, gzipped", megabytes("gzipped"), " MB", Target::AtMost(1.5));
    report.target("Its memory, after each view of each example", megabytes("memory"), " MB", Target::AtMost(64.0));
    report.target("From Run to the first example's output", figures["first"].as_f64(), " ms", Target::AtMost(300.0));
    report.figure("The same, a second time", figures["second"].as_f64(), " ms");
    Ok(report)
}
