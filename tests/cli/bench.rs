//! `segue bench`, and the programs of benches/ at small sizes.

use serde_json::Value;

use crate::harness::{Folder, engines, lowerings, repository};

/// Fills an array of as many numbers as its input says.
const HUNGRY: &str = r#"
import std/array
import std/env
import std/int
import std/option
fn main() with Console + Env {
  match (read_line(), env.args()) {
    (Some(line), ["go"]) => println(array.length(array.repeat(1, option.unwrap_or(int.parse(line), 0))))
    _ => { eprintln("no input"); env.exit(3) }
  }
}"#;

#[test]
fn each_lowering_gets_a_row() {
    let folder = Folder::with("main.sg", r#"fn main() with Console { println("hidden") }"#);
    let ran = folder.segue(&["bench", "main.sg", "--runs", "2"]);
    let names: Vec<_> = ran.exits(0).stdout.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, ["lowering", "auto"].into_iter().chain(lowerings()).collect::<Vec<_>>());
    assert_eq!(ran.stderr, "", "progress is only for a terminal");
}

#[test]
fn json_gives_the_figures_of_the_run() {
    let folder = Folder::with("main.sg", HUNGRY).and("size.txt", "5000000");
    let ran = folder.segue(&["bench", "main.sg", "--lowering=bubble", "--stdin=size.txt", "--format=json", "--", "go"]);
    let figures: Value = serde_json::from_str(&ran.exits(0).stdout).unwrap();
    assert_eq!(figures["lowering"], "bubble");
    assert!(figures["compile_seconds"].as_f64() > Some(0.0) && figures["run_seconds"].as_f64() > Some(0.0));
    folder.segue(&["build", "main.sg", "-o", "main.wasm"]).exits(0);
    assert_eq!(figures["module_bytes"], folder.read("main.wasm").len());
    if cfg!(target_os = "linux") {
        assert!(figures["peak_memory_bytes"].as_u64() > Some(35_000_000), "{figures}");
    }
}

#[test]
fn a_failed_run_gets_no_figures() {
    let folder = Folder::with("main.sg", HUNGRY).and("panics.sg", r#"fn main() { panic("oh") }"#).and("wrong.sg", "fn");
    folder
        .segue(&["bench", "main.sg", "--lowering=bubble", "--format=json"])
        .exits(70)
        .prints("{\"lowering\":\"bubble\",\"error\":\"the program exited with 3\\nno input\"}\n");
    folder.segue(&["bench", "panics.sg", "--lowering=cps"]).exits(70).says("under `cps`: oh");
    folder.segue(&["bench", "wrong.sg"]).exits(1).prints("").says("wrong.sg:1");
    folder.segue(&["bench", "main.sg", "--stdin=absent.txt"]).exits(1).says("absent.txt");
    folder.segue(&["bench", "main.sg", "--runs=0"]).exits(2);
}

#[test]
#[ignore = "takes long, so only `.ci/run` has it"]
fn the_benchmark_programs_are_right_on_every_engine() {
    let folder = Folder::new();
    let mut tried = Vec::new();
    for line in include_str!("../../benches/cases.txt").lines().filter(|line| !line.starts_with('#')) {
        let fields: Vec<_> = line.split('|').map(str::trim).collect();
        let (name, input, output) = (fields[0], fields[2], fields[3]);
        if !tried.contains(&name) {
            tried.push(name);
            let program = repository(&format!("benches/programs/{name}.sg"));
            // These are too many, and some too long, for every engine. `benches/run --quick` runs them.
            if ["ordinary", "effects", "cliffs"].contains(&fields[1]) {
                folder.segue(&["check", program.to_str().unwrap()]).exits(0);
                continue;
            }
            for engine in engines() {
                let args = [&engine[..], &[program.to_str().unwrap(), "--", input]].concat();
                folder.segue(&args).exits(0).prints(&format!("{output}\n"));
            }
        }
    }
}
