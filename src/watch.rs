//! Notices when what a build has read is no longer what is there.
//!
//! It reads the files again by name and compares their contents. So it needs nothing of the file system, and it makes no
//! difference whether an editor writes in place or renames, or how coarse the times of files are.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io, thread};

use segue_compiler::Loader;

use crate::files::Disk;

const INTERVAL: Duration = Duration::from_millis(200);
/// A change counts once it has stood for so long, since a save may take several steps.
const SETTLING: Duration = Duration::from_millis(50);

/// The disk, with a note of each thing that was asked of it.
#[derive(Default)]
pub struct Readings(HashMap<Subject, Digest>);

#[derive(PartialEq, Eq, Hash)]
enum Subject {
    File(PathBuf),
    Folder(String),
}

/// Nothing, for what could not be read.
type Digest = Option<u64>;

impl Readings {
    /// For a file that is about to be read in some other way.
    pub fn note_file(&mut self, path: &Path) {
        let file = Subject::File(path.to_owned());
        let digest = file.look();
        self.0.insert(file, digest);
    }

    pub fn wait_for_change(&self) {
        let look = || Vec::from_iter(self.0.keys().map(Subject::look));
        let mut seen = look();
        while seen.iter().eq(self.0.values()) {
            thread::sleep(INTERVAL);
            seen = look();
        }
        loop {
            thread::sleep(SETTLING);
            if std::mem::replace(&mut seen, look()) == seen {
                return;
            }
        }
    }
}

impl Loader for Readings {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        let bytes = Disk.read(path);
        self.0.entry(Subject::File(path.into())).or_insert_with(|| digest(&bytes));
        bytes
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        self.0.entry(Subject::Folder(folder.to_owned())).or_insert_with_key(Subject::look);
        Disk.list(folder)
    }
}

impl Subject {
    fn look(&self) -> Digest {
        match self {
            Subject::File(path) => digest(&fs::read(path)),
            Subject::Folder(path) => digest(&Disk.list(path).map(|mut names| {
                // Editors keep files of their own beside those that are open.
                names.retain(|name| !name.starts_with(['.', '#']) && !name.ends_with('~'));
                names.sort();
                names
            })),
        }
    }
}

fn digest(contents: &io::Result<impl Hash>) -> Digest {
    let mut hasher = DefaultHasher::new();
    contents.as_ref().ok()?.hash(&mut hasher);
    Some(hasher.finish())
}
