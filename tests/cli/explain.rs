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

/// The lines about the program's own handlers, with and without the optimiser.
fn explained(program: &str) -> [String; 2] {
    let folder = Folder::with("main.sg", program);
    ["-O1", "-O0"]
        .map(|level| folder.segue(&["explain", "main.sg", "--lowering", "bubble", level]).exits(0).stdout.clone())
}

#[test]
fn a_clause_that_was_inlined_is_in_place_though_its_handler_stays() {
    for text in explained(include_str!("explain/technique.sg")) {
        assert!(text.contains("`peek`: in place") && !text.contains("`peek`: abort"), "{text}");
        assert!(!text.contains("merged"), "{text}");
    }
}

#[test]
fn a_case_that_ignores_its_resumption_does_not_keep_it() {
    for text in explained(include_str!("explain/reason.sg")) {
        assert!(text.contains("it discards its resumption, by `-> _`") && !text.contains("keeps"), "{text}");
    }
}

#[test]
fn a_merged_clause_is_not_said_to_bubble() {
    insta::assert_snapshot!(explained(
        "effect Job { fn ask() -> Int }
fn main() with Console {
  println(handle ask() with { ask() -> k => 1 + k(1) })
}"
    )[0], @r"
    main.sg:3:11: handler
      line 3, `ask`: closure, because it goes on after its resumption returns
        with -O0: bubble, because it goes on after its resumption returns; the lowering is `bubble`
      The optimiser merged this handler with the code that uses it: only plain calls and jumps are left.
    ");
}

#[test]
fn a_clause_that_nothing_reaches_is_removed() {
    let [text, _] = explained(
        "effect Job { fn ask() -> Int, fn stop() -> Never }
fn main() with Console {
  println(handle { if 1 > 2 { stop() } else { ask() } } with { ask() -> k => k(1), stop() -> _ => 0 })
}",
    );
    assert!(text.contains("`stop`: removed, because no operation reaches it"), "{text}");
}

#[test]
fn a_handler_that_nothing_uses_is_removed() {
    let [text, _] = explained("effect Ask { fn ask() -> Int }\nfn main() { handle () with { ask() -> k => k(1) } }");
    assert_eq!(text, "main.sg:2:13: handler\n  The optimiser removed this handler, which nothing uses.\n");
}

#[test]
fn each_reason_is_the_one_that_holds() {
    let cases = [
        ("ask()", "k => handle k(1) with { other() -> _ => 0 }", "under another handler"),
        ("ask()", "k => { defer { print(\"\") }; k(1) }", "is still in force where it ends"),
        ("ask()", "k => if other() > 0 { k(1) } else { again() }", "ends in a call"),
        ("{ defer { print(\"\") }; ask() }", "k => if other() > 0 { k(1) } else { 0 }", "has a `defer` to run"),
    ];
    for (body, clause, reason) in cases {
        let [_, text] = explained(&format!(
            "effect Ask {{ fn ask() -> Int }}
effect Other {{ fn other() -> Int }}
fn again() -> Int with Other {{ other() }}
fn run() -> Int with Console + Other {{ handle {body} with {{ ask() -> {clause} }} }}
fn main() with Console {{ println(handle run() with {{ other() -> k => k(1) }}) }}"
        ));
        assert!(text.lines().any(|line| line.contains("`ask`: bubble") && line.contains(reason)), "{clause}: {text}");
    }
}
