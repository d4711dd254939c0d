//! Answers the compiler's questions about where packages are.

use std::path::{Path, PathBuf};
use std::{fs, io};

use segue_compiler::tools::package::{Checkout, Git, LOCK, Pin, Places, Refusal};

use super::store::Store;

#[derive(Default)]
pub struct Finder {
    /// Whether messages have whole paths, and not those from the present folder.
    pub is_absolute: bool,
    /// Whether to use only what has been fetched before.
    pub is_offline: bool,
    pub is_locked: bool,
    /// The dependencies whose pins are to be ignored: these, or all if there are none.
    pub updates: Option<Vec<String>>,
}

impl Places for Finder {
    fn real(&mut self, path: &Path) -> io::Result<PathBuf> {
        fs::canonicalize(path)
    }

    fn shown(&self, path: &Path) -> PathBuf {
        if self.is_absolute { path.to_owned() } else { super::nearby(path) }
    }

    fn checkout(&mut self, name: &str, git: &Git, pin: Option<&Pin>) -> Result<Checkout, Refusal> {
        let refusal = |message: String, hint: &str| Refusal { message, hint: Some(hint.into()), ..Refusal::default() };
        let is_updated =
            self.updates.as_ref().is_some_and(|names| names.is_empty() || names.iter().any(|it| it == name));
        let pin = pin.filter(|_| !is_updated);
        if self.is_locked && pin.is_none() {
            let message = format!("`--locked` refuses to change {LOCK}, which has no pin for this `{name}`");
            return Err(refusal(message, "run the command once without `--locked`"));
        }
        let store = Store::open()?;
        match pin.and_then(|pin| store.intact(git, pin)) {
            Some(checkout) => Ok(checkout),
            None if self.is_offline => Err(refusal(format!("`{name}` has not been fetched"), "run `segue check`")),
            None => store.fetch(name, git, pin),
        }
    }
}
