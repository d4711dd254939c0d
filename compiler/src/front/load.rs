//! Finds the files of a program.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::base::diagnostic::listing;
use crate::base::encoding;
use crate::front::segue::check::{self, Component, LoadedFile};
use crate::front::wit::wasi::Wasi;
use crate::front::wit::{self, Fault, Packages};

/// Where the text of a program comes from.
pub trait Loader {
    /// The bytes of a file, or why there are none.
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>>;

    /// The names in a folder, in any order; or an error if it is no folder. Only a folder of WIT files needs this.
    fn list(&mut self, _folder: &str) -> io::Result<Vec<String>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// What a component is to import and export. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct World {
    /// The path of a WIT file or folder. Without one, the world is derived from the program.
    pub wit: Option<String>,
    /// Which of its worlds, if it has several.
    pub name: Option<String>,
    pub wasi: Wasi,
}

/// The user's Segue modules, which lie beside the main file, and those that stand for WIT interfaces.
pub struct Modules<'a> {
    folder: PathBuf,
    loader: &'a mut dyn Loader,
    world: Option<&'a World>,
    /// Read at first need, from the world's path or else from the folder `wit`.
    pub wit: Option<WitFolder>,
    /// The paths of the modules that have been made from them.
    pub generated: FxHashSet<String>,
}

impl<'a> Modules<'a> {
    pub fn beside(main: &str, loader: &'a mut dyn Loader) -> Self {
        let folder = Path::new(main).with_file_name("");
        Self { folder, loader, world: None, wit: None, generated: FxHashSet::default() }
    }

    pub fn in_world(main: &str, loader: &'a mut dyn Loader, world: Option<&'a World>) -> Self {
        let named =
            world.and_then(|world| Some(WitFolder(wit::read(world.wit.as_ref()?, world.name.as_deref(), loader))));
        Self { world, wit: named, ..Self::beside(main, loader) }
    }

    pub fn loader(&mut self) -> &mut dyn Loader {
        self.loader
    }

    fn path(&self, name: &str) -> String {
        self.folder.join(name).to_string_lossy().into_owned()
    }

    fn wit(&mut self) -> Option<&WitFolder> {
        if self.wit.is_none() {
            self.wit = WitFolder::beside(&self.folder, self.loader);
        }
        self.wit.as_ref()
    }

    /// Nothing if there is no WIT to look in.
    fn interface(&mut self, module: &str) -> Option<Result<LoadedFile, String>> {
        let file = self.wit()?.module(module);
        self.generated.extend(file.is_ok().then(|| module.to_owned()));
        Some(file)
    }
}

/// The WIT of a program, or why it cannot be read.
pub struct WitFolder(pub(crate) Result<Packages, Fault>);

impl WitFolder {
    /// The folder `wit` in this one, if it has a WIT file.
    pub fn beside(folder: &Path, loader: &mut dyn Loader) -> Option<WitFolder> {
        let path = folder.join("wit").to_string_lossy().into_owned();
        let has_file = loader.list(&path).is_ok_and(|names| names.iter().any(|name| name.ends_with(".wit")));
        has_file.then(|| WitFolder(wit::read(&path, None, loader)))
    }

    pub fn module(&self, module: &str) -> Result<LoadedFile, String> {
        let packages = self.0.as_ref().map_err(Fault::phrase)?;
        let text = packages.module(module).ok_or_else(|| no_interface(packages, module))?;
        Ok(LoadedFile { path: format!("{module}.sg"), text, is_generated: true })
    }
}

fn no_interface(packages: &Packages, module: &str) -> String {
    let mut paths = Vec::from_iter(packages.paths.all());
    paths.sort_by_key(|path| strsim::levenshtein(path, module));
    match paths[..] {
        [] => "the WIT has no interface".into(),
        _ => format!("the WIT has no such interface, but it has {}", listing(paths.iter().take(3))),
    }
}

impl check::Loader for Modules<'_> {
    fn load(&mut self, module: &str) -> Result<LoadedFile, String> {
        let path = self.path(&format!("{module}.sg"));
        let bytes = match self.loader.read(&path) {
            Ok(bytes) => bytes,
            Err(error) => {
                let is_missing = matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory);
                let interface = (is_missing && module.starts_with("wit/")).then(|| self.interface(module)).flatten();
                return interface.unwrap_or_else(|| {
                    Err(match error.kind() {
                        io::ErrorKind::NotFound if module.starts_with("wit/") => {
                            format!("there is no file {path}, and no `.wit` file in {}", self.path("wit"))
                        }
                        io::ErrorKind::NotFound => format!("there is no file {path}"),
                        io::ErrorKind::IsADirectory => format!("{path} is a folder"),
                        _ => format!("{path} cannot be read: {error}"),
                    })
                });
            }
        };
        let text = encoding::decode(&bytes).map_err(|error| format!("{path} is {error}"))?;
        Ok(LoadedFile { path, text, is_generated: false })
    }

    fn component(&self) -> Option<Component> {
        let wasi = self.world.map(|world| world.wasi).or((!self.generated.is_empty()).then(Wasi::default))?;
        let wit_may_wait = self.wit.iter().flat_map(|wit| &wit.0).any(Packages::may_wait);
        Some(Component { wasi, wit_may_wait, is_derived: self.world.is_none_or(|world| world.wit.is_none()) })
    }

    fn has_world(&mut self) -> bool {
        self.world.is_some() || self.wit().is_some()
    }
}
