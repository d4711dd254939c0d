//! Which language a file is in.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Segue,
    Frank,
    Wasm,
}

impl Language {
    /// By the file's extension, in any case.
    pub fn of(path: impl AsRef<Path>) -> Option<Language> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "sg" => Some(Language::Segue),
            "fk" => Some(Language::Frank),
            "wasm" => Some(Language::Wasm),
            _ => None,
        }
    }
}
