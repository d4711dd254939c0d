//! Builds a program that is about to be run, unless the cache has what the same sources and flags gave before.

use std::env;

use anyhow::Result;
use segue_compiler::{Artifact, Loader, Options, Program, Target, World};
use segue_wasm_runtime::CodeCache;
use serde::{Deserialize, Serialize};

use crate::cache::{Cache, Reading, Recorder};
use crate::files;
use crate::input::{Input, or_report};
use crate::outcome::{in_colour, rendered, tell};

/// All that decides what the compiler makes, but for the files that it asks for.
pub struct Recipe<'a> {
    input: &'a Input,
    /// The main file is read once, since it may be a pipe.
    main: Vec<u8>,
    world: Option<World>,
    options: Options,
}

#[derive(Serialize, Deserialize)]
struct Built {
    readings: Vec<Reading>,
    warnings: Vec<String>,
    wasm: Vec<u8>,
}

impl<'a> Recipe<'a> {
    pub fn new(input: &'a Input, world: Option<World>, options: Options) -> Result<Recipe<'a>> {
        Ok(Recipe { input, main: files::read(&input.file)?, world, options })
    }

    /// A module or a component. Prints the program's errors and warnings.
    pub fn wasm(&self, loader: &mut dyn Loader, cache: Option<&Cache>) -> Result<Vec<u8>> {
        let Recipe { input: Input { file, include, packages, warnings, .. }, main, world, options } = self;
        // The folder is there only so that two projects with the same main file do not take turns in one entry.
        let flags = format!("{:?}", (env::current_dir().ok(), file, include, packages, world, options, in_colour()));
        let key = [b"program", flags.as_bytes(), main];
        let kept = cache.and_then(|cache| postcard::from_bytes::<Built>(&cache.get(&key)?).ok());
        if let Some(built) = kept.filter(|built| built.readings.iter().all(|reading| reading.still_holds(loader))) {
            built.warnings.iter().for_each(tell);
            warnings.allow(built.warnings.len())?;
            return Ok(built.wasm);
        }
        let mut recorder = Recorder { loader, readings: Vec::new() };
        let program = self.input.accepted(self.load(&mut recorder))?;
        let wasm = self.build(&program)?.wasm;
        let Some(cache) = cache else { return Ok(wasm) };
        let warnings = program.diagnostics().iter().map(|warning| rendered(program.sources(), warning)).collect();
        let built = Built { readings: recorder.readings, warnings, wasm };
        cache.put(&key, &postcard::to_allocvec(&built)?);
        Ok(built.wasm)
    }

    /// Prints nothing.
    pub fn load(&self, loader: &mut dyn Loader) -> Program {
        self.input.load_bytes(&self.main, loader, self.world.as_ref(), None)
    }

    /// A program that has a world, or imports WIT, can only be a component.
    pub fn build(&self, program: &Program) -> Result<Artifact> {
        let mut options = self.options;
        if options.target == Target::Wasi && (self.world.is_some() || program.imports_wit()) {
            options.target = Target::Component;
        }
        or_report(program, program.build(&options))
    }
}
