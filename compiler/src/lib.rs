//! The Segue compiler: source text in, WebAssembly or diagnostics out. It does no IO.

mod arena;
mod backend;
mod check;
mod construct;
mod core;
mod coverage;
mod diagnostic;
mod elaborate;
mod emit;
mod encoding;
mod format;
mod frank;
mod graph;
mod ide;
mod library;
#[cfg(test)]
mod library_reference;
mod link;
mod load;
mod lower;
mod machine;
mod optimise;
mod pipeline;
mod refcount;
mod render;
mod repl;
mod source;
mod specialise;
mod syntax;
mod target;

pub use backend::Lowering;
pub use diagnostic::{Diagnostic, Severity};
pub use library::source_name;
pub use link::{Entries, Target};
pub use load::Loader;
pub use pipeline::{Artifact, Options, Program};
pub use source::{Sources, Span};
pub use target::Script;

/// The reference machine, for `segue eval` and the tests. It is no part of the stable interface.
#[doc(hidden)]
pub mod reference {
    pub use crate::machine::{Clock, Errno, FileRequest, Host, Options, Stop, Stream};
}

/// What the `segue` binary's own tools are built from. It is no part of the stable interface.
#[doc(hidden)]
pub mod tools {
    pub use crate::check::{LoadedFile, Loader as ModuleLoader};
    pub use crate::encoding::{decode, encode_like};
    pub use crate::format::format;
    pub use crate::ide::{Analysis, Completion, Hover, Kind, Symbol};
    pub use crate::pipeline::on_big_stack;
    pub use crate::repl::{Fault, Session};
    pub use crate::source::FileId;
    pub use crate::syntax::is_unfinished;
}
