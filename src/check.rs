//! `segue check`.

use std::process::ExitCode;

use segue_compiler::tools::package::Faults;
use segue_compiler::{Diagnostic, Sources};

use crate::flags::Format;
use crate::input::InputFlags;
use crate::outcome::{Outcome, Reported, print};
use crate::world::{ComponentFlags, Wit};

/// Report a program's errors and warnings
#[derive(clap::Args)]
#[command(after_help = "With no FILE, in a package that has no src/main.sg, it checks every module.

Examples:
  segue check main.sg
  segue check main.sg --format json
  segue check main.sg --deny-warnings
  segue check plugin.sg --wit wit")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// Text goes to standard error, and JSON to standard output
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    wit: Wit,
}

pub fn run(args: Args) -> Outcome {
    let input = match args.input.find_or_library() {
        Err(error) if args.format == Format::Json => {
            let Some(Faults { sources, errors }) = error.downcast_ref() else { return Err(error) };
            print(json(sources, errors))?;
            return Err(Reported.into());
        }
        other => other?,
    };
    let component = ComponentFlags::of(args.wit).or(&input.build);
    let program = input.load_for(component.wit.wit.is_some().then(|| component.world()).as_ref())?;
    if args.format == Format::Text {
        return input.accepted(program).map(|_| ExitCode::SUCCESS);
    }
    print(json(program.sources(), program.diagnostics()))?;
    input.judge(&program).map(|()| ExitCode::SUCCESS)
}

fn json(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.to_json(sources) + "\n").collect()
}
