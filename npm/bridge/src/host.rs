//! What the module asks of JavaScript.

use std::io;
use std::path::{Path, PathBuf};

use segue_compiler::Loader;

mod imports {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        /// Gives the length of the reply, which `take` then copies.
        pub fn ask(question: u32, path: *const u8, length: usize) -> usize;
        pub fn take(reply: *mut u8);
        pub fn give(bytes: *const u8, length: usize);
        pub fn own_up(message: *const u8, length: usize);
    }
}

/// In the order of `QUESTIONS` in compiler.js.
enum Question {
    Request,
    Read,
    List,
    Real,
}

/// A reply ends with a byte that says whether it is an error's code instead.
fn ask(question: Question, path: &str) -> io::Result<Vec<u8>> {
    // SAFETY: the host reads only the path, and writes as many bytes as it said.
    let mut reply = unsafe {
        let mut reply = vec![0; imports::ask(question as u32, path.as_ptr(), path.len())];
        imports::take(reply.as_mut_ptr());
        reply
    };
    if reply.pop() == Some(0) {
        return Ok(reply);
    }
    Err(match &reply[..] {
        b"ENOENT" => io::Error::new(io::ErrorKind::NotFound, "there is no such file"),
        b"EISDIR" => io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"),
        b"ENOTDIR" => io::ErrorKind::NotADirectory.into(),
        b"EACCES" | b"EPERM" => io::ErrorKind::PermissionDenied.into(),
        code => io::Error::other(String::from_utf8_lossy(code)),
    })
}

fn ask_for_text(question: Question, path: &str) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&ask(question, path)?).into_owned())
}

pub fn request() -> Vec<u8> {
    ask(Question::Request, "").expect("there is a request")
}

/// An absolute path with no links in it.
pub fn real(path: &Path) -> io::Result<PathBuf> {
    ask_for_text(Question::Real, &path.to_string_lossy()).map(PathBuf::from)
}

/// Each file of an answer, and last the answer itself.
pub fn give(bytes: &[u8]) {
    // SAFETY: the host only copies them.
    unsafe { imports::give(bytes.as_ptr(), bytes.len()) }
}

/// Says why the module is about to trap.
pub fn own_up(message: &str) {
    // SAFETY: the host only copies it.
    unsafe { imports::own_up(message.as_ptr(), message.len()) }
}

pub struct Files;

impl Loader for Files {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        ask(Question::Read, path)
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        Ok(ask_for_text(Question::List, folder)?.split_terminator('\0').map(str::to_owned).collect())
    }
}
