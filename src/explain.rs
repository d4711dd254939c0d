//! `segue explain`.

use std::process::ExitCode;

use crate::flags::Codegen;
use crate::input::{InputFlags, or_report};
use crate::outcome::{Outcome, print};

/// Say how each handler's clauses are compiled, and why
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue explain main.sg
  segue explain main.sg --lowering bubble")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    codegen: Codegen,
}

pub fn run(args: Args) -> Outcome {
    let program = args.input.find()?.checked()?;
    let mut options = args.codegen.portable();
    // `auto` means what it does for `segue run`.
    options.lowering = args.codegen.lowering.resolve(segue_wasm_runtime::STACK_SWITCHING);
    options.symmetric = true;
    print(or_report(&program, program.explain(&options))?)?;
    Ok(ExitCode::SUCCESS)
}
