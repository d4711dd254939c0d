//! The standard streams as terminals, as pipes that a parent has left non-blocking, and when a signal comes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::sync::Arc;
use std::thread::{self, sleep};
use std::time::Duration;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::harness::{Folder, Ran, engines};

/// More than a module writes at once of its own accord.
const LINES: usize = 20_000;

/// Prints, makes the file `printed`, and then never ends.
const BUSY: &str = r#"import std/files
fn main() with Console + Files {
  for n in 0..20000 { println(n) }
  let _ = files.write("printed", "")
  while true {}
}"#;

fn numbers() -> String {
    (0..LINES).map(|n| format!("{n}\n")).collect()
}

fn busy(folder: &Folder, engine: &[&str]) -> Command {
    folder.command(&[engine, &["main.sg", "--dir", "."]].concat())
}

fn wait_until_printed(folder: &Folder) {
    while std::fs::remove_file(folder.path("printed")).is_err() {
        sleep(Duration::from_millis(1));
    }
}

fn signal(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

fn non_blocking<T: AsFd>(end: T) -> T {
    fcntl(&end, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    end
}

#[test]
fn a_terminal_has_each_line_at_once() {
    let folder = Folder::with("main.sg", BUSY);
    for engine in engines() {
        let terminal = nix::pty::openpty(None, None).unwrap();
        let mut child = busy(&folder, &engine).stdout(terminal.slave).spawn().unwrap();
        let screen = BufReader::new(File::from(terminal.master));
        let last = thread::scope(|scope| {
            let reader = scope.spawn(|| screen.lines().map_while(Result::ok).last());
            wait_until_printed(&folder);
            child.kill().and_then(|()| child.wait()).unwrap();
            reader.join().unwrap()
        });
        assert_eq!(last, Some((LINES - 1).to_string()), "{engine:?}");
    }
}

#[test]
fn lines_survive_a_signal() {
    // A shell starts a background job with SIGINT ignored. Children inherit that, but not a handler.
    signal_hook::flag::register_conditional_default(Signal::SIGINT as i32, Arc::new(true.into())).unwrap();
    let folder = Folder::with("main.sg", BUSY);
    for (engine, sent) in engines().into_iter().zip([Signal::SIGINT, Signal::SIGTERM].into_iter().cycle()) {
        let mut child = busy(&folder, &engine).stdout(File::create(folder.path("out")).unwrap()).spawn().unwrap();
        wait_until_printed(&folder);
        signal(&child, sent);
        let ended_by = child.wait().unwrap().signal();
        assert!(folder.read("out") == numbers().as_bytes(), "{engine:?}");
        assert_eq!(ended_by, Some(sent as i32));
    }
}

#[test]
fn a_signal_ends_a_run_that_nobody_reads_unless_it_is_ignored() {
    let folder = Folder::with("main.sg", "fn main() with Console { while true { println(1) } }");
    let mut child = folder.shell("trap '' HUP", &["run", "main.sg"]).spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    output.read_exact(&mut [0]).unwrap();
    signal(&child, Signal::SIGHUP);
    output.read_exact(&mut vec![0; 1 << 20]).unwrap();
    signal(&child, Signal::SIGTERM);
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
}

/// Gives what a command makes of `input`. Its input starts empty and its output fills, and neither blocks.
fn through_non_blocking_pipes(mut command: Command, input: &str) -> String {
    let ((theirs, mut to_child), (mut from_child, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
    let child = command.stdin(non_blocking(theirs)).stdout(non_blocking(output)).spawn().unwrap();
    drop(command);
    let (mut text, pause) = (String::new(), || sleep(Duration::from_millis(300)));
    thread::scope(|scope| {
        scope.spawn(move || {
            for half in input.as_bytes().chunks(input.len().div_ceil(2)) {
                pause();
                to_child.write_all(half).unwrap();
            }
        });
        (0..4).for_each(|_| pause());
        from_child.read_to_string(&mut text).unwrap();
    });
    let ended = child.wait_with_output().unwrap();
    assert!(ended.status.success(), "{ended:?}");
    text
}

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let echo = "while true { match read_line() { Some(line) => println(line), None => break } }";
    let folder = Folder::with("plain.sg", format!("fn main() with Console {{ {echo} }}"))
        .and("tasks.sg", format!("import std/task\nfn main() with Console + Wait {{ task.pause(); {echo} }}"));
    let commands: [&[&str]; 9] = [
        &["eval", "plain.sg"],
        &["eval", "tasks.sg"],
        &["run", "plain.sg"],
        &["run", "tasks.sg"],
        &["run", "plain.sg", "--timeout", "10m"],
        &["run", "plain.sg", "--wasi", "0.2"],
        &["run", "tasks.sg", "--wasi", "0.2"],
        &["run", "plain.sg", "--wasi", "0.3"],
        &["run", "tasks.sg", "--wasi", "0.3"],
    ];
    for args in commands {
        assert!(through_non_blocking_pipes(folder.command(args), &numbers()) == numbers(), "{args:?}");
    }
    let comments = "// a line\n".repeat(LINES);
    assert!(through_non_blocking_pipes(folder.command(&["fmt", "-"]), &comments) == comments);
    assert_eq!(through_non_blocking_pipes(folder.command(&["repl"]), "1 + 234\n"), "235 : Int\n");
}

#[test]
fn a_stream_that_fails_says_why() {
    let folder = Folder::with("main.sg", "fn main() with Console { println(read_line()) }")
        .and("endless.sg", "fn main() with Console { while true { println(1) } }");
    let mut cases = vec![
        ("exec <.", "main.sg", "cannot read standard input: is a directory"),
        ("exec 1<main.sg", "main.sg", "cannot write to standard output: bad file descriptor"),
        ("trap '' XFSZ; ulimit -f 1; exec >out", "endless.sg", "cannot write to standard output: file too large"),
    ];
    if cfg!(target_os = "linux") {
        let full = "cannot write to standard output: no space left on device";
        cases.extend(["main.sg", "endless.sg"].map(|file| ("exec >/dev/full", file, full)));
    }
    for (set_up, file, message) in cases {
        for command in ["run", "eval"] {
            let ran = Ran::of(folder.shell(set_up, &[command, file]), b"");
            ran.exits(70).says(&format!("error: {message}\n"));
        }
    }
}

#[test]
fn a_component_ends_quietly_when_its_reader_goes_and_loudly_when_a_write_fails() {
    let folder = Folder::with("main.sg", "fn main() with Console { while true { println(1) } }");
    for version in crate::components::VERSIONS {
        let args = ["run", "main.sg", "--wasi", version];
        let mut child = folder.command(&args).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
        Ran::of(folder.shell("exec 1<main.sg", &args), b"").exits(70).says("error: cannot write to standard output");
    }
}
