//! What a build gives.

use crate::back::lines::Lines;
use crate::back::target::{self, Script};
use crate::base::source::{SourceFile, Sources, Span};
use crate::core;
use crate::middle::link::Interface;

/// A built module or component.
#[non_exhaustive]
pub struct Artifact {
    pub wasm: Vec<u8>,
    /// Whether it needs an engine with stack switching.
    pub switches_stacks: bool,
    pub(super) interface: Interface,
    pub(super) imports: Vec<(core::Name, core::Name)>,
    pub(super) function_names: Vec<String>,
    pub(super) lines: Option<Lines>,
    pub(super) has_map: bool,
}

impl Artifact {
    /// By their indices in the program's core module, even where that has no names.
    #[doc(hidden)]
    pub fn function_names(&self) -> &[String] {
        &self.function_names
    }

    /// Whether this export of [`Entries::SimulatedTests`] takes a seed.
    #[doc(hidden)]
    pub fn takes_seed(&self, test: &str) -> bool {
        self.interface.exports.iter().any(|export| *export.name == *test && !export.params.is_empty())
    }

    /// Makes a module with lines point to the source map that this gives, which is to be its file's `name` and `.map`.
    /// `locate` gives the path from there to a source, if there is one.
    #[doc(hidden)]
    pub fn source_map(
        &mut self,
        name: &str,
        sources: &Sources,
        locate: &dyn Fn(&SourceFile) -> Option<String>,
    ) -> Option<String> {
        let places = self.lines.as_ref().filter(|_| self.interface.wrapping.is_none())?.places(&self.wasm);
        self.wasm.extend(target::map_section(name));
        self.has_map = true;
        Some(target::source_map(&places, sources, locate))
    }

    /// A function that needs the component's import of this name.
    pub fn place_of_import(&self, name: &str) -> Option<Span> {
        let places = &self.interface.wrapping.as_ref()?.places;
        places.iter().find(|(import, _)| import == name).map(|&(_, span)| span)
    }

    /// The JavaScript for a module of [`Target::Js`], given the names of its files, which are all in one folder.
    /// `switching` is a second build, for the loader to prefer where the engine has stack switching.
    pub fn script(&self, loader: &str, module: &str, switching: Option<&str>) -> Script {
        target::scripts(&self.built(), loader, module, switching)
    }

    /// For the Vite plugin: one ES module that exports the functions themselves. `host` is what it imports its host from.
    #[doc(hidden)]
    pub fn bound_script(&self, host: Option<&str>) -> Script {
        target::bound_script(&self.built(), host)
    }

    /// For the npm package and the playground: the loader by which they run `main`.
    #[doc(hidden)]
    pub fn command_script(&self) -> String {
        target::command_script(&self.built())
    }

    fn built(&self) -> target::Built<'_> {
        let Artifact { interface, wasm, imports, lines, has_map, .. } = self;
        target::Built { interface, wasm, imports, has_lines: lines.is_some(), has_map: *has_map }
    }
}
