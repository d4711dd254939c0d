//! The front end for Segue: parse, check, and elaborate into Core.

pub mod check;
pub mod elaborate;
pub mod syntax;
