//! Stack switching as a user meets it: the code, the choice that `auto` makes, and the memory of stacks.

use segue_wasm_runtime::STACK_SWITCHING;

use crate::harness::{Folder, Ran, repository};

fn on(program: &str, command: &str, flags: &[&str]) -> Ran {
    let path = repository(&format!("benches/programs/{program}.sg"));
    Folder::new().segue(&[&[command, path.to_str().unwrap()], flags].concat())
}

fn wat(program: &str, flags: &[&str]) -> String {
    on(program, "build", &[&["--lowering", "switch", "--emit", "wat", "-o", "-"], flags].concat())
        .exits(0)
        .stdout
        .clone()
}

fn function<'a>(wat: &'a str, name: &str) -> &'a str {
    wat.split("\n  (func $").find(|text| text.starts_with(&format!("{name} "))).expect(name)
}

fn holds_switch(wat: &str) -> bool {
    wat.lines().any(|line| line.trim_start().starts_with("switch "))
}

#[test]
fn a_generator_suspends_where_it_yields_and_is_resumed_in_its_consumers_loop() {
    let wat = wat("generator", &[]);
    assert!(wat.lines().any(|line| line.contains("(tag $Yield.yield") && line.ends_with("(param i64))")), "{wat}");
    assert!(function(&wat, "walk").contains("suspend $Yield.yield"));
    assert!(function(&wat, "main").contains("(on $Yield.yield"));
}

#[test]
fn only_a_symmetric_build_holds_the_switch_instruction() {
    for program in ["scheduler", "pipe_shallow"] {
        assert!(holds_switch(&wat(program, &["--symmetric"])) && !holds_switch(&wat(program, &[])), "{program}");
        let explained = on(program, "explain", &["--lowering", "switch"]);
        assert!(explained.stdout.contains("symmetric stack switch"), "{explained:?}");
    }
    let built = on("scheduler", "build", &["--lowering", "switch", "--symmetric"]);
    assert!(!built.exits(0).says("wasmtime run").stderr.contains("node"));
    on("scheduler", "build", &["--symmetric"]).exits(2).says("--lowering switch");
    on("scheduler", "build", &["--symmetric", "--lowering", "switch", "--target", "js"]).exits(2).says("Node 26");
}

#[test]
fn a_component_has_one_table_in_each_module() {
    let wat = wat("generator", &["--target", "component"]);
    assert!(wat.contains("(table $stacks"));
    assert!(wat.split("(core module").all(|module| module.matches("\n    (table ").count() <= 1));
}

#[test]
fn auto_takes_a_stack_only_where_each_operation_is_under_many_new_frames() {
    for level in ["-O0", "-O1"] {
        let switches = |program| on(program, "explain", &[level]).exits(0).stdout.contains("stack switch");
        assert!(!["generator", "resume_nontail", "scheduler", "stacks_keep_their_peak"].into_iter().any(switches));
    }
    assert_eq!(on("deep_yields", "explain", &[]).stdout.contains("stack switch"), STACK_SWITCHING);
}

#[test]
fn auto_takes_a_stack_where_each_operation_passes_many_handlers() {
    let program = "effect Yield { fn yield(n: Int) }
effect Ask { fn ask() -> Int }
fn nest(depth: Int) -> Int with Yield {
  if depth == 0 { yield(1); yield(2); 0 } else { handle nest(depth - 1) + ask() with { ask() -> k => 1 + k(depth) } }
}
fn main() with Console { println(handle nest(50) with { yield(n) -> k => n + k() }) }";
    let folder = Folder::with("main.sg", program);
    let text = folder.segue(&["explain", "main.sg", "-O0"]).stdout;
    assert!(text.contains("`ask`: bubble") && text.contains("`yield`: stack switch") == STACK_SWITCHING, "{text}");
    folder.segue(&["run", "main.sg", "-O0", "--check-heap"]).exits(0).prints("1328\n");
}

#[test]
fn the_limit_on_memory_bounds_all_stacks_together() {
    let run = |flags: &[&str], depth| {
        on("stacks_keep_their_peak", "run", &[flags, &["--max-memory", "32M", "--", depth]].concat())
    };
    let expected = run(&[], "300000").exits(0).stdout.clone();
    assert!(!expected.is_empty());
    if STACK_SWITCHING {
        run(&["--lowering", "switch"], "1000").exits(0);
        run(&["--lowering", "switch"], "300000").exits(70).says("out of memory: the limit is 32 MiB");
    }
}

#[test]
fn stacks_that_grow_long_after_they_start_are_bounded_too() {
    let program = "import std/list
effect Pause { fn pause() }
type Task { Done, Paused(fn() -> Task) }
fn depth(n: Int) -> Int { if n == 0 { 0 } else { (depth(n - 1) * 3 + n) % 1000003 } }
fn start() -> Task { handle { pause(); assert(depth(300000) >= 0); pause(); Done } with { pause() -> k => Paused(fn() { k() }) } }
fn main() with Console {
  let tasks = list.map(0..200, fn(_) { start() })
  println(list.length(list.map(tasks, fn(task) { match task { Paused(k) => k(), Done => Done } })))
}";
    let folder = Folder::with("main.sg", program);
    for target in ["wasi", "component"].into_iter().filter(|_| STACK_SWITCHING) {
        folder.segue(&["build", "main.sg", "--lowering", "switch", "--target", target]).exits(0);
        folder.segue(&["run", "main.wasm", "--max-memory", "32M"]).exits(70).says("out of memory");
    }
}

#[test]
fn a_function_that_both_resumes_and_suspends_has_a_small_frame() {
    let program = "effect Up { fn up(n: Int) }
effect Down { fn down(n: Int) }
fn main() with Console {
  println(handle {
    handle { for i in 0..20000 { down(i) } } with { return _ => 0, down(n) -> k => { up(n); 1 + k() } }
  } with { up(n) -> k => k() + 1 })
}";
    if STACK_SWITCHING {
        let flags = ["run", "main.sg", "--lowering", "switch", "--max-memory", "32M"];
        Folder::with("main.sg", program).segue(&flags).exits(0).prints("40000\n");
    }
}
