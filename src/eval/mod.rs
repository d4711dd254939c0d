//! `segue eval`.

mod folders;
mod process;

use std::process::ExitCode;

pub use process::Process;
use segue_compiler::reference::{self, Stop};

use crate::grants::Grants;
use crate::input::{InputFlags, or_report};
use crate::outcome::{Outcome, RUN_TIME_ERROR, print_error};

/// Run a program on the reference machine, which defines what programs mean
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue eval hello.sg
  segue eval queens.sg --trace -- 4")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// Show each handler entry, operation and resumption on standard error
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    grants: Grants,
}

pub fn run(args: Args) -> Outcome {
    let program = args.input.find()?.checked()?;
    let mut host = Process::new(args.grants)?;
    let options = reference::Options { trace: args.trace, ..reference::Options::default() };
    match or_report(&program, program.evaluate(None, &mut host, options))? {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(Stop::Exit(status)) => Ok(ExitCode::from(status as u8)),
        Err(Stop::Failure { message, place }) => {
            report_failure(&message, &place);
            Ok(ExitCode::from(RUN_TIME_ERROR))
        }
        Err(stop) => panic!("the reference machine stopped: {stop:?}"),
    }
}

pub fn report_failure(message: &str, place: &str) {
    print_error(format_args!("{message}{}{place}", if place.is_empty() { "" } else { "\n  at " }));
}
