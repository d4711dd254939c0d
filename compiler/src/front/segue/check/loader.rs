//! What the checker asks of whoever has the files.

use crate::front::wit::wasi::Wasi;

/// Supplies the user's modules. The library is embedded.
pub trait Loader {
    /// The module that `import util/text` names, given `util/text` and the package of the module that says so; or why
    /// it cannot be read, as a phrase that names the file.
    fn load(&mut self, from: Option<usize>, module: &str) -> Result<LoadedFile, String>;

    /// Where the main file belongs, if it is in a package.
    fn main_home(&self) -> Option<Home> {
        None
    }

    /// Whether the program is to have the means to be a component. It is asked once the imports are loaded.
    fn component(&self) -> Option<Component> {
        None
    }

    /// Whether there is WIT to say what may pass to the host, so that the linker must judge that.
    fn has_world(&mut self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Default)]
pub struct Component {
    pub wasi: Wasi,
    /// Whether its WIT has an `async` function, a stream or a future.
    pub wit_may_wait: bool,
    pub is_derived: bool,
}

pub struct LoadedFile {
    /// The path as messages show it.
    pub path: String,
    pub text: String,
    /// It is made from WIT, so nobody can edit it.
    pub is_generated: bool,
    pub home: Option<Home>,
}

/// A module's place among packages.
#[derive(Clone, Debug)]
pub struct Home {
    pub package: usize,
    pub is_dependency: bool,
    /// Such as `csv/row`, under the name that its package gives itself.
    pub path: String,
    /// Such as `csv@v1.0/row`, which no other module has.
    pub label: String,
}

impl LoadedFile {
    pub fn new(path: String, text: String) -> Self {
        LoadedFile { path, text, is_generated: false, home: None }
    }
}
