//! Runs the binary in a folder of its own.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// The words that run a program on each engine, optimised and not, with the heap check; and then as users run it.
pub fn engines() -> Vec<Vec<&'static str>> {
    let run = |lowering| vec!["run", "--check-heap", "--lowering", lowering];
    let compiled = lowerings().flat_map(|lowering| [run(lowering), [run(lowering), vec!["-O0"]].concat()]);
    [vec!["eval"]].into_iter().chain(compiled).chain([vec!["run"]]).collect()
}

/// The lowerings that this platform can run.
pub fn lowerings() -> impl Iterator<Item = &'static str> {
    segue_wasm_runtime::STACK_SWITCHING.then_some("switch").into_iter().chain(["bubble", "cps"])
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A temporary folder, in which commands run with a cache of their own.
pub struct Folder {
    files: TempDir,
    caches: TempDir,
}

impl Folder {
    pub fn new() -> Folder {
        Folder { files: TempDir::new().unwrap(), caches: TempDir::new().unwrap() }
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Folder {
        Folder::new().and(name, contents)
    }

    pub fn and(self, name: &str, contents: impl AsRef<[u8]>) -> Folder {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.files.path().join(name)
    }

    #[cfg(unix)]
    pub fn cache(&self) -> PathBuf {
        self.caches.path().join("segue")
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The binary, with its three streams piped.
    pub fn command(&self, args: &[&str]) -> Command {
        self.prepared(Command::new(env!("CARGO_BIN_EXE_segue")), args)
    }

    /// The same, once a shell has run `set_up` in its process.
    #[cfg(unix)]
    pub fn shell(&self, set_up: &str, args: &[&str]) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{set_up}; exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_segue")]);
        self.prepared(shell, args)
    }

    fn prepared(&self, mut command: Command, args: &[&str]) -> Command {
        command
            .args(args)
            .current_dir(&self.files)
            .env("XDG_CACHE_HOME", self.caches.path())
            .env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn segue(&self, args: &[&str]) -> Ran {
        self.segue_with_input(args, b"")
    }

    /// The same, in a folder within this one.
    pub fn segue_in(&self, folder: &str, args: &[&str]) -> Ran {
        let mut command = self.command(args);
        command.current_dir(self.path(folder));
        Ran::of(command, b"")
    }

    pub fn segue_with_input(&self, args: &[&str], input: &[u8]) -> Ran {
        Ran::of(self.command(args), input)
    }
}

#[derive(Debug)]
pub struct Ran {
    /// Absent if a signal ended the process.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(mut command: Command, input: &[u8]) -> Ran {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The program need not read it all.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(&self, status: i32) -> &Ran {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    /// Standard output is exactly this.
    #[track_caller]
    pub fn prints(&self, stdout: &str) -> &Ran {
        assert_eq!(self.stdout, stdout, "{self:#?}");
        self
    }

    /// Standard error has this in it.
    #[track_caller]
    pub fn says(&self, part: &str) -> &Ran {
        assert!(self.stderr.contains(part), "wanted {part:?} in {self:#?}");
        self
    }
}
