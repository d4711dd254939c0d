//! From Core to Core: link for a host, specialise by type, and optimise.

pub mod link;
pub mod optimise;
pub mod specialise;
