//! `segue test`.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::{Entries, Options, Program};
use segue_wasm_runtime::{Error, ErrorKind, Limits, Module, Output, Value};

use crate::cache::CacheFlag;
use crate::files;
use crate::flags::{self, Codegen};
use crate::grants::Grants;
use crate::input::{Input, Warnings, or_report};
use crate::outcome::{Outcome, Reported, print, tell};
use crate::run::explanation;
use crate::world::Wit;

/// Run the `test` blocks of files, each in a fresh instance
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue test
  segue test parser.sg --filter 'empty input'
  segue test --schedules 100
  segue test tests --lowering cps --timeout 5s")]
pub struct Args {
    /// Files, and folders to search for .sg files
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose names contain this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Run each test that waits under this many seeds of `task.simulate`, from 0
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..))]
    schedules: Option<i64>,
    /// Run each test that waits under this one seed, to replay a failure
    #[arg(long, conflicts_with = "schedules", allow_negative_numbers = true)]
    seed: Option<i64>,
    #[command(flatten)]
    codegen: Codegen,
    #[command(flatten)]
    cache: CacheFlag,
    #[command(flatten)]
    warnings: Warnings,
    /// Fail a test that leaks memory or frees it twice
    #[arg(long)]
    check_heap: bool,
    /// Fail a test that takes longer than this, such as 2s or 250ms
    #[arg(long, value_name = "TIME", value_parser = flags::duration)]
    timeout: Option<Duration>,
    #[command(flatten)]
    grants: Grants,
    #[command(flatten)]
    wit: Wit,
}

impl Args {
    fn seeds(&self) -> Option<RangeInclusive<i64>> {
        self.seed.map(|seed| seed..=seed).or(self.schedules.map(|count| 0..=count - 1))
    }
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

pub fn run(args: Args) -> Outcome {
    let mut options = args.codegen.embedded()?;
    options.entries = if args.seeds().is_some() { Entries::SimulatedTests } else { Entries::Tests };
    options.check_heap = args.check_heap;
    args.cache.open();
    let mut tally = Tally::default();
    for file in files::sources(&args.paths)? {
        match test_file(&file, &args, &options, &mut tally) {
            Err(error) if error.is::<Reported>() => {
                tally.failed += 1;
                print(format!("FAIL {}: it does not compile\n", file.display()))?;
            }
            other => other?,
        }
    }
    print(format!("{} passed, {} failed\n", tally.passed, tally.failed))?;
    Ok(if tally.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn test_file(file: &Path, args: &Args, options: &Options, tally: &mut Tally) -> Result<()> {
    let input = Input { file: file.to_owned(), include: Vec::new(), warnings: args.warnings };
    let program = input.load_for(args.wit.world().as_ref())?;
    // A search also finds modules that only make sense when imported, and those need not stand alone.
    if !args.paths.iter().any(|named| named == file) && !declares_tests(&program, file) {
        return Ok(());
    }
    let program = input.accepted(program)?;
    let mut chosen: Vec<(usize, &str)> = program.tests().into_iter().enumerate().collect();
    chosen.retain(|(_, name)| args.filter.as_ref().is_none_or(|filter| name.contains(filter)));
    if chosen.is_empty() {
        return Ok(());
    }
    let artifact = or_report(&program, program.build(options))?;
    let mut limits = Limits::default();
    limits.timeout = args.timeout;
    let module = Module::load(&artifact.wasm, limits)?;
    for (index, name) in chosen {
        let export = format!("test-{index}");
        let failure = match args.seeds().filter(|_| artifact.takes_seed(&export)) {
            Some(mut seeds) => seeds.find_map(|seed| attempt(&module, &export, Some(seed), args).transpose()),
            None => attempt(&module, &export, None, args).transpose(),
        };
        match failure.transpose()? {
            None => {
                tally.passed += 1;
                print(format!("ok   {}: {name}\n", file.display()))?;
            }
            Some(details) => {
                tally.failed += 1;
                print(format!("FAIL {}: {name}\n{details}", file.display()))?;
            }
        }
    }
    Ok(())
}

/// Runs a test once, and gives what there is to say if it fails.
fn attempt(module: &Module, export: &str, seed: Option<i64>, args: &Args) -> Result<Option<String>> {
    let mut instance = module.instantiate(args.grants.host().stdin([]).capture())?;
    let outcome = instance.call(export, seed.map(Value::Int).as_slice()).and_then(|_| instance.check_heap());
    if outcome.is_ok() {
        String::from_utf8_lossy(&instance.take_output().stderr).lines().filter(|line| is_of_dbg(line)).for_each(tell);
    }
    let replay = seed.map(|seed| format!("     with seed {seed}: replay it with `--seed {seed}`\n"));
    Ok(outcome.err().map(|error| details(&instance.take_output(), &error) + &replay.unwrap_or_default()))
}

/// `dbg` writes one line, which starts as `[main.sg:3:9] `.
fn is_of_dbg(line: &str) -> bool {
    let place = line.strip_prefix('[').and_then(|rest| rest.split_once("] ")).map_or("", |(place, _)| place);
    place.to_ascii_lowercase().contains(".sg:")
}

/// A program with errors lists no tests, so its text has to tell.
fn declares_tests(program: &Program, file: &Path) -> bool {
    let opens_test =
        |line: &str| line.trim_start().strip_prefix("test").is_some_and(|rest| rest.trim().starts_with('"'));
    let mut own = program.sources().files.iter().filter(|(_, source)| Path::new(&source.path) == file);
    !program.tests().is_empty() || own.any(|(_, source)| source.text.lines().any(opens_test))
}

/// What a failed test printed and why it stopped, indented.
fn details(output: &Output, error: &Error) -> String {
    let mut parts = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned()).to_vec();
    if error.kind() != ErrorKind::Failed {
        parts.push(format!("error: {error}"));
    }
    parts.extend(explanation(error));
    parts.iter().flat_map(|part| part.lines()).map(|line| format!("     {line}\n")).collect()
}
