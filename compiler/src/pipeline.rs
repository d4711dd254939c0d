//! The stages of the compiler, in order.
//!
//! ```text
//! text -> syntax -> check -> elaborate -> link --+--> reference machine
//!                                                +--> specialise -> optimise -> back end -> target
//! ```

use std::hint::black_box;
use std::sync::LazyLock;

use crate::back::target::{self, Script};
use crate::back::{self, Lowering};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::encoding;
use crate::base::language::Language;
use crate::base::pass::{Change, Pass, Watcher};
use crate::base::source::{Sources, Span};
use crate::core;
use crate::core::machine;
use crate::front::frank;
use crate::front::load::{Loader, Modules};
use crate::front::segue::check;
use crate::front::segue::elaborate;
use crate::middle::link::{self, Entries, Interface, Target};
use crate::middle::optimise::{self, MergedClause};
use crate::middle::specialise;

/// Passes recurse on the nesting of a program, which the front ends limit so that this is enough.
const STACK: usize = 1 << 30;
/// Beyond this many, bubbling is cheaper than making ever more stacks.
const AUTO_STACKS: u32 = 1024;

/// How to build a module. Start from the default and set fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    pub target: Target,
    pub entries: Entries,
    pub lowering: Lowering,
    pub optimise: bool,
    /// Makes the module count its blocks and stacks, and stop at a double free.
    pub check_heap: bool,
    /// How many stacks [`Lowering::Auto`] uses before it bubbles. Tests lower it, so that small programs do both.
    #[doc(hidden)]
    pub auto_stacks: u32,
}

/// An optimised WASI module that needs no engine flags.
impl Default for Options {
    fn default() -> Self {
        Self {
            target: Target::Wasi,
            entries: Entries::All,
            lowering: Lowering::Bubble,
            optimise: true,
            check_heap: false,
            auto_stacks: AUTO_STACKS,
        }
    }
}

/// A built module or component.
#[non_exhaustive]
pub struct Artifact {
    pub wasm: Vec<u8>,
    /// Whether it needs an engine with stack switching.
    pub switches_stacks: bool,
    interface: Interface,
}

impl Artifact {
    /// Whether this export of [`Entries::SimulatedTests`] takes a seed.
    #[doc(hidden)]
    pub fn takes_seed(&self, test: &str) -> bool {
        self.interface.exports.iter().any(|export| *export.name == *test && !export.params.is_empty())
    }

    /// The JavaScript for a module of [`Target::Js`], given the names of its files, which are all in one folder.
    /// `switching` is a second build, for the loader to prefer where the engine has stack switching.
    pub fn script(&self, loader: &str, module: &str, switching: Option<&str>) -> Script {
        target::scripts(&self.interface, loader, module, switching)
    }
}

/// A program that has been read and checked.
pub struct Program {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    /// The start of the main file.
    start: Span,
    /// Absent if there are errors.
    core: Option<core::Program>,
}

impl Program {
    /// Checks the program whose main file has this path and these bytes: Frank if the path ends with `.fk`, in any
    /// case, and otherwise Segue. A Frank `include` also looks in the folders of `search`.
    pub fn load(path: &str, bytes: &[u8], search: &[String], loader: &mut dyn Loader) -> Program {
        let mut sources = Sources::default();
        let main = match encoding::decode(bytes) {
            Ok(text) => sources.add(path.to_owned(), text, false),
            Err(error) => {
                let error = error.into_diagnostic(path.to_owned(), &mut sources);
                return Program { sources, start: error.span, diagnostics: vec![error], core: None };
            }
        };
        let (core, diagnostics) = on_big_stack(|| {
            if Language::of(path) == Some(Language::Frank) {
                return frank::load(&mut sources, main, search, loader);
            }
            let check::Checked { program, mut diagnostics, .. } =
                check::check(&mut sources, main, &mut Modules::beside(path, loader));
            (
                program.and_then(|tree| elaborate::elaborate(tree).map_err(|error| diagnostics.push(error)).ok()),
                diagnostics,
            )
        });
        if let Some(core) = &core {
            Watcher { sources: &sources, dump: None }.made(Pass::Elaborate, core);
        }
        Program { sources, diagnostics, start: Span { file: main, start: 0, end: 0 }, core }
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The errors and warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// If so, every later step gives the first of them.
    pub fn has_errors(&self) -> bool {
        self.core.is_none()
    }

    /// The names of the `test` blocks, in the order of [`Entries::Tests`].
    pub fn tests(&self) -> Vec<&str> {
        let entries = self.core.iter().flat_map(|core| &core.entries);
        entries.filter(|entry| entry.kind == core::EntryKind::Test).map(|entry| &*entry.name).collect()
    }

    pub fn build(&self, options: &Options) -> Result<Artifact, Diagnostic> {
        self.build_under(options, self.watcher())
    }

    /// The Core that [`Program::build`] would give to the back end, as text for a person.
    pub fn core(&self, options: &Options) -> Result<String, Diagnostic> {
        on_big_stack(|| Ok(core::print::program(&self.optimised(options, self.watcher())?.core)))
    }

    /// The low IR that [`Program::build`] would write as Wasm, as text for a person.
    #[doc(hidden)]
    pub fn ir(&self, options: &Options) -> Result<String, Diagnostic> {
        on_big_stack(|| {
            let core = self.prepared(options, self.watcher())?.core;
            Ok(back::ir::print(&back::lower(&core, &options.back_end(), self.watcher()), &self.sources))
        })
    }

    /// Builds the program, and tells of each run of `pass` that changes something.
    #[doc(hidden)]
    pub fn dump(&self, options: &Options, pass: Pass, tell: &dyn Fn(Change)) -> Result<(), Diagnostic> {
        let watcher = Watcher { dump: Some((pass, tell)), ..self.watcher() };
        if let Some(core) = &self.core {
            on_big_stack(|| watcher.made(Pass::Elaborate, core));
        }
        self.build_under(options, watcher).map(drop)
    }

    /// How each handler is compiled, and why, as text for a person.
    pub fn explain(&self, options: &Options) -> Result<String, Diagnostic> {
        on_big_stack(|| {
            let written = self.prepared(&Options { optimise: false, ..*options }, self.watcher())?;
            let built = self.prepared(options, self.watcher())?;
            Ok(back::explain(&written.core, &built.core, &built.merged, &self.sources, options.lowering))
        })
    }

    /// Runs `main`, or else the test with this index, on the reference machine.
    #[doc(hidden)]
    pub fn evaluate(
        &self,
        test: Option<usize>,
        host: &mut dyn machine::Host,
        options: machine::Options,
    ) -> Result<Result<(), machine::Stop>, Diagnostic> {
        on_big_stack(|| {
            let (core, interface) =
                self.linked(Target::Wasi, test.map_or(Entries::Main, |_| Entries::Tests), self.watcher())?;
            if let Some((effect, _)) = interface.effects.first() {
                return Err(Diagnostic::error(
                    self.start,
                    format!("only an embedder can handle the extern effect `{effect}`"),
                ));
            }
            Ok(machine::run(&core, &self.sources, core.exports[test.unwrap_or(0)].function, host, options))
        })
    }

    fn watcher(&self) -> Watcher<'_> {
        Watcher { sources: &self.sources, dump: None }
    }

    fn linked(
        &self,
        target: Target,
        entries: Entries,
        watcher: Watcher,
    ) -> Result<(core::Program, Interface), Diagnostic> {
        let mut core = self.core.clone().ok_or_else(|| self.first_error())?;
        let interface = link::link(&mut core, target, entries, self.start, watcher)?;
        Ok((core, interface))
    }

    fn optimised(&self, options: &Options, watcher: Watcher) -> Result<Optimised, Diagnostic> {
        let (core, interface) = self.linked(options.target, options.entries, watcher)?;
        let specialising = watcher.begin(Pass::Specialise, &core);
        let mut core = specialise::specialise(core)?;
        specialising.end(&core);
        let mut merged = Vec::new();
        if options.optimise {
            let (keeps_stacks, is_cps) = (options.lowering == Lowering::Switch, options.lowering == Lowering::Cps);
            merged = optimise::optimise(&mut core, optimise::Options { keeps_stacks, is_cps }, watcher);
        }
        Ok(Optimised { core, interface, merged })
    }

    fn prepared(&self, options: &Options, watcher: Watcher) -> Result<Optimised, Diagnostic> {
        let mut optimised = self.optimised(options, watcher)?;
        back::prepare(&mut optimised.core, watcher);
        Ok(optimised)
    }

    fn build_under(&self, options: &Options, watcher: Watcher) -> Result<Artifact, Diagnostic> {
        on_big_stack(|| {
            let (Optimised { core, interface, .. }, back_end) = (self.prepared(options, watcher)?, options.back_end());
            let back::Module { mut wasm, switches_stacks } =
                back::emit(back::lower(&core, &back_end, watcher), &back_end, watcher)
                    .map_err(|excess| excess.diagnostic(&core, self.start))?;
            match options.target {
                Target::Wasi | Target::Js => target::describe(&mut wasm, &interface),
                Target::Http => wasm = target::component(wasm),
            }
            Ok(Artifact { wasm, switches_stacks, interface })
        })
    }

    fn first_error(&self) -> Diagnostic {
        let error = self.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error);
        error.expect("a program without Core has an error").clone()
    }
}

/// What the middle of the compiler gives.
struct Optimised {
    core: core::Program,
    interface: Interface,
    merged: Vec<MergedClause>,
}

impl Drop for Program {
    fn drop(&mut self) {
        on_big_stack(|| self.core = None);
    }
}

impl Options {
    fn back_end(&self) -> back::Options {
        let Options { lowering, optimise, check_heap, auto_stacks, .. } = *self;
        back::Options { lowering, optimise, check_heap, auto_stacks }
    }
}

/// The stack is only reserved: it costs memory as far as it is used. Where the system would refuse so much, as on a
/// small machine, it is smaller.
pub fn on_big_stack<T>(work: impl FnOnce() -> T) -> T {
    static SIZE: LazyLock<usize> = LazyLock::new(|| {
        let leaves_room = |size: &usize| black_box(&mut Vec::<u8>::new()).try_reserve_exact(3 * size).is_ok();
        [STACK, STACK / 4].into_iter().find(leaves_room).unwrap_or(STACK / 16)
    });
    stacker::maybe_grow(*SIZE / 2, *SIZE, work)
}

#[cfg(test)]
mod faults;
#[cfg(test)]
mod tests;
