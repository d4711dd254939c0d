//! Modules for any engine to run, and the check that one really switches stacks.

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::bench::{Bench, Case, repository};
use crate::process::Job;

/// They are left here for an engine's author to take.
fn path(bench: &Bench, case: &Case, kind: &str) -> Result<PathBuf> {
    let folder = bench.scratch.join("modules");
    fs::create_dir_all(&folder)?;
    Ok(folder.join(format!("{}.{kind}.wasm", case.name)))
}

pub fn build(bench: &Bench, case: &Case, lowering: &str) -> Result<PathBuf> {
    build_as(bench, case, lowering, &["--lowering", lowering])
}

pub fn build_baseline(bench: &Bench, case: &Case, lowering: &str) -> Result<PathBuf> {
    build_as(bench, case, &format!("{lowering}-baseline"), &["--lowering", lowering, "--baseline"])
}

fn build_as(bench: &Bench, case: &Case, kind: &str, flags: &[&str]) -> Result<PathBuf> {
    let module = path(bench, case, kind)?;
    flags.iter().fold(bench.segue("build").arg(case.source()), Job::arg).arg("-o").arg(&module).measure()?;
    Ok(module)
}

/// Assembles the program's peer in benches/peers/wasm, if it has one.
pub fn hand_written(bench: &Bench, case: &Case) -> Result<Option<PathBuf>> {
    let source = repository(&format!("benches/peers/wasm/{}.wat", case.name));
    if !source.exists() {
        return Ok(None);
    }
    let module = path(bench, case, "hand-written")?;
    fs::write(&module, wat::parse_file(source)?)?;
    Ok(Some(module))
}

/// A time under `switch` says nothing of stacks if the optimiser has removed the handler, or if it bubbles after all.
pub fn ensure_real_stacks(bench: &Bench, case: &Case) -> Result<()> {
    let segue = |command| bench.segue(command).arg(case.source()).arg("--lowering=switch");
    let explanation = segue("explain").output()?;
    ensure!(only_switches(&explanation), "{} does not just switch stacks under `switch`:\n{explanation}", case.name);
    let text = segue("build").arg("--emit=wat").arg("-o").arg("-").output()?;
    for instruction in ["cont.new", "resume", "suspend"] {
        ensure!(holds(&text, instruction), "the `switch` module of {} has no `{instruction}`", case.name);
    }
    Ok(())
}

fn only_switches(explanation: &str) -> bool {
    explanation.contains(" stack switch, because") && !explanation.contains("`: bubble")
}

fn holds(text: &str, instruction: &str) -> bool {
    text.lines().any(|line| line.trim_start_matches([' ', '(']).split(' ').next() == Some(instruction))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_not_an_instruction() {
        assert!(holds("  resume 1 (on 0 0)", "resume"));
        assert!(!holds("  call $link.suspend\n  (func $suspend", "suspend"));
    }

    #[test]
    fn a_clause_that_is_gone_or_bubbles_has_no_stack() {
        let switches = "  line 2, `yield`: stack switch, because it keeps its resumption\n";
        assert!(only_switches(switches));
        assert!(!only_switches("  line 2, `yield`: closure, because the optimiser sees it whole\n"));
        assert!(!only_switches(&format!("{switches}  line 9, `flip`: bubble, because it is `multi`\n")));
    }
}
