//! `segue doc`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use segue_compiler::tools::doc::{Documented, site};
use segue_compiler::tools::on_big_stack;

use crate::files::{self, Disk};
use crate::input::{Input, Warnings};
use crate::outcome::{Outcome, tell};
use crate::package::{Finder, Locking, Project, nearby, root_above};

const FOLDER: &str = "target/doc";

/// Write a searchable site for a package, its dependencies and the standard library
#[derive(clap::Args)]
#[command(after_help = "Outside a package, the site has only the standard library.

Examples:
  segue doc
  segue doc -o public")]
pub struct Args {
    /// The folder to write to [default: target/doc in the package]
    #[arg(short, long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    output: Option<PathBuf>,
    #[command(flatten)]
    warnings: Warnings,
    #[command(flatten)]
    locking: Locking,
}

pub fn run(args: Args) -> Outcome {
    let root = root_above(Path::new(""));
    let project =
        root.as_ref().map(|root| Project::open(root, Finder::default(), args.locking, &mut Disk)).transpose()?;
    let files = on_big_stack(|| -> Result<_> {
        let mut packages = project.as_ref().map_or(Ok(Vec::new()), |project| documented(project, args.warnings))?;
        packages.push(Documented::standard_library());
        Ok(site(&packages))
    })?;
    let folder = args.output.or(root.map(|root| nearby(&root.join(FOLDER)))).unwrap_or(FOLDER.into());
    let files = Vec::from_iter(files.into_iter().map(|(path, text)| (folder.join(path), text)));
    for parent in files.iter().filter_map(|(path, _)| path.parent()) {
        fs::create_dir_all(parent).with_context(|| format!("cannot make {}", parent.display()))?;
    }
    files::replace(files.iter().map(|(path, text)| (&**path, text.as_bytes())))?;
    tell(format_args!("Wrote {}", folder.join("index.html").display()));
    Ok(ExitCode::SUCCESS)
}

fn documented(project: &Project, warnings: Warnings) -> Result<Vec<Documented>> {
    Input::of_every_module(project, warnings)?.checked()?;
    let package = |index| Ok(Documented::package(&project.packages, index, &project.modules(index)?, &mut Disk));
    (0..project.packages.all.len()).map(package).collect()
}
