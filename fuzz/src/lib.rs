//! What the fuzz targets share.

use std::io;

use segue_compiler::reference::{self, Errno, FileRequest, Stop, Stream};
use segue_compiler::{Loader, Lowering, Options, Program};

/// Enough for a test program to get well under way, and few enough that a loop without end costs little.
const MAX_STEPS: u64 = 20_000;

/// Panics unless the program is refused with messages that can be shown, or else runs on the reference machine and
/// compiles to valid Wasm. The Core checker runs after every pass, since cargo-fuzz turns on debug assertions.
pub fn compile(path: &str, bytes: &[u8]) {
    let program = load(path, bytes);
    for diagnostic in program.diagnostics() {
        diagnostic.render(program.sources(), false);
        diagnostic.to_json(program.sources());
    }
    if program.has_errors() {
        return;
    }
    if let Ok(Err(Stop::Stuck(fault))) = program.evaluate(None, &mut Sandbox::default(), steps(MAX_STEPS)) {
        panic!("the reference machine is stuck: {fault}");
    }
    // Each input takes one of the six builds, and a change of its length takes it to another.
    let mut options = Options::default();
    options.lowering = [Lowering::Switch, Lowering::Bubble, Lowering::Cps][bytes.len() % 3];
    options.optimise = bytes.len().is_multiple_of(2);
    if let Ok(artifact) = program.build(&options) {
        let mut validator = wasmparser::Validator::new_with_features(wasmparser::WasmFeatures::all());
        validator.validate_all(&artifact.wasm).expect("the module is valid");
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
    fn write(&mut self, _: Stream, bytes: &[u8]) -> Result<(), Stop> {
        self.output.extend(bytes);
        Ok(())
    }

    fn file(&mut self, _: &str, _: FileRequest) -> Result<Vec<u8>, Errno> {
        Ok(self.contents.to_vec())
    }
}
