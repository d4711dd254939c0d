//! A component that `run` or `serve` is about to load, with its plugs filled in.

use anyhow::{Result, anyhow};
use segue_compiler::Diagnostic;
use segue_wasm_runtime::Error;

use crate::files::Disk;
use crate::input::{Input, or_report};
use crate::plugs;
use crate::recipe::Recipe;
use crate::world::ComponentFlags;

const HINT: &str = "name a component that exports it with `--plug OTHER.wasm`";

pub struct Assembly<'a> {
    wasm: Vec<u8>,
    /// What it was built from, to say where an import is used.
    recipe: Option<Recipe<'a>>,
}

impl<'a> Assembly<'a> {
    pub fn new(input: &Input, wasm: Vec<u8>, recipe: Option<Recipe<'a>>, flags: &ComponentFlags) -> Result<Self> {
        Ok(Assembly { wasm: plugs::fill(&input.file, wasm, &flags.plugs)?, recipe })
    }

    pub fn load<T>(self, load: impl FnOnce(&[u8]) -> Result<T, Error>) -> Result<T> {
        load(&self.wasm).or_else(|error| {
            let Some(import) = error.missing_import() else { return Err(error.into()) };
            // The Wasm may have come from the cache, which keeps no places.
            if let Some(recipe) = self.recipe
                && let program = recipe.load(&mut Disk)
                && !program.has_errors()
                && let Some(place) = recipe.build(&program)?.place_of_import(import)
            {
                return or_report(&program, Err(Diagnostic::error(place, error.to_string()).hint(HINT)));
            }
            Err(anyhow!("{error}\nhint: {HINT}"))
        })
    }
}
