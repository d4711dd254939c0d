//! Every way to run a program, in this process: the reference machine, and each [`Build`].

mod build;

use std::io;
use std::time::Duration;

pub use build::Build;

use segue_compiler::reference::{self, Clock, Stop, Stream};
use segue_compiler::{Entries, Loader, Program};
use segue_wasm_runtime::{ErrorKind, Host, Limits, Module, STACK_SWITCHING};

/// As in the binary. The system's allocator would take a sixth of the tests' time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit status of a run-time error.
pub const FAILURE: u8 = 70;

/// How a run ended. A run-time error is the last thing in `stderr`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
    pub status: u8,
}

/// Every build that this platform can run.
pub fn builds() -> impl Iterator<Item = Build> {
    Build::all().filter(|build| STACK_SWITCHING || !build.may_switch())
}

/// A valid module of the program's `main`.
pub fn compile(program: &Program, build: Build) -> Result<Vec<u8>, String> {
    let artifact =
        program.build(&build.options(Entries::Main)).map_err(|error| error.render(program.sources(), false))?;
    let validity = wasmparser::Validator::new_with_features(build.features()).validate_all(&artifact.wasm);
    validity.map(|_| artifact.wasm).map_err(|error| format!("the module is not valid: {error}"))
}

/// A trap or a leak is an `Err`.
pub fn run(wasm: &[u8], input: &[u8]) -> Result<Outcome, String> {
    let mut limits = Limits::default();
    // Only so that a miscompiled loop fails its test, and does not hang it.
    limits.timeout = Some(Duration::from_secs(120));
    let instance = Module::load(wasm, limits).and_then(|module| module.instantiate(Host::new().stdin(input).capture()));
    let mut instance = instance.map_err(|error| error.to_string())?;
    let status = instance.run();
    let output = instance.take_output();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    match status {
        Ok(status) => Ok(Outcome { stdout, stderr, status }),
        Err(error) if error.kind() == ErrorKind::Failed => Ok(Outcome { stdout, stderr, status: FAILURE }),
        Err(error) => Err(format!("{error}\nafter printing:\n{stdout}")),
    }
}

/// Runs a program on the reference machine. If `max_steps` are too few, the inner `Err` has the output so far.
pub fn evaluate(program: &Program, input: &[u8], max_steps: Option<u64>) -> Result<Result<Outcome, Outcome>, String> {
    let mut world = World { input, outcome: Outcome::default(), time: Duration::ZERO };
    let options = reference::Options { max_steps, ..Default::default() };
    let end = program.evaluate(None, &mut world, options).map_err(|error| error.render(program.sources(), false))?;
    let mut outcome = world.outcome;
    match end {
        Ok(()) => {}
        Err(Stop::Exit(status)) => outcome.status = status as u8,
        Err(Stop::Failure { message, place }) => {
            let place = if place.is_empty() { place } else { format!("  at {place}\n") };
            outcome.stderr += &format!("error: {message}\n{place}");
            outcome.status = FAILURE;
        }
        Err(Stop::OutOfSteps) => return Ok(Err(outcome)),
        Err(Stop::Stuck(fault)) => return Err(format!("the reference machine is stuck: {fault}")),
    }
    Ok(Ok(outcome))
}

/// A program, or its errors as a user would see them.
pub fn load(path: &str, text: &str, modules: &[Source]) -> Result<Program, String> {
    let program = load_anyway(path, text, modules);
    if !program.has_errors() {
        return Ok(program);
    }
    let errors = program.diagnostics().iter().filter(|it| it.severity == segue_compiler::Severity::Error);
    Err(errors.map(|error| error.render(program.sources(), false) + "\n").collect())
}

pub fn load_anyway(path: &str, text: &str, modules: &[Source]) -> Program {
    Program::load(path, text.as_bytes(), &[], &mut Files(modules))
}

/// A module's path and text.
pub type Source = (String, String);

/// These modules, and then those on disk.
struct Files<'a>(&'a [Source]);

impl Loader for Files<'_> {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        self.0
            .iter()
            .find(|(name, _)| name == path)
            .map_or_else(|| std::fs::read(path), |(_, text)| Ok(text.clone().into()))
    }
}

struct World<'a> {
    input: &'a [u8],
    outcome: Outcome,
    /// Passes only by sleeping.
    time: Duration,
}

impl reference::Host for World<'_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        let text = if stream == Stream::Output { &mut self.outcome.stdout } else { &mut self.outcome.stderr };
        text.push_str(&String::from_utf8_lossy(bytes));
        Ok(())
    }

    fn time(&mut self, _: Clock) -> Duration {
        self.time
    }

    fn sleep(&mut self, time: Duration) {
        self.time += time;
    }

    fn read_line(&mut self) -> Result<Vec<u8>, Stop> {
        let line = self.input.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.input = &self.input[line.len()..];
        Ok(line.to_vec())
    }
}
