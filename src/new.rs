//! `segue new`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};
use segue_compiler::tools::package::{MANIFEST, SOURCE_FOLDER, name_fault};

use crate::files;
use crate::outcome::{Outcome, tell, wrong_usage};

/// Make a package: a program, a library or a web service
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue new shop
  segue new csv --lib
  segue new api --service")]
pub struct Args {
    /// Its folder, which also names it
    #[arg(value_name = "NAME", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// A library, for other packages to depend on
    #[arg(long)]
    lib: bool,
    /// A web service, for `segue serve`
    #[arg(long, conflicts_with = "lib")]
    service: bool,
}

pub fn run(args: Args) -> Outcome {
    let whole = fs::canonicalize(&args.folder).unwrap_or(args.folder.clone());
    let name = whole.file_name().unwrap_or_default().to_string_lossy().to_lowercase().replace(['-', ' ', '.'], "_");
    if let Some(fault) = name_fault(&name) {
        return wrong_usage(format_args!("`{}` cannot name a package: {fault}", name.escape_debug()));
    }
    let (module, source, build, next) = match args {
        Args { lib: true, .. } => (&*name, include_str!("templates/library.sg"), "", "test"),
        Args { service: true, .. } => {
            ("main", include_str!("templates/service.sg"), "\n[build]\ntarget = \"http\"\n", "serve")
        }
        _ => ("main", include_str!("templates/program.sg"), "", "run"),
    };
    let (sources, ignored) = (args.folder.join(SOURCE_FOLDER), args.folder.join(".gitignore"));
    let mut made = vec![
        (args.folder.join(MANIFEST), format!("format = 1\n\n[package]\nname = \"{name}\"\n{build}\n[dependencies]\n")),
        (sources.join(format!("{module}.sg")), source.replace("NAME", &name)),
    ];
    if let Some((taken, _)) = made.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        bail!("will not overwrite {}", taken.display());
    }
    made.extend(ignored.symlink_metadata().is_err().then(|| (ignored, format!("/target\n/{name}.wasm\n"))));
    fs::create_dir_all(&sources).with_context(|| format!("cannot make {}", sources.display()))?;
    files::replace(made.iter().map(|(path, text)| (&**path, text.as_bytes())))?;
    tell(format_args!("Made the package `{name}`. In the folder `{}`, try `segue {next}`", args.folder.display()));
    Ok(ExitCode::SUCCESS)
}
