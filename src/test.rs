//! `segue test`.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::tools::doc::examples;
use segue_compiler::tools::{Language, decode};
use segue_compiler::{Entries, Options, Program};
use segue_wasm_runtime::{Error, ErrorKind, Limits, Module, Output, Value};

use crate::backtrace::explanation;
use crate::cache::CacheFlag;
use crate::files::{self, Disk};
use crate::flags::{self, Codegen};
use crate::grants::Grants;
use crate::input::{Input, Warnings, or_report, root_of};
use crate::outcome::{Outcome, Reported, print, tell};
use crate::package::{Finder, Locking, Project, nearby, root_above};
use crate::world::Wit;

/// Run the `test` blocks of files and the examples in their doc comments, each in a fresh instance
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue test
  segue test parser.sg --filter 'empty input'
  segue test --schedules 100
  segue test tests --lowering cps --timeout 5s")]
pub struct Args {
    /// Files, and folders to search for .sg files [default: the package, or else the present folder]
    #[arg(value_name = "PATH")]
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
    #[command(flatten)]
    locking: Locking,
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
    fn chooses(&self, name: &str) -> bool {
        self.filter.as_ref().is_none_or(|filter| name.contains(filter))
    }

    fn seeds(&self) -> Option<RangeInclusive<i64>> {
        self.seed.map(|seed| seed..=seed).or(self.schedules.map(|count| 0..=count - 1))
    }
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

impl Tally {
    /// Counts what does not compile as one failure.
    fn unless_refused(&mut self, what: std::fmt::Arguments, test: impl FnOnce(&mut Tally) -> Result<()>) -> Result<()> {
        match test(self) {
            Err(error) if error.is::<Reported>() => {
                self.failed += 1;
                print(format!("FAIL {what} does not compile\n"))
            }
            other => other,
        }
    }
}

pub fn run(mut args: Args) -> Outcome {
    if args.paths.is_empty() {
        args.paths.push(root_above(Path::new("")).map_or(".".into(), |root| nearby(&root)));
    }
    let mut options = args.codegen.embedded()?;
    options.entries = if args.seeds().is_some() { Entries::SimulatedTests } else { Entries::Tests };
    (options.check_heap, options.lines) = (args.check_heap, true);
    args.cache.open();
    let (mut tally, mut projects) = (Tally::default(), HashMap::new());
    for file in files::sources(&args.paths)? {
        let root = root_of(&file);
        if let Some(root) = root.clone().filter(|root| !projects.contains_key(root)) {
            let finder = Finder { is_absolute: file.is_absolute(), ..Finder::default() };
            projects.insert(root.clone(), Project::open(&root, finder, args.locking, &mut Disk)?);
        }
        let input = Input::new(file.clone(), root.map(|root| &projects[&root]), args.warnings);
        tally.unless_refused(format_args!("{}: it", file.display()), |tally| {
            test_file(&input, &args, &options, tally)
        })?;
    }
    print(format!("{} passed, {} failed\n", tally.passed, tally.failed))?;
    Ok(if tally.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn test_file(input: &Input, args: &Args, options: &Options, tally: &mut Tally) -> Result<()> {
    let (file, world, bytes) = (&input.file, args.wit.world(), files::read(&input.file)?);
    let load = |example| input.load_bytes(&bytes, &mut Disk, world.as_ref(), example);
    let text = decode(&bytes).ok().filter(|_| Language::of(file) != Some(Language::Frank)).unwrap_or_default();
    let (program, examples) = (load(None), examples(&text));
    // A search also finds modules that only make sense when imported, and those need not stand alone. In a package all can.
    let has_examples = !examples.is_empty() && (input.packages.is_some() || !program.has_errors());
    if !args.paths.contains(file) && !declares_tests(&program, file) && !has_examples {
        return Ok(());
    }
    test_program(&input.accepted(program)?, file, args, options, tally)?;
    for example in examples.iter().filter(|example| args.chooses(&example.name)) {
        let program = load(Some(example));
        // Outside a package, a comment may be older than the running of examples, and never have been meant to compile.
        if input.packages.is_none() && program.has_errors() {
            print(format!("skip {}: {} does not compile\n", file.display(), example.name))?;
            continue;
        }
        let test = |tally: &mut Tally| test_program(&input.accepted(program)?, file, args, options, tally);
        tally.unless_refused(format_args!("{}: {}", file.display(), example.name), test)?;
    }
    Ok(())
}

fn test_program(program: &Program, file: &Path, args: &Args, options: &Options, tally: &mut Tally) -> Result<()> {
    let chosen = Vec::from_iter(program.tests().into_iter().enumerate().filter(|(_, name)| args.chooses(name)));
    if chosen.is_empty() {
        return Ok(());
    }
    let artifact = or_report(program, program.build(options))?;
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
