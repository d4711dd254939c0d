//! How long the compiler takes, from hello world to a hundred thousand lines.

use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::bench::{Bench, repository};
use crate::process::{Job, Usage};
use crate::report::{Report, Target, time_and_memory};

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Lines", ["`segue check`", "`segue build`"]);

    let hello = repository("examples/hello.sg");
    let (cold, released) = cold_starts(bench, &hello)?;
    report
        .target("Hello world, from source to output, with an empty cache", cold * 1000.0, " ms", Target::AtMost(50.0))
        .in_headline();
    report
        .target("The same, over the release's time", released.map(|it| cold / it), "×", Target::AtMost(0.6))
        .only_in_terminal();
    let format = bench.segue("run").arg(repository("examples/json_format.sg"));
    let warm = bench.measure(format.reads(&bench.write("empty.json", "[]")?).prints("[]"))?.seconds;
    report
        .target("A warm start of `examples/json_format.sg`", warm * 1000.0, " ms", Target::AtMost(10.0))
        .in_headline();
    bench.segue("build").arg(&hello).arg("-o").arg("hello.wasm").measure()?;
    let size = fs::metadata(bench.scratch.join("hello.wasm"))?.len();
    report.target("Hello world's module", size as f64, " bytes", Target::AtMost(2000.0)).in_headline();

    let lines = bench.size(100, 10_000);
    let (check, build) = check_and_build(bench, &mut report, lines)?;
    let (long_check, long_build) = check_and_build(bench, &mut report, 10 * lines)?;
    report.target("Checking 10,000 lines", check.seconds, " s", Target::AtMost(0.1)).only_in_terminal();
    report.target("Building 10,000 lines", build.seconds, " s", Target::AtMost(1.0)).only_in_terminal();
    report.target("Building 100,000 lines", long_build.seconds, " s", Target::AtMost(3.0)).only_in_terminal();
    report.target(
        "Time to check ten times as many lines",
        long_check.seconds / check.seconds,
        "×",
        Target::AtMost(15.0),
    );
    report.target(
        "Time to build ten times as many lines",
        long_build.seconds / build.seconds,
        "×",
        Target::AtMost(15.0),
    );
    Ok(report)
}

/// The least time of a run that has to fill its cache, and that of the binary which `SEGUE_RELEASE` names.
fn cold_starts(bench: &Bench, hello: &Path) -> Result<(f64, Option<f64>)> {
    let release =
        env::var_os("SEGUE_RELEASE").map(fs::canonicalize).transpose().context("cannot find SEGUE_RELEASE")?;
    let cache = bench.scratch.join("empty-cache");
    let cold = |run: Job| -> Result<f64> {
        fs::create_dir_all(&cache)?;
        let usage = run.variable("XDG_CACHE_HOME", &cache).arg(hello).prints("Hello, world!").measure();
        fs::remove_dir_all(&cache)?;
        Ok(usage?.seconds)
    };
    let (mut own, mut released) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..bench.size(1, 30) {
        own = own.min(cold(bench.segue("run"))?);
        if let Some(release) = &release {
            released = released.min(cold(Job::new(release, &bench.scratch).arg("run"))?);
        }
    }
    Ok((own, release.map(|_| released)))
}

fn check_and_build(bench: &Bench, report: &mut Report, lines: usize) -> Result<(Usage, Usage)> {
    let (text, output) = program(lines)?;
    let source = bench.write("long.sg", &text)?;
    let check = bench.measure(bench.segue("check").arg(&source))?;
    let build = bench.measure(bench.segue("build").arg(&source).arg("-o").arg("long.wasm"))?;
    bench.segue("run").arg("long.wasm").prints(output).measure()?;
    report.row(lines, [check, build].iter().map(time_and_memory));
    Ok((check, build))
}

/// A program of at least this many lines, and what it prints. `main` reaches all of it with a number that the compiler
/// cannot know.
pub fn program(lines: usize) -> Result<(String, usize)> {
    let template = fs::read_to_string(repository("benches/programs/chapter.sg"))?;
    let (imports, chapter) = template.split_once("\n\n").context("chapter.sg has no blank line")?;
    let count = lines.div_ceil(chapter.lines().count());
    let mut text = format!("import std/env\n{imports}\n\n");
    text.extend((0..count).map(|index| chapter.replace("000", &index.to_string())));
    text += "\nfn main() with Console + Env {\n  var n = list.length(env.args())\n";
    text.extend((0..count).map(|index| format!("  n = chapter{index}(n)\n")));
    Ok((text + "  println(n)\n}\n", count))
}
