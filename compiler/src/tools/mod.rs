//! What the `segue` binary's own tools are built from. It is no part of the stable interface.

#[cfg(test)]
mod documentation;
mod format;
mod ide;
mod repl;

pub use format::format;
pub use ide::{Analysis, Completion, Hover, Kind, Symbol};
pub use repl::{Fault, Session};

pub use crate::base::encoding::{decode, encode_like};
pub use crate::base::graph::components as strongly_connected;
pub use crate::base::language::Language;
pub use crate::base::pass::{Change, Listing, Pass};
pub use crate::base::source::FileId;
pub use crate::front::load::WitFolder;
pub use crate::front::segue::check::{LoadedFile, Loader as ModuleLoader};
pub use crate::front::segue::syntax::is_unfinished;
pub use crate::pipeline::on_big_stack;
