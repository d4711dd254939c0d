//! Outgoing HTTP. One [`Client`] serves modules, by way of [`Transfers`], and components of both versions of WASI.

mod client;
mod failure;
pub mod pipe;
mod transfers;

pub use client::Client;
pub use transfers::Transfers;
