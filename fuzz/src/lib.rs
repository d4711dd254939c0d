//! What the fuzz targets share.

#[path = "../../tests/engines/build.rs"]
mod build;
mod counters;
mod guest;
#[path = "../../tests/differential/light/interpreter.rs"]
mod interpreter;
mod mutate;
pub mod stand_ins;
#[path = "../../tests/differential/light/world.rs"]
mod world;

use std::io;

use build::Build;
pub use guest::Guest;
pub use mutate::mutate;
use segue_compiler::reference::{self, Stop, Stream};
use segue_compiler::{Diagnostic, Entries, Loader, Program, Sources};

/// Enough for a test program to get well under way, and few enough that a loop without end costs little.
const MAX_STEPS: u64 = 20_000;
/// The exit status of a run-time error.
const FAILURE: i32 = 70;

/// Panics unless the program is refused with messages that can be shown, or else compiles to valid Wasm that does what
/// the reference machine does. The verifiers run after every pass, since cargo-fuzz turns on debug assertions.
pub fn compile(path: &str, bytes: &[u8]) {
    let program = load(path, bytes);
    show(program.diagnostics(), program.sources());
    if program.has_errors() {
        return;
    }
    let mut sandbox = Sandbox::default();
    let options = reference::Options { max_steps: Some(MAX_STEPS), ..Default::default() };
    let status = match program.evaluate(None, &mut sandbox, options) {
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

/// Panics unless each message can be shown, to a person and as JSON.
pub fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics {
        diagnostic.render(sources, false);
        serde_json::from_str::<serde_json::Value>(&diagnostic.to_json(sources)).expect("a message is JSON");
    }
}

/// Whether a formatter's own check failed. A syntax error may quote the same words.
pub fn is_damage(error: &Diagnostic) -> bool {
    error.message == "the formatter would damage this file"
}

fn load(path: &str, bytes: &[u8]) -> Program {
    Program::load(path, bytes, &[], &mut Sandbox::default())
}

/// A world that has no modules and no files.
#[derive(Default)]
pub struct Sandbox {
    output: Vec<u8>,
}

impl Loader for Sandbox {
    fn read(&mut self, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

impl reference::Host for Sandbox {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        if stream == Stream::Output {
            self.output.extend(bytes);
        }
        Ok(())
    }
}
