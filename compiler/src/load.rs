//! Finds the files of a program.

use std::io;

/// Where the text of a program comes from.
pub trait Loader {
    /// The bytes of a file, or why there are none.
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>>;
}
