//! The folder of fetched packages.
//!
//! An entry is made whole under another name and then renamed, by a process that holds the lock of its URL. Its content is
//! hashed at each use, so nothing here has to be trusted, and one that is intact is never changed or removed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use segue_compiler::tools::package::{Checkout, Git, LOCK, MANIFEST, Pin, Refusal};
use sha2::{Digest, Sha256};

use super::git;
use crate::cache;
use crate::outcome::tell;

const FOLDER: &str = "packages";

/// By their paths in the repository.
pub type Files = BTreeMap<String, Vec<u8>>;

/// Only such files are fetched and hashed. No other can affect a build.
pub fn is_kept(path: &str) -> bool {
    let is_plain = |part: &str| !["", ".", ".."].contains(&part) && !part.contains(['\\', ':']);
    let name = path.rsplit('/').next().unwrap_or_default();
    path.split('/').all(is_plain) && (name == MANIFEST || name.ends_with(".sg") || name.ends_with(".wit"))
}

pub fn is_in_store(real: &Path) -> bool {
    cache::location()
        .and_then(|cache| fs::canonicalize(cache.join(FOLDER)).ok())
        .is_some_and(|store| real.starts_with(store))
}

pub struct Store(PathBuf);

impl Store {
    pub fn open() -> Result<Store, Refusal> {
        let folder = cache::location().ok_or_else(|| unusable("there is no home folder".into()))?.join(FOLDER);
        let made = || {
            if folder.symlink_metadata().is_ok() && !folder.is_dir() {
                fs::remove_file(&folder)?;
            }
            cache::make_private(&folder).and_then(|()| fs::canonicalize(&folder))
        };
        made().map(Store).map_err(|error| unusable(format!("{}: {error}", folder.display())))
    }

    fn entry(&self, git: &Git, pin: &Pin) -> PathBuf {
        let last = git.url.trim_end_matches('/').trim_end_matches(".git").rsplit(['/', ':']).next().unwrap_or_default();
        let name = String::from_iter(last.chars().filter(|it| it.is_ascii_alphanumeric() || *it == '_').take(40));
        self.0.join(format!("{name}_{}", short_hash(&format!("{} {} {}", git.url, pin.commit, pin.content))))
    }

    pub fn intact(&self, git: &Git, pin: &Pin) -> Option<Checkout> {
        let (folder, mut files) = (self.entry(git, pin), Files::new());
        read(&folder, "", &mut files).ok()?;
        (content(&files) == pin.content).then(|| Checkout { pin: pin.clone(), folder })
    }

    pub fn fetch(&self, name: &str, git: &Git, pin: Option<&Pin>) -> Result<Checkout, Refusal> {
        let failed = |error: io::Error| unusable(format!("{}: {error}", self.0.display()));
        let key = format!(".{}", short_hash(&git.url));
        let _lock = self.lock(&key).map_err(failed)?;
        if let Some(checkout) = pin.and_then(|pin| self.intact(git, pin)) {
            return Ok(checkout);
        }
        let is_damaged = pin.is_some_and(|pin| self.entry(git, pin).symlink_metadata().is_ok());
        tell(format_args!(
            "Fetching {name} from {}{}",
            git.url,
            if is_damaged { " again: its copy is damaged" } else { "" }
        ));
        let draft = self.draft(&key).map_err(failed)?;
        let (commit, files) = git::fetch(draft.path(), name, git, pin.map(|pin| &*pin.commit))?;
        let found = Pin { commit, content: content(&files) };
        if let Some(pin) = pin.filter(|pin| **pin != found) {
            return Err(Refusal {
                message: format!("the content of `{name}` is not what {LOCK} says"),
                notes: vec![
                    format!("{LOCK} has sha256:{}", pin.content),
                    format!("commit {} has sha256:{}", pin.short_commit(), found.content),
                ],
                hint: Some(format!(
                    "find out which of them was changed; `segue update {name}` accepts the repository's"
                )),
                was_reached: false,
            });
        }
        if self.intact(git, &found).is_none() {
            install(&files, draft.path(), &self.entry(git, &found)).map_err(failed)?;
        }
        self.intact(git, &found)
            .ok_or_else(|| unusable(format!("this file system cannot hold the files of `{name}` as they are named")))
    }

    /// The system lets go of it when the process ends, however that happens.
    fn lock(&self, key: &str) -> io::Result<File> {
        let file = File::options().create(true).append(true).open(self.0.join(format!("{key}.lock")))?;
        file.lock().map(|()| file)
    }

    /// Also clears away those of fetches that were interrupted.
    fn draft(&self, key: &str) -> io::Result<tempfile::TempDir> {
        let prefix = format!("{key}.draft");
        for old in
            fs::read_dir(&self.0)?.flatten().filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix))
        {
            let _ = fs::remove_dir_all(old.path());
        }
        tempfile::TempDir::with_prefix_in(prefix, &self.0)
    }
}

fn unusable(cause: String) -> Refusal {
    let hint = Some("`XDG_CACHE_HOME` can name another place for them".into());
    Refusal { message: format!("cannot keep fetched packages: {cause}"), hint, ..Refusal::default() }
}

fn install(files: &Files, draft: &Path, entry: &Path) -> io::Result<()> {
    let whole = draft.join("files");
    fs::create_dir(&whole)?;
    for (path, bytes) in files {
        let path = whole.join(path);
        fs::create_dir_all(path.parent().unwrap_or(&whole)).and_then(|()| fs::write(&path, bytes))?;
    }
    if entry.symlink_metadata().is_ok() {
        fs::rename(entry, draft.join("damaged"))?;
    }
    fs::rename(whole, entry)
}

/// Fails at a link, or at anything else that a fetch does not make.
fn read(path: &Path, within: &str, files: &mut Files) -> io::Result<()> {
    let kind = path.symlink_metadata()?.file_type();
    if kind.is_dir() {
        for entry in fs::read_dir(path)? {
            let name = entry?.file_name();
            read(&path.join(&name), format!("{within}/{}", name.to_string_lossy()).trim_start_matches('/'), files)?;
        }
    } else if !kind.is_file() {
        return Err(io::ErrorKind::InvalidData.into());
    } else if is_kept(within) {
        files.insert(within.to_owned(), fs::read(path)?);
    }
    Ok(())
}

/// Lock files hold this, so it must not change.
fn content(files: &Files) -> String {
    let mut hasher = Sha256::new();
    for (path, bytes) in files {
        hasher.update(format!("{path}\0{}\0", bytes.len()));
        hasher.update(bytes);
    }
    format!("{:x}", hasher.finalize())
}

fn short_hash(text: &str) -> String {
    format!("{:.24x}", Sha256::digest(text))
}

#[test]
fn the_hash_is_as_the_manual_says() {
    let files = Files::from([("src/a.sg".into(), "é".into()), ("segue.toml".into(), Vec::new())]);
    assert_eq!(content(&files), "037eab3b78f47d10a65ef6936db10f413d45eb82df70a0cd85bce5c8df46b8f1");
}
