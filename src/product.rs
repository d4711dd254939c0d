//! The flags that say what `build` makes of a program, which `size` takes too.

use anyhow::Result;
use clap::ValueEnum;
use segue_compiler::tools::package::{Build, BuildTarget};
use segue_compiler::{Artifact, Options, Program};

use crate::baseline;
use crate::flags::{Codegen, Lowering};
use crate::input::{Input, or_report};
use crate::world::ComponentFlags;

#[derive(clap::Args)]
pub struct Product {
    /// The kind of host [default: the package's, or else wasi]
    #[arg(long)]
    target: Option<Target>,
    #[command(flatten)]
    pub codegen: Codegen,
    /// Use only WebAssembly 2.0, for an engine without tail calls
    #[arg(long)]
    pub baseline: bool,
    /// With `--lowering switch`, go from one stack to the next by the `switch` instruction, which Node 26 lacks
    #[arg(long)]
    pub symmetric: bool,
    /// Leave out the names of functions, which backtraces show
    #[arg(long)]
    strip: bool,
    /// Add the file and line of all code, for stack traces and debuggers
    #[arg(long)]
    source_map: bool,
    #[command(flatten)]
    pub component: ComponentFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Target {
    /// A WASI preview 1 command, or a reactor if there is no `main`
    Wasi,
    /// A module with an ES loader and TypeScript declarations
    Js,
    /// A component, which is a wasi:cli command if there is a `main`
    Component,
    /// A wasi:http component
    Http,
}

pub fn for_components(flag: &str) -> String {
    format!("`{flag}` is for components: add `--target component` or `--target http`")
}

impl Product {
    pub fn target(&self) -> Target {
        self.target.unwrap_or(Target::Wasi)
    }

    /// Takes what a manifest says for each flag that is not given.
    pub fn fill_in(&mut self, build: &Build) {
        self.target = self.target.or(build.target.map(|target| match target {
            BuildTarget::Wasi => Target::Wasi,
            BuildTarget::Js => Target::Js,
            BuildTarget::Component => Target::Component,
            BuildTarget::Http => Target::Http,
        }));
        if self.is_component() {
            self.component = self.component.or(build);
        }
    }

    pub fn is_component(&self) -> bool {
        matches!(self.target(), Target::Component | Target::Http)
    }

    /// Why the flags make no sense together.
    pub fn contradiction(&self) -> Option<String> {
        if self.baseline && self.codegen.lowering == Lowering::Switch {
            return Some(
                "`--baseline` is WebAssembly 2.0, which has no stack switching: use `--lowering bubble` or `cps`"
                    .into(),
            );
        }
        if self.symmetric && self.codegen.lowering != Lowering::Switch {
            return Some("`--symmetric` is a way to switch stacks: add `--lowering switch`".into());
        }
        if self.symmetric && self.target() == Target::Js {
            return Some(
                "`--symmetric` is not for `--target js`, since Node 26 aborts on the `switch` instruction".into(),
            );
        }
        self.component.any().filter(|_| !self.is_component()).map(for_components)
    }

    /// One of the flags given.
    pub fn any(&self) -> Option<&'static str> {
        let flags = [
            (self.target() != Target::Wasi, "--target"),
            (self.codegen.lowering != Lowering::Auto, "--lowering"),
            (self.codegen.level.is_some(), "-O"),
            (self.baseline, "--baseline"),
            (self.symmetric, "--symmetric"),
            (self.strip, "--strip"),
            (self.source_map, "--source-map"),
        ];
        flags.into_iter().find_map(|(is_given, flag)| is_given.then_some(flag)).or(self.component.any())
    }

    /// The program, if it has no errors. Prints its errors and warnings.
    pub fn load(&self, input: &Input) -> Result<Program> {
        input.accepted(input.load_for(self.is_component().then(|| self.component.world()).as_ref())?)
    }

    pub fn options(&self) -> Options {
        let mut options =
            if self.target() == Target::Http { self.codegen.for_service() } else { self.codegen.portable() };
        options.target = match self.target() {
            Target::Wasi => segue_compiler::Target::Wasi,
            Target::Js => segue_compiler::Target::Js,
            Target::Component => segue_compiler::Target::Component,
            Target::Http => segue_compiler::Target::Http,
        };
        (options.symmetric, options.strip, options.merge_across_names) = (self.symmetric, self.strip, true);
        options.lines = self.source_map;
        options
    }

    /// Its plugs are not yet filled in.
    pub fn build(&self, program: &Program) -> Result<Artifact> {
        let options = self.options();
        let built = match self.baseline {
            true => program.build_rewritten(&options, &baseline::rewrite),
            false => program.build(&options),
        };
        or_report(program, built)
    }
}
