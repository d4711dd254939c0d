//! The flame graph of `segue run --profile`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use inferno::flamegraph;
use segue_wasm_runtime::Profile;

use crate::backtrace::shown;
use crate::files;
use crate::outcome::tell;

/// What is shown for a time when none of the program's own functions was running.
const RUNTIME: &str = "(runtime)";

/// Only a file that is named as one is written, so that a slip cannot lose a source.
pub fn path(text: &str) -> Result<std::path::PathBuf, &'static str> {
    if text.to_ascii_lowercase().ends_with(".svg") { Ok(text.into()) } else { Err("give a name that ends with .svg") }
}

pub fn write(profile: &Profile, title: &Path, path: &Path) -> Result<()> {
    let mut stacks = BTreeMap::<String, u64>::new();
    for (stack, count) in profile.take() {
        let mut names = Vec::from_iter(stack.iter().rev().filter_map(shown));
        names.dedup();
        let names = names.into_iter().map(|name| name.replace(|it: char| it == ';' || it.is_control(), " "));
        let folded = Vec::from_iter(names).join(";");
        *stacks.entry(if folded.is_empty() { RUNTIME.into() } else { folded }).or_default() += count;
    }
    let total: u64 = stacks.values().sum();
    if stacks.is_empty() {
        stacks.insert(RUNTIME.into(), 1);
    }
    let lines = Vec::from_iter(stacks.iter().map(|(stack, count)| format!("{stack} {count}")));
    let (mut options, mut svg) = (flamegraph::Options::default(), Vec::new());
    (options.title, options.deterministic) = (title.display().to_string(), true);
    options.text_truncate_direction = flamegraph::TextTruncateDirection::Right;
    flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg)?;
    files::replace([(path, &*svg)])?;
    tell(format_args!("Wrote {} ({total} sample{})", path.display(), if total == 1 { "" } else { "s" }));
    Ok(())
}
