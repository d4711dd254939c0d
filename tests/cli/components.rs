//! Building and running components: their flags, grants and failures. tests/components has what crosses the boundary.

use crate::harness::{Folder, Ran, lowerings, repository};

pub const VERSIONS: [&str; 2] = ["0.2", "0.3"];

const HELLO: &str = "fn main() with Console { println(\"hello\") }";

const WORLDS: &str = "package acme:tools;
interface text {
  record span { start: u32, word: string }
  resource cursor { constructor(); }
  find-word: func(text: string, limit: option<u8>) -> list<span>;
  size: func() -> u8;
  first-word: func(spans: list<option<span>>) -> string;
}
interface numbers { size: func() -> u8; }
world tools {
  export text;
  export numbers;
  export halve: func(n: s32) -> s32;
  export nap: async func(milliseconds: u32) -> string;
  export greet: func();
}
world empty {}
";

const TOOLS: &str = "import std/task
import wit/acme/tools/text.{Span}
export fn cursor_new() -> Int { 0 }
export fn find_word(text: String, limit: Option<Int>) -> List<Span> { [Span(if limit == None { 0 } else { 1 }, text)] }
export fn text_size() -> Int { 1 }
export fn numbers_size() -> Int { 2 }
export fn halve(n: Int) -> Int { if n % 2 == 0 { n / 2 } else { panic(\"odd\") } }
export fn nap(milliseconds: Int) -> String with Wait { task.sleep(milliseconds); \"rested\" }
export fn greet() with Console { println(\"hello\") }
export fn first_word(spans: List<Option<Span>>) -> String { match spans { [Some(span), .._] => span.word, _ => \"\" } }
";

fn tools() -> Folder {
    Folder::with("tools.sg", TOOLS).and("wit/tools.wit", WORLDS)
}

#[test]
fn a_command_runs_from_its_source_or_once_it_is_built() {
    let folder = Folder::with("main.sg", include_str!("../hosts/command.sg"));
    let output = "[\"a b\"] [(\"NAME\", \"é\")]\nSome(\"one\") None None\ntrue true\ntrue\n";
    let check = |args: &[&str]| {
        let ran = folder.segue_with_input(&[&["run"], args, &["--env", "NAME=é", "--", "a b"]].concat(), b"one");
        assert_eq!(ran.exits(3).prints(output).stderr, "error: mine\n");
    };
    for version in VERSIONS {
        lowerings().for_each(|lowering| check(&["main.sg", "--wasi", version, "--lowering", lowering]));
        folder.segue(&["build", "main.sg", "--target", "component", "--wasi", version]).exits(0);
        check(&["main.wasm"]);
        check(&["main.wasm", "--timeout", "10m"]);
        folder.segue(&["serve", "main.wasm"]).exits(1).says("not a web service");
    }
}

#[test]
fn a_granted_folder_works_as_it_does_for_a_module() {
    let source = repository("tests/hosts/files.sg");
    for version in VERSIONS {
        let run = |dir| {
            Folder::new().segue(&["run", source.to_str().unwrap(), "--wasi", version, "--check-heap", "--dir", dir])
        };
        run(".").exits(0).prints(include_str!("../hosts/files.out"));
        run("missing").exits(1).says("cannot open the folder missing");
    }
}

#[test]
fn a_failure_keeps_the_output_and_says_its_cause_once() {
    let program = "import std/clock
import std/env
import std/ref
type Node { Node(Ref<Option<Node>>) }
fn depth(n: Int) -> Int { (depth(n - 1) * 3 + n) % 1000003 }
fn hoard(items: List<Int>) -> Int { hoard([1, ..items]) }
fn inner(n: Int) -> Int { 1 + 1 / n }
fn main() with IO {
  println(\"so far\")
  match env.args() {
    [\"divide\"] => println(inner(0))
    [\"recurse\"] => println(depth(0))
    [\"hoard\"] => println(hoard([]))
    [\"spin\"] => { while true {} }
    [\"sleep\"] => clock.sleep(3600000)
    _ => { let next = ref.new(None); ref.set(next, Some(Node(next))) }
  }
}";
    let folder = Folder::with("main.sg", program);
    let cases: [(&[&str], &str); 6] = [
        (
            &["--", "divide"],
            "error: division by zero\n  at main.sg:7:33\n  in inner at main.sg:7:33\n  in main at main.sg:11:",
        ),
        (&["--max-memory", "8M", "--", "recurse"], "error: stack overflow\n  in depth at main.sg:"),
        (&["--max-memory", "8M", "--", "hoard"], "error: out of memory: the limit is 8 MiB\n"),
        (&["--timeout", "2s", "--", "spin"], "error: timed out: the limit is 2s\n"),
        (&["--timeout", "2s", "--", "sleep"], "error: timed out: the limit is 2s\n"),
        (&["--check-heap"], "error: the heap check found a leak"),
    ];
    for version in VERSIONS {
        for (flags, cause) in cases {
            let ran = folder.segue(&[&["run", "main.sg", "-O0", "--wasi", version], flags].concat());
            ran.exits(70).prints("so far\n").says(cause);
            assert_eq!(ran.stderr.matches("error").count(), 1, "{ran:?}");
        }
    }
}

fn invoker() -> impl Fn(&str) -> Ran {
    let folder = tools();
    folder.segue(&["build", "tools.sg", "--target", "component", "--wit", "wit", "--world", "tools"]).exits(0);
    folder.segue(&["run", "tools.wasm"]).exits(1).says("no `main`").says("--invoke");
    move |call| folder.segue(&["run", "tools.wasm", "--invoke", call])
}

#[test]
fn invoke_prints_what_an_export_gives() {
    let invoke = invoker();
    invoke("halve(-8)").exits(0).prints("-4\n");
    invoke("find_word(\"a_b (é)\")").exits(0).prints("[{start: 0, word: \"a_b (é)\"}]\n");
    invoke("text.find-word(\"\", some(3))").exits(0).prints("[{start: 1, word: \"\"}]\n");
    invoke("acme:tools/numbers#size()").exits(0).prints("2\n");
    invoke("first-word([{word: \"a\", start: 1}, none])").exits(0).prints("\"a\"\n");
    invoke("nap(1)").exits(0).prints("\"rested\"\n");
    invoke("greet()").exits(0).prints("hello\n");
    let failed = invoke("halve(1)");
    assert_eq!(failed.exits(70).prints("").says("error: odd\n  at tools.sg:7:").stderr.matches("error").count(), 1);

    let folder =
        Folder::with("main.sg", "export fn add_to(n: Int, text: String) -> (Int, String) { (n + 1, text ++ \"!\") }");
    folder.segue(&["run", "main.sg", "--check-heap", "--invoke", "add_to(1, \"x\")"]).exits(0).prints("(2, \"x!\")\n");
}

#[test]
fn structural_types_fit_wit_whatever_its_order() {
    let wit = "package acme:rows;
world rows {
  enum size { small, large, medium }
  flags marks { read, exec, write }
  variant step { wait(u8), go(string), stop }
  record order { size: size, marks: marks, steps: list<step>, count: u32 }
  export describe: func(order: order) -> tuple<string, order>;
}";
    let source = "alias Order = (
  count: Int,
  marks: (write: Bool, read: Bool, exec: Bool),
  size: [#Large, #Medium, #Small],
  steps: List<[#Stop, #Go(String), #Wait(Int)]>,
)
export fn describe(order: Order) -> (String, Order) { (show(order), (..order, count: order.count + 1)) }";
    let folder = Folder::with("main.sg", source).and("rows.wit", wit);
    let order = |count| format!("{{size: small, marks: {{read}}, steps: [wait(3), go(\"a\"), stop], count: {count}}}");
    let shown = r#"(count: 1, marks: (exec: false, read: true, write: false), size: #Small, steps: [#Wait(3), #Go(\"a\"), #Stop])"#;
    for lowering in lowerings() {
        folder
            .segue(&["build", "main.sg", "--target", "component", "--wit", "rows.wit", "--lowering", lowering])
            .exits(0);
        let ran = folder.segue(&["run", "main.wasm", "--invoke", &format!("describe({})", order(1))]);
        ran.exits(0).prints(&format!("(\"{shown}\", {})\n", order(2)));
    }
    let derived = folder.segue(&["build", "main.sg", "--target", "component", "--emit", "wit", "-o", "-"]);
    for part in ["record order {", "record record-exec-read-write {", "enum variant-large-medium-small {"] {
        assert!(derived.exits(0).stdout.contains(part), "{}", derived.stdout);
    }
}

#[test]
fn invoke_says_what_is_wrong_with_a_call() {
    let invoke = invoker();
    for (call, message) in [
        ("double(1)", "there is no export `double`: the component has `"),
        ("", "`text.find-word`"),
        ("size()", "choose one of `acme:tools/text#size`, `acme:tools/numbers#size`"),
        ("halve", "in parentheses"),
        ("halve()", "it takes 1, but was given 0\n  it is halve(n: s32) -> s32"),
        ("halve(1, 2)", "it takes 1, but was given 2"),
        ("halve(\"é\")", "at `\"é\"`"),
        ("halve(4294967296)", "at `4294967296`"),
        ("halve(1", "unexpected end"),
        ("halve(1) é", "cannot call `halve`"),
        ("first-word([some({start: 1, word: \"\", end: 2})])", "there is no field `end`"),
        ("[constructor]cursor()", "it passes a resource"),
    ] {
        invoke(call).exits(1).prints("").says(message);
    }
}

#[test]
fn check_and_test_know_the_world() {
    let folder = tools().and("half.sg", TOOLS.replace("export fn greet", "pub fn greet"));
    folder.segue(&["check", "tools.sg", "--wit", "wit/tools.wit", "--world", "tools"]).exits(0);
    folder.segue(&["check", "half.sg"]).exits(0);
    folder.segue(&["check", "half.sg", "--wit", "wit", "--world", "tools"]).exits(1).says("greet");
    folder.segue(&["check", "tools.sg", "--wit", "wit"]).exits(1).says("tools").says("empty");
    folder.segue(&["check", "tools.sg", "--wit", "missing"]).exits(1).says("missing");

    let plugin = repository("examples/plugin/plugin.sg");
    let wit = repository("examples/plugin/wit");
    let moved = Folder::with("plugin.sg", std::fs::read(&plugin).unwrap());
    for args in [[plugin.to_str().unwrap(), "--check-heap"].as_slice(), &["--wit", wit.to_str().unwrap()]] {
        assert!(moved.segue(&[&["test"], args].concat()).exits(0).stdout.ends_with("2 passed, 0 failed\n"));
    }
}

#[test]
fn a_derived_world_is_printed_and_no_wit_file_is_overwritten() {
    let folder = Folder::with("main.sg", "export fn twice(n: Int) -> Int { 2 * n }").and("other.wit", "mine");
    let emit = |flags: &[&str]| folder.segue(&[&["build", "main.sg", "--target", "component"], flags].concat());
    let printed = emit(&["--emit", "wit"]);
    assert!(printed.exits(0).stdout.contains("export twice: func(n: s64) -> s64;"), "{printed:?}");
    emit(&["--emit", "wit", "-o", "main.wit"]).exits(0);
    emit(&["--wit", "main.wit"]).exits(0);
    emit(&["--wit", "main.wit", "-o", "main.wit"]).exits(1).says("will not overwrite main.wit: that is a WIT file");
    emit(&["--emit", "wit", "-o", "other.wit"]).exits(1).says("will not overwrite other.wit");
    assert_eq!([folder.read("main.wit"), folder.read("other.wit")], [printed.stdout.as_bytes(), b"mine"]);
}

#[test]
fn flags_that_mean_nothing_together_are_refused() {
    let folder = Folder::with("main.sg", HELLO).and("broken.wasm", b"\0asm\x0d\0\x01\0\x01");
    folder.segue(&["build", "main.sg"]).exits(0);
    for (command, message) in [
        ("build main.sg --wit wit", "`--wit` is for components"),
        ("build main.sg --target js --wasi 0.3", "`--wasi` is for components"),
        ("build main.sg --plug main.wasm", "`--plug` is for components"),
        ("build main.sg --emit wit", "`--emit wit` is for components"),
        ("build main.sg --target component --emit core --plug main.wasm", "`--plug` joins built components"),
        ("build main.sg --target component --wasi 0.1", "0.2, 0.3"),
        ("run main.wasm --wit wit", "`--wit` needs a source file"),
        ("check main.sg --world w", "--wit <PATH>"),
        ("serve main.wasm --wasi 0.3", "`--wasi` needs a source file"),
    ] {
        folder.segue(&Vec::from_iter(command.split(' '))).exits(2).says(message);
    }
    folder.segue(&["run", "main.wasm", "--invoke", "f()"]).exits(1).says("`--target component`");
    folder.segue(&["run", "broken.wasm"]).exits(1).says("cannot load the component");
}
