//! Outgoing HTTP. One [`Client`] serves modules, by way of [`Transfers`], and components of both versions of WASI.

mod client;
mod destination;
mod failure;
pub mod pipe;
mod transfers;

pub use client::Client;
pub use destination::Destination;
pub use transfers::Transfers;
