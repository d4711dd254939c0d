//! What every stage uses: sources, diagnostics, the embedded library, and a few data structures.

pub mod arena;
pub mod diagnostic;
pub mod encoding;
pub mod graph;
pub mod language;
pub mod library;
pub mod order;
pub mod pass;
pub mod position;
pub mod render;
pub mod source;
pub mod stack;

/// WIT and components are a quarter of the compiler, so the build that browsers download leaves them out. Each way into that
/// code asks this first, which lets the linker drop it.
pub const HAS_COMPONENTS: bool = !cfg!(segue_without_components);
pub const NO_COMPONENTS: &str = "WIT and components need the native `segue`";
