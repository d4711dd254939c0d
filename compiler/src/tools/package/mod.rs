//! `segue.toml` and `segue.lock`, and the packages that they lead to. Whoever asks does the fetching.

mod editing;
mod lock;
mod manifest;
mod resolve;
mod table;

pub use editing::with_dependency;
pub use lock::{Lock, Pin};
pub use manifest::{Build, BuildTarget, Git, Manifest, Reference, Source, name_fault};
pub use resolve::{Checkout, Places, Refusal, Resolved, relative, resolve};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
pub use crate::front::packages::{Package, Packages, SOURCE_FOLDER};

pub const MANIFEST: &str = "segue.toml";
pub const LOCK: &str = "segue.lock";

/// What is wrong with a manifest or a lock file.
#[derive(Clone, Debug)]
pub struct Faults {
    pub sources: Sources,
    pub errors: Vec<Diagnostic>,
}

impl std::fmt::Display for Faults {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let lines = self.errors.iter().map(|error| format!("{}: {}", self.sources.place(error.span), error.message));
        out.write_str(&Vec::from_iter(lines).join("\n"))
    }
}

impl std::error::Error for Faults {}
