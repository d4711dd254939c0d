//! `segue test`.

use crate::harness::{Folder, lowerings};

const MIXED: &str = r#"
fn double(n: Int) -> Int { 2 * n }

test "doubles" {
  println("quiet when it passes")
  assert(double(2) == 4)
}

test "compares" {
  println("so far")
  assert([double(2)] == [5])
}

test "goes on" { assert(read_line() == None) }
"#;

#[test]
fn a_failure_shows_its_output_place_and_both_values() {
    for lowering in lowerings() {
        let ran = Folder::with("a.sg", MIXED).segue_with_input(&["test", "a.sg", "--lowering", lowering], b"unseen\n");
        let start = "ok   a.sg: doubles\nFAIL a.sg: compares\n     so far\n     error: assertion failed: [4] == [5]\n       at a.sg:11:";
        assert!(ran.exits(1).stdout.starts_with(start), "{ran:#?}");
        assert!(ran.stdout.ends_with("ok   a.sg: goes on\n2 passed, 1 failed\n"), "{ran:#?}");
    }
}

#[test]
fn a_filter_chooses_by_name() {
    let folder = Folder::with("a.sg", MIXED);
    folder.segue(&["test", "--filter", "oes o"]).exits(0).prints("ok   a.sg: goes on\n1 passed, 0 failed\n");
    folder.segue(&["test", "--filter", "nothing"]).exits(0).prints("0 passed, 0 failed\n");
}

#[test]
fn each_test_has_a_fresh_instance() {
    let test = |name| format!("test \"{name}\" {{ assert(ref.swap(used, true) == false) }}\n");
    let source = format!("import std/ref\nconst used: Ref<Bool> = ref.new(false)\n{}{}", test("one"), test("two"));
    Folder::with("a.sg", source)
        .segue(&["test"])
        .exits(0)
        .prints("ok   a.sg: one\nok   a.sg: two\n2 passed, 0 failed\n");
}

#[test]
fn a_search_goes_past_files_that_do_not_compile() {
    let passing = "test \"t\" { assert(1 < 2) }";
    let folder = Folder::with("a.sg", "test \"t\" { assert(missing) }")
        .and("b/c.sg", passing)
        .and("b/no_tests.sg", "import only/from/main")
        .and(".hidden/d.sg", passing);
    let report = "FAIL a.sg: it does not compile\nok   b/c.sg: t\n1 passed, 1 failed\n";
    folder.segue(&["test"]).exits(1).prints(report).says("missing");
    folder.segue(&["test", "b/no_tests.sg"]).exits(1).says("only/from/main");
    folder.segue(&["test", "absent"]).exits(1).says("cannot read absent: there is no such file");
}

#[test]
fn a_test_that_exits_or_never_ends_fails() {
    let source = "import std/env\ntest \"exits\" { env.exit(0) }\ntest \"loops\" { while true {} }\n";
    let ran = Folder::with("a.sg", source).segue(&["test", "--timeout", "100ms"]);
    assert!(ran.exits(1).stdout.ends_with("0 passed, 2 failed\n"), "{ran:#?}");
}
