//! What a build asked of the disk, and the answers. The compiler does no IO of its own, so it would make the same of the
//! same answers. A file that was looked for and missing counts too, since it would shadow what was found in its place.

use std::{fs, io};

use segue_compiler::Loader;
use serde::{Deserialize, Serialize};

use super::{Digest, digest};

#[derive(Serialize, Deserialize)]
pub struct Reading {
    question: Question,
    answer: Answer,
}

#[derive(Serialize, Deserialize)]
enum Question {
    File(String),
    Folder(String),
}

type Answer = Result<Digest, String>;

impl Reading {
    pub fn still_holds(&self, loader: &mut dyn Loader) -> bool {
        match &self.question {
            // To read a pipe here would leave nothing for the compiler.
            Question::File(path) if fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir()) => false,
            Question::File(path) => of_file(&loader.read(path)) == self.answer,
            Question::Folder(path) => of_folder(&loader.list(path)) == self.answer,
        }
    }
}

/// A loader that notes what passes through it.
pub struct Recorder<'a> {
    pub loader: &'a mut dyn Loader,
    pub readings: Vec<Reading>,
}

impl Loader for Recorder<'_> {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        let bytes = self.loader.read(path);
        self.readings.push(Reading { question: Question::File(path.to_owned()), answer: of_file(&bytes) });
        bytes
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        let names = self.loader.list(folder);
        self.readings.push(Reading { question: Question::Folder(folder.to_owned()), answer: of_folder(&names) });
        names
    }
}

fn of_file(bytes: &io::Result<Vec<u8>>) -> Answer {
    Ok(digest([bytes.as_ref().map_err(ToString::to_string)?]))
}

fn of_folder(names: &io::Result<Vec<String>>) -> Answer {
    let mut names = Vec::from_iter(names.as_ref().map_err(ToString::to_string)?);
    names.sort();
    Ok(digest(names))
}
