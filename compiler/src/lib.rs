//! The Segue compiler: source text in, WebAssembly or diagnostics out. It does no IO.
//!
//! Each module imports only from those before it: `base`, `abi`, `core`, `front`, `middle`, `back`, `pipeline`,
//! `tools`.

mod abi;
mod back;
mod base;
mod core;
mod front;
mod middle;
mod pipeline;
#[doc(hidden)]
pub mod tools;

pub use back::Lowering;
pub use back::target::Script;
pub use base::diagnostic::{Diagnostic, Severity};
pub use base::library::source_name;
pub use base::source::{Sources, Span};
pub use front::load::{Loader, World};
pub use front::wit::wasi::Wasi;
pub use middle::link::{Entries, Target};
pub use pipeline::{Artifact, Options, Program};

/// The reference machine, for `segue eval` and the tests. It is no part of the stable interface.
#[doc(hidden)]
pub mod reference {
    pub use crate::core::machine::{
        Clock, Errno, Event, FileRequest, Host, Layer, OpenFileRequest, Options, Stop, Stream, What, show_float,
    };
}
