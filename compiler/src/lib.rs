//! The Segue compiler: source text in, WebAssembly or diagnostics out. It does no IO.

#![allow(dead_code, unused_imports)]

mod arena;
mod backend;
mod check;
mod construct;
mod core;
mod coverage;
mod diagnostic;
mod elaborate;
mod emit;
mod encoding;
mod format;
mod frank;
mod ide;
mod library;
mod link;
mod lower;
mod machine;
mod optimise;
mod refcount;
mod render;
mod source;
mod specialise;
mod syntax;
mod target;
