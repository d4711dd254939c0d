//! All that Rust and the Segue-written runtime must agree on, each stated once.
//!
//! | Table | Says | The Segue side |
//! |---|---|---|
//! | [`layout`] | Every address, offset and number | `internal/layout` is generated from it |
//! | [`Prim`] | The intrinsics, which the compiler gives the library | `internal/intrinsics` is generated from it |
//! | [`Support`] | The functions that the library gives the compiler | Each `@support` function must match its row |
//! | [`HostEffect`] | The effects that a host handles | Each must be declared where its row says |
//! | [`engines`] | What engines allow a module | Nothing |
//!
//! `build.rs` compiles this folder by itself, so it uses nothing else of the crate. It runs `contract.rs`, which
//! writes the generated modules and stops the build at a mismatch.

#[cfg(test)]
mod contract;
pub mod engines;
mod host;
pub mod layout;
mod prim;
mod support;

pub use host::HostEffect;
pub use prim::{Prim, Purity, RESUMED_TWICE, Slot};
pub use support::{Caller, RuntimePart, Support};
