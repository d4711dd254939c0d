//! What the `segue` binary's own tools are built from. It is no part of the stable interface.

pub mod doc;
mod format;
mod ide;
mod outputs;
pub mod package;
mod repl;

pub use format::{format, format_file, meaning};
pub use ide::{
    Analysis, Colour, Completion, FrankAnalysis, Highlight, Hint, Hover, Kind, Occurrence, Signature, Subject, Symbol,
    symbols,
};
pub use outputs::{Files, Outputs};
pub use repl::{Fault, Session};

pub use crate::base::encoding::{decode, encode_like};
pub use crate::base::graph::components as strongly_connected;
pub use crate::base::language::Language;
pub use crate::base::pass::{Change, Listing, Pass};
pub use crate::base::source::{FileId, SourceFile};
pub use crate::base::stack::on_big_stack;
pub use crate::front::load::{Modules, WitFolder};
pub use crate::front::segue::check::suggest::nearest;
pub use crate::front::segue::check::{Example, Focus, LoadedFile, Loader as ModuleLoader, Memory};
pub use crate::front::segue::syntax::is_unfinished;
pub use crate::pipeline::Surroundings;
