//! One pass at a time: each program in a folder here has a snapshot of its code just before and just after that
//! folder's pass. The listings of the manual are checked too. `UPDATE=1 cargo test --test passes` rewrites both.

mod listing;

use std::path::{Path, PathBuf};
use std::{env, fs};

use libtest_mimic::{Arguments, Failed, Trial};
use listing::Request;
use segue_compiler::tools::Pass;

const PAGES: [&str; 2] = ["docs/walkthrough.md", "docs/masks.md"];

fn main() {
    let mut trials = Vec::new();
    for name in Pass::ALL.iter().map(|pass| pass.name()).chain(["emit"]) {
        trials.push(Trial::test(format!("{name} opens with an example and has a snapshot"), move || is_shown(name)));
    }
    for program in programs(Path::new("tests/passes")) {
        trials.push(Trial::test(program.display().to_string(), move || snapshot(&program)));
    }
    trials.extend(PAGES.map(|page| Trial::test(page, move || listings(Path::new(page)))));
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.expect("the folder can be read").path());
    let mut found: Vec<_> = entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect();
    found.sort();
    found
}

fn programs(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    files(folder).into_iter().filter(|path| path.extension().is_some_and(|extension| extension == "sg"))
}

fn is_shown(pass: &str) -> Result<(), Failed> {
    let is_home = |path: &PathBuf| path.ends_with(format!("{pass}.rs")) || path.ends_with(format!("{pass}/mod.rs"));
    let has_example = |path: PathBuf| {
        let text = fs::read_to_string(path).expect("the source can be read");
        let opening: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("//!")).collect();
        opening.contains(&" ```text") && opening.iter().any(|line| line.contains("  =>  "))
    };
    if !files(Path::new("compiler/src")).into_iter().filter(is_home).any(has_example) {
        return Err(format!("{pass}.rs must open with code before and after the pass").into());
    }
    programs(&Path::new("tests/passes").join(pass))
        .next()
        .map(drop)
        .ok_or(format!("tests/passes/{pass} is empty").into())
}

fn snapshot(program: &Path) -> Result<(), Failed> {
    let source = fs::read_to_string(program)?;
    let pass = program.parent().and_then(Path::file_name).expect("a program is in its pass's folder").display();
    let flags = source.lines().find_map(|line| line.strip_prefix("// listing ")).unwrap_or_default();
    let mut parts = Vec::new();
    for (before, after) in Request::new(&format!("{pass} {flags}"), &source)?.runs(&source)? {
        if !before.is_empty() {
            parts.push(format!("// before {pass}\n{before}"));
        }
        parts.push(format!("// after {pass}\n{after}"));
    }
    expect(&program.with_extension("out"), &parts.join("\n"))
}

/// Each `<!-- listing ... -->` is followed by a fenced block, which shows the last `segue` block before it.
fn listings(page: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(page)?;
    let (mut lines, mut rewritten) = (text.lines(), String::new());
    let (mut source, mut listing) = (String::new(), None);
    while let Some(line) = lines.next() {
        rewritten += &format!("{line}\n");
        if let Some(words) = line.strip_prefix("<!-- listing ").and_then(|rest| rest.strip_suffix("-->")) {
            listing = Request::new(words, &source)?.runs(&source)?.pop().map(|(_, after)| after);
        } else if line.starts_with("```") {
            let inside = lines.by_ref().take_while(|&line| line != "```");
            let block: String = inside.map(|line| format!("{line}\n")).collect();
            rewritten += &format!("{}```\n", listing.take().as_ref().unwrap_or(&block));
            if line == "```segue" {
                source = block;
            }
        }
    }
    expect(page, &rewritten)
}

fn expect(path: &Path, found: &str) -> Result<(), Failed> {
    let expected = fs::read_to_string(path).unwrap_or_default();
    if found == expected {
        return Ok(());
    }
    if env::var_os("UPDATE").is_some() {
        return Ok(fs::write(path, found)?);
    }
    let line = 1 + found.lines().zip(expected.lines()).take_while(|(one, other)| one == other).count();
    Err(format!("{}:{line} is out of date, and UPDATE=1 rewrites it. It should be:\n{found}", path.display()).into())
}
