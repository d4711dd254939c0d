//! The host effects against the real outside, on every engine.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};

use crate::harness::{Folder, engines};

fn on_main<'a>(engine: &[&'a str], rest: &[&'a str]) -> Vec<&'a str> {
    [engine, &["main.sg"], rest].concat()
}

#[test]
fn lines_of_any_length_and_encoding_are_read() {
    let program = "import std/console\nfn main() with Console { for line in console.lines() { println([line]) } }";
    let folder = Folder::with("main.sg", program);
    // The buffers end inside a character of this line.
    let long = format!("x{}", "é".repeat(20_000));
    let input = [long.as_bytes(), b"\r\n\na\rb\n\xff\xc3(\nlast"].concat();
    let expected = format!("[\"{long}\"]\n[\"\"]\n[\"a\\rb\"]\n[\"\u{fffd}\u{fffd}(\"]\n[\"last\"]\n");
    for engine in engines() {
        folder.segue_with_input(&on_main(&engine, &[]), &input).exits(0).prints(&expected);
    }
}

#[test]
fn output_is_seen_before_the_program_reads_or_sleeps() {
    let program = "import std/clock
fn main() with Console + Clock { println(\"name?\"); println(read_line()); clock.sleep(600000) }";
    let folder = Folder::with("main.sg", program);
    for engine in engines() {
        let mut child = folder.command(&on_main(&engine, &[])).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let question = lines.next();
        child.stdin.take().unwrap().write_all(b"Ada\n").unwrap();
        let answer = lines.next();
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!((question.as_deref(), answer.as_deref()), (Some("name?"), Some("Some(\"Ada\")")));
    }
}

#[test]
fn the_two_output_streams_stay_in_order() {
    let folder = Folder::with("main.sg", r#"fn main() with Console { print("1"); print_error("2"); print("3") }"#);
    for engine in engines() {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut command = folder.command(&on_main(&engine, &[]));
        assert!(command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().success());
        drop(command);
        let mut both = String::new();
        reader.read_to_string(&mut both).unwrap();
        assert_eq!(both, "123");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure() {
    let folder = Folder::with("main.sg", "fn main() with Console { println(1) }");
    for command in ["run", "eval"] {
        let full = File::create("/dev/full").unwrap();
        let output = folder.command(&[command, "main.sg"]).stdout(full).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    }
}

/// Each line of the transcript is one way to succeed or fail.
const TOUR: &str = r#"import std/bytes
import std/env
import std/files
import std/list
import std/mock
import std/result
import std/string
fn note(outcome: Result<a, files.FileError>) with Console {
  match outcome {
    Ok(value) => println(value)
    Err(error) => println(files.describe(error))
  }
}
fn tour() with Console + Files {
  let long = string.repeat("0123456789", 20000)
  note(files.make_folder("a"))
  note(files.make_folder("a"))
  note(files.write("./a//é", long))
  note(files.append("a/é", "!"))
  println(files.read("a/../a/é") == Ok(long ++ "!"))
  note(files.write_bytes("a/é", bytes.from_list([255])))
  note(files.read("a/é"))
  note(files.read("a"))
  note(files.write("a", ""))
  note(files.list("a/é"))
  note(files.write("b/c", ""))
  note(files.read(""))
  note(files.read("../a"))
  note(files.read("/a"))
  note(files.remove("a"))
  note(files.list("a"))
  note(files.remove("a/é"))
  note(files.remove("a"))
  note(files.remove("a"))
}
fn main() with IO {
  match env.args() {
    ["mock"] => mock.files([], tour)
    ["count"] => note(result.map(files.list("."), list.length))
    _ => tour()
  }
}"#;

#[test]
fn real_files_and_the_mock_behave_alike() {
    let expected = "()\na: already exists\n()\n()\ntrue\n()\na/é: not UTF-8 text\na: is a folder\na: is a folder
a/é: not a folder\nb/c: no such file or folder\n: no such file or folder
../a: access was not granted (`--dir FOLDER` grants a folder)
/a: access was not granted (`--dir FOLDER` grants a folder)
a: the folder is not empty\n[\"é\"]\n()\n()\na: no such file or folder\n";
    let folder = Folder::with("main.sg", TOUR);
    folder.segue(&["run", "main.sg", "--", "mock"]).exits(0).prints(expected);
    for engine in engines() {
        folder.segue(&on_main(&engine, &["--dir", "."])).exits(0).prints(expected);
    }
}

#[test]
fn a_folder_too_long_for_one_call_is_listed_whole() {
    let folder = Folder::with("main.sg", TOUR);
    for index in 0..999 {
        fs::write(folder.path(&format!("{index:0150}")), "").unwrap();
    }
    folder.segue(&["run", "main.sg", "--dir", ".", "--", "count"]).exits(0).prints("1000\n");
}

#[test]
fn an_exit_status_out_of_range_is_an_error() {
    let folder = Folder::with("main.sg", "import std/env\nfn main() with IO { println(1); env.exit(256) }");
    for engine in engines() {
        folder.segue(&on_main(&engine, &[])).exits(70).prints("1\n").says("from 0 to 125");
    }
}
