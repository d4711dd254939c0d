//! Finds the files of a program.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::base::HAS_COMPONENTS;
use crate::base::diagnostic::listing;
use crate::base::encoding;
use crate::base::order::Order;
use crate::front::packages::Packages;
use crate::front::segue::check::{self, Component, Home, LoadedFile};
use crate::front::wit::wasi::Wasi;
use crate::front::wit::{self, Fault};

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

/// The user's Segue modules, which lie in packages or else beside the main file, and those that stand for WIT interfaces.
pub struct Modules<'a> {
    folder: PathBuf,
    packages: Option<&'a Packages>,
    loader: &'a mut dyn Loader,
    world: Option<&'a World>,
    /// Read at first need, from the world's path or else from the folder `wit`.
    pub wit: Option<WitFolder>,
    /// The paths of the modules that have been made from them.
    pub generated: FxHashSet<String>,
}

impl<'a> Modules<'a> {
    pub fn new(
        main: &str,
        packages: Option<&'a Packages>,
        world: Option<&'a World>,
        loader: &'a mut dyn Loader,
    ) -> Self {
        let folder = Path::new(main).with_file_name("");
        let wit =
            world.and_then(|world| Some(WitFolder(wit::read(world.wit.as_ref()?, world.name.as_deref(), loader))));
        Self { folder, packages, loader, world, wit, generated: FxHashSet::default() }
    }

    pub fn loader(&mut self) -> &mut dyn Loader {
        self.loader
    }

    fn wit_folder(&self) -> String {
        let beside = || self.folder.join("wit").to_string_lossy().into_owned();
        self.packages.map_or_else(beside, |packages| packages.wit.clone())
    }

    fn wit(&mut self) -> Option<&WitFolder> {
        if self.wit.is_none() {
            self.wit = WitFolder::at(&self.wit_folder(), self.loader);
        }
        self.wit.as_ref()
    }

    /// Each file that an import may mean: where it is read, how it is shown, and its home.
    fn candidates(&self, from: Option<usize>, module: &str) -> Vec<(String, String, Option<Home>)> {
        let text = |path: PathBuf| path.to_string_lossy().into_owned();
        let Some(packages) = self.packages else {
            let path = text(self.folder.join(format!("{module}.sg")));
            return vec![(path.clone(), path, None)];
        };
        let all = from.into_iter().flat_map(|from| packages.candidates(from, module, &self.folder));
        all.map(|found| (text(found.real), text(found.shown), Some(found.home))).collect()
    }

    /// Nothing if there is no WIT to look in.
    fn interface(&mut self, module: &str) -> Option<Result<LoadedFile, String>> {
        let file = self.wit()?.module(module);
        self.generated.extend(file.is_ok().then(|| module.to_owned()));
        Some(file)
    }
}

/// The WIT of a program, or why it cannot be read.
pub struct WitFolder(pub(crate) Result<wit::Packages, Fault>);

impl WitFolder {
    /// Nothing unless this is a WIT file, or a folder that has one.
    pub fn at(path: &str, loader: &mut dyn Loader) -> Option<WitFolder> {
        let is_wit = |name: &str| name.ends_with(".wit");
        let has_file = is_wit(path) || loader.list(path).is_ok_and(|names| names.iter().any(|name| is_wit(name)));
        has_file.then(|| WitFolder(wit::read(path, None, loader)))
    }

    pub fn module(&self, module: &str) -> Result<LoadedFile, String> {
        let packages = self.0.as_ref().map_err(Fault::phrase)?;
        let text =
            HAS_COMPONENTS.then(|| packages.module(module)).flatten().ok_or_else(|| no_interface(packages, module))?;
        Ok(LoadedFile { is_generated: true, ..LoadedFile::new(format!("{module}.sg"), text) })
    }
}

fn no_interface(packages: &wit::Packages, module: &str) -> String {
    let mut paths = Vec::from_iter(packages.paths.all());
    paths.order_by_key(|path| strsim::levenshtein(path, module));
    match paths[..] {
        [] => "the WIT has no interface".into(),
        _ => format!("the WIT has no such interface, but it has {}", listing(paths.iter().take(3))),
    }
}

impl check::Loader for Modules<'_> {
    fn load(&mut self, from: Option<usize>, module: &str) -> Result<LoadedFile, String> {
        let mut missing = Vec::new();
        for (real, path, home) in self.candidates(from, module) {
            match self.loader.read(&real).map_err(|error| (error.kind(), error)) {
                Ok(bytes) => {
                    let text = encoding::decode(&bytes).map_err(|error| format!("{path} is {error}"))?;
                    return Ok(LoadedFile { home, ..LoadedFile::new(path, text) });
                }
                Err((io::ErrorKind::NotFound | io::ErrorKind::NotADirectory, _)) => missing.push(path),
                Err((io::ErrorKind::IsADirectory, _)) => return Err(format!("{path} is a folder")),
                Err((_, error)) => return Err(format!("{path} cannot be read: {error}")),
            }
        }
        let missing = format!("there is no file {}", missing.join(" or "));
        if !module.starts_with("wit/") {
            return Err(missing);
        }
        self.interface(module).unwrap_or_else(|| Err(format!("{missing}, and no `.wit` file in {}", self.wit_folder())))
    }

    fn main_home(&self) -> Option<Home> {
        self.packages.map(Packages::main_home)
    }

    fn component(&self) -> Option<Component> {
        let wasi = self.world.map(|world| world.wasi).or((!self.generated.is_empty()).then(Wasi::default))?;
        let wit_may_wait = self.wit.iter().flat_map(|wit| &wit.0).any(wit::Packages::may_wait);
        Some(Component { wasi, wit_may_wait, is_derived: self.world.is_none_or(|world| world.wit.is_none()) })
    }

    fn has_world(&mut self) -> bool {
        self.world.is_some() || self.wit().is_some()
    }
}
