//! Passes that improve the low IR in the same way under every lowering.

pub mod depth;
pub mod heat;
mod inline;
pub mod loops;
pub mod resumes;
pub mod stores;
pub mod stubs;
pub mod tidy;
pub mod updates;
