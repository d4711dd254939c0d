//! What warnings do to each command. `tests/errors/warnings` has their words.

use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Folder, repository};

const WARNED: &str = "fn main() with Console {\n  let spare = 1\n  println(2)\n}\ntest \"passes\" {}\n";
const WARNING: &str = "warning: the variable `spare` is never used";

#[test]
fn they_fail_a_command_only_when_denied() {
    let folder = Folder::with("main.sg", WARNED).and("clean.sg", WARNED.replace("spare", "_spare"));
    for command in ["check", "build", "size", "eval", "explain", "test", "run"] {
        let denied = folder.segue(&[command, "main.sg", "--deny-warnings"]);
        denied.exits(1).says(WARNING).says("error: `--deny-warnings` refuses 1 warning\n");
        assert!(command != "build" || !folder.path("main.wasm").exists());
        folder.segue(&[command, "main.sg"]).exits(0).says(WARNING);
        assert!(!folder.segue(&[command, "clean.sg", "--deny-warnings"]).exits(0).stderr.contains("warning"));
    }
    let json = folder.segue(&["check", "main.sg", "--deny-warnings", "--format", "json"]);
    assert!(json.exits(1).stdout.starts_with("{\"severity\":\"warning\""));
}

#[test]
fn a_warm_run_tells_and_denies_them_as_a_cold_one_does() {
    let folder = Folder::with("main.sg", WARNED);
    for _ in 0..2 {
        folder.segue(&["run", "main.sg"]).exits(0).prints("2\n").says(WARNING);
        folder.segue(&["run", "main.sg", "--deny-warnings"]).exits(1).prints("").says(WARNING);
    }
}

#[test]
fn a_program_with_an_error_has_no_warning_that_may_follow_from_it() {
    let folder = Folder::with("main.sg", "import std/list\nfn main() {\n  let total = 1\n  lisst.length([totl])\n}\n");
    assert!(!folder.segue(&["check", "main.sg"]).exits(1).stderr.contains("warning"));
}

#[test]
fn the_prompt_has_none() {
    let ran = Folder::new().segue_with_input(&["repl"], b"import std/list\nfn spare(n: Int) {}\nvar a = 1\na + 1\n");
    assert!(ran.exits(0).stdout.contains('2') && !(ran.stdout.clone() + &ran.stderr).contains("warning"), "{ran:?}");
}

#[test]
fn explain_shows_automatic_masks() {
    let folder =
        Folder::with("main.sg", fs::read(repository("tests/errors/warnings/handler_never_reached.sg")).unwrap());
    let ran = folder.segue(&["explain", "main.sg"]);
    assert!(
        ran.stdout.ends_with("main.sg:4:12: automatic mask\n  `body` skips the handler of `Out` at line 4\n"),
        "{ran:?}"
    );
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|extension| extension == "sg")).collect()
}

#[test]
fn the_examples_have_none() {
    let examples = sources(&repository("examples"));
    assert!(examples.len() > 10);
    for example in examples {
        Folder::new().segue(&["check", "--deny-warnings", example.to_str().unwrap()]).exits(0);
    }
}
