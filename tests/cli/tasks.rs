//! Tasks, where they meet the commands and the Rust API.

use std::future::pending;
use std::io::{BufRead, BufReader, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use segue_wasm_runtime::{ErrorKind, Host, Instance, Limits, Module, Value};
use tokio::sync::Barrier;

use crate::harness::{Folder, engines, lowerings, repository};

#[test]
fn random_trees_of_tasks_keep_the_rules() {
    let trees = repository("tests/programs/task_trees/main.sg");
    let run = |lowering| {
        let args = ["run", trees.to_str().unwrap(), "--check-heap", "--lowering", lowering, "--", "0", "3000"];
        Folder::new().segue(&args).exits(0).stdout.clone()
    };
    let digests: Vec<String> = lowerings().map(run).collect();
    assert!(digests.iter().all(|digest| *digest == digests[0]));
}

#[test]
fn input_and_sleep_wait_together_and_a_cancelled_read_takes_nothing() {
    let program = r#"import std/task
fn main() with Console + Wait {
  println(task.timeout(1, read_line))
  println(task.both(read_line, fn() { task.sleep(1); println("slept") }).0)
  println(task.race([read_line, fn() { task.sleep(1); Some("half a line") }]))
  println(task.race([read_line, fn() { while true { task.pause() } }]))
  println(read_line())
}"#;
    let folder = Folder::with("a.sg", program);
    for engine in engines() {
        let mut child = folder.command(&[&engine[..], &["a.sg"]].concat()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut expect = |wanted: &[&str]| assert_eq!(Vec::from_iter(lines.by_ref().take(wanted.len())), wanted);
        expect(&["None", "slept"]);
        input.write_all(b"one\ntw").unwrap();
        expect(&["Some(\"one\")", "Some(\"half a line\")"]);
        input.write_all(b"o\n").unwrap();
        drop(input);
        expect(&["Some(\"two\")", "None"]);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_reader_that_comes_later_overtakes_none() {
    let program = r#"import std/clock
import std/task
fn main() with Console + Clock + Wait {
  println(task.both(read_line, fn() { println("waiting"); clock.sleep(200); read_line() }))
}"#;
    let folder = Folder::with("a.sg", program);
    for engine in engines() {
        let mut child = folder.command(&[&engine[..], &["a.sg"]].concat()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert_eq!(lines.next().unwrap(), "waiting");
        child.stdin.take().unwrap().write_all(b"one\ntwo\n").unwrap();
        assert_eq!(lines.next().unwrap(), r#"(Some("one"), Some("two"))"#);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_deadlock_gives_each_place_once() {
    let program = "import std/channel
import std/task
fn main() with Wait {
  let (full, empty) = (channel.new(0), channel.new(0))
  use <- task.group()
  for n in 0..3 { task.spawn(fn() { channel.send(full, n) }) }
  assert(channel.receive(empty) == Some(1))
}";
    let report = "error: deadlock: every task is waiting for another task or for a channel
  at a.sg:7:10
  at a.sg:6:37 (3 tasks)
  at a.sg:5:10
";
    for engine in engines() {
        Folder::with("a.sg", program).segue(&[&engine[..], &["a.sg"]].concat()).exits(70).says(report);
    }
}

#[test]
fn waits_that_were_given_up_take_no_memory() {
    let program = "import std/channel
import std/task
fn main() with Console {
  use <- task.simulate(0)
  use <- task.group()
  let numbers = channel.new(1)
  let first = task.spawn(fn() { channel.receive(numbers) })
  task.spawn(fn() { task.timeout(1000000000, fn() { task.join(first) }) })
  for _ in 0..50000 {
    task.race([fn() { channel.receive(numbers) }, fn() { task.await(first) }, fn() { task.sleep(2000000000); None }, fn() { None }])
    task.timeout(2000000000, task.pause)
  }
  channel.send(numbers, 1)
  println(task.await(first))
}";
    Folder::with("a.sg", program).segue(&["run", "a.sg", "--max-memory", "256K"]).exits(0).prints("Some(1)\n");
}

#[test]
fn a_program_that_never_waits_pays_nothing() {
    let build = |effects: &str| {
        let program = format!("import std/task\nfn main() with {effects} {{ defer {{ println(1) }}; println(2) }}");
        let folder = Folder::with("a.sg", program);
        folder.segue(&["build", "a.sg"]).exits(0);
        folder.read("a.wasm")
    };
    assert_eq!(build("Console + Wait"), build("Console"));
}

#[test]
fn a_main_that_may_wait_gives_javascript_a_promise() {
    let declarations = |program: &str| {
        let folder = Folder::with("a.sg", program);
        folder.segue(&["build", "a.sg", "--target", "js"]).exits(0);
        String::from_utf8(folder.read("a.d.mts")).unwrap()
    };
    assert!(declarations("alias IO = Console + Wait\nfn main() with IO {}").contains("): Promise<number>"));
    let simulated = "import std/task\nfn main() with IO { println(task.simulate(0, read_line)) }";
    assert!(declarations(simulated).contains("main(): number"));
}

#[test]
fn schedules_find_a_race_and_its_seed_replays_it() {
    let tests = r#"import std/task
test "in order" {
  var log = []
  task.map([1, 2, 3], 3, fn(n) { task.sleep(3600000); log = log ++ [n] })
  assert(log != [3, 2, 1])
}
test "never waits" { assert(1 < 2) }
"#;
    let folder = Folder::with("a.sg", tests);
    for lowering in lowerings() {
        let test = |flags: &[&str]| folder.segue(&[&["test", "--check-heap", "--lowering", lowering], flags].concat());
        test(&["--schedules", "1"])
            .exits(0)
            .prints("ok   a.sg: in order\nok   a.sg: never waits\n2 passed, 0 failed\n");
        let found = test(&["--schedules", "100"]);
        let (_, rest) = found.exits(1).stdout.split_once("replay it with `--seed ").unwrap();
        test(&["--seed", rest.split_once('`').unwrap().0]).exits(1).prints(&found.stdout);
        assert!(found.stdout.ends_with("1 passed, 1 failed\n"), "{found:#?}");
    }
    folder.segue(&["test", "--schedules", "0"]).exits(2);
}

type Events = Arc<Mutex<Vec<String>>>;

/// Notes that a future was dropped before it had its answer.
struct Pending(Events, String);

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.lock().unwrap().push(format!("drop {}", self.1));
    }
}

/// `get` never answers "never", fails on "bad", and answers "meet" only once three wait for it.
fn instance(module: &Module, events: &Events) -> Instance {
    let (events, barrier) = (events.clone(), Arc::new(Barrier::new(3)));
    let get = move |args: Vec<Value>| {
        let [Value::String(name)] = &args[..] else { unreachable!() };
        let (name, barrier) = (name.clone(), barrier.clone());
        let guard = name.contains("never").then(|| Pending(events.clone(), name.clone()));
        async move {
            match (&*name, guard) {
                (_, Some(_guard)) => pending().await,
                ("bad", _) => return Err("offline".to_owned()),
                ("meet", _) => _ = barrier.wait().await,
                _ => tokio::time::sleep(Duration::from_millis(1)).await,
            }
            Ok(name.to_uppercase().into())
        }
    };
    module
        .instantiate(Host::new().async_function("Net", "get", get).function("Net", "note", |_| Ok(Value::Unit)))
        .unwrap()
}

fn modules(limits: Limits) -> impl Iterator<Item = Module> {
    let folder = Folder::with("tasks.sg", include_str!("../hosts/tasks.sg"));
    lowerings().flat_map(|lowering| [(lowering, "-O0"), (lowering, "-O1")]).map(move |(lowering, level)| {
        folder.segue(&["build", "tasks.sg", "--lowering", lowering, level]).exits(0);
        Module::load(&folder.read("tasks.wasm"), limits).unwrap()
    })
}

#[test]
fn async_host_functions_overlap_and_are_dropped_when_cancelled() {
    for module in modules(Limits::default()) {
        let events = Events::default();
        let mut instance = instance(&module, &events);
        let mut call = |name, args: &[Value]| instance.call(name, args);
        assert_eq!(call("all", &[vec!["meet"; 3].into()]).unwrap(), vec!["MEET"; 3].into());
        assert_eq!(call("race", &[vec!["never wins", "a"].into()]).unwrap(), "A".into());
        assert_eq!(call("within", &[1.into(), "never in time".into()]).unwrap(), None::<&str>.into());
        assert_eq!(call("spin_until", &["a".into()]).unwrap(), "A".into());
        assert_eq!(call("one_guarded", &["a".into()]).unwrap(), "A".into());
        let simulated = Value::Tuple(vec![Some(vec!["MEET"; 3]).into(), 0.into()]);
        assert_eq!(call("simulated", &[vec!["meet"; 3].into()]).unwrap(), simulated);
        let error = call("all", &[vec!["never heard", "bad"].into()]).unwrap_err();
        assert!(error.kind() == ErrorKind::Host && error.to_string().ends_with("`Net.get` failed: offline"), "{error}");
        assert_eq!(*events.lock().unwrap(), ["drop never wins", "drop never in time", "drop never heard"]);

        let plain = Host::new().function("Net", "get", |args| Ok(args[0].clone()));
        let mut instance = module.instantiate(plain.function("Net", "note", |_| Ok(Value::Unit))).unwrap();
        assert_eq!(instance.call("all", &[vec!["a", "b"].into()]).unwrap(), vec!["a", "b"].into());
    }
}

#[test]
fn the_time_limit_ends_a_wait_for_the_host() {
    let mut limits = Limits::default();
    limits.timeout = Some(Duration::from_millis(50));
    let mut instance = instance(&modules(limits).next().unwrap(), &Events::default());
    for (name, argument) in [("all", vec!["never"].into()), ("one_guarded", "never".into()), ("nap", 60_000.into())] {
        assert_eq!(instance.call(name, &[argument]).unwrap_err().kind(), ErrorKind::Timeout, "{name}");
    }
}
