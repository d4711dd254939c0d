//! The cache's folder: private to its user, bounded, and shared by runs that take no locks.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};
use std::{cmp, env};

use cap_std::fs::Dir;
use rustix::fs::{Mode, OFlags, openat};
use rustix::process::{Resource, geteuid, getrlimit};

const MAX_BYTES: u64 = 256 << 20;
/// Each write looks at them all.
const MAX_ENTRIES: usize = 512;
/// So that one program cannot push out all the others.
const MAX_ENTRY_BYTES: u64 = MAX_BYTES / 2;
/// An entry's time says when it was last used, to within this much. Most warm starts then write nothing.
const STALE: Duration = Duration::from_secs(60);
/// Following a link, or waiting on a pipe, is never what is meant.
const READING: OFlags = OFlags::RDONLY.union(OFlags::NOFOLLOW).union(OFlags::NONBLOCK).union(OFlags::CLOEXEC);

/// It is held open, so that the folder which was checked is the one which is used.
pub struct Folder(Dir);

impl Folder {
    pub fn open() -> Option<Folder> {
        let path = super::location()?;
        // Under `sudo`, a folder made in the user's home would be of no use to them, and in their way.
        let owner = path.ancestors().find_map(|path| fs::metadata(path).ok())?.uid();
        if owner != 0 && owner != geteuid().as_raw() {
            return None;
        }
        super::make_private(&path).ok()?;
        let folder = File::from(rustix::fs::open(&path, READING | OFlags::DIRECTORY, Mode::empty()).ok()?);
        is_private(&folder.metadata().ok()?).then(|| Folder(Dir::from_std_file(folder)))
    }

    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let mut file = File::from(openat(&self.0, name, READING, Mode::empty()).ok()?);
        let about = file.metadata().ok().filter(|it| it.is_file() && is_private(it) && it.len() <= MAX_ENTRY_BYTES)?;
        if !about.modified().ok()?.elapsed().is_ok_and(|age| age < STALE) {
            let _ = file.set_modified(SystemTime::now());
        }
        let mut contents = Vec::new();
        file.read_to_end(&mut contents).ok().map(|_| contents)
    }

    /// Another run sees all of the entry or none of it.
    pub fn write(&self, name: &str, parts: &[&[u8]]) {
        let size: u64 = parts.iter().map(|part| part.len() as u64).sum();
        // Going past `ulimit -f` would end the process.
        if size > MAX_ENTRY_BYTES.min(getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX)) {
            return;
        }
        let draft = format!("{name}.{:x}", RandomState::new().hash_one(name));
        if self.create(&draft, parts).and_then(|()| self.0.rename(&draft, &self.0, name)).is_err() {
            let _ = self.0.remove_file(&draft);
        }
        self.trim(name);
    }

    fn create(&self, name: &str, parts: &[&[u8]]) -> io::Result<()> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mut file = File::from(openat(&self.0, name, flags, Mode::RUSR | Mode::WUSR)?);
        parts.iter().try_for_each(|part| file.write_all(part))
    }

    /// Removes what has gone unused for longest. The draft of a run that was killed goes the same way.
    fn trim(&self, newest: &str) {
        let describe = |entry: cap_std::fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let is_ours = name.get(..newest.len())?.bytes().all(|byte| byte.is_ascii_hexdigit());
            let about = entry.metadata().ok().filter(|_| is_ours)?;
            Some((name != newest, cmp::Reverse(about.modified().ok()?), about.len(), name))
        };
        let mut entries: Vec<_> = self.0.entries().into_iter().flatten().flatten().filter_map(describe).collect();
        entries.sort_unstable();
        let mut total = 0u64;
        for (index, (.., size, name)) in entries.into_iter().enumerate() {
            total = total.saturating_add(size);
            if index >= MAX_ENTRIES || total > MAX_BYTES {
                let _ = self.0.remove_file(name);
            }
        }
    }
}

fn is_private(about: &fs::Metadata) -> bool {
    about.uid() == geteuid().as_raw() && about.mode() & 0o077 == 0
}

/// What changes whenever the running executable is built or installed again. Hashing it would take longer than a compile.
pub fn own_executable() -> Option<String> {
    // The first is the file that is running, even if another has taken its name.
    let it = fs::metadata("/proc/self/exe").or_else(|_| fs::metadata(env::current_exe()?)).ok()?;
    let times = [it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec()];
    Some(format!("{} {} {} {times:?}", env!("CARGO_PKG_VERSION"), it.ino(), it.len()))
}
