//! `segue test`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::{Entries, Options, Program};
use segue_wasm_runtime::{Error, ErrorKind, Limits, Module, Output};

use crate::files;
use crate::flags::{self, Codegen};
use crate::grants::Grants;
use crate::input::{Input, or_report, without_errors};
use crate::outcome::{Outcome, Reported, print};
use crate::run::explanation;

/// Run the `test` blocks of files, each in a fresh instance
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue test
  segue test parser.sg --filter 'empty input'
  segue test tests --lowering cps --timeout 5s")]
pub struct Args {
    /// Files, and folders to search for .sg files
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose names contain this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    #[command(flatten)]
    codegen: Codegen,
    /// Fail a test that leaks memory or frees it twice
    #[arg(long)]
    check_heap: bool,
    /// Fail a test that takes longer than this, such as 2s or 250ms
    #[arg(long, value_name = "TIME", value_parser = flags::duration)]
    timeout: Option<Duration>,
    #[command(flatten)]
    grants: Grants,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

pub fn run(args: Args) -> Outcome {
    let mut options = args.codegen.embedded()?;
    options.entries = Entries::Tests;
    options.check_heap = args.check_heap;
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
    let program = Input { file: file.to_owned(), include: Vec::new() }.load()?;
    // A search also finds modules that only make sense when imported, and those need not stand alone.
    if !args.paths.iter().any(|named| named == file) && !declares_tests(&program, file) {
        return Ok(());
    }
    let program = without_errors(program)?;
    let mut chosen: Vec<(usize, &str)> = program.tests().into_iter().enumerate().collect();
    chosen.retain(|(_, name)| args.filter.as_ref().is_none_or(|filter| name.contains(filter)));
    if chosen.is_empty() {
        return Ok(());
    }
    let wasm = or_report(&program, program.build(options))?.wasm;
    let mut limits = Limits::default();
    limits.timeout = args.timeout;
    let module = Module::load(&wasm, limits).expect("the compiler makes valid modules");
    for (index, name) in chosen {
        let mut instance = module.instantiate(args.grants.host().stdin([]).capture())?;
        match instance.call(&format!("test-{index}"), &[]).and_then(|_| instance.check_heap()) {
            Ok(()) => {
                tally.passed += 1;
                print(format!("ok   {}: {name}\n", file.display()))?;
            }
            Err(error) => {
                tally.failed += 1;
                print(format!("FAIL {}: {name}\n{}", file.display(), details(&instance.take_output(), &error)))?;
            }
        }
    }
    Ok(())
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
