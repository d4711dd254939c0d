//! Finds the package around a file, fetches what it depends on, and keeps its lock file.

mod git;
mod places;
mod store;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use anyhow::{Context, Result, bail};
use segue_compiler::Loader;
use segue_compiler::tools::package::{self, Build, LOCK, Lock, MANIFEST, Packages, Places, Resolved};

use crate::files;
use crate::outcome::WrongUsage;
pub use places::Finder;
pub use store::is_in_store;

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Locking {
    /// Fail rather than change segue.lock
    #[arg(long = "locked")]
    is_locked: bool,
}

/// The real path of the nearest folder with a manifest, from this one upwards.
pub fn root_above(folder: &Path) -> Option<PathBuf> {
    let real = fs::canonicalize(Path::new(".").join(folder)).ok()?;
    real.ancestors().find(|folder| folder.join(MANIFEST).is_file()).map(Path::to_owned)
}

/// That of the present folder. `otherwise` says what else the user could do.
pub fn present_root(otherwise: &str) -> Result<PathBuf> {
    let message = || format!("there is no {MANIFEST} in this folder or above it\nhint: {otherwise}");
    root_above(Path::new("")).ok_or_else(|| WrongUsage(message()).into())
}

/// With its folder's links followed. The file need not exist.
pub fn real_path(file: &Path) -> PathBuf {
    let real =
        |folder: &Path| Some(fs::canonicalize(Path::new(".").join(folder)).ok()?.join(file.strip_prefix(folder).ok()?));
    file.ancestors().skip(1).find_map(real).unwrap_or_else(|| file.to_owned())
}

/// A real path as seen from the present folder, unless the two have nothing in common.
pub fn nearby(path: &Path) -> PathBuf {
    let here = env::current_dir().and_then(fs::canonicalize).ok();
    let here = here.filter(|here| here.parent().is_none() || here.iter().take(2).eq(path.iter().take(2)));
    here.map_or(path.to_owned(), |here| package::relative(&here, path).into())
}

/// A package, with all that it depends on.
pub struct Project {
    pub root: PathBuf,
    pub packages: Packages,
    /// Its paths are ready to use.
    pub build: Build,
    /// The lock file as it is, and as it should be.
    pub old_lock: Lock,
    pub lock: Lock,
}

impl Project {
    /// Also brings the lock file up to date.
    pub fn open(root: &Path, mut finder: Finder, locking: Locking, loader: &mut dyn Loader) -> Result<Project> {
        finder.is_locked = locking.is_locked;
        let project = Project::resolve(root, None, &mut finder, loader)?;
        if let Some(text) = project.new_lock() {
            let path = finder.shown(&root.join(LOCK));
            if locking.is_locked {
                let unused = project.old_lock.pins.iter().find(|(git, pin)| project.lock.pins.get(git) != Some(pin));
                let name = unused.map_or("", |(_, (name, _))| name);
                bail!("`--locked` refuses to change {}, which pins `{name}` as no manifest now has it", path.display());
            }
            files::replace([(&*path, text.as_bytes())])?;
        }
        Ok(project)
    }

    /// Writes nothing. `manifest` stands for the file's own contents.
    pub fn resolve(
        root: &Path,
        manifest: Option<&[u8]>,
        finder: &mut Finder,
        loader: &mut dyn Loader,
    ) -> Result<Project> {
        let mut read = |name| {
            let (real, shown) = (root.join(name), finder.shown(&root.join(name)));
            match loader.read(&real.to_string_lossy()) {
                Err(error) if error.kind() == io::ErrorKind::NotFound && name == LOCK => Ok((shown, Vec::new())),
                other => other.with_context(|| format!("cannot read {}", shown.display())).map(|bytes| (shown, bytes)),
            }
        };
        let ((_, on_disk), (lock_path, lock)) = (read(MANIFEST)?, read(LOCK)?);
        let old_lock = Lock::read(lock_path.to_string_lossy().into_owned(), &lock)?;
        let Resolved { packages, mut build, lock } =
            package::resolve(root, manifest.unwrap_or(&on_disk), &old_lock, loader, finder)?;
        for path in build.wit.iter_mut().chain(&mut build.plugs) {
            *path = finder.shown(&root.join(&*path)).to_string_lossy().into_owned();
        }
        Ok(Project { root: root.to_owned(), packages, build, old_lock, lock })
    }

    /// The text of the lock file, if that must change.
    pub fn new_lock(&self) -> Option<String> {
        (self.lock != self.old_lock).then(|| self.lock.to_string())
    }

    pub fn name(&self) -> &str {
        &self.packages.all[0].name
    }

    /// The files of the modules of this package, or of one that it depends on.
    pub fn modules(&self, package: usize) -> Result<Vec<PathBuf>> {
        let folder = &self.packages.all[package].folder;
        if folder.is_dir() { files::sources(std::slice::from_ref(folder)) } else { Ok(Vec::new()) }
    }
}
