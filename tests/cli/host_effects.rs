//! The host effects against the real outside, on every engine.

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
fn an_exit_status_out_of_range_is_an_error() {
    let folder = Folder::with("main.sg", "import std/env\nfn main() with IO { println(1); env.exit(256) }");
    for engine in engines() {
        folder.segue(&on_main(&engine, &[])).exits(70).prints("1\n").says("from 0 to 125");
    }
}
