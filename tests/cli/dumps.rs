//! `segue build --emit ir` and `--dump-after`. tests/passes checks what they show.

use segue_compiler::tools::Pass;

use crate::harness::{Folder, lowerings};

const PROGRAM: &str = "fn square(x: Int) -> Int { x * x }
export fn norm(a: Int, b: Int) -> Int { square(a) + square(b) }
";

#[test]
fn the_low_ir_is_written_beside_the_other_forms() {
    let folder = Folder::with("main.sg", PROGRAM);
    for lowering in lowerings() {
        folder.segue(&["build", "main.sg", "--emit", "ir", "--lowering", lowering]).exits(0).says("Wrote main.ir");
        let text = String::from_utf8(folder.read("main.ir")).unwrap();
        assert!(text.contains("i64_mul i0, i0  // square main.sg:1:30 < norm main.sg:2:41"), "{text}");
    }
}

#[test]
fn frank_code_has_positions_too() {
    let folder = Folder::with("main.fk", "twice : {Int -> Int}\ntwice n = n + n\n\nmain : {Int}\nmain! = twice 2\n");
    let ran = folder.segue(&["build", "main.fk", "-O0", "--emit", "ir", "-o", "-"]);
    assert!(ran.exits(0).stdout.contains("call twice(2)  // main main.fk:5:9"), "{}", ran.stdout);
}

#[test]
fn a_dump_goes_to_standard_error_and_changes_no_output() {
    let folder = Folder::with("main.sg", PROGRAM);
    let plain = folder.segue(&["build", "main.sg", "--emit", "wat", "-o", "-"]).stdout;
    for pass in Pass::ALL.iter().map(|pass| pass.name()) {
        let ran = folder.segue(&["build", "main.sg", "--emit", "wat", "-o", "-", "--dump-after", pass]);
        ran.exits(0).prints(&plain).says(pass);
    }
    folder.segue(&["build", "main.sg", "--dump-after", "reduce"]).says("// after reduce\nfn norm(").says("Wrote");
}

#[test]
fn a_pass_that_does_nothing_says_so() {
    Folder::with("main.sg", PROGRAM)
        .segue(&["build", "main.sg", "-O0", "--dump-after", "fuse"])
        .exits(0)
        .says("changed no function");
}

#[test]
fn an_unknown_pass_gets_the_list() {
    let ran = Folder::with("main.sg", PROGRAM).segue(&["build", "main.sg", "--dump-after", "fusion"]);
    ran.exits(2).says("possible values: elaborate, link");
}
