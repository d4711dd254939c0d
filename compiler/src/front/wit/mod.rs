//! WIT packages, and the Segue modules that stand for their interfaces.
//!
//! ```text
//! interface prices {                            pub type Line { Line(item: String) }
//!   record line { item: string }            =>  pub extern effect Prices {
//!   look-up: func(line: line) -> u32;             fn look_up(line: Line) -> Int
//! }                                             }
//! ```
//!
//! Such a module is plain source with no code in it. The linker makes the code, by pairing its types with WIT's again.

pub mod names;
mod read;
mod text;
pub mod wasi;

pub use read::{Fault, read};
use rustc_hash::FxHashSet;
use wit_parser::{Function, InterfaceId, PackageId, PackageName, Resolve, TypeId, TypeOwner, WorldId, WorldItem};

use self::names::Paths;

/// A package with those that it depends on.
#[derive(Clone, Debug)]
pub struct Packages {
    pub resolve: Resolve,
    /// The one that is asked for, or else the main package's only one.
    pub world: Option<WorldId>,
    /// Those of the main package.
    pub worlds: Vec<WorldId>,
    pub paths: Paths,
    /// The interfaces that the program implements, and those that it may call.
    exported: FxHashSet<InterfaceId>,
    imported: FxHashSet<InterfaceId>,
}

impl Packages {
    pub fn new(resolve: Resolve, main: Option<PackageId>, chosen: Option<WorldId>, root: &str) -> Packages {
        let worlds = Vec::from_iter(main.iter().flat_map(|&main| resolve.packages[main].worlds.values().copied()));
        let world = chosen.or(worlds.first().copied().filter(|_| worlds.len() == 1));
        let (mut exported, mut imported) = (FxHashSet::default(), FxHashSet::default());
        for &id in if world.is_some() { world.as_slice() } else { &worlds } {
            exported.extend(resolve.worlds[id].exports.values().filter_map(interface_of));
            imported.extend(resolve.worlds[id].imports.values().filter_map(interface_of));
        }
        let paths = Paths::new(&resolve, root);
        Packages { resolve, world, worlds, paths, exported, imported }
    }

    /// The source of the module with this import path.
    pub fn module(&self, path: &str) -> Option<String> {
        Some(text::module(self, self.paths.owner(path)?, text::Calls::AsOperations))
    }

    /// A copy in which each package has the version that `other` has of it, if that is later and compatible. So the
    /// library and the program import one `wasi:io`, and agree on its resources.
    pub fn raised_to(&self, other: &Packages) -> Packages {
        let mut raised = self.clone();
        for (_, package) in raised.resolve.packages.iter_mut() {
            let track = |name: &PackageName| {
                (
                    name.namespace.clone(),
                    name.name.clone(),
                    name.version.as_ref().map(PackageName::version_compat_track),
                )
            };
            let alike = other.resolve.package_names.keys().filter(|name| track(name) == track(&package.name));
            package.name.version = alike.chain([&package.name]).map(|name| name.version.clone()).max().flatten();
        }
        raised
    }

    /// Whether a call of some function may have to wait.
    pub fn may_wait(&self) -> bool {
        let resolve = &self.resolve;
        let interfaces = resolve.interfaces.iter().flat_map(|(_, interface)| interface.functions.values());
        let items = resolve.worlds.iter().flat_map(|(_, world)| world.imports.values().chain(world.exports.values()));
        let mut functions = interfaces.chain(items.filter_map(function_of));
        functions.any(|function| function.kind.is_async() || !function.find_futures_and_streams(resolve).is_empty())
    }

    /// Whether the program decides what a value of this resource is.
    fn is_implemented(&self, resource: TypeId) -> bool {
        matches!(self.resolve.types[resource].owner, TypeOwner::Interface(id) if self.exported.contains(&id))
    }

    fn may_import(&self, owner: TypeOwner) -> bool {
        !matches!(owner, TypeOwner::Interface(id) if self.exported.contains(&id) && !self.imported.contains(&id))
    }
}

pub fn interface_of(item: &WorldItem) -> Option<InterfaceId> {
    if let WorldItem::Interface { id, .. } = item { Some(*id) } else { None }
}

pub fn function_of(item: &WorldItem) -> Option<&Function> {
    if let WorldItem::Function(function) = item { Some(function) } else { None }
}

/// The functions of an interface, or those that a world imports itself.
pub fn functions(resolve: &Resolve, owner: TypeOwner) -> Vec<&Function> {
    match owner {
        TypeOwner::Interface(id) => resolve.interfaces[id].functions.values().collect(),
        TypeOwner::World(id) => resolve.worlds[id].imports.values().filter_map(function_of).collect(),
        TypeOwner::None => Vec::new(),
    }
}

/// What an alias, or a `use`, stands for.
pub fn unaliased(resolve: &Resolve, ty: wit_parser::Type) -> wit_parser::Type {
    match ty {
        wit_parser::Type::Id(id) => match resolve.types[id].kind {
            wit_parser::TypeDefKind::Type(inner) => unaliased(resolve, inner),
            _ => ty,
        },
        _ => ty,
    }
}

/// The resource that a handle refers to.
pub fn resource_of(resolve: &Resolve, handle: wit_parser::Handle) -> TypeId {
    let (wit_parser::Handle::Own(id) | wit_parser::Handle::Borrow(id)) = handle;
    match unaliased(resolve, wit_parser::Type::Id(id)) {
        wit_parser::Type::Id(resource) => resource,
        _ => id,
    }
}

pub fn is_byte(resolve: &Resolve, ty: wit_parser::Type) -> bool {
    unaliased(resolve, ty) == wit_parser::Type::U8
}
