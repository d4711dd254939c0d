//! `std/json`, on the reference machine, must accept what serde_json does and read the same value. The fuzzer cannot
//! see the branches of Segue code, so it is serde_json's that lead it through the grammar.

#![no_main]

use segue_compiler::Program;
use segue_fuzz::{Sandbox, load, steps};
use serde_json::Value;

/// More than this for each byte counts as a hang. Indenting makes the cost grow with the depth.
const STEPS_PER_BYTE: u64 = 100_000;

thread_local! {
    static PROGRAM: Program = load("json.sg", include_bytes!("json.sg"));
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut sandbox = Sandbox { contents: text.as_bytes(), output: Vec::new() };
    let limit = steps(STEPS_PER_BYTE * (text.len() as u64 + 1));
    assert_eq!(PROGRAM.with(|program| program.evaluate(None, &mut sandbox, limit)), Ok(Ok(())));
    match serde_json::from_str::<Value>(text.strip_prefix('\u{FEFF}').unwrap_or(text)) {
        Ok(expected) => assert_eq!(serde_json::from_slice::<Value>(&sandbox.output).ok(), Some(expected)),
        // It stops at a depth of 128, and keeps one member's name for its own use.
        Err(error) if error.to_string().contains("recursion limit") || text.contains("$serde_json") => {}
        Err(error) => assert!(sandbox.output.is_empty(), "accepted, but: {error}"),
    }
});
