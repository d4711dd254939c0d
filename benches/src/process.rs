//! Runs one process, times it from outside, and checks what it printed.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

use crate::failure::Failure;

#[derive(Clone, Copy)]
pub struct Usage {
    /// From start to exit, on the wall clock.
    pub seconds: f64,
    /// The peak resident set, in millions of bytes.
    pub megabytes: f64,
}

enum Expected {
    Anything,
    Text(String),
    SameAs(PathBuf),
}

#[must_use]
pub struct Job {
    program: PathBuf,
    args: Vec<OsString>,
    variables: Vec<(&'static str, OsString)>,
    folder: PathBuf,
    input: Option<PathBuf>,
    expected: Expected,
}

impl Job {
    /// A process that runs in `folder`, and leaves its output there.
    pub fn new(program: impl Into<PathBuf>, folder: &Path) -> Job {
        let (program, folder) = (program.into(), folder.to_owned());
        Job { program, args: Vec::new(), variables: Vec::new(), folder, input: None, expected: Expected::Anything }
    }

    pub fn arg(mut self, arg: impl AsRef<OsStr>) -> Job {
        self.args.push(arg.as_ref().to_owned());
        self
    }

    pub fn variable(mut self, name: &'static str, value: impl Into<OsString>) -> Job {
        self.variables.push((name, value.into()));
        self
    }

    pub fn reads(self, input: &Path) -> Job {
        Job { input: Some(input.to_owned()), ..self }
    }

    /// Its output must be this, but for the last line end.
    pub fn prints(self, text: impl ToString) -> Job {
        Job { expected: Expected::Text(text.to_string()), ..self }
    }

    pub fn prints_file(self, path: &Path) -> Job {
        Job { expected: Expected::SameAs(path.to_owned()), ..self }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.args).envs(self.variables.iter().cloned()).current_dir(&self.folder);
        command
    }

    pub fn measure(&self) -> Result<Usage> {
        let (usage, ending) = self.attempt()?;
        ending.with_context(|| format!("`{}` failed", self.name()))?;
        Ok(usage)
    }

    pub fn output(&self) -> Result<String> {
        self.measure()?;
        self.printed()
    }

    /// What it used, whether or not it ended well. A wrong output is still an error.
    pub fn attempt(&self) -> Result<(Usage, Result<(), Failure>)> {
        let name = self.name();
        progress(&name);
        let attempt = self.run().with_context(|| format!("`{name}` failed"));
        progress("");
        attempt
    }

    fn run(&self) -> Result<(Usage, Result<(), Failure>)> {
        let mut command = self.command();
        command.stdout(File::create(self.folder.join("stdout"))?).stderr(File::create(self.folder.join("stderr"))?);
        command.stdin(self.input.as_ref().map(File::open).transpose()?.map_or_else(Stdio::null, Stdio::from));
        let start = Instant::now();
        let ended = command.spawn()?.wait4()?;
        let usage = Usage { seconds: start.elapsed().as_secs_f64(), megabytes: ended.rusage.maxrss as f64 / 1e6 };
        Ok((usage, self.judge(ended.status)?))
    }

    fn printed(&self) -> Result<String> {
        Ok(fs::read_to_string(self.folder.join("stdout"))?)
    }

    fn judge(&self, status: ExitStatus) -> Result<Result<(), Failure>> {
        if !status.success() {
            let errors = fs::read_to_string(self.folder.join("stderr"))?;
            // Before a crash, an engine's messages are of anything but its cause.
            let said =
                if status.code().is_some() { format!("{errors}{status}") } else { format!("{status}\n{errors}") };
            return Ok(Err(Failure(format!("{said}\n{:.2000}", self.printed()?))));
        }
        match &self.expected {
            Expected::Anything => {}
            Expected::Text(text) => {
                let printed = self.printed()?;
                ensure!(printed.trim_end() == text, "it printed {printed:?}, not {text:?}");
            }
            Expected::SameAs(path) => {
                ensure!(same(&self.folder.join("stdout"), path)?, "its output differs from {}", path.display());
            }
        }
        Ok(Ok(()))
    }

    pub fn name(&self) -> String {
        let words = [self.program.as_os_str()].into_iter().chain(self.args.iter().map(OsString::as_os_str));
        let short = words.map(|word| Path::new(word).file_name().unwrap_or(word).to_string_lossy());
        short.collect::<Vec<_>>().join(" ")
    }
}

/// Compares a piece at a time. This process must stay small, because a child's peak starts from its parent's.
fn same(one: &Path, other: &Path) -> io::Result<bool> {
    let (mut one, mut other) = (BufReader::new(File::open(one)?), BufReader::new(File::open(other)?));
    loop {
        let (left, right) = (one.fill_buf()?, other.fill_buf()?);
        let size = left.len().min(right.len());
        if size == 0 || left[..size] != right[..size] {
            return Ok(left.is_empty() && right.is_empty());
        }
        one.consume(size);
        other.consume(size);
    }
}

/// Replaces the last line of the terminal.
pub fn progress(text: &str) {
    if io::stderr().is_terminal() {
        eprint!("\r\x1b[K{text:.79}");
    }
}

/// The first line that a command prints, if it is installed.
pub fn ask(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).lines().next()?.trim().to_owned())
}

/// A server, which is stopped when this is dropped.
pub struct Server(pub Child);

impl Server {
    /// The resident set now.
    pub fn megabytes(&self) -> Option<f64> {
        let kibibytes: f64 = ask("ps", &["-o", "rss=", "-p", &self.0.id().to_string()])?.parse().ok()?;
        Some(kibibytes * 1024.0 / 1e6)
    }

    /// The peak resident set so far, where the system tells it.
    pub fn peak_megabytes(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let kibibytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes * 1024.0 / 1e6)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
