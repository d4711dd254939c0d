//! The granted folders, which answer the reference machine as a WASI host would answer a module.

use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use cap_std::fs::{Dir, OpenOptions};
use segue_compiler::reference::{Errno, FileRequest};

const NOT_FOUND: Errno = 44;
const NOT_CAPABLE: Errno = 76;

/// Each with the name by which the program knows it. No path, and no link, leads out of a `Dir`.
pub struct Folders(Vec<(PathBuf, Dir)>);

impl Folders {
    pub fn open<'a>(grants: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Folders> {
        let open = |(path, name)| {
            let folder = Dir::open_ambient_dir(path, cap_std::ambient_authority());
            Ok((normal(name), folder.with_context(|| format!("cannot open the folder {path}"))?))
        };
        grants.map(open).collect::<Result<_>>().map(Folders)
    }

    pub fn answer(&self, path: &str, request: FileRequest) -> Result<Vec<u8>, Errno> {
        if path.is_empty() {
            return Err(NOT_FOUND);
        }
        let (names_folder, path) = (path.ends_with('/') || path.ends_with("/."), normal(path));
        let within = self.0.iter().filter_map(|(name, folder)| Some((path.strip_prefix(name).ok()?, folder)));
        let closest = within.filter(|(rest, _)| !rest.has_root()).min_by_key(|(rest, _)| rest.as_os_str().len());
        let (rest, folder) = closest.ok_or(NOT_CAPABLE)?;
        let rest = if rest.as_os_str().is_empty() { Path::new(".") } else { rest };
        let outcome = if names_folder { on_folder(folder, rest, request) } else { perform(folder, rest, request) };
        outcome.map_err(|error| errno(&error))
    }
}

fn normal(path: &str) -> PathBuf {
    Path::new(path).components().filter(|&part| part != Component::CurDir).collect()
}

/// For a path that only a folder can have.
fn on_folder(folder: &Dir, path: &Path, request: FileRequest) -> io::Result<Vec<u8>> {
    match request {
        FileRequest::List | FileRequest::MakeFolder => perform(folder, path, request),
        FileRequest::Remove => folder.remove_dir(path).map(|()| Vec::new()),
        FileRequest::Read | FileRequest::Write { .. } => match folder.open_dir(path) {
            Err(error) if error.kind() != ErrorKind::NotFound || request == FileRequest::Read => Err(error),
            _ => Err(ErrorKind::IsADirectory.into()),
        },
    }
}

fn perform(folder: &Dir, path: &Path, request: FileRequest) -> io::Result<Vec<u8>> {
    let mut answer = Vec::new();
    match request {
        FileRequest::Read => answer = folder.read(path)?,
        FileRequest::List => {
            for entry in folder.read_dir(path)? {
                answer.extend(entry?.file_name().as_encoded_bytes().iter().chain(&[0]));
            }
        }
        FileRequest::Write { bytes, append } => {
            let mut options = OpenOptions::new();
            options.write(true).create(true).append(append).truncate(!append);
            folder.open_with(path, &options)?.write_all(bytes)?;
        }
        FileRequest::MakeFolder => folder.create_dir(path)?,
        FileRequest::Remove if folder.symlink_metadata(path)?.is_dir() => folder.remove_dir(path)?,
        FileRequest::Remove => folder.remove_file(path)?,
    }
    Ok(answer)
}

/// WASI's number for an error.
fn errno(error: &io::Error) -> Errno {
    match error.kind() {
        // An escape is refused by `Dir`, and not by the system.
        ErrorKind::PermissionDenied if error.raw_os_error().is_none() => NOT_CAPABLE,
        ErrorKind::PermissionDenied => 2,
        ErrorKind::AlreadyExists => 20,
        ErrorKind::InvalidInput => 28,
        ErrorKind::IsADirectory => 31,
        ErrorKind::InvalidFilename => 37,
        ErrorKind::NotFound => NOT_FOUND,
        ErrorKind::StorageFull => 51,
        ErrorKind::NotADirectory => 54,
        ErrorKind::DirectoryNotEmpty => 55,
        _ => 29,
    }
}
