//! Engines that start a module far sooner than the product's runtime, which spends most of a short run optimising.

mod baseline;
mod interpreter;
mod world;

use segue_compiler::Lowering;

use crate::engines::Outcome;

/// What a thread needs to call [`run`].
pub const THREAD_STACK: usize = 2 * baseline::STACK;

/// A trap or a leak is an `Err`.
pub fn run(wasm: &[u8], lowering: Lowering) -> Result<Outcome, String> {
    let world = if lowering == Lowering::Switch { baseline::run(wasm) } else { interpreter::run(wasm) }?;
    let [stdout, stderr] = [world.stdout, world.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ok(Outcome { stdout, stderr, status: world.status.unwrap_or(0) })
}
