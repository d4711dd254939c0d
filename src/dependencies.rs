//! `segue add` and `segue update`. Neither writes anything until the whole of the new graph has been fetched.

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use segue_compiler::Sources;
use segue_compiler::tools::package::{
    Git, LOCK, MANIFEST, Manifest, Reference, Source, name_fault, relative, with_dependency,
};

use crate::files::{self, Disk};
use crate::outcome::{Outcome, tell, wrong_usage};
use crate::package::{Finder, Project, nearby, present_root};

const OTHERWISE: &str = "make a package with `segue new NAME`";

/// Add a dependency to segue.toml, or change where one comes from
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue add csv --git https://example.org/csv.git --tag v1.0
  segue add quick --path ../quick")]
pub struct Add {
    /// What its imports are to start with
    name: String,
    /// The URL of its repository
    #[arg(long, value_name = "URL", required_unless_present = "path")]
    git: Option<String>,
    /// Its folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["git", "Version"], value_hint = clap::ValueHint::DirPath)]
    path: Option<String>,
    #[command(flatten)]
    version: Version,
}

/// Pin git dependencies afresh in segue.lock, or move one to another version
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue update
  segue update csv
  segue update csv --tag v2.0")]
pub struct Update {
    /// Only these dependencies
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    version: Version,
}

#[derive(clap::Args)]
#[group(multiple = false)]
struct Version {
    /// Use this tag of the repository
    #[arg(long)]
    tag: Option<String>,
    /// Use this branch
    #[arg(long)]
    branch: Option<String>,
    /// Use this commit
    #[arg(long, value_name = "COMMIT")]
    rev: Option<String>,
}

impl Version {
    fn reference(self) -> Option<Reference> {
        self.tag.map(Reference::Tag).or(self.branch.map(Reference::Branch)).or(self.rev.map(Reference::Commit))
    }
}

pub fn add(Add { name, git, path, version }: Add) -> Outcome {
    if let Some(fault) = name_fault(&name) {
        return wrong_usage(format_args!("`{}` cannot name a dependency: {fault}", name.escape_debug()));
    }
    let root = present_root(OTHERWISE)?;
    // The command line's paths are from the present folder, and the manifest's from its own.
    let from_root = |path: String| match fs::canonicalize(&path) {
        Ok(real) if Path::new(&path).is_relative() => relative(&root, &real),
        _ => path,
    };
    let source = match git.map(|url| Git { url, reference: version.reference().unwrap_or(Reference::DefaultBranch) }) {
        Some(git) if git.is_relative() => Source::Git(Git { url: from_root(git.url), ..git }),
        Some(git) => Source::Git(git),
        None => Source::Path(from_root(path.unwrap_or_default())),
    };
    let edited = edit(&root, &name, |_| Ok(source))?;
    save(&Project::resolve(&root, Some(&edited), &mut Finder::default(), &mut Disk)?, Some(&edited))?;
    tell(format_args!("Added {name} to {}", nearby(&root.join(MANIFEST)).display()));
    Ok(ExitCode::SUCCESS)
}

pub fn update(Update { names, version }: Update) -> Outcome {
    let root = present_root(OTHERWISE)?;
    let edited = match (version.reference(), &names[..]) {
        (None, _) => None,
        (Some(reference), [name]) => Some(edit(&root, name, |old| match old {
            Some(Source::Git(git)) => Ok(Source::Git(Git { reference, ..git })),
            Some(Source::Path(_)) => bail!("`{name}` is a folder, which has no versions"),
            None => bail!("{MANIFEST} has no dependency `{name}`"),
        })?),
        (Some(_), _) => return wrong_usage("a version is for one dependency, as in `segue update csv --tag v2.0`"),
    };
    // A new version has no pin yet, and others of the same name are to stay as they are.
    let is_moved = edited.as_ref().is_some_and(|new| fs::read(root.join(MANIFEST)).is_ok_and(|old| old != *new));
    let mut finder = Finder { updates: (!is_moved).then(|| names.clone()), ..Finder::default() };
    let project = Project::resolve(&root, edited.as_deref(), &mut finder, &mut Disk)?;
    let is_known = |name: &&String| project.packages.all.iter().any(|package| package.dependencies.contains_key(*name));
    if let Some(unknown) = names.iter().find(|name| !is_known(name)) {
        bail!("there is no dependency `{unknown}`");
    }
    save(&project, edited.as_deref())?;
    if project.new_lock().is_none() {
        tell("Every pin is up to date");
    }
    Ok(ExitCode::SUCCESS)
}

/// The manifest's bytes, with a dependency that is made from the one of that name.
fn edit(root: &Path, name: &str, change: impl FnOnce(Option<Source>) -> Result<Source>) -> Result<Vec<u8>> {
    let path = nearby(&root.join(MANIFEST));
    let bytes = files::read(&path)?;
    let manifest = Manifest::read(&mut Sources::default(), path.display().to_string(), &bytes)?;
    let old = manifest.dependencies.into_iter().find(|dependency| dependency.name == name);
    with_dependency(&bytes, name, &change(old.map(|old| old.source))?)
        .with_context(|| format!("cannot edit {}", path.display()))
}

fn save(project: &Project, manifest: Option<&[u8]>) -> Result<()> {
    let (paths, lock) = ([MANIFEST, LOCK].map(|name| nearby(&project.root.join(name))), project.new_lock());
    let contents = [manifest, lock.as_deref().map(str::as_bytes)];
    files::replace(paths.iter().zip(contents).filter_map(|(path, bytes)| Some((&**path, bytes?))))?;
    for (git, (name, pin)) in &project.lock.pins {
        let was = match project.old_lock.pins.get(git) {
            Some((_, old)) if old == pin => continue,
            Some((_, old)) => format!(", which was {}", old.short_commit()),
            None => String::new(),
        };
        tell(format_args!("Pinned {name} to {} for its {}{was}", pin.short_commit(), git.reference));
    }
    Ok(())
}
