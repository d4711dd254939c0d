//! The same modules, under each lowering, on wasmtime, Node and Chromium.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::bench::{Bench, Case, LOWERINGS, repository};
use crate::chart::{self, Bar};
use crate::failure::Failure;
use crate::modules;
use crate::report::{Report, hardware, number};
use crate::v8::V8;

const NAMES: [&str; 3] = ["wasmtime", "Node", "Chromium"];

enum Engine {
    /// The one inside `segue run`.
    Wasmtime,
    V8(V8),
    /// With the variable that would name it.
    Missing(&'static str),
}

impl Engine {
    /// In the order of `NAMES`.
    fn all(bench: &Bench) -> [Engine; 3] {
        let node = V8::node().map_or(Engine::Missing("NODE26"), Engine::V8);
        [Engine::Wasmtime, node, V8::chromium(bench).map_or(Engine::Missing("CHROMIUM"), Engine::V8)]
    }

    fn version(&self) -> Result<String> {
        Ok(match self {
            Engine::Wasmtime => {
                let lock = fs::read_to_string(repository("Cargo.lock"))?;
                let (_, rest) = lock.split_once("name = \"wasmtime\"").context("Cargo.lock has no wasmtime")?;
                rest.split('"').nth(1).context("wasmtime has no version in Cargo.lock")?.to_owned()
            }
            Engine::V8(engine) => engine.version.clone(),
            Engine::Missing(variable) => format!("(not found; `{variable}` can name it)"),
        })
    }

    /// Adds to `failures` what the engine said, if it could not finish.
    fn time(
        &mut self,
        name: &str,
        bench: &Bench,
        module: &Path,
        case: &Case,
        failures: &mut Vec<String>,
    ) -> Result<Bar> {
        let seconds = match self {
            Engine::Wasmtime => bench.measure(bench.run_module(module, case)).map(|usage| usage.seconds),
            Engine::V8(engine) => engine.time(bench, module, case),
            Engine::Missing(_) => return Ok(Err("not found")),
        };
        let run = format!("`{}` on {name}", module.file_name().unwrap_or_default().display());
        if let Some(failure) = seconds.as_ref().err().and_then(|error| error.downcast_ref::<Failure>()) {
            failures.push(format!("- {run}: {}\n", failure.first_line()));
            return Ok(Err(failure.reason()));
        }
        seconds.map(Ok).with_context(|| format!("cannot time {run}"))
    }
}

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut engines = Engine::all(bench);
    let mut report = Report::default();
    report.row("Seconds", ["engine", "`switch`", "`bubble`", "`cps`", "hand-written", "`switch` over `bubble`"]);
    let (mut groups, mut failures) = (Vec::new(), Vec::new());
    for case in bench.cases("engines")? {
        modules::ensure_real_stacks(bench, &case)?;
        let [switch, bubble, cps] = LOWERINGS.map(|lowering| modules::build(bench, &case, lowering));
        let (switch, bubble, cps, hand_written) = (switch?, bubble?, cps?, modules::hand_written(bench, &case)?);
        let mut label = format!("{} {}", case.name, case.input);
        let mut panels = Vec::new();
        for (engine, name) in engines.iter_mut().zip(NAMES) {
            let mut time = |module: &Path| engine.time(name, bench, module, &case, &mut failures);
            let bars = [time(&switch)?, time(&bubble)?, time(&cps)?];
            let hand_written = hand_written.as_deref().map(time).transpose()?;
            let ratio = bars[0].and_then(|switch| Ok(switch / bars[1]?)).ok();
            let ratio = ratio.map_or("–".to_owned(), |ratio| number(ratio) + "×");
            let times = bars.into_iter().chain([hand_written.unwrap_or(Err("–"))]);
            let times = times.map(|bar| bar.map_or_else(str::to_owned, number));
            report.row(std::mem::take(&mut label), [name.to_owned()].into_iter().chain(times).chain([ratio]));
            panels.push(bars);
        }
        groups.push((case.name, panels));
    }
    let [wasmtime, node, chromium] = engines.each_ref().map(Engine::version);
    let mut remark = format!("Measured on {}.\n", hardware());
    remark += &format!("The engines are wasmtime {}, Node {} and Chromium {}.\n", wasmtime?, node?, chromium?);
    if !failures.is_empty() {
        remark += &format!("These runs did not finish:\n\n{}", failures.concat());
    }
    report.remark = Some(remark);
    report.chart = Some(chart::panels(LOWERINGS, &NAMES, &groups));
    Ok(report)
}
