//! What the fuzz targets share.

#[path = "../../tests/engines/build.rs"]
mod build;
#[path = "../../tests/differential/light/interpreter.rs"]
mod interpreter;
mod mutate;
#[path = "../../tests/differential/light/world.rs"]
mod world;

use std::io;

use build::Build;
pub use mutate::mutate;
use segue_compiler::reference::{self, Errno, FileRequest, Stop, Stream};
use segue_compiler::{Entries, Loader, Program};

/// Enough for a test program to get well under way, and few enough that a loop without end costs little.
const MAX_STEPS: u64 = 20_000;
/// The exit status of a run-time error.
const FAILURE: i32 = 70;

/// Panics unless the program is refused with messages that can be shown, or else compiles to valid Wasm that does what
/// the reference machine does. The verifiers run after every pass, since cargo-fuzz turns on debug assertions.
pub fn compile(path: &str, bytes: &[u8]) {
    let program = load(path, bytes);
    for diagnostic in program.diagnostics() {
        diagnostic.render(program.sources(), false);
        diagnostic.to_json(program.sources());
    }
    if program.has_errors() {
        return;
    }
    let mut sandbox = Sandbox::default();
    let status = match program.evaluate(None, &mut sandbox, steps(MAX_STEPS)) {
        Ok(Ok(())) => Some(0),
        Ok(Err(Stop::Exit(status))) => Some(status),
        Ok(Err(Stop::Failure { .. })) => Some(FAILURE),
        Ok(Err(Stop::Stuck(fault))) => panic!("the reference machine is stuck: {fault}"),
        Ok(Err(Stop::OutOfSteps)) | Err(_) => None,
    };
    // Each input takes one of the builds, and a change of its length takes it to another.
    let build = Build::all().nth(bytes.len() % Build::all().count()).expect("the builds were counted");
    let Ok(artifact) = program.build(&build.options(Entries::All)) else { return };
    let mut validator = wasmparser::Validator::new_with_features(build.features());
    validator.validate_all(&artifact.wasm).expect("the module is valid");
    let Some(status) = status.filter(|_| !artifact.switches_stacks) else { return };
    let world = interpreter::run(&artifact.wasm).unwrap_or_else(|fault| panic!("{build}: {fault}"));
    if !world.went_outside {
        let text = String::from_utf8_lossy;
        assert_eq!((text(&world.stdout), world.status.unwrap_or(0)), (text(&sandbox.output), status as u8));
    }
}

pub fn load(path: &str, bytes: &[u8]) -> Program {
    Program::load(path, bytes, &[], &mut Sandbox::default())
}

pub fn steps(max_steps: u64) -> reference::Options {
    reference::Options { max_steps: Some(max_steps), ..Default::default() }
}

/// A world that has no modules, and in which every file holds `contents`.
#[derive(Default)]
pub struct Sandbox<'a> {
    pub contents: &'a [u8],
    pub output: Vec<u8>,
}

impl Loader for Sandbox<'_> {
    fn read(&mut self, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

impl reference::Host for Sandbox<'_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        if stream == Stream::Output {
            self.output.extend(bytes);
        }
        Ok(())
    }

    fn file(&mut self, _: &str, _: FileRequest) -> Result<Vec<u8>, Errno> {
        Ok(self.contents.to_vec())
    }
}
