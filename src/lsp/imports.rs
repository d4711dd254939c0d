//! Finds the files of a program for the editor, whose own text of a file comes before the disk's.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use segue_compiler::Loader;
use segue_compiler::tools::{LoadedFile, ModuleLoader, WitFolder, decode};

use crate::files::Disk;
use crate::package::real_path;

/// When a file was last changed, and its size.
pub type Stamp = Option<(SystemTime, u64)>;

pub fn stamp(path: &Path) -> Stamp {
    let file = fs::metadata(path).ok()?;
    Some((file.modified().ok()?, file.len()))
}

#[derive(Default)]
pub struct Files<'a> {
    /// What stands for the contents of files, by their real paths.
    pub texts: BTreeMap<&'a Path, &'a str>,
    /// Every path at which something was looked for, and what the disk had there.
    pub tried: BTreeMap<PathBuf, Stamp>,
}

impl Files<'_> {
    pub fn text(&mut self, path: &Path) -> Option<String> {
        decode(&self.read(&path.to_string_lossy()).ok()?).ok()
    }
}

impl Loader for Files<'_> {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        let path = Path::new(path);
        self.tried.insert(path.to_owned(), stamp(path));
        match self.texts.get(path) {
            Some(&text) => Ok(text.into()),
            None if path.is_file() => fs::read(path),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        self.tried.insert(folder.into(), stamp(Path::new(folder)));
        Disk.list(folder)
    }
}

/// Outside a package, imports are relative to a program's main file, and the document may be a module in a folder below
/// that. So each folder from its own upwards is tried.
pub struct Upwards<'a> {
    files: &'a mut dyn Loader,
    folder: Option<&'a Path>,
    /// The nearest folder of WIT, once one is found.
    wit: Option<WitFolder>,
}

impl<'a> Upwards<'a> {
    pub fn new(file: Option<&'a Path>, files: &'a mut dyn Loader) -> Self {
        Upwards { files, folder: file.and_then(Path::parent), wit: None }
    }

    fn wit(&mut self) -> Option<&WitFolder> {
        if self.wit.is_none() {
            let mut folders = self.folder.into_iter().flat_map(Path::ancestors);
            self.wit = folders.find_map(|folder| WitFolder::at(&folder.join("wit").to_string_lossy(), self.files));
        }
        self.wit.as_ref()
    }
}

impl ModuleLoader for Upwards<'_> {
    fn load(&mut self, _: Option<usize>, module: &str) -> Result<LoadedFile, String> {
        let name = format!("{module}.sg");
        for folder in self.folder.into_iter().flat_map(Path::ancestors) {
            let path = real_path(&folder.join(&name)).to_string_lossy().into_owned();
            let bytes = match self.files.read(&path) {
                Ok(bytes) => bytes,
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(error) => return Err(format!("{name} cannot be read: {error}")),
            };
            return Ok(LoadedFile::new(path, decode(&bytes).map_err(|error| format!("{name} is {error}"))?));
        }
        let wit = module.starts_with("wit/").then(|| self.wit()).flatten();
        wit.map_or(Err(format!("there is no file {name}")), |wit| wit.module(module))
    }

    fn has_world(&mut self) -> bool {
        self.wit().is_some()
    }
}
