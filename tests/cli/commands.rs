//! `run`, `build`, `check`, `eval` and `completions`.

use crate::harness::Folder;

#[test]
fn a_wrong_command_line_exits_with_2() {
    let folder = Folder::new();
    folder.segue(&[]).exits(2).says("Usage");
    folder.segue(&["run"]).exits(2).says("<FILE>");
    folder.segue(&["run", "main.sg", "--lowering", "fast"]).exits(2).says("bubble");
    folder.segue(&["run", "main.sg", "--timeout", "soon"]).exits(2).says("250ms");
    folder.segue(&["run", "main.sg", "--max-memory", "0"]).exits(2).says("64M");
    folder.segue(&["build", "main.sg", "--target", "js", "-o", "-"]).exits(2).says("several files");
}
