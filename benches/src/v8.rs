//! Finds Node and Chromium, and times a module inside them with benches/command.js.

use std::path::Path;
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::bench::{Bench, Case, repository};
use crate::failure::Failure;
use crate::process::{Job, ask};

/// The first to have stack switching.
const LEAST_NODE: u32 = 26;
const RUNS: usize = 3;
/// A browser whose page has crashed may never end.
const PATIENCE: Duration = Duration::from_secs(60);
/// V8 moves a function to optimised code only between calls, so a long loop would otherwise be timed as baseline code.
const OPTIMISE_FIRST: [&str; 2] = ["--no-liftoff", "--no-wasm-lazy-compilation"];
/// The sandbox cannot start as root, and the page is the harness's own. The browser is to reach no server.
const HEADLESS: [&str; 7] = [
    "--headless",
    "--dump-dom",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];

#[derive(Clone, Copy)]
enum Kind {
    Node,
    Chromium,
}

pub struct V8 {
    kind: Kind,
    program: String,
    pub version: String,
}

impl V8 {
    pub fn node() -> Option<V8> {
        let installed = repository("tests/hosts/node_modules/node26/bin/node");
        candidates("NODE26", &[&installed.to_string_lossy(), "node"]).into_iter().find_map(|program| {
            let version = ask(&program, &["-p", "`${process.versions.node} (V8 ${process.versions.v8})`"])?;
            let major: u32 = version.split('.').next()?.parse().ok()?;
            (major >= LEAST_NODE).then_some(V8 { kind: Kind::Node, program, version })
        })
    }

    pub fn chromium() -> Option<V8> {
        candidates("CHROMIUM", &["chromium", "chromium-browser", "google-chrome"]).into_iter().find_map(|program| {
            let answer = ask(&program, &["--version"])?;
            let version = answer.split(' ').find(|word| word.starts_with(|first: char| first.is_ascii_digit()))?;
            Some(V8 { kind: Kind::Chromium, version: version.to_owned(), program })
        })
    }

    /// The least seconds of `_start`, in a few fresh instances of one process.
    pub fn time(&self, bench: &Bench, module: &Path, case: &Case) -> Result<Result<f64, Failure>> {
        let arguments = serde_json::to_string(&(fs::read(module)?, [case.name, case.input], bench.size(1, RUNS)))?;
        let script = format!("{}\nconst answer = timeCommand(...{arguments});\n", include_str!("../command.js"));
        match self.job(bench, &script)?.output_within(PATIENCE)? {
            Ok(printed) => least_seconds(&printed, case.output),
            Err(failure) => Ok(Err(failure)),
        }
    }

    fn job(&self, bench: &Bench, script: &str) -> Result<Job> {
        let job = Job::new(&self.program, &bench.scratch);
        Ok(match self.kind {
            Kind::Node => {
                let file = bench.write("command.mjs", &format!("{script}console.log(answer);\n"))?;
                OPTIMISE_FIRST.iter().fold(job, Job::arg).arg("--experimental-wasm-wasmfx").arg(file)
            }
            Kind::Chromium => {
                let show = "document.documentElement.textContent = answer;";
                let page = bench.write("command.html", &format!("<script type=module>{script}{show}</script>"))?;
                let flags = format!("--js-flags=--wasm-wasmfx {}", OPTIMISE_FIRST.join(" "));
                HEADLESS.iter().fold(job, Job::arg).arg(flags).arg(page)
            }
        })
    }
}

/// What the variable names, if it is set, and otherwise the usual places.
fn candidates(variable: &str, usual: &[&str]) -> Vec<String> {
    let Ok(named) = env::var(variable) else { return usual.iter().map(|&program| program.to_owned()).collect() };
    // Jobs run in another folder.
    vec![fs::canonicalize(&named).map_or(named, |path| path.to_string_lossy().into_owned())]
}

fn least_seconds(printed: &str, expected: &str) -> Result<Result<f64, Failure>> {
    let json = printed.trim().trim_start_matches("<html>").trim_end_matches("</html>");
    let Ok(answer) = serde_json::from_str::<Value>(json) else {
        return Ok(Err(Failure("the engine gave no answer".to_owned())));
    };
    if let Some(message) = answer["error"].as_str() {
        return Ok(Err(Failure(message.to_owned())));
    }
    let mut least = f64::INFINITY;
    for run in answer["runs"].as_array().context("the answer has no runs")? {
        let output = run["output"].as_str().context("a run has no output")?;
        ensure!(output.trim_end() == expected, "it printed {output:?}, not {expected:?}");
        least = least.min(run["seconds"].as_f64().context("a run has no time")?);
    }
    Ok(Ok(least))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_shown_but_a_wrong_output_is_an_error() {
        let page = r#"<html>{"runs":[{"seconds":2,"output":"57\n"},{"seconds":1.5,"output":"57\n"}]}</html>"#;
        assert_eq!(least_seconds(page, "57").unwrap().unwrap(), 1.5);
        assert!(least_seconds(page, "58").is_err());
        assert!(least_seconds(r#"{"error":"unreachable"}"#, "57").unwrap().is_err());
        assert!(least_seconds("", "57").unwrap().is_err());
    }
}
