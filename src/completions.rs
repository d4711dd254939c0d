//! `segue completions`.

use std::process::ExitCode;

use clap::CommandFactory;

use crate::outcome::{Outcome, print};

/// Print a script that completes segue's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(segue completions bash)
  segue completions fish > ~/.config/fish/completions/segue.fish")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Command::command(), "segue", &mut script);
    print(script).map(|()| ExitCode::SUCCESS)
}
