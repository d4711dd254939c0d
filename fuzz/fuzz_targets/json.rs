//! `std/json` must accept what serde_json does, and read the same value.

#![no_main]

use std::sync::LazyLock;

use segue_fuzz::Guest;
use serde_json::Value;

static GUEST: LazyLock<Guest> = LazyLock::new(|| Guest::new(include_str!("json.sg")));

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&GUEST), |text: &str| GUEST.with(text.as_bytes(), |call| {
    let rewritten = call("rewritten").pop();
    match serde_json::from_str::<Value>(text.strip_prefix('\u{FEFF}').unwrap_or(text)) {
        // It keeps one member's name for its own use, and stops at a depth of 128.
        _ if rewritten.as_ref().is_some_and(|it| it.contains("$serde_json")) || text.contains("$serde_json") => {}
        Err(error) if error.to_string().contains("recursion limit") => {}
        Err(error) => assert_eq!(rewritten, None, "accepted, but: {error}"),
        Ok(expected) => assert_eq!(rewritten.and_then(|it| serde_json::from_str(&it).ok()), Some(expected)),
    }
}));
