//! Applies the edits in the JSON of `segue check`, as a user's tool would.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Folder, repository};

/// One fix may uncover the next, but not without end.
const MOST_ROUNDS: usize = 12;

/// The names of the programs in a folder, without the modules below it.
fn programs(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.ends_with(".sg")).collect();
    names.sort();
    assert!(!names.is_empty());
    names
}

/// One program of a folder, with the modules that it may import.
fn copy(folder: &Path, program: &str) -> Folder {
    let modules = Some(folder.join("modules")).filter(|it| it.is_dir()).map(|it| programs(&it)).unwrap_or_default();
    let names = modules.iter().map(|name| format!("modules/{name}")).chain([program.to_owned()]);
    names.fold(Folder::new(), |copy, name| copy.and(&name, fs::read(folder.join(&name)).unwrap()))
}

fn diagnostics(folder: &Folder, program: &str) -> Vec<Value> {
    let ran = folder.segue(&["check", program, "--format", "json"]);
    assert_eq!(ran.stderr, "");
    ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn edits(diagnostic: &Value) -> &[Value] {
    diagnostic["edits"].as_array().unwrap()
}

fn text(folder: &Folder, file: &str) -> String {
    String::from_utf8(folder.read(file)).unwrap()
}

fn apply(folder: &Folder, diagnostic: &Value) {
    let place = |edit: &Value, keys: [&str; 2]| keys.map(|key| edit[key].as_u64().unwrap() as usize);
    let mut edits = edits(diagnostic).to_vec();
    edits.sort_by_key(|edit| (place(edit, ["line", "column"]), place(edit, ["end_line", "end_column"])));
    for edit in edits.iter().rev() {
        let file = edit["file"].as_str().unwrap();
        let mut text = text(folder, file);
        let offset = |[line, column]: [usize; 2]| {
            let start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
            start + text[start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>()
        };
        let range = offset(place(edit, ["line", "column"]))..offset(place(edit, ["end_line", "end_column"]));
        text.replace_range(range, edit["text"].as_str().unwrap());
        fs::write(folder.path(file), text).unwrap();
    }
}

/// What stands in the way of fixing a program by its edits alone.
fn repair(folder: &Folder, program: &str) -> Result<(), String> {
    for round in 0..MOST_ROUNDS {
        let found = diagnostics(folder, program);
        match found.iter().find(|diagnostic| !edits(diagnostic).is_empty()) {
            Some(fixable) => apply(folder, fixable),
            None if round == 0 && found.is_empty() => return Err("it has no fault".into()),
            None if found.is_empty() => return Ok(()),
            None => return Err(format!("there is no edit for {}", found[0])),
        }
    }
    Err("its edits never end".into())
}

#[test]
fn edits_alone_repair_these_programs() {
    let folder = repository("tests/errors/fixes");
    let fault = |program: &String| {
        let copy = copy(&folder, program);
        repair(&copy, program).err().map(|fault| format!("{program}: {fault}\n{}", text(&copy, program)))
    };
    let faults: Vec<_> = programs(&folder).iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_edit_removes_its_diagnostic_and_keeps_the_syntax_sound() {
    let mut applied = 0;
    for folder in ["tests/errors", "tests/errors/beginners", "tests/errors/warnings"].map(repository) {
        for program in programs(&folder) {
            let original = copy(&folder, &program);
            let before = diagnostics(&original, &program);
            for diagnostic in before.iter().filter(|diagnostic| !edits(diagnostic).is_empty()) {
                let edited = copy(&folder, &program);
                apply(&edited, diagnostic);
                let count = |all: &[Value]| all.iter().filter(|own| own["message"] == diagnostic["message"]).count();
                let context = format!("{diagnostic} gives\n{}", text(&edited, &program));
                let after = diagnostics(&edited, &program);
                assert!(count(&after) < count(&before), "it stays: {context}");
                let is_sound = |all: &[Value]| all.iter().all(|own| own["severity"] == "warning");
                assert!(is_sound(&after) || !is_sound(&before), "it makes an error: {context}");
                for file in edits(diagnostic).iter().map(|edit| edit["file"].as_str().unwrap()) {
                    assert!(syntax_errors(&edited, file) <= syntax_errors(&original, file), "{context}");
                }
                applied += 1;
            }
        }
    }
    assert!(applied > 0);
}

/// The formatter reports those and no others.
fn syntax_errors(folder: &Folder, file: &str) -> usize {
    folder.segue(&["fmt", "--check", file]).stderr.lines().filter(|line| line.starts_with("error")).count()
}
