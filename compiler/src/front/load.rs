//! Finds the files of a program.

use std::io;
use std::path::{Path, PathBuf};

use crate::base::encoding;
use crate::front::segue::check::{self, LoadedFile};

/// Where the text of a program comes from.
pub trait Loader {
    /// The bytes of a file, or why there are none.
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>>;
}

/// The user's Segue modules, which lie beside the main file.
pub struct Modules<'a> {
    folder: PathBuf,
    loader: &'a mut dyn Loader,
}

impl<'a> Modules<'a> {
    pub fn beside(main: &str, loader: &'a mut dyn Loader) -> Self {
        Self { folder: Path::new(main).with_file_name(""), loader }
    }
}

impl check::Loader for Modules<'_> {
    fn load(&mut self, module: &str) -> Result<LoadedFile, String> {
        let path = self.folder.join(format!("{module}.sg")).to_string_lossy().into_owned();
        let bytes = self.loader.read(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => format!("there is no file {path}"),
            io::ErrorKind::IsADirectory => format!("{path} is a folder"),
            _ => format!("{path} cannot be read: {error}"),
        })?;
        let text = encoding::decode(&bytes).map_err(|error| format!("{path} is {error}"))?;
        Ok(LoadedFile { path, text })
    }
}
