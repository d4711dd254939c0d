//! Finds Node and Chromium, and times a module inside them with benches/command.js.

use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use crate::bench::{Bench, Case, repository};
use crate::browser::Browser;
use crate::failure::Failure;
use crate::process::{Job, ask};

/// The first to have stack switching.
const LEAST_NODE: u32 = 26;
const RUNS: usize = 3;
/// V8 moves a function to optimised code only between calls, so a long loop would otherwise be timed as baseline code.
const OPTIMISE_FIRST: [&str; 2] = ["--no-liftoff", "--no-wasm-lazy-compilation"];

enum Host {
    /// With its program.
    Node(String),
    Chromium(Browser),
}

pub struct V8 {
    host: Host,
    pub version: String,
}

/// Its whole path and its version.
pub fn find_chromium() -> Option<(String, String)> {
    candidates("CHROMIUM", &["chromium", "chromium-browser", "google-chrome"]).into_iter().find_map(|program| {
        let answer = ask(&program, &["--version"])?;
        let version = answer.split(' ').find(|word| word.starts_with(|first: char| first.is_ascii_digit()))?;
        Some((ask("sh", &["-c", r#"command -v "$0""#, &program])?, version.to_owned()))
    })
}

impl V8 {
    pub fn node() -> Option<V8> {
        let installed = repository("tests/hosts/node_modules/node26/bin/node");
        candidates("NODE26", &[&installed.to_string_lossy(), "node"]).into_iter().find_map(|program| {
            let version = ask(&program, &["-p", "`${process.versions.node} (V8 ${process.versions.v8})`"])?;
            let major: u32 = version.split('.').next()?.parse().ok()?;
            (major >= LEAST_NODE).then_some(V8 { host: Host::Node(program), version })
        })
    }

    pub fn chromium(bench: &Bench) -> Option<V8> {
        let (program, version) = find_chromium()?;
        let flags = format!("--wasm-wasmfx {}", OPTIMISE_FIRST.join(" "));
        let browser = Browser::start(&program, &bench.scratch.join("chromium"), &flags).ok()?;
        Some(V8 { host: Host::Chromium(browser), version })
    }

    /// The least seconds of `_start`. If the engine cannot finish, the error is a `Failure`.
    pub fn time(&mut self, bench: &Bench, module: &Path, case: &Case) -> Result<f64> {
        let (script, arguments) =
            (json!(include_str!("../command.js")), json!([fs::read(module)?, [case.name, case.input]]));
        let import = format!("import('data:text/javascript,' + encodeURIComponent({script}))");
        let expression = format!("{import}.then((script) => script.timeCommand(...{arguments}))");
        let mut least = f64::INFINITY;
        for _ in 0..bench.size(1, RUNS) {
            least = least.min(seconds(&self.evaluate(bench, &expression)?, case.output)?);
        }
        Ok(least)
    }

    fn evaluate(&mut self, bench: &Bench, expression: &str) -> Result<String> {
        match &mut self.host {
            Host::Node(program) => {
                let file = bench.write("command.mjs", &format!("console.log(await {expression});\n"))?;
                let node = Job::new(&*program, &bench.scratch).arg("--experimental-wasm-wasmfx");
                OPTIMISE_FIRST.iter().fold(node, Job::arg).arg(file).output()
            }
            Host::Chromium(browser) => browser.evaluate(expression),
        }
    }
}

/// What the variable names, if it is set, and otherwise the usual places.
fn candidates(variable: &str, usual: &[&str]) -> Vec<String> {
    let Ok(named) = env::var(variable) else { return usual.iter().map(|&program| program.to_owned()).collect() };
    // Jobs run in another folder.
    vec![fs::canonicalize(&named).map_or(named, |path| path.to_string_lossy().into_owned())]
}

fn seconds(answer: &str, expected: &str) -> Result<f64> {
    let answer: Value = serde_json::from_str(answer)?;
    if let Some(message) = answer["error"].as_str() {
        bail!(Failure(message.to_owned()));
    }
    let output = answer["output"].as_str().context("the answer has no output")?;
    ensure!(output.trim_end() == expected, "it printed {output:?}, not {expected:?}");
    answer["seconds"].as_f64().context("the answer has no time")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_output_is_not_an_engine_s_failure() {
        let answer = r#"{"seconds":1.5,"output":"57\n"}"#;
        assert_eq!(seconds(answer, "57").unwrap(), 1.5);
        assert!(!seconds(answer, "58").unwrap_err().is::<Failure>());
        assert!(seconds(r#"{"error":"unreachable"}"#, "57").unwrap_err().is::<Failure>());
    }
}
