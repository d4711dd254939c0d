//! What `dbg` writes, and where. `tests/programs/core/dbg.sg` has it among handlers, on every engine.

use crate::harness::Folder;

#[test]
fn it_writes_the_place_the_text_and_the_value() {
    let program = "import std/channel
import std/list
fn twice(n: Int) -> Int { dbg(n * 2) }
fn main() {
  dbg(twice(2) |> twice)
  \"a\" |> dbg
  [1] |> list.map(dbg) |> dbg()
  dbg(
    (Some(twice),
      'c'),
  )
  dbg(channel.new(1))
  ()
}
";
    let expected = "[a.sg:3:27] n * 2 = 4
[a.sg:3:27] n * 2 = 8
[a.sg:5:3] twice(2) |> twice = 8
[a.sg:6:10] \"a\" = \"a\"
[a.sg:7:19] 1
[a.sg:7:27] [1] |> list.map(dbg) = [1]
[a.sg:8:3] (Some(twice), 'c') = (Some(<function>), 'c')
[a.sg:12:3] channel.new(1) = <Channel>
";
    let folder = Folder::with("a.sg", program);
    for command in ["eval", "run"] {
        assert_eq!(folder.segue(&[command, "a.sg"]).exits(0).prints("").stderr, expected);
    }
}

#[test]
fn any_other_dbg_hides_it() {
    let uses = "fn main() with Console { println(handle dbg(1) with { other.dbg(n) -> k => k(n + 1) }) }";
    for head in ["import other.{Trace}", "import other.{dbg}", "import other\nfn dbg(n: Int) -> Int { n + 1 }"] {
        let folder = Folder::with("a.sg", format!("{head}\n{uses}\n"))
            .and("other.sg", "pub effect Trace { fn dbg(n: Int) -> Int }\n");
        assert!(!folder.segue(&["eval", "a.sg"]).exits(0).prints("2\n").stderr.contains("] 1 = 1"));
    }
}

#[test]
fn it_works_in_a_test_and_in_the_repl() {
    let folder = Folder::with("a.sg", "test \"sum\" { assert(dbg(1 + 1) == 2); eprintln(\"[12:00:00] no\") }\n");
    assert_eq!(folder.segue(&["test", "a.sg"]).exits(0).stderr, "[a.sg:1:21] 1 + 1 = 2\n");
    let ran = folder.segue_with_input(&["repl"], b"let n = dbg(1 + 1)\nn + 1\n");
    assert_eq!(ran.exits(0).stderr, "[<repl>] 1 + 1 = 2\n");
}

#[test]
fn it_works_in_a_component_that_lists_no_effect() {
    let folder = Folder::with("a.sg", "export fn next(n: Int) -> Int { dbg(n) + 1 }\n");
    for wasi in ["0.2", "0.3"] {
        folder.segue(&["build", "a.sg", "--target", "component", "--wasi", wasi, "-o", "a.wasm"]).exits(0);
        folder.segue(&["run", "a.wasm", "--invoke", "next(1)"]).exits(0).prints("2\n").says("[a.sg:1:33] n = 1\n");
    }
}
