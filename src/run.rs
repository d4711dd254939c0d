//! `segue run`.

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::{Entries, source_name};
use segue_wasm_runtime::{Error, ErrorKind, Limits, Module, stdio};

use crate::flags::{self, Codegen};
use crate::grants::Grants;
use crate::input::{Input, or_report};
use crate::outcome::{CANNOT_WRITE, Outcome, RUN_TIME_ERROR, print_error, stream_failure, tell, wrong_usage};

/// The most lines of a backtrace.
const BACKTRACE_LINES: usize = 12;

/// Compile a program and run it, or run a .wasm module
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue run hello.sg
  segue run tasks.sg --lowering bubble -- 1000
  segue run report.sg --dir data --env HOME --timeout 10s --max-memory 64M")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    codegen: Codegen,
    /// Fail if the run leaks memory or frees it twice
    #[arg(long)]
    check_heap: bool,
    #[command(flatten)]
    grants: Grants,
    /// Stop the program after this long, such as 2s or 250ms
    #[arg(long, value_name = "TIME", value_parser = flags::duration)]
    timeout: Option<Duration>,
    /// Limit the heap, and each stack, to this size, such as 64M
    #[arg(long, value_name = "SIZE", value_parser = flags::size)]
    max_memory: Option<usize>,
}

pub fn run(args: Args) -> Outcome {
    #[cfg(unix)]
    crate::signals::hold_output_safely();
    let mut limits = Limits::default();
    limits.timeout = args.timeout;
    limits.memory = args.max_memory;
    limits.stack = limits.stack.min(args.max_memory.unwrap_or(usize::MAX));
    let module = match args.input.compiled()? {
        Some(_) if args.check_heap => return wrong_usage("`--check-heap` needs a source file, not a module"),
        Some(wasm) => Module::load(&wasm, limits)?,
        None => Module::load(&compile(&args)?, limits)?,
    };
    let mut instance = module.instantiate(args.grants.host())?;
    match instance.run() {
        Ok(status) => match stdio::Stdout.flush() {
            Err(error) if !stdio::reader_has_gone(&error) => {
                print_error(stream_failure(CANNOT_WRITE, &error));
                Ok(ExitCode::from(RUN_TIME_ERROR))
            }
            _ => Ok(status.into()),
        },
        Err(error) if error.kind() == ErrorKind::Mismatch => Err(error.into()),
        Err(error) => {
            if error.kind() != ErrorKind::Failed {
                print_error(&error);
            }
            explanation(&error).iter().for_each(tell);
            Ok(ExitCode::from(RUN_TIME_ERROR))
        }
    }
}

fn compile(args: &Args) -> Result<Vec<u8>> {
    let mut options = args.codegen.embedded()?;
    options.entries = Entries::Main;
    options.check_heap = args.check_heap;
    let program = args.input.checked()?;
    Ok(or_report(&program, program.build(&options))?.wasm)
}

/// The lines that follow the message of a run-time error: where the program was, and what to try.
pub fn explanation(error: &Error) -> Vec<String> {
    let frames: Vec<&str> = error.backtrace().iter().filter_map(|name| source_name(name)).collect();
    let runs: Vec<&[&str]> = frames.chunk_by(|one, next| one == next).collect();
    let mut lines: Vec<String> = runs.iter().take(BACKTRACE_LINES).map(|run| frame_line(run)).collect();
    if runs.len() > BACKTRACE_LINES || error.backtrace().len() == Error::MAX_FRAMES {
        lines.push("  ... and more".to_owned());
    }
    let hint = match error.kind() {
        ErrorKind::StackOverflow => {
            "if the recursion is meant to be this deep, use `--lowering cps`, which keeps it on the heap"
        }
        ErrorKind::TooManyStacks => "use `--lowering bubble`, which has no such limit",
        _ => return lines,
    };
    lines.push(format!("hint: {hint}"));
    lines
}

fn frame_line(run: &[&str]) -> String {
    match run {
        [name] => format!("  in {name}"),
        _ => format!("  in {} ({} times)", run[0], run.len()),
    }
}
