//! The modules that are embedded in the compiler: the prelude, the standard library and the support code.

const MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// The text of the module with this import path, such as `std/list`.
pub fn module(path: &str) -> Option<&'static str> {
    #[cfg(debug_assertions)]
    #[allow(clippy::disallowed_methods)]
    if let Ok(folder) = std::env::var("SEGUE_LIBRARY_DIR") {
        return std::fs::read_to_string(format!("{folder}/{path}.sg")).ok().map(|text| &*text.leak());
    }
    MODULES.iter().find(|(name, _)| *name == path).map(|(_, text)| *text)
}

/// Every import path, in order.
pub fn paths() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|(name, _)| *name)
}
