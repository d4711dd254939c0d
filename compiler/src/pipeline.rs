//! The stages of the compiler, in order.
//!
//! ```text
//! text -> syntax -> check -> elaborate -> link --+--> reference machine
//!                                                +--> specialise -> optimise -> back end -> finish -> target
//! ```

mod artifact;

pub use artifact::Artifact;

use crate::back::finish::{self, Merging};
use crate::back::{self, Lowering, lines, target};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::language::Language;
use crate::base::pass::{Change, Pass, Watcher};
use crate::base::source::{Sources, Span};
use crate::base::stack::on_big_stack;
use crate::base::{HAS_COMPONENTS, encoding};
use crate::core;
use crate::core::machine;
use crate::front::frank;
use crate::front::load::{Loader, Modules, World};
use crate::front::packages::Packages;
use crate::front::segue::check;
use crate::front::segue::elaborate;
use crate::middle::link::{self, Entries, Interface, Setting, Target};
use crate::middle::optimise::{self, KeptStacks, MergedClause};
use crate::middle::specialise;

/// Each keeps the memory of its deepest call, and among many more a switch would miss the processor's caches.
const AUTO_STACKS: u32 = 16;

/// How to build a module. Start from the default and set fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    pub target: Target,
    pub entries: Entries,
    pub lowering: Lowering,
    pub optimise: bool,
    /// Has the optimiser prefer less code to faster code.
    pub small: bool,
    /// Makes the module count its blocks and stacks, and stop at a double free.
    pub check_heap: bool,
    /// Lets [`Lowering::Switch`] use the `switch` instruction where one stack hands over to another. Node 26 aborts on
    /// it, so [`Target::Js`] ignores this.
    pub symmetric: bool,
    /// Leaves out the names of functions, which only backtraces and profiles use.
    pub strip: bool,
    /// Adds the file and line of all code, for backtraces. That makes a module larger, and its bubbling a little slower.
    pub lines: bool,
    /// Also merges identical functions that have different names, which a backtrace can then not tell apart.
    #[doc(hidden)]
    pub merge_across_names: bool,
    /// How many stacks [`Lowering::Auto`] uses before it bubbles. Tests lower it, so that small programs do both.
    #[doc(hidden)]
    pub auto_stacks: u32,
    /// Has it give one to every handler that could use it, for the same reason.
    #[doc(hidden)]
    pub eager_stacks: bool,
    /// The most pages of memory, for a host that cannot set a limit of its own.
    #[doc(hidden)]
    pub max_pages: Option<u32>,
}

/// An optimised WASI module that needs no engine flags.
impl Default for Options {
    fn default() -> Self {
        Self {
            target: Target::Wasi,
            entries: Entries::All,
            lowering: Lowering::Bubble,
            optimise: true,
            small: false,
            check_heap: false,
            symmetric: false,
            strip: false,
            lines: false,
            merge_across_names: false,
            auto_stacks: AUTO_STACKS,
            eager_stacks: false,
            max_pages: None,
        }
    }
}

/// Gives a core module that does the same and keeps the index of each function, with the old and the new offset of its
/// instructions, in order; or says why it cannot.
type Rewrite<'a> = &'a dyn Fn(&[u8]) -> Result<(Vec<u8>, Vec<(u32, u32)>), String>;

/// All that decides what a main file means, but for the files that it leads to.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    pub world: Option<&'a World>,
    pub packages: Option<&'a Packages>,
    /// More folders for Frank's `include`.
    pub search: &'a [String],
    /// One in the file's doc comments, which is then its only test.
    pub example: Option<&'a check::Example>,
}

/// A program that has been read and checked.
pub struct Program {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    /// Each automatic mask, with what it does in words.
    masks: Vec<(Span, String)>,
    /// The start of the main file.
    start: Span,
    /// Absent if there are errors.
    core: Option<core::Program>,
    setting: Setting,
}

impl Program {
    /// Checks the program whose main file has this path and these bytes: Frank if the path ends with `.fk`, in any
    /// case, and otherwise Segue. A Frank `include` also looks in the folders of `search`.
    ///
    /// An `import wit/...` that names no file is an interface in the folder `wit` beside the main file.
    pub fn load(path: &str, bytes: &[u8], search: &[String], loader: &mut dyn Loader) -> Program {
        Program::load_in(Surroundings { search, ..Surroundings::default() }, path, bytes, loader)
    }

    /// Like [`Program::load`], for a program that is to be a component. If the world is in WIT, the diagnostics tell
    /// of each way in which the program does not fit it.
    pub fn load_for(world: &World, path: &str, bytes: &[u8], search: &[String], loader: &mut dyn Loader) -> Program {
        Program::load_in(Surroundings { world: Some(world), search, ..Surroundings::default() }, path, bytes, loader)
    }

    #[doc(hidden)]
    pub fn load_in(surroundings: Surroundings, path: &str, bytes: &[u8], loader: &mut dyn Loader) -> Program {
        let Surroundings { world, packages, search, example } = surroundings;
        let mut sources = Sources::default();
        let main = match encoding::decode(bytes) {
            Ok(text) => sources.add(path.to_owned(), text, false),
            Err(error) => {
                let (error, setting) = (error.into_diagnostic(path.to_owned(), &mut sources), Setting::default());
                let (start, masks) = (error.span, Vec::new());
                return Program { sources, start, diagnostics: vec![error], masks, core: None, setting };
            }
        };
        let start = Span { file: main, start: 0, end: 0 };
        on_big_stack(|| {
            let mut modules = Modules::new(path, packages, world, loader);
            let mut masks = Vec::new();
            let (mut core, mut diagnostics) = if Language::of(path) == Some(Language::Frank) {
                frank::load(&mut sources, main, search, &mut modules)
            } else {
                let (program, mut diagnostics);
                check::Checked { program, diagnostics, masks } =
                    check::check(&mut sources, main, &mut modules, example);
                let core = program.and_then(|tree| {
                    elaborate::elaborate(tree, &sources).map_err(|error| diagnostics.push(error)).ok()
                });
                (core, diagnostics)
            };
            // What follows from a fault in the WIT is not worth telling.
            let packages = modules.wit.map(|wit| wit.0).transpose().unwrap_or_else(|fault| {
                (core, diagnostics) = (None, vec![fault.into_diagnostic(&mut sources, start)]);
                None
            });
            let (names_world, wasi) = world.map(|world| (world.wit.is_some(), world.wasi)).unwrap_or_default();
            let setting = Setting { packages, names_world, generated: modules.generated, wasi };
            if let Some(program) = &core {
                Watcher { sources: &sources, dump: None }.made(Pass::Elaborate, program);
                diagnostics.extend(
                    (HAS_COMPONENTS && names_world)
                        .then(|| link::conform(program, &setting, start))
                        .into_iter()
                        .flatten(),
                );
            }
            let core = core.filter(|_| diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error));
            Program { sources, diagnostics, masks, start, core, setting }
        })
    }

    /// Whether it imports a module that is made from WIT.
    pub fn imports_wit(&self) -> bool {
        !self.setting.generated.is_empty()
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
        self.build_under(options, None, self.watcher())
    }

    /// The same, with a last pass over the core module. Such a pass may need crates that this one should not.
    #[doc(hidden)]
    pub fn build_rewritten(&self, options: &Options, rewrite: Rewrite) -> Result<Artifact, Diagnostic> {
        self.build_under(options, Some(rewrite), self.watcher())
    }

    /// The Core that [`Program::build`] would give to the back end, as text for a person.
    pub fn core(&self, options: &Options) -> Result<String, Diagnostic> {
        on_big_stack(|| Ok(core::print::program(&self.optimised(options, self.watcher())?.core)))
    }

    /// The world of the component that [`Program::build`] would give, as one WIT file.
    pub fn wit(&self, options: &Options) -> Result<String, Diagnostic> {
        let unread = |reason| Diagnostic::error(self.start, format!("what is built has no WIT: {reason}"));
        target::world_text(&self.build(options)?.wasm).map_err(unread)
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
        self.build_under(options, None, watcher).map(drop)
    }

    /// How each handler is compiled, and why, and where masks hide one, as text for a person.
    pub fn explain(&self, options: &Options) -> Result<String, Diagnostic> {
        on_big_stack(|| {
            let written = self.prepared(&Options { optimise: false, ..*options }, self.watcher())?;
            let built = self.prepared(options, self.watcher())?;
            let handlers = back::explain(&written.core, &built.core, &built.merged, &self.sources, &options.back_end());
            Ok(handlers + &back::explain_masks(&self.masks, &self.sources))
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
                if **effect == *link::NETWORK {
                    return Err(Diagnostic::error(self.start, "the reference machine has no network")
                        .hint("use `segue run`, or handle the requests with `mock.network`"));
                }
                return Err(Diagnostic::error(
                    self.start,
                    format!("only an embedder can handle the extern effect `{effect}`"),
                ));
            }
            let core = specialise::for_machine(core)?;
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
        let interface = link::link(&mut core, target, entries, &self.setting, self.start, watcher)?;
        Ok((core, interface))
    }

    fn optimised(&self, options: &Options, watcher: Watcher) -> Result<Optimised, Diagnostic> {
        let (core, interface) = self.linked(options.target, options.entries, watcher)?;
        let specialising = watcher.begin(Pass::Specialise, &core);
        let mut core = specialise::specialise(core)?;
        interface.wrapping.as_ref().inspect(|wrapping| wrapping.trim(&mut core));
        specialising.end(&core);
        let mut merged = Vec::new();
        if options.optimise {
            let keeps_stacks = match options.lowering {
                Lowering::Switch => KeptStacks::All,
                Lowering::Auto => KeptStacks::ThoseThatPay,
                Lowering::Bubble | Lowering::Cps => KeptStacks::None,
            };
            let is_cps = options.lowering == Lowering::Cps;
            merged = optimise::optimise(
                &mut core,
                optimise::Options { keeps_stacks, is_cps, small: options.small },
                watcher,
            );
        }
        Ok(Optimised { core, interface, merged })
    }

    fn prepared(&self, options: &Options, watcher: Watcher) -> Result<Optimised, Diagnostic> {
        let mut optimised = self.optimised(options, watcher)?;
        back::prepare(&mut optimised.core, &options.back_end(), watcher);
        Ok(optimised)
    }

    fn build_under(
        &self,
        options: &Options,
        rewrite: Option<Rewrite>,
        watcher: Watcher,
    ) -> Result<Artifact, Diagnostic> {
        on_big_stack(|| {
            let (Optimised { core, mut interface, .. }, back_end) =
                (self.prepared(options, watcher)?, options.back_end());
            let mut lowered = back::lower(&core, &back_end, watcher);
            interface.wrapping.as_ref().inspect(|wrapping| target::adapt(&mut lowered, wrapping));
            let back::Module { wasm, switches_stacks, imports, mut names, mut lines } =
                back::emit(lowered, &back_end, watcher).map_err(|excess| excess.diagnostic(&core, self.start))?;
            let mut wasm = finish::finish(wasm, &mut names, &mut lines.marks, options.merging());
            if let Some(rewrite) = rewrite {
                let (rewritten, moves) = rewrite(&wasm).map_err(|reason| Diagnostic::error(self.start, reason))?;
                lines.follow(&wasm, &rewritten, &moves);
                wasm = finish::declare_features(&finish::sections::without(&rewritten, &[lines::SECTION]));
            }
            let lines = options.lines.then_some(lines);
            lines.iter().for_each(|lines| lines.append_to(&mut wasm, &self.sources));
            match interface.wrapping.as_mut().filter(|_| HAS_COMPONENTS) {
                Some(wrapping) => {
                    let wasi = self.setting.wasi;
                    wrapping.worlds.extend(
                        options.check_heap.then(|| (wasi.packages().resolve.clone(), wasi.world("heap-check"))),
                    );
                    let unwrapped = |reason| {
                        Diagnostic::error(self.start, format!("this world makes no valid component: {reason}"))
                    };
                    wasm = target::component(wasm, wrapping).map_err(unwrapped)?;
                }
                None => target::describe(&mut wasm, &interface),
            }
            if options.strip {
                wasm = finish::sections::without(&wasm, &["name"]);
            }
            Ok(Artifact { wasm, switches_stacks, interface, imports, function_names: names, lines, has_map: false })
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
    fn merging(&self) -> Merging {
        match self {
            Options { strip: true, .. } => Merging::Everything,
            Options { optimise: false, .. } => Merging::Nothing,
            Options { merge_across_names: true, .. } => Merging::AcrossNames,
            _ => Merging::WithinNames,
        }
    }

    fn back_end(&self) -> back::Options {
        let Options { lowering, optimise, check_heap, lines, auto_stacks, eager_stacks, max_pages, .. } = *self;
        let (small, symmetric) = (optimise && self.small, self.symmetric && self.target != Target::Js);
        let one_table = matches!(self.target, Target::Component | Target::Http);
        back::Options {
            lowering,
            optimise,
            small,
            check_heap,
            lines,
            auto_stacks,
            eager_stacks,
            symmetric,
            one_table,
            max_pages,
        }
    }
}

#[cfg(test)]
mod faults;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod worlds;
