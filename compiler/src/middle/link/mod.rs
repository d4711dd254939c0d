//! Turns a program's entries into a module's exports, which handle every effect that they perform.
//!
//! ```text
//! fn main() with Console { .. }  =>  export "_start" = fn() {
//!                                      host_console(fn() { main() })
//!                                      flush()
//!                                    }
//! ```
//!
//! Host effects get their handlers from the support code. `extern` effects get a handler that calls imports.
//! Both are ordinary Core, so the optimiser sees through them and the reference machine can run them. So is what
//! `relay` and `shield` then add to a program that waits.

mod component;
mod entry;
mod externs;
mod generators;
mod marshal;
mod network;
mod reach;
mod relay;
mod shape;
mod shield;
mod waiting;

pub use component::{Setting, Wrapping, conform};
pub use network::NETWORK;
pub use shape::Interface;

use rustc_hash::FxHashMap;

use crate::abi::{Caller, Support};
use crate::base::diagnostic::Diagnostic;
use crate::base::language::Language;
use crate::base::pass::{Pass, Watcher};
use crate::base::position::Position;
use crate::base::source::{Sources, Span};
use crate::base::{HAS_COMPONENTS, NO_COMPONENTS};
use crate::core::build::Builder;
use crate::core::{Atom, Entry, EntryKind, Export, Expr, FunctionId, Lambda, Program, Type, TypeKind, Var};

/// The kind of host that a module is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A WASI preview 1 command, or a reactor if there is no `main`.
    Wasi,
    /// A module for the JavaScript loader.
    Js,
    /// A component whose one export is a `wasi:http` handler.
    Http,
    /// A component, of the world that [`Program::load_for`](crate::Program::load_for) was given.
    Component,
}

/// Which parts of a program a module offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entries {
    /// `main` and the `export fn`s.
    All,
    /// `main` alone.
    Main,
    /// The `test` blocks, as the exports `test-0`, `test-1` and so on.
    Tests,
    /// The same, but each test that waits takes a seed, and runs under `task.simulate`.
    #[doc(hidden)]
    SimulatedTests,
}

/// `start` is that of the main file, where to report a program that has nothing to offer.
pub fn link(
    program: &mut Program,
    target: Target,
    entries: Entries,
    setting: &Setting,
    start: Span,
    watcher: Watcher,
) -> Result<Interface, Diagnostic> {
    if target == Target::Http && is_frank(start, watcher.sources) {
        return Err(Diagnostic::error(start, "a Frank program cannot be a web service"));
    }
    let offers = program.entries.iter().any(|entry| entries.includes(entry.kind));
    let has_own_world =
        target == Target::Http || (target == Target::Component && setting.names_world && entries == Entries::All);
    if matches!(target, Target::Http | Target::Component) && matches!(entries, Entries::Tests | Entries::SimulatedTests)
    {
        return Err(Diagnostic::error(start, "tests are built as a module, and not as a component"));
    }
    if !offers && !has_own_world && matches!(entries, Entries::Main | Entries::All) {
        let error = nothing_to_run(entries, start, watcher.sources);
        let serves = program.entries.iter().any(|entry| entry.kind == EntryKind::Export && &*entry.name == "respond");
        return Err(if serves { error.hint("it is a web service, so run it with `segue serve`") } else { error });
    }
    let (interface, has_tasks) =
        watcher.run(Pass::Link, program, |program| export(program, target, entries, setting, start))?;
    if has_tasks {
        watcher.run(Pass::Relay, program, relay::relay_clauses);
    }
    watcher.run(Pass::Shield, program, shield::shield_defers);
    program.support.retain(|support, _| support.last_caller() > Caller::Linker);
    Ok(interface)
}

/// Also says whether the exports run tasks.
fn export(
    program: &mut Program,
    target: Target,
    entries: Entries,
    setting: &Setting,
    start: Span,
) -> Result<(Interface, bool), Diagnostic> {
    let chosen: Vec<Entry> = program.entries.iter().filter(|entry| entries.includes(entry.kind)).cloned().collect();
    let (simulates, (has_tasks, interface, imports, state)) = (entries == Entries::SimulatedTests, Default::default());
    let (marshallers, span) = (FxHashMap::default(), start);
    let mut linker =
        Linker { program, target, simulates, has_tasks, interface, imports, marshallers, setting, state, span };
    let chosen = Vec::from_iter(chosen.into_iter().map(|entry| linker.giving_generator(entry)));
    match target {
        Target::Http | Target::Component if !HAS_COMPONENTS => return Err(Diagnostic::error(start, NO_COMPONENTS)),
        Target::Http | Target::Component => linker.component(&chosen, entries)?,
        Target::Wasi | Target::Js => linker.entries(&chosen)?,
    }
    Ok((linker.interface, linker.has_tasks))
}

impl Entries {
    fn includes(self, kind: EntryKind) -> bool {
        match self {
            Entries::All => kind != EntryKind::Test,
            Entries::Main => kind == EntryKind::Main,
            Entries::Tests | Entries::SimulatedTests => kind == EntryKind::Test,
        }
    }
}

fn is_frank(start: Span, sources: &Sources) -> bool {
    Language::of(&sources.files[start.file].path) == Some(Language::Frank)
}

fn nothing_to_run(entries: Entries, start: Span, sources: &Sources) -> Diagnostic {
    if is_frank(start, sources) {
        let hint = "a program starts at `main : {[Console]Unit}`, defined by `main! = ...`";
        return Diagnostic::error(start, "this file has no `main`").hint(hint);
    }
    let or_export = if entries == Entries::All { " and no `export fn`" } else { "" };
    Diagnostic::error(start, format!("this file has no `main`{or_export}"))
        .hint("a program starts at `fn main() with Console { ... }`")
}

struct Linker<'a> {
    program: &'a mut Program,
    target: Target,
    simulates: bool,
    /// Whether some entry runs tasks that `Wait` reaches.
    has_tasks: bool,
    interface: Interface,
    /// By module and name.
    imports: FxHashMap<(String, String), FunctionId>,
    marshallers: FxHashMap<(marshal::Way, Type), FunctionId>,
    setting: &'a Setting,
    state: component::State,
    /// The entry that is being linked.
    span: Span,
}

impl Linker<'_> {
    fn signature(&self, function: FunctionId) -> (Vec<Type>, Type) {
        let function = &self.program.functions[function];
        (function.params.iter().map(|&param| function.vars[param].ty).collect(), function.result)
    }

    /// Calls a support function.
    fn support(&mut self, code: &mut Builder, support: Support, types: &[Type], args: impl Into<Vec<Atom>>) -> Atom {
        let function = self.program.support[&support];
        let result = self.program.types.substitute(self.program.functions[function].result, types);
        code.atom(result, Expr::Call { function, types: types.to_vec(), args: args.into(), at: Position::NONE })
    }

    fn lambda(
        &mut self,
        code: &mut Builder,
        params: &[Type],
        result: Type,
        body: impl FnOnce(&mut Self, &mut Builder, &[Var]) -> Expr,
    ) -> Atom {
        let ty = self.program.types.intern(TypeKind::Function(params.to_vec(), result));
        let params = code.vars(params);
        let body = code.block(|code| body(self, code, &params));
        code.atom(ty, Expr::Lambda(Box::new(Lambda { params, result, body })))
    }

    /// Exports a new function.
    fn export(
        &mut self,
        name: &str,
        params: &[Type],
        result: Type,
        body: impl FnOnce(&mut Self, &mut Builder, &[Var]) -> Expr,
    ) {
        let mut code = Builder::default();
        let params = code.vars(params);
        let tail = body(self, &mut code, &params);
        let function = code.finish(format!("link.{name}"), self.span, params, result, tail);
        self.program.exports.push(Export { name: name.into(), function: self.program.functions.push(function) });
    }

    /// Exports a support function as it is.
    fn export_support(&mut self, name: &str, support: Support) {
        self.program.exports.push(Export { name: name.into(), function: self.program.support[&support] });
    }
}
