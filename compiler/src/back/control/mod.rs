//! x

pub mod bubble;
pub mod cps;
pub mod frames;
pub mod switch;
