//! `segue check`.

use std::process::ExitCode;

use crate::flags::Format;
use crate::input::Input;
use crate::outcome::{Outcome, print};
use crate::world::Wit;

/// Report a program's errors and warnings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue check main.sg
  segue check main.sg --format json
  segue check main.sg --deny-warnings
  segue check plugin.sg --wit wit")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Text goes to standard error, and JSON to standard output
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    wit: Wit,
}

pub fn run(args: Args) -> Outcome {
    let program = args.input.load_for(args.wit.world().as_ref())?;
    if args.format == Format::Text {
        return args.input.accepted(program).map(|_| ExitCode::SUCCESS);
    }
    let lines = program.diagnostics().iter().map(|diagnostic| diagnostic.to_json(program.sources()) + "\n");
    print(lines.collect::<String>())?;
    args.input.judge(&program).map(|()| ExitCode::SUCCESS)
}
