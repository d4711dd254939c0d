//! The granted folders, which answer the reference machine as a WASI host would answer a module.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};
use cap_std::fs::{Dir, File, OpenOptions};
use segue_compiler::reference::{Errno, FileRequest, OpenFileRequest};

const BAD_DESCRIPTOR: Errno = 8;
const NOT_FOUND: Errno = 44;
const NOT_CAPABLE: Errno = 76;

const CHUNK_SIZE: u64 = 65536;

pub struct Folders {
    /// Each with the name by which the program knows it. No path, and no link, leads out of a `Dir`.
    granted: Vec<(PathBuf, Dir)>,
    open: HashMap<i64, File>,
    last_descriptor: i64,
}

impl Folders {
    pub fn open<'a>(grants: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Folders> {
        let open = |(path, name)| {
            let folder = Dir::open_ambient_dir(path, cap_std::ambient_authority());
            Ok((normal(name), folder.with_context(|| format!("cannot open the folder {path}"))?))
        };
        Ok(Folders { granted: grants.map(open).collect::<Result<_>>()?, open: HashMap::new(), last_descriptor: 0 })
    }

    pub fn answer(&mut self, path: &str, request: FileRequest) -> Result<Vec<u8>, Errno> {
        let names_folder = path.ends_with('/') || path.ends_with("/.");
        let (located, done) = (locate(&self.granted, path), |()| Vec::new());
        let outcome = match (request, located) {
            (FileRequest::OnOpen(descriptor, request), _) => {
                let outcome = on_open(self.open.get_mut(&descriptor).ok_or(BAD_DESCRIPTOR)?, request);
                if request == OpenFileRequest::Close {
                    self.open.remove(&descriptor);
                }
                outcome
            }
            (_, Err(error)) => return Err(error),
            (FileRequest::Read | FileRequest::Write { .. }, Ok((folder, path))) if names_folder => {
                match folder.open_dir(path) {
                    Err(error) if error.kind() != ErrorKind::NotFound || request == FileRequest::Read => Err(error),
                    _ => Err(ErrorKind::IsADirectory.into()),
                }
            }
            (FileRequest::Read, Ok((folder, path))) => folder.read(path),
            (FileRequest::List, Ok((folder, path))) => list(folder, &path),
            (FileRequest::Write { bytes, append }, Ok((folder, path))) => {
                let mut options = OpenOptions::new();
                options.write(true).create(true).append(append).truncate(!append);
                folder.open_with(path, &options).and_then(|mut file| file.write_all(bytes)).map(done)
            }
            (FileRequest::MakeFolder, Ok((folder, path))) => folder.create_dir(path).map(done),
            (FileRequest::Remove, Ok((folder, path))) => {
                let is_folder = names_folder || folder.symlink_metadata(&path).is_ok_and(|it| it.is_dir());
                if is_folder { folder.remove_dir(path) } else { folder.remove_file(path) }.map(done)
            }
            (FileRequest::Rename { to }, Ok((folder, path))) => {
                let (new_folder, new_path) = locate(&self.granted, to)?;
                folder.rename(path, new_folder, new_path).map(done)
            }
            (FileRequest::Inspect, Ok((folder, path))) => inspect(folder, &path),
            (FileRequest::Open { is_new }, Ok((folder, path))) => {
                folder.open_with(path, OpenOptions::new().read(!is_new).write(is_new).create_new(is_new)).map(|file| {
                    self.last_descriptor += 1;
                    self.open.insert(self.last_descriptor, file);
                    self.last_descriptor.to_le_bytes().into()
                })
            }
        };
        outcome.map_err(|error| errno(&error))
    }
}

/// The closest folder that has `path`, and the rest of the path.
fn locate<'a>(granted: &'a [(PathBuf, Dir)], path: &str) -> Result<(&'a Dir, PathBuf), Errno> {
    if path.is_empty() {
        return Err(NOT_FOUND);
    }
    let path = normal(path);
    let within = granted.iter().filter_map(|(name, folder)| Some((path.strip_prefix(name).ok()?, folder)));
    let closest = within.filter(|(rest, _)| !rest.has_root()).min_by_key(|(rest, _)| rest.as_os_str().len());
    let (rest, folder) = closest.ok_or(NOT_CAPABLE)?;
    Ok((folder, if rest.as_os_str().is_empty() { ".".into() } else { rest.into() }))
}

fn normal(path: &str) -> PathBuf {
    Path::new(path).components().filter(|&part| part != Component::CurDir).collect()
}

fn list(folder: &Dir, path: &Path) -> io::Result<Vec<u8>> {
    let mut names = Vec::new();
    for entry in folder.read_dir(path)? {
        names.extend(entry?.file_name().as_encoded_bytes().iter().chain(&[0]));
    }
    Ok(names)
}

fn inspect(folder: &Dir, path: &Path) -> io::Result<Vec<u8>> {
    let metadata = folder.metadata(path)?;
    let modified = metadata.modified()?.into_std().duration_since(UNIX_EPOCH).unwrap_or_default();
    Ok([metadata.is_dir().into(), metadata.len(), modified.as_millis() as u64].map(u64::to_le_bytes).concat())
}

fn on_open(file: &mut File, request: OpenFileRequest) -> io::Result<Vec<u8>> {
    let mut answer = Vec::new();
    match request {
        OpenFileRequest::ReadAt(offset) => {
            file.seek(SeekFrom::Start(offset))?;
            file.take(CHUNK_SIZE).read_to_end(&mut answer)?;
        }
        OpenFileRequest::WriteMore(bytes) => file.write_all(bytes)?,
        OpenFileRequest::Sync => file.sync_all()?,
        OpenFileRequest::Close => {}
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
        ErrorKind::FileTooLarge => 22,
        ErrorKind::InvalidInput => 28,
        ErrorKind::IsADirectory => 31,
        ErrorKind::InvalidFilename => 37,
        ErrorKind::NotFound => NOT_FOUND,
        ErrorKind::StorageFull => 51,
        ErrorKind::NotADirectory => 54,
        ErrorKind::DirectoryNotEmpty => 55,
        ErrorKind::CrossesDevices => 75,
        _ => 29,
    }
}
