//! Reads the declarations of every module: first their names, then their types.

mod attributes;
mod boundary;
mod data;
mod names;
mod signatures;

pub use names::{declared_twice, report_repeats};
pub use signatures::literal_type;

use super::modules::Modules;
use super::world::{Origin, World};
use crate::abi::HostEffect;
use crate::front::segue::syntax::ast;

pub fn declare(world: &mut World, modules: &Modules) {
    names::collect(world, modules);
    names::import(world, modules);
    world.wait = world.host_effect(HostEffect::Wait);
    world.older_tasks = world.library_effect("internal/forking", "Async");
    attributes::read(world, modules);
    data::declare(world, modules);
    signatures::declare(world, modules);
    boundary::check(world, modules);
}

pub fn item<'a>(modules: &'a Modules, origin: &Origin) -> &'a ast::Item {
    &modules[origin.module].tree.items[origin.item]
}
