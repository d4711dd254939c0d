//! The modules that are embedded in the compiler: the prelude, the standard library and the support code.

const MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

#[cfg(test)]
thread_local! {
    /// A module, and the text that a test has put in its place.
    pub static REPLACED: std::cell::Cell<Option<(&'static str, &'static str)>> = const { std::cell::Cell::new(None) };
}

/// The text of the module with this import path, such as `std/list`.
pub fn module(path: &str) -> Option<&'static str> {
    #[cfg(test)]
    if let Some((_, text)) = REPLACED.get().filter(|&(module, _)| module == path) {
        return Some(text);
    }
    MODULES.iter().find(|(name, _)| *name == path).map(|(_, text)| *text)
}

/// Every import path, in order.
pub fn paths() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|(name, _)| *name)
}

const EITHER: &str = " or ";

/// The name of one function that stands for several, as [`source_name`] keeps it.
pub fn either_name(names: &[&str]) -> String {
    match names {
        [first, second, others @ ..] if others.len() > 1 => {
            format!("{first}{EITHER}{second}{EITHER}{} others", others.len())
        }
        _ => names.join(EITHER),
    }
}

/// The function of the source that a name in a module's name section stands for, as a backtrace should show it.
/// There is none for the support code, nor for what the compiler makes up. Merged functions give `first or second`.
pub fn source_name(wasm_name: &str) -> Option<&str> {
    if wasm_name.starts_with("test \"") {
        return wasm_name.get(..=wasm_name.rfind('"')?);
    }
    let name = wasm_name.split(|c: char| !(c.is_alphanumeric() || "_.'".contains(c))).next()?;
    if wasm_name[name.len()..].starts_with(EITHER) {
        return Some(wasm_name);
    }
    let Some((module, function)) = name.split_once('.') else { return Some(name) };
    // A user's module may share its name with a private one.
    let declares = |path: &String| self::module(path).is_some_and(|text| text.contains(&format!("fn {function}(")));
    let folders = ["support", "internal", "internal/preview2", "internal/preview3"];
    let mut homes = Vec::from(folders.map(|folder| format!("{folder}/{module}")));
    // Modules of version 1 have the functions of both lowerings under this name.
    if module == "control" {
        if ["suspend_stack", "drive_handed"].contains(&function) {
            return None;
        }
        homes.extend(["support/bubble".into(), "support/switch".into()]);
    }
    (!["link", "derived"].contains(&module) && !homes.iter().any(declares)).then_some(name)
}

#[test]
fn backtraces_leave_out_the_runtime_of_every_release() {
    assert_eq!(["switch.drive", "control.drive", "control.suspend_stack"].map(source_name), [None; 3]);
    assert_eq!(source_name("bubble.sort"), Some("bubble.sort"));
}
