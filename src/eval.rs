//! `segue eval`.

use std::io::{self, BufRead, Write};
use std::process::ExitCode;

use segue_compiler::reference::{self, Errno, Stop, Stream};

use crate::input::{Input, or_report};
use crate::outcome::{Outcome, RUN_TIME_ERROR, print_error};

/// WASI's error numbers.
const IO_ERROR: Errno = 29;
const BROKEN_PIPE: Errno = 64;

/// Run a program on the reference machine, which defines what programs mean
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue eval hello.sg
  segue eval queens.sg --trace -- 4")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Show each handler entry, operation and resumption on standard error
    #[arg(long)]
    trace: bool,
    /// The program's own arguments
    #[arg(last = true)]
    args: Vec<String>,
}

pub fn run(args: Args) -> Outcome {
    let program = args.input.checked()?;
    let mut host = Terminal { args: args.args };
    let options = reference::Options { trace: args.trace, ..reference::Options::default() };
    match or_report(&program, program.evaluate(None, &mut host, options))? {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(Stop::Exit(status)) => Ok(ExitCode::from(status as u8)),
        Err(Stop::Failure { message, place }) => {
            print_error(if place.is_empty() { message } else { format!("{message}\n  at {place}") });
            Ok(ExitCode::from(RUN_TIME_ERROR))
        }
        Err(stop) => panic!("the reference machine stopped: {stop:?}"),
    }
}

/// The standard streams of this process.
struct Terminal {
    args: Vec<String>,
}

impl reference::Host for Terminal {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Errno> {
        let written = match stream {
            Stream::Output => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Stream::Error => io::stderr().write_all(bytes),
        };
        written.map_err(|error| if error.kind() == io::ErrorKind::BrokenPipe { BROKEN_PIPE } else { IO_ERROR })
    }

    fn read_line(&mut self) -> Vec<u8> {
        let mut line = Vec::new();
        // Input that cannot be read has ended.
        let _ = io::stdin().lock().read_until(b'\n', &mut line);
        line
    }

    fn arguments(&mut self) -> Vec<String> {
        self.args.clone()
    }
}
