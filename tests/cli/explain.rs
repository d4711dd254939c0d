//! `segue explain`.

use crate::harness::{Folder, repository};

const PROGRAM: &str = "effect Ask { fn ask() -> Int }
effect Stop { fn stop() -> Never }
effect Choice { multi fn flip() -> Bool }
type Step { Done, Paused(fn(Int) -> Step) }

fn main() with Console {
  println(handle ask() with { ask() -> k => k(1) })
  println(handle stop() with { stop() -> _ => 2 })
  println(handle show(flip()) with { flip() -> k => k(true) ++ k(false) })
  let _ = handle ask() with { return _ => Done, ask() -> k => Paused(k) }
}
";

fn explain(args: &[&str]) -> String {
    let ran = Folder::with("main.sg", PROGRAM).segue(&[&["explain"], args].concat());
    ran.exits(0);
    ran.stdout
}

#[test]
fn names_each_technique_with_its_reason() {
    insta::assert_snapshot!(explain(&["main.sg", "-O0", "--lowering", "switch"]), @r"
    main.sg:7:11: handler
      line 7, `ask`: in place, because every path ends by resuming
    main.sg:8:11: handler
      line 8, `stop`: abort, because it never resumes
    main.sg:9:11: handler
      line 9, `flip`: bubble, because it goes on after its resumption returns; the handler has a `multi` operation, and an engine's stack can only be resumed once
    main.sg:10:11: handler
      line 10, `ask`: stack switch, because it keeps its resumption or passes it on
    ");
}

#[test]
fn follows_the_lowering() {
    for lowering in ["bubble", "cps"] {
        let text = explain(&["main.sg", "-O0", "--lowering", lowering]);
        assert!(text.contains(&format!("line 10, `ask`: {lowering}, because")), "{text}");
    }
}

#[test]
fn says_which_handlers_the_optimiser_removed() {
    let text = explain(&["main.sg"]);
    assert!(text.contains("by resuming\n  The optimiser merged this handler"), "{text}");
}

#[test]
fn says_that_auto_keeps_tasks_off_the_stacks() {
    let text = explain(&[repository("examples/tasks.sg").to_str().unwrap()]);
    assert_eq!(text.contains("off the engine's limited stacks"), segue_wasm_runtime::STACK_SWITCHING, "{text}");
}

#[test]
fn a_defer_in_the_body_leaves_a_plain_clause_in_place() {
    let program = "effect Job { fn ask() -> Int, fn stop() -> Never }
fn main() with Console {
  handle { defer { println(ask()) }; stop() } with { ask() -> k => k(1), stop() -> _ => () }
}";
    let ran = Folder::with("main.sg", program).segue(&["explain", "main.sg", "-O0"]);
    assert!(ran.stdout.contains("`ask`: in place"), "{ran:?}");
}
