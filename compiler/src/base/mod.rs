//! What every stage uses: sources, diagnostics, the embedded library, and a few data structures.

pub mod arena;
pub mod diagnostic;
pub mod encoding;
pub mod graph;
pub mod language;
pub mod library;
pub mod pass;
pub mod position;
pub mod render;
pub mod source;
