//! Names, types and effects: from a main file and the modules that it imports to a typed tree.

pub mod tree;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources};

/// Supplies the user's modules. The library is embedded.
pub trait Loader {
    /// The module that `import util/text` names, given `util/text`; or why it cannot be read, as a phrase that names
    /// the file.
    fn load(&mut self, module: &str) -> Result<LoadedFile, String>;
}

pub struct LoadedFile {
    /// The path as messages show it.
    pub path: String,
    pub text: String,
}

pub struct Checked {
    /// Absent when there is an error. It need not have a `main`.
    pub program: Option<tree::Program>,
    /// Syntax errors too, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses and checks `main` and all that it imports, which is added to `sources`.
pub fn check(_sources: &mut Sources, _main: FileId, _loader: &mut dyn Loader) -> Checked {
    Checked { program: None, diagnostics: Vec::new() }
}
