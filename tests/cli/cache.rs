//! The cache of `run`, `serve` and `test`. Whatever is compiled is written to it, so a run that leaves each entry in its
//! place has compiled nothing.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, SystemTime};

use crate::harness::{Folder, Ran, repository};
use crate::server::Server;

const RUN: &[&str] = &["run", "main.sg"];

fn printing(value: &str) -> String {
    format!("fn main() with Console {{ println({value}) }}")
}

fn one() -> Folder {
    Folder::with("main.sg", printing("1"))
}

/// The path and inode of each.
fn entries(folder: &Folder) -> BTreeMap<PathBuf, u64> {
    let listed = fs::read_dir(folder.cache()).into_iter().flatten().map(Result::unwrap);
    listed.map(|entry| (entry.path(), entry.metadata().unwrap().ino())).collect()
}

#[track_caller]
fn warm(folder: &Folder, args: &[&str]) -> Ran {
    let before = entries(folder);
    let ran = folder.segue(args);
    assert!(!before.is_empty() && entries(folder) == before, "{args:?} was compiled: {ran:#?}");
    ran
}

#[track_caller]
fn cold(folder: &Folder, args: &[&str]) -> Ran {
    let before = entries(folder);
    let ran = folder.segue(args);
    assert_ne!(entries(folder), before, "{args:?} was not compiled: {ran:#?}");
    ran
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

/// A file that takes no room on the disk, with the name of an entry and a time `age` seconds ago.
fn old_entry(folder: &Folder, age: u64, size: u64) -> PathBuf {
    let path = folder.cache().join(format!("{age:064x}"));
    File::create(&path).unwrap().set_len(size).unwrap();
    set_age(&path, age);
    path
}

fn set_age(path: &Path, seconds: u64) {
    File::open(path).unwrap().set_modified(SystemTime::now() - Duration::from_secs(seconds)).unwrap();
}

#[test]
fn a_warm_start_gives_the_same_warnings_errors_and_backtrace() {
    let source = "fn inner(n: Int) -> Int { match n { _ => 1 / n, 0 => 0 } }
fn main() with Console { println(1); println(inner(0)) }";
    let (folder, args) = (Folder::with("main.sg", source), ["run", "main.sg", "-O0"]);
    let first = cold(&folder, &args);
    first.exits(70).prints("1\n").says("cannot be reached").says("division by zero").says("in inner");
    assert_eq!(warm(&folder, &args).exits(70).prints("1\n").stderr, first.stderr);

    let mut in_colour = folder.command(&args);
    in_colour.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR");
    assert!(Ran::of(in_colour, b"").stderr.starts_with('\x1b'));
    assert_eq!(warm(&folder, &args).stderr, first.stderr);

    let folder = folder.and("other.sg", source);
    folder.segue(&["run", "other.sg", "-O0"]).says("at other.sg:1:");
}

#[test]
fn a_change_to_any_source_is_seen_whatever_its_time() {
    let main = format!("import part\n{}", printing("part.n()"));
    let folder = Folder::with("main.sg", &main).and("part.sg", "pub fn n() -> Int { 1 }");
    cold(&folder, RUN).prints("1\n");
    let written = fs::metadata(folder.path("part.sg")).unwrap().modified().unwrap();
    let folder = folder.and("part.sg", "pub fn n() -> Int { 2 }");
    File::open(folder.path("part.sg")).unwrap().set_modified(written).unwrap();
    cold(&folder, RUN).prints("2\n");
    let folder = folder.and("main.sg", main.replace("n())", "n() + 1)"));
    cold(&folder, RUN).prints("3\n");
    set_age(&folder.path("part.sg"), 1000);
    warm(&folder, RUN).prints("3\n");
    fs::remove_file(folder.path("part.sg")).unwrap();
    folder.segue(RUN).exits(1).says("there is no file part.sg");
}

#[test]
fn a_file_that_newly_shadows_an_include_is_seen() {
    let folder = Folder::with("main.fk", "include part\nmain : {Int}\nmain! = n!\n");
    let (folder, args) = (folder.and("far/part.fk", "n : {Int}\nn! = 1\n"), ["run", "main.fk", "-I", "far"]);
    cold(&folder, &args).prints("1\n");
    warm(&folder, &args).prints("1\n");
    folder.segue(&args[..2]).exits(1);
    cold(&folder.and("part.fk", "n : {Int}\nn! = 2\n"), &args).prints("2\n");
}

#[test]
fn wit_and_plugs_are_part_of_a_program() {
    let wit = "package acme:shop;
interface taxes { rate: func() -> u32; }
world shop { import taxes; }
world taxing { export taxes; }";
    let main = "import wit/acme/shop/taxes\nfn main() with Console + taxes.Taxes { println(taxes.rate()) }";
    let plug = |folder: Folder, rate: u32| {
        let folder = folder.and("plug.sg", format!("export fn rate() -> Int {{ {rate} }}"));
        folder.segue(&["build", "plug.sg", "--target", "component", "--wit", "wit", "--world", "taxing"]).exits(0);
        folder
    };
    let args = ["run", "main.sg", "--plug", "plug.wasm"];
    let folder = plug(Folder::with("wit/shop.wit", wit).and("main.sg", main), 10);
    cold(&folder, &args).prints("10\n");
    warm(&folder, &args).prints("10\n");
    let folder = plug(folder, 20);
    cold(&folder, &args).prints("20\n");

    let unplugged = cold(&folder, RUN);
    unplugged.exits(1).says("nothing provides the import").says("-->");
    assert_eq!(warm(&folder, RUN).stderr, unplugged.stderr);

    let folder = folder.and("wit/more.wit", "nonsense");
    folder.segue(&args).exits(1).says("more.wit");
    fs::remove_file(folder.path("wit/more.wit")).unwrap();
    let folder = folder.and("wit/shop.wit", wit.replace("rate", "levy"));
    folder.segue(&args).exits(1).says("rate");

    let folder = folder.and("wit/shop.wit", wit);
    warm(&folder, &args).prints("20\n");
    let shadow = "pub effect Taxes { fn other() }";
    folder.and("wit/acme/shop/taxes.sg", shadow).segue(&args).exits(1).says("rate");
}

#[test]
fn flags_that_change_the_code_have_entries_of_their_own() {
    let folder = one();
    cold(&folder, RUN);
    for flags in [&["-O0"][..], &["--lowering", "cps"], &["--check-heap"], &["--timeout", "1h"], &["--wasi", "0.2"]] {
        cold(&folder, &[RUN, flags].concat()).exits(0).prints("1\n");
        warm(&folder, &[RUN, flags].concat()).exits(0).prints("1\n");
    }
    warm(&folder, &[RUN, &["--env", "A=b", "--", "word"]].concat()).prints("1\n");
    // Under a limit `auto` bubbles, whatever the size.
    folder.segue(&[RUN, &["--max-memory", "32M"]].concat()).exits(0);
    warm(&folder, &[RUN, &["--max-memory", "64M"]].concat()).prints("1\n");
}

#[test]
fn another_build_of_segue_shares_nothing() {
    let folder = one();
    cold(&folder, RUN);
    let before = entries(&folder).len();
    // Another process copies it, since a file that this one has open for writing could not be run.
    let copying = format!("cp \"$0\" copy && exec ./copy {}", RUN.join(" "));
    Ran::of(folder.shell(&copying, &[]), b"").exits(0).prints("1\n");
    assert_eq!(entries(&folder).len(), 2 * before);
}

#[test]
fn built_modules_tests_and_services_are_cached_too() {
    let folder = one().and("checks.sg", "test \"adds\" { assert(1 + 1 == 2) }");
    folder.segue(&["build", "main.sg"]).exits(0);
    for args in [["run", "main.wasm"], ["test", "checks.sg"]] {
        assert_eq!(cold(&folder, &args).exits(0).stdout, warm(&folder, &args).exits(0).stdout);
    }
    let service = repository("examples/service.sg");
    let serve = |flags: &[&str]| {
        let answer = Server::start(&folder, &[&[service.to_str().unwrap()], flags].concat()).ask("/greet/you");
        assert!(answer.contains("use GET"), "{answer}");
        entries(&folder)
    };
    let (before, after) = (entries(&folder), serve(&[]));
    assert!(after != before && serve(&["--watch"]) == after);
}

#[test]
fn a_source_may_be_a_pipe() {
    let folder = Folder::with("main.sg", format!("import part\n{}", printing("part.n()")));
    symlink("/dev/stdin", folder.path("part.sg")).unwrap();
    for n in ["1", "2"] {
        folder.segue_with_input(&["run", "/dev/stdin"], printing(n).as_bytes()).prints(&format!("{n}\n"));
        folder.segue_with_input(RUN, format!("pub fn n() -> Int {{ {n} }}").as_bytes()).prints(&format!("{n}\n"));
    }
}

#[test]
fn a_damaged_entry_is_ignored_and_replaced() {
    let folder = one();
    cold(&folder, RUN);
    let damages: [fn(&mut Vec<u8>); 3] = [
        Vec::clear,
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
        },
    ];
    for path in entries(&folder).into_keys() {
        for damage in damages {
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(&path, bytes).unwrap();
            assert_eq!(cold(&folder, RUN).exits(0).prints("1\n").stderr, "");
        }
    }
    warm(&folder, RUN).prints("1\n");
}

#[test]
fn an_entry_under_the_name_of_another_is_ignored() {
    let folder = one().and("two.sg", printing("2"));
    cold(&folder, RUN);
    let of_one = entries(&folder);
    cold(&folder, &["run", "two.sg"]);
    for of_two in entries(&folder).into_keys().filter(|path| !of_one.contains_key(path)) {
        for path in of_one.keys() {
            fs::copy(&of_two, path).unwrap();
        }
        cold(&folder, RUN).prints("1\n");
    }
}

#[test]
fn only_what_is_private_to_the_user_is_trusted() {
    let folder = one();
    Ran::of(folder.shell("umask 0", RUN), b"").prints("1\n");
    let mode = |path: &Path| fs::metadata(path).unwrap().mode() & 0o777;
    assert_eq!(mode(&folder.cache()), 0o700);
    for path in entries(&folder).into_keys() {
        assert_eq!(mode(&path), 0o600);
        set_mode(&path, 0o620);
        cold(&folder, RUN).prints("1\n");
        // Only root can give a file away.
        if chown(&path, Some(12345), None).is_ok() {
            cold(&folder, RUN).prints("1\n");
        }
        fs::rename(&path, folder.path("moved")).unwrap();
        symlink(folder.path("moved"), &path).unwrap();
        cold(&folder, RUN).prints("1\n");
    }

    let is_left_alone = || {
        let before = entries(&folder);
        before.keys().for_each(|path| set_age(path, 1000));
        folder.segue(RUN).exits(0).prints("1\n");
        let is_unread =
            |path: &PathBuf| path.metadata().unwrap().modified().unwrap().elapsed().unwrap().as_secs() > 900;
        entries(&folder) == before && before.keys().all(is_unread)
    };
    assert!(!is_left_alone());
    set_mode(&folder.cache(), 0o770);
    assert!(is_left_alone());
    set_mode(&folder.cache(), 0o700);
    assert!(chown(folder.cache(), Some(12345), None).is_err() || is_left_alone());
}

#[test]
fn the_least_recently_used_entries_go_when_there_are_too_many_or_too_much() {
    let folder = one().and("two.sg", printing("2")).and("three.sg", printing("3"));
    cold(&folder, RUN);
    entries(&folder).keys().for_each(|path| set_age(path, 5000));
    warm(&folder, RUN);
    let small = Vec::from_iter((1000..1600).map(|age| old_entry(&folder, age, 1)));
    cold(&folder, &["run", "two.sg"]);
    assert!(entries(&folder).len() == 512 && small[0].exists() && !small[599].exists());

    let large = [100, 200, 300].map(|age| old_entry(&folder, age, 100 << 20));
    let foreign = folder.cache().join("notes.txt");
    fs::write(&foreign, "").unwrap();
    set_age(&foreign, 5000);
    cold(&folder, &["run", "three.sg"]);
    assert_eq!(large.map(|path| path.exists()), [true, true, false]);
    assert!(foreign.exists());
    warm(&folder, RUN);
}

#[test]
fn runs_at_once_share_the_cache_while_it_is_emptied() {
    let folder = one();
    thread::scope(|scope| {
        let run = || (0..3).for_each(|_| assert_eq!(folder.segue(RUN).exits(0).prints("1\n").stderr, ""));
        let runs = [(); 6].map(|()| scope.spawn(run));
        while !runs.iter().all(|run| run.is_finished()) {
            let _ = fs::remove_dir_all(folder.cache());
            thread::sleep(Duration::from_millis(50));
        }
    });
    folder.segue(RUN).prints("1\n");
    assert_eq!(entries(&folder).len(), 2);
    warm(&folder, RUN).prints("1\n");
}

#[test]
fn no_cache_leaves_no_trace() {
    let folder = one().and("checks.sg", "test \"passes\" {}");
    folder.segue(&["run", "main.sg", "--no-cache"]).exits(0).prints("1\n");
    folder.segue(&["test", "checks.sg", "--no-cache"]).exits(0);
    Server::start(&folder, &[repository("examples/service.sg").to_str().unwrap(), "--no-cache"]);
    assert!(!folder.cache().exists());
}

#[test]
fn the_home_may_be_missing_or_refuse_writes() {
    let folder = one();
    let run_after = |set_up: &str| {
        let ran = Ran::of(folder.shell(&format!("unset XDG_CACHE_HOME; {set_up}"), RUN), b"");
        assert_eq!(ran.exits(0).prints("1\n").stderr, "");
    };
    run_after("unset HOME");
    run_after("export HOME=$PWD/missing");
    assert!(!folder.path("missing").exists());
    run_after("mkdir locked && chmod 500 locked && export HOME=$PWD/locked");
    set_mode(&folder.path("locked"), 0o700);
    // Permissions do not stop root, but these do.
    run_after("mkdir blocked && touch blocked/.cache && export HOME=$PWD/blocked");
    run_after("mkdir home && export HOME=$PWD/home && ulimit -f 0");
    run_after("export HOME=$PWD/home XDG_CACHE_HOME=relative");
    assert_eq!(fs::read_dir(folder.path("home/.cache/segue")).unwrap().count(), 2);
}
