//! The front ends, from source text to Core, and what they share.

mod construct;
mod coverage;
pub mod frank;
pub mod load;
pub mod packages;
pub mod segue;
pub mod wit;
