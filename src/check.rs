//! `segue check`.

use std::process::ExitCode;

use crate::flags::Format;
use crate::input::Input;
use crate::outcome::{Outcome, print};

/// Report a program's errors and warnings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue check main.sg
  segue check main.sg --format json")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Text goes to standard error, and JSON to standard output
    #[arg(long, default_value = "text")]
    format: Format,
}

pub fn run(args: Args) -> Outcome {
    if args.format == Format::Text {
        return args.input.checked().map(|_| ExitCode::SUCCESS);
    }
    let program = args.input.load()?;
    let lines = program.diagnostics().iter().map(|diagnostic| diagnostic.to_json(program.sources()) + "\n");
    print(lines.collect::<String>())?;
    Ok(if program.has_errors() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
