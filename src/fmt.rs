//! `segue fmt`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use segue_compiler::tools::format_file;
use segue_wasm_runtime::stdio;

use crate::files;
use crate::outcome::{CANNOT_READ, Outcome, print, report_once};
use crate::package::{nearby, present_root};

/// Rewrite source files in the canonical style
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue fmt main.sg
  segue fmt --check .
  segue fmt - < main.sg")]
pub struct Args {
    /// Files of Segue or Frank, folders to search for .sg files, or - to filter standard input [default: the package]
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Change nothing: list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(mut args: Args) -> Outcome {
    if args.paths.is_empty() {
        args.paths.push(nearby(&present_root("name the files or folders to format")?));
    }
    let mut all_well = true;
    let mut unformatted = String::new();
    let mut note = |path: &Path, changes: Result<bool>| match changes {
        Ok(true) if args.check => unformatted += &format!("{}\n", path.display()),
        Ok(_) => {}
        Err(error) => {
            all_well = false;
            report_once(&error);
        }
    };
    for path in &args.paths {
        if path == Path::new("-") {
            note(path, filter(args.check));
            continue;
        }
        match files::sources(std::slice::from_ref(path)) {
            Ok(sources) => sources.iter().for_each(|source| note(source, rewrite(source, args.check))),
            Err(error) => note(path, Err(error)),
        }
    }
    // The status is the answer, even if nobody reads the list.
    let _ = print(&unformatted);
    Ok(if all_well && unformatted.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Whether the file was not yet in the style.
fn rewrite(path: &Path, check: bool) -> Result<bool> {
    let old = files::read(path)?;
    let new = format_file(path.display().to_string(), &old)?;
    if new != old && !check {
        files::replace([(path, new.as_slice())])?;
    }
    Ok(new != old)
}

fn filter(check: bool) -> Result<bool> {
    let mut old = Vec::new();
    stdio::Stdin.read_to_end(&mut old).context(CANNOT_READ)?;
    let new = format_file("<stdin>".to_owned(), &old)?;
    if !check {
        print(&new)?;
    }
    Ok(new != old)
}
