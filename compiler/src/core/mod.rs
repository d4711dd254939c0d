//! Core: the small typed language that every front end produces and every later stage reads.
//!
//! Core is in A-normal form, with join points and explicit handlers and masks. Its types carry no effect rows:
//! the checker has turned all that they decide into [`Expr::Adapt`]. Specialisation leaves a program in the same
//! form with no [`TypeKind::Param`], and the optimiser keeps it so.

pub mod analysis;
pub mod boundary;
pub mod build;
mod check;
mod expr;
pub mod machine;
pub mod print;
mod program;
mod rows;
mod subject;
mod types;
pub mod visit;

pub use expr::*;
pub use program::*;
pub use rows::*;
pub use subject::OneFunction;
pub use types::*;

pub use crate::abi::{Prim, Purity};

pub type Name = std::sync::Arc<str>;
