//! The examples that show the data modules.

use crate::harness::{Folder, Ran, engines, repository};

fn run(engine: &[&str], example: &str, input: &[u8]) -> Ran {
    let path = repository(&format!("examples/{example}.sg"));
    Folder::new().segue_with_input(&[engine, &[path.to_str().unwrap()]].concat(), input)
}

#[test]
fn json_format_indents() {
    for engine in engines() {
        let ran = run(&engine, "json_format", "{\"é\": [1.0,\r\n null], \"b\": {}}".as_bytes());
        ran.exits(0).prints("{\n  \"é\": [\n    1.0,\n    null\n  ],\n  \"b\": {}\n}\n");
    }
}

#[test]
fn json_format_gives_the_place_of_an_error() {
    run(&["run"], "json_format", b"[1,\n  2 3]\n").exits(1).prints("").says("line 2, column 5: expected ',' or ']'");
    run(&["run"], "json_format", &[b'['; 200_000]).exits(1).says("line 1, column 1001: nesting");
}

#[test]
fn word_count_lists_ten_words_with_ties_in_order() {
    for engine in engines() {
        let ran = run(&engine, "word_count", b"z y\tz\r\n\n  k j i h g f e d c b a y z");
        ran.exits(0).prints("3 z\n2 y\n1 a\n1 b\n1 c\n1 d\n1 e\n1 f\n1 g\n1 h\n");
    }
}
