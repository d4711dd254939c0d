//! Components, of WASI 0.2 or 0.3 or both. A [`Service`](crate::Service) is built on these parts too.

mod cancellation;
mod command;
pub mod context;
mod invocation;
pub mod linking;
mod logs;
mod outgoing;
mod stdin;

pub use command::Component;
