//! Makes source text of generated code, and one program of several.

use std::collections::HashSet;
use std::fmt::Write;

use segue_compiler::Program;

use crate::code::{self, Code};
use crate::engines::{self, Outcome};

/// What a program may import, besides the library.
pub const MODULES: [(&str, &str); 2] =
    [("stack.sg", include_str!("../programs/language/opaque/stack.sg")), ("model.sg", include_str!("model.sg"))];
/// A line of standard error that comes before each program's own.
const NEXT: &str = "next program";

pub fn of(program: &Code) -> String {
    with_prelude(&code::indent(&program.text(false).replace("fn run()", "pub fn main()")))
}

/// Leaves out the functions and plain imports that `text` does not lead to, which would take longer to check than it does.
pub fn with_prelude(text: &str) -> String {
    let mut used: HashSet<_> = names(text).collect();
    // A line uses only those above it.
    let is_needed = |line: &&'static str| {
        let name = match line.split_once(' ') {
            Some(("fn", rest)) => rest.split('(').next(),
            Some(("import", path)) if !path.contains('{') => path.rsplit('/').next(),
            _ => None,
        };
        let is_needed = name.is_none_or(|name| used.contains(name));
        used.extend(names(line).filter(|_| is_needed));
        is_needed
    };
    let lines = Vec::from_iter(include_str!("prelude.sg").lines().rev().filter(is_needed));
    lines.into_iter().rev().flat_map(|line| [line, "\n"]).chain([text]).collect()
}

/// Each word but those after a lone dot.
fn names(text: &str) -> impl Iterator<Item = &str> {
    let paths = text.split(|next: char| !next.is_alphanumeric() && next != '_' && next != '.');
    paths.flat_map(|path| path.split("..")).filter_map(|path| path.split('.').next())
}

/// One program that runs each of these in turn.
pub fn load(sources: &[String]) -> Result<Program, String> {
    let (mut imports, mut calls) = (String::new(), String::new());
    for index in 0..sources.len() {
        _ = writeln!(imports, "import p{index}");
        _ = writeln!(calls, "eprintln(\"{NEXT}\")\np{index}.main()");
    }
    let programs = sources.iter().enumerate().map(|(index, text)| (format!("p{index}.sg"), text.clone()));
    let modules: Vec<_> = programs.chain(MODULES.map(|(path, text)| (path.into(), text.into()))).collect();
    engines::load("main.sg", &format!("{imports}fn main() with Console {{\n{calls}}}\n"), &modules)
}

/// Which of them was the last to start.
pub fn last_started(outcome: &Outcome) -> usize {
    outcome.stderr.lines().filter(|&line| line == NEXT).count().saturating_sub(1)
}
