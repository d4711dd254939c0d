//! `Files` against the real disk, on every engine. tests/hosts/files.test.js has the same under other hosts.

use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, thread};

use crate::harness::{Folder, Ran, engines};

fn folder() -> Folder {
    Folder::with("main.sg", include_str!("../hosts/files.sg"))
}

/// The program is large, so most tests take just the machine and the default build.
fn on_both(folder: &Folder, rest: &[&str], check: impl Fn(&Ran)) {
    for command in ["eval", "run"] {
        check(folder.segue(&[&[command, "main.sg", "--dir", "."], rest].concat()).exits(0));
    }
}

#[test]
fn real_files_and_the_mock_behave_alike() {
    let (folder, expected) = (folder(), include_str!("../hosts/files.out"));
    folder.segue(&["run", "main.sg", "--", "mock"]).exits(0).prints(expected);
    for engine in engines() {
        folder.segue(&[&engine[..], &["main.sg", "--dir", "."]].concat()).exits(0).prints(expected);
    }
}

#[test]
fn a_folder_too_long_for_one_call_is_listed_whole() {
    let names: Vec<String> = (0..2000).map(|index| format!("{index:0150}")).collect();
    let folder = names.iter().fold(folder(), |folder, name| folder.and(&format!("long/{name}"), ""));
    on_both(&folder, &["--", "list", "long"], |ran| _ = ran.prints(&format!("{names:?}\n")));
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf8_spoils_no_listing() {
    use std::os::unix::ffi::OsStrExt;
    let folder = folder().and("odd/a", "");
    fs::write(folder.path("odd").join(std::ffi::OsStr::from_bytes(b"caf\xe9")), "").unwrap();
    on_both(&folder, &["--", "list", "odd"], |ran| _ = ran.prints("[\"a\", \"caf\u{fffd}\"]\n"));
}

#[test]
fn files_that_come_and_go_spoil_no_listing() {
    let folder = (0..500).fold(folder(), |folder, index| folder.and(&format!("busy/kept{index:0150}"), ""));
    let done = AtomicBool::new(false);
    let outputs = thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                let paths = (0..50).map(|index| folder.path(&format!("busy/passing{index}")));
                paths.clone().for_each(|path| fs::write(path, "").unwrap());
                paths.for_each(|path| fs::remove_file(path).unwrap());
            }
        });
        let outputs = ["eval", "run"].map(|command| folder.segue(&[command, "main.sg", "--dir", ".", "--", "watch"]));
        done.store(true, Ordering::Relaxed);
        outputs
    });
    outputs.iter().for_each(|ran| _ = ran.prints(&"500\n".repeat(20)));
}

#[test]
#[cfg(target_os = "linux")]
fn what_the_system_forbids_is_told_from_what_is_not_granted() {
    let folder = folder();
    // Not even root may remove a process's own entry.
    on_both(&folder, &["--dir", "/proc/self::me", "--", "remove", "me/status"], |ran| {
        ran.prints("me/status: permission denied\n");
    });
    let outside = Folder::new();
    std::os::unix::fs::symlink(outside.path("file"), folder.path("link")).unwrap();
    on_both(&folder, &["--", "write", "link"], |ran| assert!(ran.stdout.contains("not granted"), "{ran:?}"));
}
