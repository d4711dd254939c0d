//! `segue repl`.

use crate::harness::{Folder, Ran};

fn session(entries: &str) -> Ran {
    let ran = Folder::new().segue_with_input(&["repl"], entries.as_bytes());
    ran.exits(0);
    ran
}

#[test]
fn shows_values_with_their_types() {
    let ran =
        session("1 + 2\n\"a\"\nlet (a, b) = ([1.5], fn(n) { n + 1 })\nb(2)\nprint(\"hi\")\n\n// note\n:type Some(a)");
    ran.prints(
        "3 : Int\n\"a\" : String\na = [1.5] : List<Float>\nb = <function> : fn(Int) -> Int\n3 : Int\nhi\n\
         Option<List<Float>>\n",
    );
    assert_eq!(ran.stderr, "");
}

#[test]
fn takes_definitions_over_several_lines() {
    let entries = "import std/list
effect Choice { multi fn flip() -> Bool }
fn all(body: fn() -> a with Choice) -> List<a> {
  handle body() with {
    return x => [x]
    flip() -> k => k(true) ++ k(false)
  }
}
all(flip) |>
  list.reverse
";
    session(entries).prints("defined Choice\ndefined all\n[false, true] : List<Bool>\n");
}

#[test]
fn knows_records_variants_and_places() {
    let ran = session(
        "var p = (y: #On(2), x: 1)\np.x += 4\nlet (x:, ..rest) = p\nlet #On(n) = p.y else { panic(\"off\") }\n\
         :type fn(q) { q.x }\nopaque type T { T }\nimport std/choice\nchoice.all(fn() { multi match n { 2 => 1, _ => 0 } })",
    );
    ran.prints(
        "p = (x: 1, y: #On(2)) : (x: Int, y: [#On(Int), ..a])\nx = 5 : Int\nrest = (y: #On(2)) : (y: [#On(Int), ..a])\n\
         n = 2 : Int\nfn((x: a, ..b)) -> a\ndefined T\n[1, 0] : List<Int>\n",
    );
    assert_eq!(ran.stderr, "");
}

#[test]
fn a_string_may_span_lines() {
    let ran = session("\"a\nb\"\nlet s = \"${1 +\n2}\n\"\n\"open");
    ran.prints("\"a\\nb\" : String\ns = \"3\\n\" : String\n").says("never closed");
}

#[test]
fn a_type_has_names_for_its_variables() {
    session("import std/list\n:type list.map\n:type ([], None)\n")
        .prints("fn(List<a>, fn(a) -> b) -> List<b>\n(List<a>, Option<b>)\n");
}

#[test]
fn variables_last_and_effects_happen_once() {
    let entries = "var n = { println(\"once\"); 0 }\nfn bump() { n += 1 }\nbump(); bump()\n\
        let line = read_line()\ntyped\n(n, line)\n";
    session(entries).prints(
        "once\nn = 0 : Int\nbump = <function> : fn()\nline = Some(\"typed\") : Option<String>\n\
         (2, Some(\"typed\")) : (Int, Option<String>)\n",
    );
}

#[test]
fn survives_every_kind_of_error() {
    let ran = session(
        "var n = 1\n1 +* 2\nn + \"a\"\n{ n = 5; n / 0 }\nfn f() -> Int { true }\nimport gone\n:what\nreturn\nn\n(1,",
    );
    ran.prints("n = 1 : Int\n1 : Int\n").says("<repl>:1:4").says("1 | n + \"a\"").says("zero").says("<repl>:1:17");
    ran.says("gone.sg").says("`:what`").says("never closed");
}

#[test]
fn a_new_definition_replaces_the_old() {
    let entries = "fn f() -> Int { 1 }\nfn g() -> Int { f() }\nlet x = g()\nlet y = 0\nfn f() -> Int { 2 }\ng() + y\n\
        fn f() -> Bool { true }\n:reset\ny\n";
    session(entries).says("`y`").prints(
        "defined f\ndefined g\nx = 1 : Int\ny = 0 : Int\ndefined f\nforgot x, which depended on an old definition\n\
         2 : Int\ndefined f\nforgot g, which depended on an old definition\n",
    );
}

#[test]
fn imports_from_the_present_folder_and_exits_as_asked() {
    let folder = Folder::with("util.sg", "pub fn twice(n: Int) -> Int { n * 2 }");
    let entries = "import util\nimport util\nimport std/env\nimport std/files\nutil.twice(4)\nenv.exit(3)\n5\n";
    folder.segue_with_input(&["repl"], entries.as_bytes()).exits(3).prints("8 : Int\n");
}

#[cfg(unix)]
#[test]
fn at_a_terminal_it_has_history_and_survives_interrupts() {
    use std::fs::File;
    use std::io::{Read, Write};

    use nix::sys::signal::{Signal, kill};

    let folder = Folder::with(".segue_history", "#V2\n6 * 7\n");
    let terminal = nix::pty::openpty(None, None).unwrap();
    let end = || terminal.slave.try_clone().unwrap();
    let mut command = folder.command(&["repl"]);
    command.env("HOME", folder.path("")).env("TERM", "xterm").stdin(end()).stdout(end()).stderr(end());
    let mut child = command.spawn().unwrap();
    drop((command, terminal.slave));
    let screen = File::from(terminal.master);
    let wait_for = |text: &str| {
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            seen.push(0);
            let last = seen.len() - 1;
            let read = (&screen).read_exact(&mut seen[last..]);
            assert!(read.is_ok(), "wanted {text:?} in {:?}", String::from_utf8_lossy(&seen));
        }
    };
    // The editor turns bracketed paste on each time that it starts to listen.
    let enter = |keys: &str| {
        wait_for("\x1b[?2004h");
        (&screen).write_all(keys.as_bytes()).unwrap();
    };

    enter("\x1b[A\r");
    wait_for("42 : Int");
    enter("let dropped = (\x03");
    enter("let kept = (1 +\r2)\r");
    wait_for("kept = 3 : Int");
    enter("{ println(10 * 10); while true { } }\r");
    wait_for("100\r\n");
    kill(nix::unistd::Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    wait_for("interrupted");
    enter("kept + 1\r");
    wait_for("4 : Int");
    enter("\x04");
    assert!(child.wait().unwrap().success());
    assert!(String::from_utf8(folder.read(".segue_history")).unwrap().ends_with("kept + 1\n"));
}
