//! Each program in `tests/errors` beside what `segue check` says of it. `UPDATE=1` rewrites the `.stderr` files.

use std::process::Command;
use std::{env, fs};

use crate::harness::{Folder, Ran, repository};

fn compare_with_snapshots(folder: &str, status: i32) {
    let folder = repository(folder);
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "sg")).collect();
    assert!(!programs.is_empty());
    for program in programs {
        let mut command = Command::new(env!("CARGO_BIN_EXE_segue"));
        command.arg("check").arg(program.file_name().unwrap()).current_dir(&folder).env_remove("CLICOLOR_FORCE");
        let said = Ran::of(command, b"").exits(status).stderr.clone();
        let snapshot = program.with_extension("stderr");
        if env::var_os("UPDATE").is_some() {
            fs::write(&snapshot, &said).unwrap();
        }
        let expected = fs::read_to_string(&snapshot).unwrap_or_default();
        assert!(said == expected, "{} is out of date: run again with UPDATE=1. Now:\n{said}", snapshot.display());
    }
}

#[test]
fn each_kind_of_message() {
    compare_with_snapshots("tests/errors", 1);
}

#[test]
fn mistakes_of_beginners() {
    compare_with_snapshots("tests/errors/beginners", 1);
}

#[test]
fn each_kind_of_warning() {
    compare_with_snapshots("tests/errors/warnings", 0);
}

#[test]
fn types_and_effects_of_one_name_are_told_apart() {
    let item = "pub type Id { Id(Int) }\npub effect Log { fn log() }\n";
    let main = "import shop/item
import stock/item as stocked
import only
type Option { Mine }
fn ids() -> (item.Id, Int) { (stocked.Id(1), 2) }
fn logs() with item.Log { stocked.log() }
fn third() -> only.Id { [item.Id(1)] }
fn own() -> Option { Some(1) }
";
    let folder =
        Folder::with("main.sg", main).and("shop/item.sg", item).and("stock/item.sg", item).and("only.sg", item);
    let ran = folder.segue(&["check", "main.sg"]);
    ran.exits(1).says("expected `shop/item.Id`, found `stock/item.Id`").says("needs the effect `stock/item.Log`");
    ran.says("expected `only.Id`, found `List<shop/item.Id>`").says("expected `Option`, found `prelude.Option<Int>`");
}
