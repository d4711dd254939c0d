//! Programs that a careless compiler or runtime makes quadratic, each at one size and at ten times that.

use std::fs;

use anyhow::Result;

use crate::bench::{Bench, Case};
use crate::process::{Job, Usage};
use crate::report::{Report, number, time_and_memory};

/// A quadratic run would otherwise take a hundred times as long as it should.
const PATIENCE: &str = "--timeout=20s";

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Program and input", ["at that size", "at ten times that", "ratio"]);
    let mut ratios = Vec::new();
    let mut record = |name: &'static str, input: &str, cells: [String; 2], ratio: f64| {
        report.row(format!("{name} {input}"), cells.into_iter().chain([number(ratio) + "×"]));
        ratios.push((name, ratio));
    };
    for pair in bench.cases("cliffs")?.chunks(2) {
        job(bench, &pair[0].tiny())?.measure()?;
        let [small, large] = [&pair[0], &pair[1]].map(|case| unless_timed_out(bench, job(bench, case)?));
        let usages = [small?, large?];
        let ratio = usages[0].zip(usages[1]).map_or(f64::INFINITY, |(small, large)| large.seconds / small.seconds);
        let cells = usages.map(|usage| usage.as_ref().map_or("timed out".to_owned(), time_and_memory));
        record(pair[0].name, pair[0].input, cells, ratio);
    }
    if bench.wants("defers") {
        let count = bench.size(10, 1000);
        let (small, large) = (defers(bench, count)?, defers(bench, 10 * count)?);
        let cells = [small, large].map(|(seconds, size)| format!("{} s, {} kB", number(seconds), number(size)));
        record("defers", &count.to_string(), cells, f64::max(large.0 / small.0, large.1 / small.1));
    }
    report.worst("Growth at ten times the size", ratios, "×", 15.0).only_in_terminal();
    Ok(report)
}

fn job(bench: &Bench, case: &Case) -> Result<Job> {
    Ok(match case.name {
        "eval_deep_generators" => bench.segue("eval").arg(case.source()).arg("--").arg(case.input).prints(case.output),
        "cancelled_async_receivers" => bench.run_with(case, &[PATIENCE, "--max-memory=16M"]),
        "size_classes" => {
            let limit = 128 * case.input.parse::<u64>()?.div_ceil(10_000_000);
            bench.run_with(case, &[PATIENCE, &format!("--max-memory={limit}M")])
        }
        _ => bench.run_with(case, &[PATIENCE]),
    })
}

fn unless_timed_out(bench: &Bench, job: Job) -> Result<Option<Usage>> {
    match bench.measure_briefly(job) {
        Err(error) if format!("{error:#}").contains("timed out") => Ok(None),
        other => other.map(Some),
    }
}

/// The seconds and kilobytes of building a function with this many `defer`s, and an early exit after each.
fn defers(bench: &Bench, count: usize) -> Result<(f64, f64)> {
    let step = |n| format!("  defer {{ ref.set(total, ref.get(total) + {n}) }}\n  if last == {n} {{ return }}\n");
    let steps: String = (1..=count).map(step).collect();
    let text = format!(
        "import std/env\nimport std/list\nimport std/ref\n\nfn work(total: Ref<Int>, last: Int) {{\n{steps}}}\n\n\
         fn main() with Console + Env {{\n  let total = ref.new(0)\n  work(total, list.length(env.args()))\n  \
         println(ref.get(total))\n}}\n"
    );
    let source = bench.write("defers.sg", &text)?;
    let usage = bench.measure_briefly(bench.segue("build").arg(source).arg("-o").arg("defers.wasm"))?;
    let size = fs::metadata(bench.scratch.join("defers.wasm"))?.len();
    Ok((usage.seconds, size as f64 / 1000.0))
}
