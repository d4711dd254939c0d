//! Names, types and effects: from a main file and the modules that it imports to a typed tree.
//!
//! [`modules`] parses every file, [`declare`] reads their declarations into a [`World`], [`body`] infers each function
//! by itself, and [`generics`] checks what only the whole program shows. Nothing stops at an error: what is at fault
//! gets a type that fits anywhere, so that one run reports every independent error and no other.

mod annotations;
mod bodies;
mod body;
mod declare;
pub mod display;
mod erase;
mod example;
mod focus;
mod generics;
mod json;

pub mod index;
mod lint;
mod listings;
mod loader;
mod lookup;
pub mod modules;
mod on_demand;
mod signatures;
pub mod suggest;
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
use crate::base::order::Order;
use crate::base::source::{FileId, Sources, Span};
use crate::base::stack::on_big_stack;
use crate::core::{FunctionId, Name};
pub use example::Example;
pub use focus::{Focus, Memory};
pub use loader::{Component, Home, LoadedFile, Loader};
use modules::{ModuleId, Modules};
use world::{FunctionKind, World};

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
    /// Whether there was time to look for errors in every module.
    pub is_complete: bool,
}

/// How much of a program is checked.
enum Extent<'a, 'f> {
    Program,
    /// With this in place of the main file's tests.
    Example(&'a Example),
    Focus(&'a mut Focus<'f>),
    #[cfg(test)]
    WholeLibrary,
}

/// Parses and checks `main` and all that it imports, which is added to `sources`.
pub fn check(sources: &mut Sources, main: FileId, loader: &mut dyn Loader, example: Option<&Example>) -> Checked {
    run(World::default(), sources, main, loader, example.map_or(Extent::Program, Extent::Example)).0
}

/// Like [`check`], and keeps an index of names and types.
pub fn analyse(
    sources: &mut Sources,
    main: FileId,
    loader: &mut dyn Loader,
    focus: Option<&mut Focus>,
) -> (Vec<Diagnostic>, Knowledge) {
    let world = World { index: Some(index::Index::default()), ..World::default() };
    let (checked, knowledge) = run(world, sources, main, loader, focus.map_or(Extent::Program, Extent::Focus));
    (checked.diagnostics, knowledge)
}

fn run(
    mut world: World,
    sources: &mut Sources,
    main: FileId,
    loader: &mut dyn Loader,
    extent: Extent,
) -> (Checked, Knowledge) {
    let (example, mut focus, whole_library) = match extent {
        Extent::Program => (None, None, false),
        Extent::Example(example) => (Some(example), None, false),
        Extent::Focus(focus) => (None, Some(focus), false),
        #[cfg(test)]
        Extent::WholeLibrary => (None, None, true),
    };
    on_big_stack(|| {
        let (mut modules, syntax_errors, import_errors) =
            modules::load(sources, main, loader, example, focus.as_deref_mut());
        world.diagnostics = import_errors;
        let is_linted = |(id, module): &(ModuleId, &modules::Module)| {
            let source = &sources.files[module.file];
            let is_wanted = *id == ModuleId::MAIN || focus.as_ref().is_none_or(|focus| (focus.wants)(source));
            is_wanted && !module.is_generated && !source.is_dependency && (whole_library || !module.embedded)
        };
        world.lints.files = modules.iter().filter(is_linted).map(|(_, module)| module.file).collect();
        declare::declare(&mut world, &modules);
        if example.is_some() {
            world.name_main(sources);
        }
        let mut bodies = bodies::Bodies::new(&world);
        let (checked, is_complete) = match &mut focus {
            Some(focus) => bodies.check_focus(&mut world, &mut modules, sources, focus),
            None => {
                bodies.check_all(&mut world, &mut modules, sources, whole_library);
                (Vec::new(), true)
            }
        };
        let bodies::Bodies { mut eraser, mut generics, uses, seen } = bodies;
        let refusals = signatures::describe(&world, &modules, &mut eraser, &seen, || loader.has_world());
        world.diagnostics.extend(refusals);
        let mut program = eraser.program;
        generics::seal(&world, &mut program);
        let errors = [generics.check(&world, &program), circular_constants(&world, &uses)].concat();
        world.diagnostics.extend(errors);
        let mut diagnostics = merge(&modules, syntax_errors, std::mem::take(&mut world.diagnostics));
        let is_error = |diagnostic: &Diagnostic| diagnostic.severity == Severity::Error;
        let faulty = FxHashSet::from_iter(diagnostics.iter().filter(|it| is_error(it)).map(|error| error.span.file));
        if let Some(focus) = focus {
            let sound = checked.into_iter().filter(|&(module, _)| !faulty.contains(&modules[module].file));
            sound.for_each(|(module, interfaces)| focus.vouch(&sources.files[modules[module].file], interfaces));
        }
        if faulty.is_empty() {
            diagnostics.extend(lint::finish(&mut world, &modules, sources));
            diagnostics = merge(&modules, Vec::new(), diagnostics);
        }
        diagnostics.retain(|it| is_error(it) || (example.is_none() && !sources.files[it.span.file].is_dependency));
        let masks = std::mem::take(&mut world.lints).masks;
        (
            Checked { program: faulty.is_empty().then_some(program), diagnostics, masks },
            Knowledge { modules, world, type_names: generics.names, is_complete },
        )
    })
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
    all.order_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    let mut seen = FxHashSet::default();
    all.retain(|diagnostic| seen.insert((diagnostic.span, diagnostic.message.clone())));
    all
}
