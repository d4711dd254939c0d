//! What `run`, `serve` and `test` keep between runs: the Wasm of a program, and the machine code of that Wasm.
//!
//! The cache only ever saves time. Whatever goes wrong with it, the work is done as if there were none.

#[cfg(unix)]
mod folder;
mod readings;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs, io};

use segue_wasm_runtime::{CodeCache, use_code_cache};
use sha2::{Digest as _, Sha256};

use folder::Folder;
pub use readings::{Reading, Recorder};

type Digest = [u8; 32];

#[derive(clap::Args)]
pub struct CacheFlag {
    /// Compile afresh, and neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
}

impl CacheFlag {
    /// The cache, if it is wanted and can be trusted. The runtime uses it too from here on.
    pub fn open(&self) -> Option<&'static Cache> {
        static CACHE: OnceLock<Option<Cache>> = OnceLock::new();
        let open = || Some(Cache { compiler: folder::own_executable()?, folder: Folder::open()? });
        let cache = if self.no_cache { None } else { CACHE.get_or_init(open).as_ref() };
        cache.inspect(|&cache| use_code_cache(cache))
    }
}

pub struct Cache {
    folder: Folder,
    /// What tells this build of Segue from any other.
    compiler: String,
}

impl Cache {
    fn name(&self, key: &[&[u8]]) -> String {
        let digest = digest([self.compiler.as_bytes()].iter().chain(key));
        digest.iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

// SAFETY: no other user can write to the folder. An entry ends with a digest of its name and its contents, so one that is
// damaged or misplaced is never given out.
unsafe impl CodeCache for Cache {
    fn get(&self, key: &[&[u8]]) -> Option<Vec<u8>> {
        let name = self.name(key);
        let mut contents = self.folder.read(&name)?;
        let seal = contents.split_off(contents.len().checked_sub(size_of::<Digest>())?);
        (seal == digest([name.as_bytes(), &contents])).then_some(contents)
    }

    fn put(&self, key: &[&[u8]], contents: &[u8]) {
        let name = self.name(key);
        self.folder.write(&name, &[contents, &digest([name.as_bytes(), contents])]);
    }
}

/// The folder of all that Segue keeps and could get again.
pub fn location() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let in_home = || Some(variable("HOME").filter(|home| home.is_dir())?.join(".cache"));
    Some(variable("XDG_CACHE_HOME").or_else(in_home).or_else(|| variable("LOCALAPPDATA"))?.join("segue"))
}

/// Makes a folder, and any above it, for this user alone.
pub fn make_private(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Digest {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part.as_ref().len().to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// Elsewhere nothing here can tell who may write to a folder, so there is no cache.
#[cfg(not(unix))]
mod folder {
    pub enum Folder {}

    impl Folder {
        pub fn open() -> Option<Folder> {
            None
        }

        pub fn read(&self, _name: &str) -> Option<Vec<u8>> {
            match *self {}
        }

        pub fn write(&self, _name: &str, _parts: &[&[u8]]) {}
    }

    pub fn own_executable() -> Option<String> {
        None
    }
}
