//! A component that `run` or `serve` is about to load, with its plugs filled in.

use std::mem;

use anyhow::{Result, anyhow};
use segue_compiler::{Artifact, Diagnostic, Options, Program};
use segue_wasm_runtime::Error;

use crate::input::{Input, or_report};
use crate::plugs;
use crate::world::ComponentFlags;

const HINT: &str = "name a component that exports it with `--plug OTHER.wasm`";

pub struct Assembly {
    wasm: Vec<u8>,
    /// What it was built from, to say where an import is used.
    source: Option<(Program, Artifact)>,
}

impl Assembly {
    pub fn of_bytes(input: &Input, wasm: Vec<u8>, flags: &ComponentFlags) -> Result<Assembly> {
        Ok(Assembly { wasm: plugs::fill(&input.file, wasm, &flags.plugs)?, source: None })
    }

    pub fn of_program(input: &Input, program: Program, options: &Options, flags: &ComponentFlags) -> Result<Assembly> {
        let mut artifact = or_report(&program, program.build(options))?;
        let assembly = Assembly::of_bytes(input, mem::take(&mut artifact.wasm), flags)?;
        Ok(Assembly { source: Some((program, artifact)), ..assembly })
    }

    pub fn load<T>(self, load: impl FnOnce(&[u8]) -> Result<T, Error>) -> Result<T> {
        load(&self.wasm).or_else(|error| {
            let Some(import) = error.missing_import() else { return Err(error.into()) };
            match self.source.and_then(|(program, artifact)| Some((program, artifact.place_of_import(import)?))) {
                Some((program, place)) => {
                    or_report(&program, Err(Diagnostic::error(place, error.to_string()).hint(HINT)))
                }
                None => Err(anyhow!("{error}\nhint: {HINT}")),
            }
        })
    }
}
