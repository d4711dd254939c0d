//! Reads and writes files, with plain messages.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use segue_compiler::tools::Language;
use segue_compiler::tools::package::MANIFEST;
use tempfile::NamedTempFile;

/// The file system, as the compiler's source of text.
pub struct Disk;

impl segue_compiler::Loader for Disk {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(path)
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| failure("read", path, &error))
}

/// The named files, and the `.sg` files in the named folders, in order. The search leaves out what is hidden, what
/// other tools build, links to folders, and the packages inside a package.
pub fn sources(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for path in paths {
        if fs::metadata(path).map_err(|error| failure("read", path, &error))?.is_dir() {
            search(path, path.join(MANIFEST).is_file(), &mut found)?;
        } else {
            found.push(path.clone());
        }
    }
    Ok(found)
}

fn search(folder: &Path, in_package: bool, found: &mut Vec<PathBuf>) -> Result<()> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.collect::<io::Result<Vec<_>>>());
    let mut entries = entries.map_err(|error| failure("read", folder, &error))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(b".") || name == "target" || name == "node_modules" {
            continue;
        }
        let path = folder.strip_prefix(".").unwrap_or(folder).join(name);
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            let is_package = path.join(MANIFEST).is_file();
            if !(in_package && is_package) {
                search(&path, in_package || is_package, found)?;
            }
        } else if Language::of(&path) == Some(Language::Segue) {
            found.push(path);
        }
    }
    Ok(())
}

/// Replaces files so that a reader sees all of the old or all of the new, and none of them unless all can be written.
pub fn replace<'a>(files: impl IntoIterator<Item = (&'a Path, &'a [u8])>) -> Result<()> {
    let mut staged = Vec::new();
    for (path, bytes) in files {
        staged.push((path, stage(path, bytes).map_err(|error| failure("write", path, &error))?));
    }
    staged.into_iter().try_for_each(|(path, commit)| commit().map_err(|error| failure("write", path, &error)))
}

type Commit<'a> = Box<dyn FnOnce() -> io::Result<()> + 'a>;

fn stage<'a>(path: &Path, bytes: &'a [u8]) -> io::Result<Commit<'a>> {
    // A link stays a link: the file that it names is replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&path).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        // A device or a pipe, such as /dev/null, must be written to and not replaced.
        Some(old) if !old.is_file() => return Ok(Box::new(move || fs::write(path, bytes))),
        Some(old) if old.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file: NamedTempFile = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(bytes)?;
    // It is closed, since a site may have more files than a process can have open.
    let file = file.into_temp_path();
    Ok(Box::new(move || file.persist(path).map_err(|failure| failure.error)))
}

fn failure(verb: &str, path: &Path, error: &io::Error) -> anyhow::Error {
    let cause = match error.kind() {
        io::ErrorKind::NotFound if verb == "write" => "its folder does not exist".to_owned(),
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    };
    anyhow!("cannot {verb} {}: {cause}", path.display())
}
