//! Components against wasmtime's own component API. See docs/testing.md.

mod build;
mod handles;
mod host;
mod integers;
mod random;
mod waiting;
