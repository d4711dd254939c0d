//! `segue bench`.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;
use segue_compiler::Entries;
use segue_wasm_runtime::{ErrorKind, Limits, Module, STACK_SWITCHING};
use serde::Serialize;

use crate::files;
use crate::flags::{Codegen, Format, Level, Lowering};
use crate::grants::Grants;
use crate::input::{Input, InputFlags, or_report};
use crate::outcome::{Outcome, RUN_TIME_ERROR, print, print_error};

/// Measure a program's compile time, run time, memory and size under each lowering
#[derive(clap::Args)]
#[command(
    after_help = "Compile time is from source to machine code. Each time is the least of the runs. Peak memory is \
what a run adds to the process, with its output, which is captured and not shown. It is measured on Linux.

Examples:
  segue bench tasks.sg -- 100000
  segue bench word_count.sg --stdin book.txt --lowering bubble --lowering cps --format json"
)]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// Measure only this lowering. May be repeated
    #[arg(long)]
    lowering: Vec<Lowering>,
    /// How to optimise [default: 1]
    #[arg(short = 'O', value_name = "LEVEL")]
    level: Option<Level>,
    /// How often to compile and run under each lowering
    #[arg(long, value_name = "COUNT", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Give each run this file as standard input, which is otherwise empty
    #[arg(long, value_name = "FILE")]
    stdin: Option<PathBuf>,
    /// How to print the figures
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    grants: Grants,
}

#[derive(Serialize)]
struct Figures {
    compile_seconds: f64,
    run_seconds: f64,
    peak_memory_bytes: Option<u64>,
    module_bytes: usize,
}

/// One line of JSON.
#[derive(Serialize)]
struct Line<'a> {
    lowering: &'a str,
    #[serde(flatten)]
    figures: Option<&'a Figures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'a String>,
}

/// Figures, or why the program failed. That spoils one lowering, while any other error ends the command.
type Measured = Result<Figures, String>;

pub fn run(args: Args) -> Outcome {
    let input = args.input.find()?;
    input.checked()?;
    let stdin = args.stdin.as_deref().map(files::read).transpose()?.unwrap_or_default();
    let mut lowerings = args.lowering.clone();
    if lowerings.is_empty() {
        lowerings.extend(Lowering::value_variants().iter().filter(|&&one| STACK_SWITCHING || one != Lowering::Switch));
    }
    let mut status = ExitCode::SUCCESS;
    for (index, lowering) in lowerings.into_iter().enumerate() {
        let name = lowering.to_possible_value().expect("no lowering is hidden").get_name().to_owned();
        let measured = best_of_runs(&args, &input, Codegen { lowering, level: args.level }, &stdin, &name)?;
        if args.format == Format::Json {
            let line = Line { lowering: &name, figures: measured.as_ref().ok(), error: measured.as_ref().err() };
            print(serde_json::to_string(&line)? + "\n")?;
        } else {
            if index == 0 {
                print(row("lowering", ["compile", "run", "peak memory", "module"].map(String::from)))?;
            }
            print(row(&name, measured.as_ref().map_or(["-"; 4].map(String::from), Figures::cells)))?;
        }
        if let Err(cause) = measured {
            print_error(format_args!("under `{name}`: {cause}"));
            status = ExitCode::from(RUN_TIME_ERROR);
        }
    }
    Ok(status)
}

fn best_of_runs(args: &Args, input: &Input, codegen: Codegen, stdin: &[u8], name: &str) -> Result<Measured> {
    let measure = |run: u32| {
        show_progress(&format!("{name}: run {run} of {}", args.runs));
        let measured = measure(args, input, codegen, stdin);
        show_progress("");
        measured
    };
    let mut best = measure(1)?;
    for run in 1..args.runs {
        let Ok(so_far) = best else { break };
        best = measure(run + 1)?.map(|next| so_far.merge(&next));
    }
    Ok(best)
}

fn measure(args: &Args, input: &Input, codegen: Codegen, stdin: &[u8]) -> Result<Measured> {
    let mut options = codegen.embedded()?;
    options.entries = Entries::Main;
    let compiling = Instant::now();
    let program = input.load()?;
    let wasm = or_report(&program, program.build(&options))?.wasm;
    let module = Module::load(&wasm, Limits::default())?;
    let compile_seconds = compiling.elapsed().as_secs_f64();

    let mut instance = module.instantiate(args.grants.host().stdin(stdin).capture())?;
    let resident = reset_peak_memory();
    let running = Instant::now();
    let ended = instance.run();
    let run_seconds = running.elapsed().as_secs_f64();
    let peak_memory_bytes = resident.zip(peak_memory()).map(|(before, peak)| peak.saturating_sub(before));

    let said = String::from_utf8_lossy(&instance.take_output().stderr).into_owned();
    Ok(match ended {
        Ok(0) => Ok(Figures { compile_seconds, run_seconds, peak_memory_bytes, module_bytes: wasm.len() }),
        Ok(status) => Err(format!("the program exited with {status}\n{said}").trim_end().to_owned()),
        Err(error) if error.kind() == ErrorKind::Mismatch => return Err(error.into()),
        Err(error) => Err(error.to_string()),
    })
}

/// Makes the process's peak start again from its present resident size, and gives that.
fn reset_peak_memory() -> Option<u64> {
    fs::write("/proc/self/clear_refs", "5").ok()?;
    peak_memory()
}

fn peak_memory() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

impl Figures {
    fn merge(self, other: &Figures) -> Figures {
        Figures {
            compile_seconds: self.compile_seconds.min(other.compile_seconds),
            run_seconds: self.run_seconds.min(other.run_seconds),
            peak_memory_bytes: self.peak_memory_bytes.max(other.peak_memory_bytes),
            ..self
        }
    }

    fn cells(&self) -> [String; 4] {
        let time = |seconds: f64| format!("{:.1} ms", seconds * 1e3);
        let memory =
            self.peak_memory_bytes.map_or("unknown".to_owned(), |bytes| format!("{:.1} MB", bytes as f64 / 1e6));
        [
            time(self.compile_seconds),
            time(self.run_seconds),
            memory,
            format!("{:.1} kB", self.module_bytes as f64 / 1e3),
        ]
    }
}

fn row(name: &str, [compile, run, memory, size]: [String; 4]) -> String {
    format!("{name:<8} {compile:>12} {run:>12} {memory:>12} {size:>12}\n")
}

/// Shows `text` on a terminal, where the next thing to be written will cover it.
fn show_progress(text: &str) {
    let mut stderr = io::stderr();
    if stderr.is_terminal() {
        let _ = write!(stderr, "{text:<40}\r");
    }
}
