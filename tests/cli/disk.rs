//! `Disk` against the real disk, on every engine. tests/hosts has the same under other hosts.

use std::fs::{self, File};
use std::time::{Duration, UNIX_EPOCH};

use crate::harness::{Folder, Ran, engines};

const TOUR: &str = include_str!("../hosts/disk.sg");

/// The ways to run a program that have code of their own for files.
const HOSTS: [&[&str]; 4] = [&["eval"], &["run"], &["run", "--wasi", "0.2"], &["run", "--wasi", "0.3"]];

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap();
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn real_files_and_the_mock_behave_alike() {
    let (folder, expected) = (Folder::with("main.sg", TOUR), include_str!("../hosts/disk.out"));
    folder.segue(&["run", "main.sg", "--", "mock"]).exits(0).prints(expected);
    let components = ["0.2", "0.3"].map(|version| vec!["run", "--check-heap", "--wasi", version]);
    for engine in engines().into_iter().chain(components) {
        folder.segue(&[&engine[..], &["main.sg", "--dir", "."]].concat()).exits(0).prints(expected);
        assert_eq!(names(&folder), ["main.sg"]);
    }
}

#[test]
#[cfg(unix)]
fn within_the_limits_of_the_system() {
    let program = "import std/bytes
import std/files.{Disk}
import std/iter.{yield}
import std/string
import std/throw.{attempt}

fn main() with Console + Disk {
  for _ in 0..200 { assert(attempt(fn() { iter.first(files.lines(\"a/old\")) }) == Ok(Some(\"whole\"))) }
  println(files.write_chunks(\"a/old\", fn() { yield(bytes.from_string(string.repeat(\"0123456789\", 500000))) }))
  println((files.rename(\"a/old\", \"b/new\"), files.metadata(\"b/new\")))
}
";
    for host in HOSTS {
        let folder = Folder::with("main.sg", program).and("a/old", "whole").and("b/new", "");
        let file = File::options().write(true).open(folder.path("a/old")).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_millis(1_500_000_000_123)).unwrap();
        let args = [host, &["main.sg", "--dir", "a", "--dir", "b"]].concat();
        Ran::of(folder.shell("trap '' XFSZ; ulimit -n 100; ulimit -f 2000", &args), b"").exits(0).prints(
            "Err(FileError(path: \"a/old\", reason: Other(22)))\n\
             (Ok(()), Ok(Metadata(is_folder: false, size: 5, modified: 1500000000123)))\n",
        );
        assert_eq!(fs::read_dir(folder.path("a")).unwrap().count(), 0, "a draft is left");
    }
}

#[test]
fn a_file_may_be_larger_than_memory() {
    let program = "import std/files.{Disk}
import std/throw.{attempt}

fn main() with Console + Disk {
  println(attempt(fn() { files.write_lines(\"copy\", files.lines(\"long\")) }))
}
";
    let text = String::from_iter((0..4000).map(|size| "é".repeat(size) + "\n"));
    let folder = Folder::with("main.sg", program).and("long", &text);
    for host in &HOSTS[1..] {
        folder.segue(&[host, &["main.sg", "--dir", ".", "--max-memory", "4M"][..]].concat()).prints("Ok(Ok(()))\n");
        assert!(folder.read("copy") == text.as_bytes());
        fs::remove_file(folder.path("copy")).unwrap();
    }
}
