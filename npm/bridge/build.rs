//! Lays out the module's memory, as src/compiler.js expects it.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_FAMILY").is_ok_and(|family| family == "wasm") {
        // The host makes the memory, and so sets its limit. The stack comes first, so that an overflow traps.
        let memory = ["--import-memory", "--stack-first", "-zstack-size=16777216", "--initial-memory=20971520"];
        // Each index would otherwise be padded to five bytes.
        for flag in memory.into_iter().chain(["--compress-relocations", "--strip-debug"]) {
            println!("cargo::rustc-link-arg={flag}");
        }
    }
}
