//! Run-time failures keep the output so far, name their cause and exit with 70, on a suspended stack too.

use segue_wasm_runtime::STACK_SWITCHING;

use crate::harness::{Folder, Ran, lowerings};

const FUNCTIONS: &str = "import std/array
import std/clock
effect Pause { fn pause() }
fn depth(n: Int) -> Int { if n == 0 { 0 } else { (depth(n - 1) * 3 + n) % 1000003 } }
fn hoard(items: List<Int>) -> Int { hoard([1, ..items]) }
fn spin(n: Int) -> Int { spin(n + 1) }
fn suspended(body: fn() -> Int with Pause) -> Int { handle body() with { pause() -> k => abs(k()) } }
";

/// Prints a line and then the value of `expression`, under each lowering, in `main` and in a resumed computation.
fn each_run(expression: &str, flags: &[&str], check: impl Fn(&str, &Ran)) {
    for body in [expression.to_owned(), format!("suspended(fn() {{ pause(); let n: Int = {expression}; pause(); n }})")]
    {
        let program =
            format!("{FUNCTIONS}fn main() with Console + Clock {{\n  println(\"so far\")\n  println({body})\n}}");
        let folder = Folder::with("main.sg", program);
        for lowering in lowerings() {
            check(lowering, &folder.segue(&[&["run", "main.sg", "--lowering", lowering], flags].concat()));
        }
    }
}

fn assert_fails(expression: &str, flags: &[&str], cause: &str) {
    each_run(expression, flags, |_, ran| {
        ran.exits(70).prints("so far\n").says(cause);
    });
}

#[test]
fn errors_of_the_program_have_a_place() {
    assert_fails("1 / depth(0)", &[], "error: division by zero\n  at main.sg:10:");
    assert_fails("array.at(array.from_list([1]), depth(1))", &[], "out of range");
    assert_fails("if depth(1) == 1 { panic(\"no\") } else { 0 }", &[], "error: no\n  at main.sg:10:");
}

#[test]
fn a_recursion_can_go_a_million_deep() {
    let expected = (1..=1_000_000_i64).fold(0, |below, n| (below * 3 + n) % 1_000_003);
    each_run("depth(1000000)", &["-O0"], |_, ran| {
        ran.exits(0).prints(&format!("so far\n{expected}\n"));
    });
}

#[test]
fn an_endless_recursion_has_a_short_backtrace() {
    each_run("depth(-1)", &["--max-memory", "8M"], |lowering, ran| {
        ran.exits(70).prints("so far\n");
        assert!(ran.stderr.lines().skip_while(|line| !line.starts_with("error")).count() < 20, "{ran:?}");
        match lowering {
            "cps" => ran.says("out of memory").says("  in depth at main.sg:4:"),
            _ => ran.says("error: stack overflow\n  in depth at main.sg:4:").says(" times)").says("--lowering cps"),
        };
    });
}

#[test]
fn memory_and_time_are_limited() {
    assert_fails("hoard([])", &["--max-memory", "8M"], "error: out of memory: the limit is 8 MiB");
    assert_fails("spin(0)", &["--timeout", "250ms"], "error: timed out: the limit is 250ms");
    assert_fails("{ clock.sleep(3600000); 0 }", &["--timeout", "250ms"], "timed out");
}

#[test]
fn freed_memory_serves_other_sizes() {
    let folder = Folder::with("main.sg", include_str!("changing_sizes.sg"));
    for flags in [[].as_slice(), &["--check-heap", "-O0"]] {
        folder.segue(&[&["run", "main.sg", "--max-memory", "4M"], flags].concat()).exits(0).prints("done\n");
    }
}

#[test]
fn a_backtrace_names_the_callers() {
    let program = "fn inner(n: Int) -> Int { 1 + 1 / n }
fn outer(n: Int) -> Int { 1 + inner(n) }
fn main() with Console { println(outer(0)); println(\"unreached\") }";
    let ran = Folder::with("main.sg", program).segue(&["run", "main.sg", "-O0"]);
    assert!(
        ran.exits(70)
            .stderr
            .ends_with("\n  in inner at main.sg:1:33\n  in outer at main.sg:2:31\n  in main at main.sg:3:34\n"),
        "{ran:?}"
    );
}

#[test]
fn the_heap_check_finds_a_cycle() {
    let program = "import std/ref
type Node { Node(Ref<Option<Node>>) }
fn main() with Console {
  let next = ref.new(None)
  ref.set(next, Some(Node(next)))
  println(\"tied\")
}";
    let folder = Folder::with("main.sg", program);
    folder.segue(&["run", "main.sg", "-O0"]).exits(0);
    folder.segue(&["run", "main.sg", "-O0", "--check-heap"]).exits(70).prints("tied\n").says("leak");
}

#[test]
fn too_many_suspended_stacks_is_an_error_that_suggests_bubble() {
    let program = "import std/list
effect Pause { fn pause() }
type Task { Done, Paused(fn() -> Task) }
fn start() -> Task { handle { pause(); Done } with { pause() -> k => Paused(fn() { k() }) } }
fn main() with Console {
  println(\"so far\")
  let tasks = list.map(list.range(0, 100000), fn(_) { start() })
  println(list.length(tasks))
}";
    let folder = Folder::with("main.sg", program);
    let run = |lowering| folder.segue(&["run", "main.sg", "-O0", "--lowering", lowering]);
    run("bubble").exits(0).prints("so far\n100000\n");
    // `auto` switches stacks until it has many, and then bubbles.
    folder.segue(&["run", "main.sg", "-O0", "--check-heap"]).exits(0).prints("so far\n100000\n");
    if STACK_SWITCHING {
        run("switch").exits(70).prints("so far\n").says("32,000").says("--lowering bubble");
    }
}

#[test]
fn a_backtrace_has_the_whole_name_of_a_test() {
    let tests =
        "fn inner(n: Int) -> Int { 1 + 1 / n }\ntest \"parse handles empty input\" { assert(inner(0) == 1); () }";
    let ran = Folder::with("main.sg", tests).segue(&["test", "-O0"]);
    assert!(
        ran.exits(1).stdout.contains("1:33\n       in test \"parse handles empty input\" at main.sg:2:43\n"),
        "{ran:?}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_address_space_is_enough_or_is_named() {
    let limited = |body: &str, flags: &[&str]| {
        let folder = Folder::with("main.sg", format!("{FUNCTIONS}fn main() with Console {{ println({body}) }}"));
        Ran::of(folder.shell("ulimit -v 2000000", &[&["run", "main.sg", "-O0"], flags].concat()), b"")
    };
    let nested = (0..20).fold("7".to_owned(), |inner, _| format!("suspended(fn() {{ pause(); {inner} }})"));
    limited(&nested, &[]).exits(0).prints("7\n");
    limited("hoard([])", &[]).exits(70).says("out of memory");
    if STACK_SWITCHING {
        limited(&nested, &["--lowering", "switch"]).exits(70).says("`ulimit -v` limits the address space to 1953 MiB");
    }
}
