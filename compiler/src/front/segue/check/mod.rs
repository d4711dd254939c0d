//! Names, types and effects: from a main file and the modules that it imports to a typed tree.
//!
//! [`modules`] parses every file, [`declare`] reads their declarations into a [`World`], [`body`] infers each function
//! by itself, and [`generics`] checks what only the whole program shows. Nothing stops at an error: what is at fault
//! gets a type that fits anywhere, so that one run reports every independent error and no other.

mod annotations;
mod body;
mod declare;
pub mod display;
mod erase;
mod generics;
mod json;

pub mod index;
mod lint;
mod listings;
mod lookup;
pub mod modules;
mod signatures;
mod suggest;
mod support;
#[cfg(test)]
pub mod tests;
pub mod tree;
pub mod types;
mod walk;
pub mod world;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::arena::Id;
use crate::base::diagnostic::{Diagnostic, Severity, listing};
use crate::base::graph;
use crate::base::source::{FileId, Sources, Span};
use crate::core::{FunctionId, Name};
use crate::front::segue::syntax::ast::ItemKind;
use crate::front::wit::wasi::Wasi;
use erase::Eraser;
use generics::Generics;
use modules::{ModuleId, Modules};
use world::{FunctionKind, World};

/// Room for the deepest tree and the largest type that the limits allow. It is only reserved.
const STACK_SIZE: usize = 256 << 20;

/// Supplies the user's modules. The library is embedded.
pub trait Loader {
    /// The module that `import util/text` names, given `util/text`; or why it cannot be read, as a phrase that names
    /// the file.
    fn load(&mut self, module: &str) -> Result<LoadedFile, String>;

    /// Whether the program is to have the means to be a component. It is asked once the imports are loaded.
    fn component(&self) -> Option<Component> {
        None
    }

    /// Whether there is WIT to say what may pass to the host, so that the linker must judge that.
    fn has_world(&mut self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Default)]
pub struct Component {
    pub wasi: Wasi,
    /// Whether its WIT has an `async` function, a stream or a future.
    pub wit_may_wait: bool,
    pub is_derived: bool,
}

pub struct LoadedFile {
    /// The path as messages show it.
    pub path: String,
    pub text: String,
    /// It is made from WIT, so nobody can edit it.
    pub is_generated: bool,
}

pub struct Checked {
    /// Absent when there is an error. It need not have a `main`.
    pub program: Option<tree::Program>,
    /// Syntax errors too, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
    /// Each automatic mask in the user's modules, with what it does in words.
    pub masks: Vec<(Span, String)>,
}

/// All that the checker has learnt, for an editor to ask about.
pub struct Knowledge {
    /// The functions that were checked have lost their bodies.
    pub modules: Modules,
    pub world: World,
    /// The names of the type variables in each function that was checked.
    pub type_names: FxHashMap<FunctionId, Vec<Name>>,
}

/// Parses and checks `main` and all that it imports, which is added to `sources`.
pub fn check(sources: &mut Sources, main: FileId, loader: &mut dyn Loader) -> Checked {
    run(World::default(), sources, main, loader, false).0
}

/// Like [`check`], and keeps an index of names and types.
pub fn analyse(sources: &mut Sources, main: FileId, loader: &mut dyn Loader) -> (Vec<Diagnostic>, Knowledge) {
    let world = World { index: Some(index::Index::default()), ..World::default() };
    let (checked, knowledge) = run(world, sources, main, loader, false);
    (checked.diagnostics, knowledge)
}

/// The library is known to be right, so unless `whole_library` is set only what the program reaches of it is checked.
fn run(
    mut world: World,
    sources: &mut Sources,
    main: FileId,
    loader: &mut dyn Loader,
    whole_library: bool,
) -> (Checked, Knowledge) {
    stacker::grow(STACK_SIZE, || {
        let (mut modules, syntax_errors, import_errors) = modules::load(sources, main, loader);
        world.diagnostics = import_errors;
        let written = modules.values().filter(|module| !module.is_generated && (whole_library || !module.embedded));
        world.lints.files = written.map(|module| module.file).collect();
        declare::declare(&mut world, &modules);
        let (mut eraser, mut generics) = (Eraser::new(&world), Generics::default());
        let (uses, seen) = check_bodies(&mut world, &mut modules, sources, &mut eraser, &mut generics, whole_library);
        let refusals = signatures::describe(&world, &modules, &mut eraser, &seen, || loader.has_world());
        world.diagnostics.extend(refusals);
        let mut program = eraser.program;
        generics::seal(&world, &mut program);
        let errors = [generics.check(&world, &program), circular_constants(&world, &uses)].concat();
        world.diagnostics.extend(errors);
        let mut diagnostics = merge(&modules, syntax_errors, std::mem::take(&mut world.diagnostics));
        let sound = diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error);
        if sound {
            diagnostics.extend(lint::finish(&mut world, &modules, sources));
            diagnostics = merge(&modules, Vec::new(), diagnostics);
        }
        let masks = std::mem::take(&mut world.lints).masks;
        (
            Checked { program: sound.then_some(program), diagnostics, masks },
            Knowledge { modules, world, type_names: generics.names },
        )
    })
}

/// Gives, for each function, those that it uses, and whether it was checked.
fn check_bodies(
    world: &mut World,
    modules: &mut Modules,
    sources: &Sources,
    eraser: &mut Eraser,
    generics: &mut Generics,
    whole_library: bool,
) -> (Vec<Vec<usize>>, Vec<bool>) {
    let is_root = |id: &FunctionId| {
        let module = world.functions[*id].origin.module;
        whole_library
            || world.functions[*id].attributes.offers.is_some()
            || module == ModuleId::MAIN
            || !modules[module].embedded
    };
    let views = world.data.values().filter_map(|data| data.view).flat_map(|view| [view.shown, view.compared]);
    let mut work: Vec<_> = views.chain(world.functions.ids().filter(is_root).rev()).collect();
    let mut seen = vec![false; world.functions.len()];
    let mut uses = vec![Vec::new(); world.functions.len()];
    while let Some(function) = work.pop().or_else(|| support::next_needed(eraser, &seen)) {
        if std::mem::replace(&mut seen[function.index()], true) {
            continue;
        }
        let origin = &world.functions[function].origin;
        world.diagnostics.extend(modules[origin.module].parse_body(origin.item, sources));
        if let Some((code, used)) = body::check(world, modules, sources, function, eraser, generics) {
            eraser.program.functions[function].body = tree::Implementation::Code(Box::new(code));
            uses[function.index()] = used.iter().map(|used| used.index()).collect();
            work.extend(used);
            // Its memory serves the next function, which makes a large program a good deal quicker to check.
            let origin = &world.functions[function].origin;
            if let ItemKind::Function(source) = &mut modules[origin.module].tree.items[origin.item].kind {
                source.body = None;
            }
        }
    }
    eraser.program.support.retain(|_, function| seen[function.index()]);
    eraser.program.boundary.replacements.retain(|replacement| seen[replacement.target.index()]);
    (uses, seen)
}

fn circular_constants(world: &World, uses: &[Vec<usize>]) -> Vec<Diagnostic> {
    let function = |index: &usize| &world.functions[FunctionId::from_index(*index)];
    let cycles =
        graph::components(uses).into_iter().filter(|group| group.len() > 1 || uses[group[0]].contains(&group[0]));
    let error = |cycle: Vec<usize>| {
        let constant = &cycle.iter().map(function).find(|member| member.kind == FunctionKind::Const)?.origin;
        let error = Diagnostic::error(constant.span, format!("the constant `{}` depends on itself", constant.name));
        let names = listing(cycle.iter().map(|member| &function(member).origin.name));
        Some(if cycle.len() > 1 { error.note(format!("{names} use each other")) } else { error })
    };
    cycles.filter_map(error).collect()
}

/// Puts the diagnostics in order, each once. An item with a syntax error is a guess, so nothing else is said of it.
fn merge(modules: &Modules, syntax_errors: Vec<Diagnostic>, mut others: Vec<Diagnostic>) -> Vec<Diagnostic> {
    for module in modules.values() {
        let items = &module.tree.items;
        for fault in syntax_errors.iter().map(|error| error.span).filter(|fault| fault.file == module.file) {
            let before = &items[..items.partition_point(|item| item.span.start <= fault.start)];
            if let Some(item) = before.last().map(|item| item.span).filter(|item| fault.start <= item.end) {
                others.retain(|other| {
                    other.span.file != item.file || !(item.start..=item.end).contains(&other.span.start)
                });
            }
        }
    }
    let mut all = [syntax_errors, others].concat();
    all.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    let mut seen = FxHashSet::default();
    all.retain(|diagnostic| seen.insert((diagnostic.span, diagnostic.message.clone())));
    all
}
