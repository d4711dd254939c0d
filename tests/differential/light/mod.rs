//! Engines that start a module far sooner than the product's runtime, which spends most of a short run optimising.

mod baseline;
mod interpreter;
mod world;

use crate::engines::Outcome;

/// What a thread needs to call [`run`].
pub const THREAD_STACK: usize = 2 * baseline::STACK;

/// A trap or a leak is an `Err`.
pub fn run(wasm: &[u8]) -> Result<Outcome, String> {
    // Only a module that switches stacks has a tag.
    let mut sections = wasmparser::Parser::new(0).parse_all(wasm);
    let switches = sections.any(|section| matches!(section, Ok(wasmparser::Payload::TagSection(_))));
    let world = if switches { baseline::run(wasm) } else { interpreter::run(wasm) }?;
    let [stdout, stderr] = [world.stdout, world.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ok(Outcome { stdout, stderr, status: world.status.unwrap_or(0) })
}
