//! `segue repl`: the prompt, its commands and its history.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Config, Editor};
use segue_compiler::reference::Stop;
use segue_compiler::tools::{Fault, Session, decode, is_unfinished, on_big_stack};
use segue_wasm_runtime::stdio;

use crate::eval::{Process, report_failure};
use crate::files::Disk;
use crate::grants::Grants;
use crate::input::report;
use crate::outcome::{CANNOT_READ, Outcome, print, print_error, tell};
use crate::package::{Finder, Locking, Project, real_path, root_above};

const HELP: &str = "\
Enter an expression, a statement or a declaration. An entry goes on while a bracket or a string is open, or a line ends in
an operator.
  :type EXPRESSION  show its type without running it
  :reset            forget every declaration and variable
  :help             show this
  :quit             leave, as Ctrl-D does
Ctrl-C drops the entry that is being typed or run.
";

/// Try expressions and declarations one at a time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue repl
  segue repl --dir data
  echo '1 + 2' | segue repl")]
pub struct Args {
    #[command(flatten)]
    grants: Grants,
    #[command(flatten)]
    locking: Locking,
}

pub fn run(args: Args) -> Outcome {
    let open = |root: PathBuf| Project::open(&root, Finder::default(), args.locking, &mut Disk);
    let project = root_above(Path::new("")).map(open).transpose()?;
    let packages = project.map(|project| project.packages.with_main(real_path(Path::new("(repl)"))));
    let mut host = Process::new(args.grants)?;
    let mut prompt = io::stdin().is_terminal().then(Prompt::open).transpose()?;
    let interrupt = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, interrupt.clone())?;
    let interrupt: &'static AtomicBool = Box::leak(Box::new(interrupt));

    let mut session = Session::new(packages.clone());
    while let Some(entry) = prompt.as_mut().map_or_else(read_piped, Prompt::read)? {
        interrupt.store(false, Ordering::Relaxed);
        let (command, rest) = entry.trim().split_once(char::is_whitespace).unwrap_or((entry.trim(), ""));
        let mut fault = None;
        match command {
            ":quit" | ":q" => break,
            ":help" | ":h" | ":?" => print(HELP)?,
            ":reset" => session = Session::new(packages.clone()),
            ":type" | ":t" => match on_big_stack(|| session.type_of(rest, &mut Disk)) {
                Ok(ty) => print(ty + "\n")?,
                Err(found) => fault = Some(found),
            },
            _ if command.starts_with(':') => print_error(format_args!("there is no command `{command}`: try `:help`")),
            _ => fault = on_big_stack(|| session.enter(&entry, &mut Disk, &mut host, interrupt)).err(),
        }
        match fault {
            None => {}
            Some(Fault::Refused(sources, errors)) => errors.iter().for_each(|error| report(&sources, error)),
            Some(Fault::Stopped(Stop::Exit(status))) => return Ok(ExitCode::from(status as u8)),
            Some(Fault::Stopped(Stop::Failure { message, place })) => report_failure(&message, &place),
            Some(Fault::Stopped(Stop::OutOfSteps)) => tell("interrupted"),
            Some(Fault::Stopped(stop)) => panic!("the reference machine stopped: {stop:?}"),
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// The next entry from a file or a pipe, which gets no prompt.
fn read_piped() -> Result<Option<String>> {
    let mut bytes = Vec::new();
    loop {
        let line = stdio::Stdin.read_line().context(CANNOT_READ)?;
        let ended = line.is_empty();
        bytes.extend(line);
        match decode(&bytes) {
            Ok(entry) if ended || !is_unfinished(&entry) => return Ok((!bytes.is_empty()).then_some(entry)),
            Ok(_) => {}
            Err(error) => {
                print_error(format_args!("the entry is {error}"));
                bytes.clear();
            }
        }
    }
}

struct Prompt {
    editor: Editor<WholeEntries, FileHistory>,
    /// Without it, or if it cannot be written, the history lasts for this session only.
    history: Option<PathBuf>,
}

impl Prompt {
    fn open() -> Result<Prompt> {
        let mut editor = Editor::with_config(Config::builder().auto_add_history(true).max_history_size(1000)?.build())?;
        editor.set_helper(Some(WholeEntries));
        let history = std::env::home_dir().map(|home| home.join(".segue_history"));
        let _ = history.as_ref().map(|path| editor.load_history(path));
        tell(format_args!("Segue {}. Enter :help for help, or Ctrl-D to leave.", env!("CARGO_PKG_VERSION")));
        Ok(Prompt { editor, history })
    }

    fn read(&mut self) -> Result<Option<String>> {
        let entry = match self.editor.readline("> ") {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => return Err(error).context("cannot read from the terminal"),
        };
        let _ = self.history.as_ref().map(|path| self.editor.append_history(path));
        Ok(Some(entry))
    }
}

/// Makes Enter start a new line for as long as the entry is unfinished.
struct WholeEntries;

impl Validator for WholeEntries {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_unfinished(context.input()) { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl rustyline::Helper for WholeEntries {}

impl rustyline::highlight::Highlighter for WholeEntries {}

impl rustyline::hint::Hinter for WholeEntries {
    type Hint = String;
}

impl rustyline::completion::Completer for WholeEntries {
    type Candidate = String;
}
