//! `run`, `build`, `check`, `eval` and `completions`.

use std::fs;
use std::io::Read;

use wasmparser::{Parser, Payload, Validator, WasmFeatures};

use crate::harness::{Folder, Ran, engines};

const HELLO: &str = "fn main() with Console { println(\"Hello, world!\") }\n";
const GENERATOR: &str = include_str!("../programs/core/generator.sg");

fn imports(wasm: &[u8]) -> Vec<&str> {
    let sections = Parser::new(0).parse_all(wasm).filter_map(|payload| match payload.unwrap() {
        Payload::ImportSection(section) => Some(section),
        _ => None,
    });
    let mut names: Vec<_> =
        sections.flat_map(|section| section.into_imports()).map(|each| each.unwrap().name).collect();
    names.sort();
    names
}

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

#[test]
fn help_has_examples_and_completions_have_flags() {
    let folder = Folder::new();
    for command in ["run", "build", "size", "check", "eval", "serve", "new", "add", "update", "doc", "completions"] {
        assert!(folder.segue(&[command, "--help"]).exits(0).stdout.contains(&format!("segue {command} ")));
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = folder.segue(&["completions", shell]);
        assert!(["check-heap", "baseline"].iter().all(|flag| script.exits(0).stdout.contains(flag)));
    }
}

#[test]
fn a_built_module_runs_and_is_small() {
    let folder = Folder::with("src/hello.sg", HELLO);
    folder.segue(&["build", "src/hello.sg"]).exits(0).prints("").says("Wrote hello.wasm");
    folder.segue(&["run", "hello.wasm"]).exits(0).prints("Hello, world!\n");
    let wasm = folder.read("hello.wasm");
    assert!(wasm.len() <= 2000, "{} bytes", wasm.len());
    assert_eq!(folder.command(&["build", "src/hello.sg", "-o", "-"]).output().unwrap().stdout, wasm);
    folder.segue(&["run", "hello.wasm", "--check-heap"]).exits(2).says("needs a source file");
    folder.segue(&["serve", "hello.wasm"]).exits(1).says("--target http");
    Folder::with("text.wasm", HELLO).segue(&["run", "text.wasm"]).exits(1).says("not binary WebAssembly");
    folder.segue(&["check", "hello.wasm"]).exits(1).says("WebAssembly");
    folder.and("cut.wasm", &wasm[..wasm.len() / 2]).segue(&["run", "cut.wasm"]).exits(1).says("cannot load");
}

#[test]
fn a_module_imports_only_what_its_effects_need() {
    let timer = "import std/clock\nfn main() with IO { println(clock.now()) }";
    let folder = Folder::with("hello.sg", HELLO).and("timer.sg", timer);
    for (name, wanted) in
        [("hello", &["fd_write", "proc_exit"][..]), ("timer", &["clock_time_get", "fd_write", "proc_exit"])]
    {
        for level in ["-O0", "-O1"] {
            folder.segue(&["build", &format!("{name}.sg"), level, "-o", "out.wasm"]).exits(0);
            assert_eq!(imports(&folder.read("out.wasm")), wanted);
        }
    }
}

#[test]
fn only_a_switch_module_needs_engine_flags() {
    let folder = Folder::with("main.sg", GENERATOR);
    let text = |lowering| folder.segue(&["build", "main.sg", "--lowering", lowering, "--emit", "wat", "-o", "-"]);
    let switch = text("switch");
    switch.exits(0).says("-W stack-switching").says("--experimental-wasm-wasmfx");
    assert!(["cont.new", "resume ", "suspend "].iter().all(|word| switch.stdout.contains(word)));
    for lowering in ["auto", "bubble", "cps"] {
        let built = folder.segue(&["build", "main.sg", "--lowering", lowering]);
        assert!(!built.exits(0).stderr.contains("stack-switching"));
        let plain = WasmFeatures::WASM2 | WasmFeatures::TAIL_CALL;
        Validator::new_with_features(plain).validate_all(&folder.read("main.wasm")).unwrap();
    }
}

#[test]
fn build_emits_core() {
    let folder = Folder::with("main.sg", HELLO);
    folder.segue(&["build", "main.sg", "--emit", "core"]).exits(0).says("Wrote main.core");
    assert!(String::from_utf8(folder.read("main.core")).unwrap().contains("Hello, world!"));
}

#[test]
fn a_failed_build_leaves_files_whole() {
    let folder = Folder::with("main.sg", HELLO).and("bad.sg", "fn main( {").and("script", HELLO).and("out.wasm", "old");
    folder.segue(&["build", "bad.sg", "-o", "out.wasm"]).exits(1).says("bad.sg:1:");
    for (source, output) in [("main.sg", "main.sg"), ("main.sg", "./bad.sg"), ("script", "./script")] {
        folder.segue(&["build", source, "-o", output]).exits(1).says("will not overwrite");
    }
    folder.segue(&["build", "main.sg", "-o", "nowhere/out.wasm"]).exits(1).says("its folder does not exist");
    fs::create_dir(folder.path("out.d.mts")).unwrap();
    folder.segue(&["build", "main.sg", "--target", "js", "-o", "out.mjs"]).exits(1).says("out.d.mts: it is a folder");
    assert_eq!((folder.read("out.wasm"), folder.read("script")), (b"old".into(), HELLO.into()));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 5);
}

#[cfg(unix)]
#[test]
fn build_follows_links_but_not_to_source() {
    let folder = Folder::with("main.sg", HELLO).and("real.wasm", "old");
    std::os::unix::fs::symlink("main.sg", folder.path("trap.wasm")).unwrap();
    std::os::unix::fs::symlink("real.wasm", folder.path("link.wasm")).unwrap();
    folder.segue(&["build", "main.sg", "-o", "trap.wasm"]).exits(1).says("will not overwrite");
    folder.segue(&["build", "main.sg", "-o", "link.wasm"]).exits(0);
    assert!(folder.read("real.wasm").starts_with(b"\0asm"));
}

#[test]
fn a_file_that_cannot_be_used_gets_a_plain_message() {
    let folder =
        Folder::with("library.sg", "pub fn one() -> Int { 1 }").and("uses.sg", "import util/gone\nfn main() {}");
    for command in ["run", "build", "check", "eval", "serve"] {
        folder.segue(&[command, "gone.sg"]).exits(1).says("cannot read gone.sg: there is no such file");
        folder.segue(&[command, "."]).exits(1).says("it is a folder");
        folder.segue(&[command, "uses.sg"]).exits(1).says("there is no file util/gone.sg");
    }
    folder.segue(&["check", "library.sg"]).exits(0);
    for command in ["run", "build", "eval"] {
        folder.segue(&[command, "library.sg"]).exits(1).says("no `main`");
    }
    folder.segue(&["serve", "library.sg"]).exits(1).says("export fn respond");
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let text = "#!/usr/bin/env -S segue run\nimport util/name\nfn main() with Console {\n\tprintln(name.of())\n\tpanic(\"é\")\n}";
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), windows.as_bytes(), &utf16] {
        let folder = Folder::with("mon été/a b.sg", bytes).and("mon été/util/name.sg", "pub fn of() -> Int { 7 }");
        folder.segue(&["run", "mon été/a b.sg"]).exits(70).prints("7\n").says("error: é\n  at mon été/a b.sg:5:2");
    }
}

#[test]
fn check_gives_one_json_object_a_line() {
    let folder = Folder::with("main.sg", "fn a() -> Int { true }\nfn b() -> Int {  missing }\n");
    let ran = folder.segue(&["check", "main.sg", "--format", "json"]);
    let place = |line| {
        let report: serde_json::Value = serde_json::from_str(line).unwrap();
        assert!(report["message"].is_string() && report["notes"].is_array());
        format!("{} {} {}:{}", report["severity"], report["file"], report["line"], report["column"])
    };
    let places: Vec<String> = ran.exits(1).stdout.lines().map(place).collect();
    assert_eq!(places, [r#""error" "main.sg" 1:17"#, r#""error" "main.sg" 2:18"#]);
}

#[test]
fn colour_is_for_terminals() {
    let folder = Folder::with("main.sg", "fn a() -> Int { true }");
    let coloured = |variables: &[(&str, &str)]| {
        let mut command = folder.command(&["check", "main.sg"]);
        command.env_remove("NO_COLOR").envs(variables.iter().copied());
        Ran::of(command, b"").exits(1).stderr.contains('\x1b')
    };
    assert!(!coloured(&[]));
    assert!(coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn eval_traces_handlers() {
    let program =
        "effect Ask { fn ask() -> Int }\nfn main() with Console { println(handle ask() with { ask() -> k => k(4) }) }";
    Folder::with("main.sg", program)
        .segue(&["eval", "main.sg", "--trace"])
        .exits(0)
        .prints("4\n")
        .says("ask(")
        .says("resume");
}

#[test]
fn a_program_gets_only_what_is_granted() {
    let program = r#"import std/env
import std/files
fn main() with IO {
  println((env.args(), env.variables(), read_line()))
  for path in ["data/note", "other/note", "secret", "data/../secret", "data/gone"] {
    match files.read(path) {
      Ok(text) => println(text)
      Err(error) => println(error.reason)
    }
  }
  println((files.make_folder("data/new"), files.write("data/new/a", "1"), files.list("data/new")))
  println((files.remove("data/new/a"), files.remove("data/new")))
  env.exit(3)
}"#;
    let folder = Folder::with("main.sg", program).and("data/note", "hello").and("secret", "no");
    let grants = ["main.sg", "--dir", "data", "--dir", "data::other", "--env", "A", "--env", "B=2", "--env", "UNSET"];
    for engine in engines() {
        let mut command = folder.command(&[&engine[..], &grants, &["--", "x y", "--dir"]].concat());
        command.env("A", "1").env("C", "3");
        Ran::of(command, b"line\r\n").exits(3).prints(
            "([\"x y\", \"--dir\"], [(\"A\", \"1\"), (\"B\", \"2\")], Some(\"line\"))\n\
             hello\nhello\nNotGranted\nNotGranted\nNotFound\n(Ok(()), Ok(()), Ok([\"a\"]))\n(Ok(()), Ok(()))\n",
        );
    }
    for command in ["run", "eval"] {
        folder.segue(&[command, "main.sg", "--dir", "gone"]).exits(1).says("cannot open the folder gone");
    }
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::with("main.sg", "fn main() with Console { while true { println(\"y\") } }");
    for args in
        [&["run", "main.sg"][..], &["eval", "main.sg"], &["build", "main.sg", "-o", "-"], &["completions", "bash"]]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut child = folder.command(args).stdout(writer).spawn().unwrap();
        let mut said = String::new();
        child.stderr.take().unwrap().read_to_string(&mut said).unwrap();
        assert_eq!((child.wait().unwrap().code(), &*said), (Some(0), ""), "{args:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_compiler_works_in_a_gigabyte_of_address_space() {
    let folder = Folder::with("main.sg", HELLO);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", r#"ulimit -v 1000000 && exec "$0" build main.sg"#, env!("CARGO_BIN_EXE_segue")]);
    shell.current_dir(folder.path(""));
    Ran::of(shell, b"").exits(0);
}
