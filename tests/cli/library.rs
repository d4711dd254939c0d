//! The standard library, on every engine.

mod against_rust;
mod examples;
mod unicode;

use std::time::Duration;
use std::{env, fs, io};

use segue_compiler::reference::{self, Stop, Stream};
use segue_compiler::{Entries, Loader, Lowering, Options, Program};
use segue_wasm_runtime::{Host, Limits, Module, STACK_SWITCHING};

use crate::harness::{Folder, repository};

/// The stack that wasmtime gives a module unless it is told otherwise.
const DEFAULT_STACK: usize = 512 << 10;

struct NoImports;

impl Loader for NoImports {
    fn read(&mut self, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// A host that ignores output, and whose clocks move only when the program reads them or sleeps.
#[derive(Default)]
struct Quiet {
    elapsed: Duration,
    draws: u64,
}

impl reference::Host for Quiet {
    fn write(&mut self, _: Stream, _: &[u8]) -> Result<(), Stop> {
        Ok(())
    }

    fn time(&mut self, _: reference::Clock) -> Duration {
        self.elapsed += Duration::from_micros(100);
        Duration::from_secs(1_700_000_000) + self.elapsed
    }

    fn sleep(&mut self, time: Duration) {
        self.elapsed += time;
    }

    fn random_bits(&mut self) -> u64 {
        self.draws += 1;
        self.draws.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

fn evaluate(program: &Program, test: usize) -> Result<(), Stop> {
    let options = reference::Options { max_steps: Some(20_000_000), ..Default::default() };
    program.evaluate(Some(test), &mut Quiet::default(), options).unwrap()
}

fn load(path: &str) -> Program {
    load_text(path, &fs::read_to_string(repository(path)).unwrap())
}

fn load_text(path: &str, text: &str) -> Program {
    let program = Program::load(path, text.as_bytes(), &[], &mut NoImports);
    assert!(program.diagnostics().is_empty(), "{path}: {:#?}", program.diagnostics());
    program
}

fn compile(program: &Program, entries: Entries, lowering: Lowering, optimise: bool, check_heap: bool) -> Module {
    let mut options = Options::default();
    (options.entries, options.lowering, options.optimise, options.check_heap) =
        (entries, lowering, optimise, check_heap);
    let mut limits = Limits::default();
    limits.stack = DEFAULT_STACK;
    // Quadratic work on a million items would otherwise hang the suite.
    limits.timeout = Some(Duration::from_secs(120));
    Module::load(&program.build(&options).unwrap().wasm, limits).unwrap()
}

/// The program under every lowering, optimised and not, and then as users run it, each with a label.
fn every_build(program: &Program, unoptimised: &Program) -> impl Iterator<Item = (String, Module)> {
    let lowerings = [Lowering::Bubble, Lowering::Cps].into_iter().chain(STACK_SWITCHING.then_some(Lowering::Switch));
    let checked = lowerings.flat_map(|lowering| [(lowering, true, true), (lowering, false, true)]);
    let default = if STACK_SWITCHING { Lowering::Auto } else { Lowering::Bubble };
    checked.chain([(default, true, false)]).map(move |(lowering, optimise, check_heap)| {
        let label = format!("{lowering:?}, optimised: {optimise}, heap check: {check_heap}");
        (label, compile(if optimise { program } else { unoptimised }, Entries::Tests, lowering, optimise, check_heap))
    })
}

fn run_test(module: &Module, index: usize) -> Result<(), String> {
    let mut instance = module.instantiate(Host::new().capture()).unwrap();
    instance.call(&format!("test-{index}"), &[]).and_then(|_| instance.check_heap()).map_err(|error| error.to_string())
}

#[test]
fn test_blocks_pass_on_the_reference_machine() {
    for file in fs::read_dir(repository("tests/library")).unwrap() {
        let program = load(&format!("tests/library/{}", file.unwrap().file_name().display()));
        for (index, name) in program.tests().into_iter().enumerate() {
            assert_eq!(evaluate(&program, index), Ok(()), "{name}");
        }
    }
}

macro_rules! test_blocks_pass {
    ($($name:ident: $lowering:literal $($flag:literal)*;)*) => {$(
        #[test]
        fn $name() {
            if $lowering != "switch" || STACK_SWITCHING {
                let folder = repository("tests/library");
                let args = ["test", folder.to_str().unwrap(), "--lowering", $lowering, $($flag),*];
                let ran = Folder::new().segue(&args);
                let rest: Vec<&str> = ran.stdout.lines().filter(|line| !line.starts_with("ok")).collect();
                assert!(ran.status == Some(0) && ran.stdout.starts_with("ok"), "{}\n{}", rest.join("\n"), ran.stderr);
            }
        }
    )*};
}

test_blocks_pass! {
    test_blocks_pass_by_switching: "switch" "--check-heap";
    test_blocks_pass_by_switching_unoptimised: "switch" "--check-heap" "-O0";
    test_blocks_pass_by_bubbling: "bubble" "--check-heap";
    test_blocks_pass_by_bubbling_unoptimised: "bubble" "--check-heap" "-O0";
    test_blocks_pass_in_cps: "cps" "--check-heap";
    test_blocks_pass_in_cps_unoptimised: "cps" "--check-heap" "-O0";
    test_blocks_pass_as_users_run_them: "auto";
    test_blocks_pass_as_users_deploy_them: "bubble";
    test_blocks_pass_when_small: "bubble" "-Os";
}

#[test]
#[ignore = "takes minutes, so only `.ci/run` has it"]
fn a_million_items_fit_a_default_stack() {
    let text = include_str!("library/million.sg");
    // Unoptimised code is five times slower, and a fifth as many frames would still overflow.
    let (program, fewer) =
        (load_text("million.sg", text), load_text("million.sg", &text.replacen("1000000", "200000", 1)));
    for (label, module) in every_build(&program, &fewer) {
        for (index, name) in program.tests().into_iter().enumerate() {
            assert_eq!(run_test(&module, index), Ok(()), "{name} ({label})");
        }
    }
}

/// Each test of the file has a body of one line, and is named after the error that it must end with.
#[test]
fn misuse_is_an_error_at_the_call() {
    let path = "tests/cli/library/misuse.sg";
    let (program, source) = (load(path), fs::read_to_string(repository(path)).unwrap());
    let lines = source.lines().zip(2..).filter(|(line, _)| line.starts_with("test "));
    let modules: Vec<_> = every_build(&program, &program).collect();
    for (index, (name, (_, line))) in program.tests().into_iter().zip(lines).enumerate() {
        let stop = evaluate(&program, index);
        let Err(Stop::Failure { message, place }) = stop else { panic!("{name}: {stop:?}") };
        assert!(message == name && place.starts_with(&format!("{path}:{line}:")), "{name}: {message} at {place}");
        for (label, module) in &modules {
            let error = run_test(module, index).unwrap_err();
            assert!(error.contains(&message) && error.contains(&place), "{name} ({label}): {error}");
        }
    }
}

#[test]
fn the_unicode_tables_are_current() {
    let path = repository("compiler/library/internal/unicode_tables.sg");
    if env::var_os("UPDATE").is_some() {
        fs::write(&path, unicode::tables()).unwrap();
    }
    if char::UNICODE_VERSION == unicode::VERSION {
        assert!(fs::read_to_string(path).unwrap() == unicode::tables(), "run again with UPDATE=1");
    }
}

/// A branch is the only way to leave early.
#[test]
fn comparing_in_constant_time_does_not_branch_on_the_bytes() {
    let source = "import std/crypto\nexport fn same(left: Bytes, right: Bytes) -> Bool { crypto.constant_time_equal(left, right) }";
    let ir = Program::load("main.sg", source.as_bytes(), &[], &mut NoImports).ir(&Options::default()).unwrap();
    let (_, rest) = ir.split_once("proc crypto.constant_time_equal(").unwrap();
    let (body, _) = rest.split_once("\n}").unwrap();
    // One is on the lengths, and one on the index.
    assert_eq!(body.matches("  branch ").count() + body.matches("  switch ").count(), 2, "{body}");
}
