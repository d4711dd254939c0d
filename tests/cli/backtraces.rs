//! Files and lines: in backtraces, source maps and profiles. tests/hosts has those of Node and Chromium.

use serde_json::Value;

use crate::harness::{Folder, Ran, lowerings};
use crate::server::Server;

const PROGRAM: &str = include_str!("backtraces.sg");

/// Each way to fail, with the comments of the lines that were running.
const FAILURES: [(&str, &[&str]); 5] = [
    ("lambda", &["divide", "main lambda"]),
    ("resumed", &["divide", "walk", "walk again", "inside", "main resumed", "drive", "main resumed"]),
    ("generator", &["divide", "count", "main generator"]),
    ("task", &["divide", "job", "main task"]),
    ("defer", &["divide", "tidy", "main defer"]),
];

/// The comments of the lines in a backtrace, each of whose frames must have a place in its function.
fn comments(ran: &Ran) -> Vec<&'static str> {
    let frames = ran.exits(70).stderr.lines().filter_map(|line| line.strip_prefix("  in "));
    let mut found = Vec::from_iter(frames.filter_map(|frame| {
        let (function, place) = frame.split_once(" at ").unwrap_or_else(|| panic!("a frame has no place: {ran:#?}"));
        let line: usize = place.strip_prefix("main.sg:")?.split(':').next()?.parse().unwrap();
        let (_, comment) = PROGRAM.lines().nth(line - 1)?.split_once(" // ")?;
        assert!(comment.starts_with(function), "{ran:#?}");
        Some(comment)
    }));
    found.dedup();
    found
}

#[test]
fn every_frame_has_its_line_under_every_lowering() {
    let folder = Folder::with("main.sg", PROGRAM);
    for (lowering, level) in lowerings().flat_map(|lowering| ["-O0", "-O1", "-Os"].map(|level| (lowering, level))) {
        for (argument, expected) in FAILURES {
            let ran = folder.segue(&["run", "main.sg", "--lowering", lowering, level, "--", argument]);
            assert_eq!(comments(&ran), expected, "{lowering} {level}: {ran:#?}");
        }
    }
}

#[test]
fn a_build_has_lines_only_when_asked_and_then_on_every_target() {
    let folder = Folder::with("main.sg", PROGRAM);
    let builds: [&[&str]; 5] = [
        &[],
        &["--strip"],
        &["--baseline", "--lowering", "cps"],
        &["--target", "component", "--lowering", "cps"],
        &["--target", "component", "--wasi", "0.3", "--baseline"],
    ];
    for flags in builds {
        folder.segue(&[&["build", "main.sg", "--source-map"], flags].concat()).exits(0);
        for (argument, expected) in FAILURES {
            let ran = folder.segue(&["run", "main.wasm", "--", argument]);
            assert_eq!(comments(&ran), expected, "{flags:?}: {ran:#?}");
        }
    }
    folder.segue(&["build", "main.sg", "-O0"]).exits(0);
    folder.segue(&["run", "main.wasm", "--", "lambda"]).exits(70).says("\n  in divide\n  in main\n");
}

#[test]
fn a_service_logs_lines_and_so_does_frank() {
    let service = "import std/http\nimport std/list
fn share(n: Int) -> Int { 1 + 1 / n }
export fn respond(request: http.Request) -> http.Response { http.empty(share(list.length(http.segments(request)))) }";
    let folder = Folder::with("main.sg", service);
    let mut server = Server::start(&folder, &["main.sg", "--lowering", "cps"]);
    assert!(server.ask("/").starts_with("500"));
    assert_eq!(server.logged("  in share at "), "main.sg:3:33");
    assert_eq!(server.logged("  in respond at "), "main.sg:4:72");

    let folder =
        Folder::with("main.fk", "deep : {Int -> Int}\ndeep n = 1 + deep (deep n)\nmain : {Int}\nmain! = deep 1\n");
    folder.segue(&["run", "main.fk", "-O0", "--max-memory", "4M"]).exits(70).says("  in deep at main.fk:2:");
}

/// The numbers of one segment of a source map.
fn numbers(segment: &str) -> Vec<i64> {
    let (mut numbers, mut number, mut shift) = (Vec::new(), 0, 0);
    for digit in segment.chars().map(|it| "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/".find(it)) {
        let digit = digit.unwrap() as i64;
        (number, shift) = (number | (digit & 31) << shift, shift + 5);
        if digit < 32 {
            numbers.push(if number & 1 == 1 { -(number >> 1) } else { number >> 1 });
            (number, shift) = (0, 0);
        }
    }
    numbers
}

#[test]
fn a_source_map_puts_each_instruction_on_its_line() {
    let program = "export fn ratio(a: Float, b: Float) -> Float {\n  let sum = a + b\n  \"🦀\"; a / sum\n}\n";
    let folder = Folder::with("my src/main.sg", program).and("out/.keep", "");
    for flags in [&[][..], &["-O0"], &["--baseline", "--lowering", "cps"]] {
        folder.segue(&[&["build", "my src/main.sg", "--source-map", "-o", "out"], flags].concat()).exits(0);
        let (wasm, map) = (folder.read("out/main.wasm"), folder.read("out/main.wasm.map"));
        assert!(wasm.ends_with(b"sourceMappingURL\x0dmain.wasm.map") && wasmparser::validate(&wasm).is_ok());
        let map: Value = serde_json::from_slice(&map).unwrap();
        assert_eq!((&map["sources"][0], &map["sourcesContent"][0]), (&"../my%20src/main.sg".into(), &program.into()));
        let (mut state, mut found) = ([0; 4], Vec::new());
        for segment in map["mappings"].as_str().unwrap().split(',').map(numbers) {
            state.iter_mut().zip(&segment).for_each(|(number, change)| *number += change);
            found.extend((segment.len() == 4).then(|| (wasm[state[0] as usize], state[2] + 1)));
        }
        // These are `f64.add` and `f64.div`.
        assert!(
            found.contains(&(0xa3, 3)) && found.iter().all(|&(byte, line)| byte != 0xa0 || line == 2),
            "{found:x?}"
        );
    }
}

#[test]
fn a_profile_has_the_names_of_the_source() {
    let program = "fn spin(n: Int) -> Int {
  var sum = n
  while sum != 0 { sum = sum * 3 % 1000003 }
  sum
}
fn busy(n: Int) -> Int { spin(n) + spin(n + 1) }
fn main() with Console { println(\"so far\"); println(busy(1)) }";
    let folder = Folder::with("a<b>.sg", program);
    let runs = lowerings().map(|lowering| vec!["--lowering", lowering]).chain([vec!["-O0"], vec!["--wasi", "0.2"]]);
    for flags in runs {
        let ran = folder.segue(&[&["run", "--profile", "a<b>.sg", "--timeout", "500ms"], &flags[..]].concat());
        ran.exits(70).prints("so far\n").says("in spin at a<b>.sg:3:").says("Wrote profile.svg");
        let graph = String::from_utf8(folder.read("profile.svg")).unwrap();
        for part in ["<title>main (", "<title>busy (", "<title>spin (", "a&lt;b&gt;.sg"] {
            assert!(graph.contains(part), "{flags:?} has no {part}");
        }
    }
    let folder = Folder::with("main.sg", "fn main() {}");
    folder.segue(&["run", "main.sg", "--profile=quick.svg"]).exits(0).says("Wrote quick.svg");
    folder.segue(&["run", "main.sg", "--profile=main.sg"]).exits(2).says(".svg");
}
