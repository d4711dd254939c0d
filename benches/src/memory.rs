//! Programs that must stay small, or stay linear, however long or deep they run.

use std::fs;

use anyhow::Result;

use crate::bench::{Bench, Case, LOWERINGS, repository};
use crate::process::{Job, Usage, ask};
use crate::report::{Report, Target, greatest, time_and_memory};

/// Runs the WASI command that is its first argument.
const NODE_HOST: &str = "
const wasi = new (require('node:wasi').WASI)({ version: 'preview1', args: process.argv.slice(2) });
const code = new WebAssembly.Module(require('node:fs').readFileSync(process.argv[2]));
process.exitCode = wasi.start(new WebAssembly.Instance(code, wasi.getImportObject()));";

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Program and input", LOWERINGS.map(|lowering| format!("`{lowering}`")));

    let flat = group(bench, &mut report, "memory")?;
    let largest = greatest(flat.iter().flatten().map(|usage| usage.megabytes));
    report
        .target("Most memory of a pipe, or of the dropped generators", largest, " MB", Target::AtMost(100.0))
        .only_in_terminal();

    let deepening = group(bench, &mut report, "deepening")?;
    let what = "Time of deepening at ten times the depth, worst lowering";
    report.target(what, growth(&deepening, |usage| usage.seconds), "×", Target::AtMost(15.0));

    group(bench, &mut report, "deep")?;
    for case in bench.cases("deepest")? {
        if let Some(usage) = under_node(bench, &case)? {
            let label = format!("{} {}, under Node", case.name, case.input);
            report.row(label, ["–".to_owned(), "–".to_owned(), time_and_memory(&usage)]);
        }
    }

    let frank = bench.size([10, 1000], [1_000_000, 100_000_000]).map(|steps| frank_loop(bench, &mut report, steps));
    let frank = frank.into_iter().collect::<Result<Vec<_>>>()?;
    let what = "Memory of the Frank loop at a hundred times the steps, worst lowering";
    report.target(what, growth(&frank, |usage| usage.megabytes), "×", Target::AtMost(1.1));
    Ok(report)
}

/// Adds a row for each case, and gives its usage under each lowering.
fn group(bench: &Bench, report: &mut Report, name: &str) -> Result<Vec<Vec<Usage>>> {
    let measure = |case: &Case| {
        for lowering in LOWERINGS {
            bench.run(&case.tiny(), lowering).measure()?;
        }
        let jobs = LOWERINGS.map(|lowering| bench.run(case, lowering));
        let usages = if name == "deepening" { bench.compare(&jobs) } else { once_each(&jobs) }?;
        report.row(format!("{} {}", case.name, case.input), usages.iter().map(time_and_memory));
        Ok(usages)
    };
    bench.cases(name)?.iter().map(measure).collect()
}

/// Memory hardly varies from run to run.
fn once_each(jobs: &[Job]) -> Result<Vec<Usage>> {
    jobs.iter().map(Job::measure).collect()
}

/// The most that a figure grows, under any lowering, from the first row to the last.
fn growth(rows: &[Vec<Usage>], figure: impl Fn(&Usage) -> f64) -> Option<f64> {
    greatest(rows.first()?.iter().zip(rows.last()?).map(|(small, large)| figure(large) / figure(small)))
}

fn under_node(bench: &Bench, case: &Case) -> Result<Option<Usage>> {
    if ask("node", &["--version"]).is_none() {
        return Ok(None);
    }
    bench.segue("build").arg(case.source()).arg("--lowering=cps").arg("-o").arg("deep.wasm").measure()?;
    // Node 20 can crash if it collects garbage inside a fast call to WASI.
    let node =
        Job::new("node", &bench.scratch).arg("--no-turbo-fast-api-calls").arg(bench.write("host.cjs", NODE_HOST)?);
    node.arg("deep.wasm").arg(case.input).prints(case.output).measure().map(Some)
}

fn frank_loop(bench: &Bench, report: &mut Report, steps: u64) -> Result<Vec<Usage>> {
    let template = fs::read_to_string(repository("benches/programs/frank_state.fk"))?;
    let source = bench.write("frank_state.fk", &template.replace("100000000", &steps.to_string()))?;
    // The number is in the source, so the two sizes are alike only if neither is in the cache.
    let run = || bench.segue("run").arg(&source).arg("--no-cache");
    let job = |lowering| run().arg("--lowering").arg(lowering).prints(steps * (steps + 1) / 2);
    let usages = once_each(&LOWERINGS.map(job))?;
    report.row(format!("frank_state.fk {steps}"), usages.iter().map(time_and_memory));
    Ok(usages)
}
