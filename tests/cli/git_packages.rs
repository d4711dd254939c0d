//! Packages from real git repositories in local folders. Where there is no `git`, these tests do nothing.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::harness::{Folder, Ran};

/// The repositories `csv` and `table`, which depends on it, and the package `app`, which depends on that.
struct World(Folder);

const CSV: &str = "pub type Row { Row(n: Int) }\npub fn row() -> Row { Row(1) }\n";
const APP: &str = "import table\nfn main() with Console { println(table.first()) }\n";

impl World {
    fn new() -> Option<World> {
        Command::new("git").arg("--version").output().inspect_err(|_| eprintln!("skipped: there is no git")).ok()?;
        let world = World(Folder::new());
        for name in ["csv", "table"] {
            world.0.segue(&["new", name, "--lib"]).exits(0);
            world.git(name, &["init", "--quiet", "--initial-branch=main"]);
        }
        world.release("csv", CSV, "v1.0");
        world.0.segue_in("table", &["add", "csv", "--git", &world.url("csv"), "--tag", "v1.0"]).exits(0);
        world.release("table", "import csv\npub fn first() -> csv.Row { csv.row() }\n", "v1.0");
        world.0.segue(&["new", "app"]).exits(0);
        world.write("app/src/main.sg", APP);
        world.app(&["add", "table", "--git", "../table", "--tag", "v1.0"]).exits(0);
        Some(world)
    }

    fn url(&self, name: &str) -> String {
        url::Url::from_file_path(self.0.path(name)).unwrap().into()
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.0.path(name).parent().unwrap()).unwrap();
        fs::write(self.0.path(name), text).unwrap();
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.0.read(name)).unwrap()
    }

    fn git(&self, repository: &str, args: &[&str]) -> String {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.org"])
            .args(args)
            .current_dir(self.0.path(repository));
        git.env("GIT_CONFIG_GLOBAL", self.0.path("no config")).env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE");
        Ran::of(git, b"").exits(0).stdout.trim().to_owned()
    }

    /// Commits a new text of a library, and puts a tag on it.
    fn release(&self, name: &str, text: &str, tag: &str) {
        self.write(&format!("{name}/src/{name}.sg"), text);
        self.git(name, &["add", "--all"]);
        self.git(name, &["commit", "--quiet", "--allow-empty", "--message", tag]);
        self.git(name, &["tag", "--force", "--message", tag, tag]);
    }

    fn app(&self, args: &[&str]) -> Ran {
        self.0.segue_in("app", args)
    }

    fn store(&self) -> Vec<PathBuf> {
        fs::read_dir(self.0.cache().join("packages")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    fn cached_csv(&self) -> PathBuf {
        self.store().into_iter().find(|entry| entry.file_name().unwrap().to_string_lossy().starts_with("csv_")).unwrap()
    }

    fn empty_cache(&self) {
        fs::remove_dir_all(self.0.cache()).unwrap();
    }

    fn offline(&self, test: impl FnOnce()) {
        let rename = |from: &str, to: &str| {
            for name in ["csv", "table"] {
                fs::rename(self.0.path(&format!("{name}{from}")), self.0.path(&format!("{name}{to}"))).unwrap();
            }
        };
        rename("", " away");
        test();
        rename(" away", "");
    }
}

#[test]
fn what_is_pinned_builds_offline_and_the_same_with_any_cache() {
    let Some(world) = World::new() else { return };
    let lock = world.text("app/segue.lock");
    assert!(lock.contains("\nformat = 1\n") && lock.contains(&world.git("csv", &["rev-parse", "HEAD"])), "{lock}");
    world.offline(|| {
        let mut without_git = world.0.command(&["run", "app", "--locked"]);
        without_git.env("PATH", "");
        assert_eq!(Ran::of(without_git, b"").exits(0).prints("Row(n: 1)\n").stderr, "");
    });
    world.app(&["build", "--source-map"]).exits(0);
    let first = world.0.read("app/app.wasm");
    let mut elsewhere = world.0.command(&["build", "--source-map", "--locked"]);
    // As in a hook of the user's own repository.
    elsewhere.current_dir(world.0.path("app")).env("XDG_CACHE_HOME", world.0.path("other cache"));
    elsewhere.env("GIT_DIR", world.0.path("table/.git")).env("GIT_OBJECT_DIRECTORY", world.0.path("absent"));
    Ran::of(elsewhere, b"").exits(0).says("Fetching csv");
    assert!(world.0.read("app/app.wasm") == first && world.text("app/segue.lock") == lock);

    world.empty_cache();
    world.offline(|| {
        _ = world.app(&["run"]).exits(1).says("cannot fetch `table`").says("git says").says("segue.toml:7:17")
    });
    assert_eq!(world.text("app/segue.lock"), lock);
}

#[test]
fn a_moved_tag_changes_nothing_until_an_update() {
    let Some(world) = World::new() else { return };
    let lock = world.text("app/segue.lock");
    world.release("csv", &CSV.replace("Row(1)", "Row(2)"), "v1.0");
    world.app(&["run"]).exits(0).prints("Row(n: 1)\n");
    world.empty_cache();
    world.app(&["run", "--locked"]).exits(0).prints("Row(n: 1)\n");
    // An old server gives out no commit but those of its tags and branches.
    world.empty_cache();
    let mut by_old_protocol = world.0.command(&["run", "app", "--locked"]);
    by_old_protocol.env("GIT_CONFIG_PARAMETERS", "'protocol.version=0'");
    Ran::of(by_old_protocol, b"").exits(0).prints("Row(n: 1)\n");
    world.app(&["update", "table"]).exits(0).says("up to date");
    assert_eq!(world.text("app/segue.lock"), lock);
    world.app(&["update", "csv"]).exits(0).says("which was");
    world.app(&["run", "--locked"]).exits(0).prints("Row(n: 2)\n");

    // The pinned commit is now taken out of the history.
    world.git("csv", &["reset", "--quiet", "--hard", "HEAD~"]);
    world.release("csv", &CSV.replace("Row(1)", "Row(3)"), "v1.0");
    world.git("csv", &["reflog", "expire", "--expire=now", "--all"]);
    world.git("csv", &["gc", "--quiet", "--prune=now"]);
    world.empty_cache();
    world.app(&["run"]).exits(1).says("has no commit").says("`segue update csv`").says("table@v1.0/segue.toml:7:");
    world.app(&["update"]).exits(0);
    world.app(&["run"]).exits(0).prints("Row(n: 3)\n");
}

#[test]
fn a_damaged_cache_is_never_used() {
    let Some(world) = World::new() else { return };
    let entry = world.cached_csv();
    let damages: [&dyn Fn(); 5] = [
        &|| fs::write(entry.join("src/csv.sg"), CSV.replace("Row(1)", "Row(9)")).unwrap(),
        &|| fs::remove_file(entry.join("segue.toml")).unwrap(),
        &|| fs::write(entry.join("src/extra.sg"), "").unwrap(),
        &|| std::os::unix::fs::symlink("csv.sg", entry.join("src/link.sg")).unwrap(),
        &|| fs::remove_dir_all(&entry).and_then(|()| fs::write(&entry, "a file")).unwrap(),
    ];
    world.app(&["run"]).exits(0);
    for damage in damages {
        damage();
        world.offline(|| _ = world.app(&["run"]).exits(1).prints("").says("damaged").says("cannot fetch `csv`"));
        world.app(&["run", "--locked"]).exits(0).prints("Row(n: 1)\n").says("damaged");
    }
}

#[test]
fn the_lock_file_is_held_to() {
    let Some(world) = World::new() else { return };
    let (lock, manifest) = (world.text("app/segue.lock"), world.text("app/segue.toml"));
    let at = lock.find("sha256:").unwrap() + "sha256:".len();
    let forged = format!("{}{}{}", &lock[..at], "0".repeat(64), &lock[at + 64..]);
    for (text, message) in [
        (forged, "the content of `table` is not what segue.lock says"),
        (lock.replacen("commit = \"", "commit = \"--", 1), "segue.lock:8:10"),
        (lock.replace("format = 1", "format = 2"), "needs a newer Segue"),
        (format!("<<<<<<< ours\n{lock}"), "segue.lock:1:"),
    ] {
        world.write("app/segue.lock", &text);
        world.app(&["run"]).exits(1).prints("").says(message);
        assert_eq!(world.text("app/segue.lock"), text);
    }
    let saved = format!("\u{feff}{}", lock.replace('\n', "\r\n"));
    world.write("app/segue.lock", &saved);
    world.app(&["check", "--locked"]).exits(0);

    world.write("app/segue.toml", &manifest.replace("tag = \"v1.0\"", "branch = \"main\""));
    world.app(&["check", "--locked"]).exits(1).says("has no pin for this `table`");
    world.write("app/segue.toml", manifest.split("table =").next().unwrap());
    world.app(&["test", "--locked"]).exits(1).says("`--locked` refuses");
    assert_eq!(world.text("app/segue.lock"), saved);
    world.app(&["test"]).exits(0);
    assert!(!world.text("app/segue.lock").contains("table"));
}

#[test]
fn two_versions_are_two_packages_and_one_commit_is_one() {
    let Some(world) = World::new() else { return };
    world.release("csv", &CSV.replace("Row(1)", "Row(2)"), "v2.0");
    world.write(
        "app/src/main.sg",
        "import csv\nimport table\nfn main() with Console { println(csv.row() == table.first()) }",
    );
    world.app(&["add", "csv", "--git", "../csv", "--rev", &world.git("csv", &["rev-parse", "HEAD~"])[..8]]).exits(0);
    world.app(&["run"]).exits(0).prints("true\n");
    world.write("app/segue.toml", &world.text("app/segue.toml").replace("\" }\n", "\" } # kept\n"));
    world.app(&["update", "csv", "--tag", "v2.0"]).exits(0);
    assert!(world.text("app/segue.toml").ends_with("csv = { git = \"../csv\", tag = \"v2.0\" } # kept\n"));
    world.app(&["check"]).exits(1).says("`csv@v2.0.Row`").says("`csv@v1.0.Row`");
    let both = "import csv\nimport table\nexport fn new() -> csv.Row { csv.row() }
fn main() with Console { println((csv.row(), table.first())) }";
    world.write("app/src/main.sg", both);
    for engine in crate::harness::engines() {
        world.app(&engine).exits(0).prints("(Row(n: 2), Row(n: 1))\n");
    }
    world.app(&["doc"]).exits(0);
    assert!(world.text("app/target/doc/index.html").contains(">csv@v1.0</h2>"));
}

#[test]
fn a_reference_that_is_not_there_is_named_and_is_never_an_option() {
    let Some(world) = World::new() else { return };
    let (manifest, marker) = (world.text("app/segue.toml"), world.0.path("marker"));
    let option = format!("--tag=--upload-pack=touch {}", marker.display());
    for (flag, message) in [
        ("--tag=v1.1", "its tags are `v1.0`"),
        ("--tag=main", "that is a branch"),
        ("--branch=v1.0", "that is a tag"),
        ("--rev=0123456", "has no commit 0123456"),
        ("--tag=../../up", "has no tag"),
        (&option, "has no tag"),
    ] {
        world.app(&["add", "csv", "--git", "../csv", flag]).exits(1).says(message).says("segue.toml:8:");
    }
    assert!(world.text("app/segue.toml") == manifest && !marker.exists());
    world.app(&["add", "csv", "--git", "../csv"]).exits(0).says("default branch");
}

#[test]
fn a_fetched_package_stays_in_its_repository() {
    let Some(world) = World::new() else { return };
    world.write("secret.sg", "pub const secret = 1");
    world.write("table/inner/segue.toml", "[package]\nname = \"inner\"");
    world.write("table/inner/src/inner.sg", "pub const n = 7\r\n");
    world.write("table/.gitattributes", "*.sg export-ignore\n");
    std::os::unix::fs::symlink(world.0.path("secret.sg"), world.0.path("table/src/link.sg")).unwrap();
    let attempt = |source: &str, text: &str| {
        world
            .write("table/segue.toml", &format!("[package]\nname = \"table\"\n[dependencies]\ninner = {{ {source} }}"));
        world.release("table", text, "v1.0");
        let updated = world.app(&["update"]);
        if updated.status == Some(0) { world.app(&["run"]) } else { updated }
    };
    attempt("path = \"./inner\"", "import inner\npub fn first() -> Int { inner.n }").exits(0).prints("7\n");
    attempt("path = \"inner\"", "import link").exits(1).says("there is no file table@v1.0/src/link.sg");
    let absolute = format!("path = {:?}", world.0.path("csv"));
    for source in ["path = \"../csv\"", "path = \"inner/../..\"", "git = \"../csv\"", &absolute] {
        attempt(source, "").exits(1).says("leads out of the repository").says("table@v1.0/segue.toml:4:");
    }
    attempt(&format!("git = {:?}, tag = \"v1.0\"", world.url("table")), "").exits(1).says("table -> table");
}

#[test]
fn fetches_that_overlap_or_are_killed_do_no_harm() {
    let Some(world) = World::new() else { return };
    world.empty_cache();
    // This `git` ends the command that runs it, once the objects are there.
    let real = std::env::var("PATH").unwrap();
    world.write(
        "bin/git",
        &format!("#!/bin/sh\ncase \"$*\" in *cat-file*) kill -9 $PPID;; esac\nPATH='{real}' exec git \"$@\"\n"),
    );
    let mut killed = world.0.shell("chmod +x bin/git; PATH=$PWD/bin:$PATH", &["check", "app"]);
    assert_eq!(killed.output().unwrap().status.code(), None);
    let is_draft = |path: &PathBuf| path.to_string_lossy().contains(".draft");
    assert!(world.store().iter().any(is_draft));

    let runs = Vec::from_iter((0..4).map(|_| world.0.command(&["eval", "app"]).spawn().unwrap()));
    let outputs = Vec::from_iter(runs.into_iter().map(|run| run.wait_with_output().unwrap()));
    assert!(outputs.iter().all(|output| output.stdout == b"Row(n: 1)\n"), "{outputs:?}");
    let fetches = outputs.iter().map(|output| String::from_utf8_lossy(&output.stderr).matches("Fetching").count());
    assert_eq!(fetches.sum::<usize>(), 2);
    assert!(!world.store().iter().any(is_draft));
}
