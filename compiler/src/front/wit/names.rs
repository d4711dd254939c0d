//! What WIT's names are in Segue. A name that is reserved or taken gets `_` after it.

use heck::{ToSnakeCase, ToUpperCamelCase};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use wit_parser::{Function, FunctionKind, Package, Resolve, TypeId, TypeOwner, WorldItem, WorldKey};

use crate::front::segue::syntax;

/// The types that a module of declarations must still be able to name, and those that none may declare.
const RESERVED_TYPES: [&str; 13] = [
    "Int", "Float", "Bool", "Char", "String", "Bytes", "Never", "Array", "Ref", "Instance", "List", "Option", "Result",
];

pub fn snake(name: &str) -> String {
    let name = name.to_snake_case();
    if syntax::is_keyword(&name) { name + "_" } else { name }
}

pub fn camel(name: &str) -> String {
    name.to_upper_camel_case()
}

/// What is the same in a name on both sides.
pub fn letters(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The names of one scope.
#[derive(Default)]
pub struct Taken(FxHashSet<String>);

impl Taken {
    pub fn claim(&mut self, mut name: String) -> String {
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}

/// `cart_new` for a constructor, and `cart_add` for a method or a static function.
pub fn function(resolve: &Resolve, function: &Function) -> String {
    let item = if matches!(function.kind, FunctionKind::Constructor(_)) { "new" } else { function.item_name() };
    match function.kind.resource().and_then(|resource| resolve.types[resource].name.as_ref()) {
        Some(resource) => snake(&format!("{resource}-{item}")),
        None => snake(item),
    }
}

/// Each function with a name of its own.
pub fn functions<'a>(resolve: &Resolve, all: Vec<&'a Function>) -> Vec<(String, &'a Function)> {
    let mut taken = Taken::default();
    all.into_iter().map(|each| (taken.claim(function(resolve, each)), each)).collect()
}

/// The names of one module's effect and types.
pub struct Declared {
    pub effect: String,
    pub types: IndexMap<TypeId, String>,
    /// For each resource, the type that tells it from the others.
    pub kinds: FxHashMap<TypeId, String>,
}

impl Declared {
    pub fn new(resolve: &Resolve, owner: TypeOwner, path: &str) -> Declared {
        let written: Vec<(&String, TypeId)> = match owner {
            TypeOwner::Interface(id) => resolve.interfaces[id].types.iter().map(|(name, &ty)| (name, ty)).collect(),
            TypeOwner::World(id) => Vec::from_iter(resolve.worlds[id].imports.iter().filter_map(|item| match item {
                (WorldKey::Name(name), WorldItem::Type { id, .. }) => Some((name, *id)),
                _ => None,
            })),
            TypeOwner::None => Vec::new(),
        };
        let mut taken = Taken(RESERVED_TYPES.iter().chain(&["Word"]).map(|&name| name.to_owned()).collect());
        let has_effect = !super::functions(resolve, owner).is_empty();
        let effect = if has_effect { taken.claim(camel(last_part(path))) } else { String::new() };
        let types: IndexMap<_, _> = written.iter().map(|&(name, ty)| (ty, taken.claim(camel(name)))).collect();
        let resources = written.iter().filter(|(_, ty)| resolve.types[*ty].kind == wit_parser::TypeDefKind::Resource);
        let kinds = resources.map(|&(name, ty)| (ty, taken.claim(camel(name) + "Kind"))).collect();
        Declared { effect, types, kinds }
    }
}

pub fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The import path of each interface and world.
#[derive(Clone, Debug)]
pub struct Paths(IndexMap<TypeOwner, String>);

impl Paths {
    /// `root` is what comes before a package's namespace. Where several versions of a package have the name, all but
    /// the latest have their version in the path.
    pub fn new(resolve: &Resolve, root: &str) -> Paths {
        let path = |package: &Package, item: &str| {
            let name = &package.name;
            let is_older = resolve.packages.iter().any(|(_, other)| {
                let has_item = other.interfaces.contains_key(item) || other.worlds.contains_key(item);
                let other = &other.name;
                has_item && other.namespace == name.namespace && other.name == name.name && other.version > name.version
            });
            let version = name.version.as_ref().map_or("0".into(), |version| version.to_string());
            let version = if is_older { format!("{}/", snake(&format!("v{version}"))) } else { String::new() };
            format!("{root}{}/{}/{version}{}", snake(&name.namespace), snake(&name.name), snake(item))
        };
        let (mut paths, mut taken) = (IndexMap::new(), Taken::default());
        for (_, package) in resolve.packages.iter() {
            let interfaces = package.interfaces.iter().map(|(name, &it)| (name, TypeOwner::Interface(it)));
            for (name, owner) in interfaces.chain(package.worlds.iter().map(|(name, &it)| (name, TypeOwner::World(it))))
            {
                paths.insert(owner, taken.claim(path(package, name)));
            }
        }
        // An interface that is written inside a world has only the name that it has there.
        for (id, world) in resolve.worlds.iter() {
            for (key, item) in world.imports.iter().chain(&world.exports) {
                let (WorldKey::Name(name), WorldItem::Interface { id: interface, .. }) = (key, item) else { continue };
                let Some(outer) = paths.get(&TypeOwner::World(id)).cloned() else { continue };
                let path = || taken.claim(format!("{outer}/{}", snake(name)));
                paths.entry(TypeOwner::Interface(*interface)).or_insert_with(path);
            }
        }
        Paths(paths)
    }

    pub fn of(&self, owner: TypeOwner) -> Option<&str> {
        self.0.get(&owner).map(String::as_str)
    }

    pub fn owner(&self, path: &str) -> Option<TypeOwner> {
        self.0.iter().find(|(_, own)| *own == path).map(|(&owner, _)| owner)
    }

    /// What a module is best called: the end of its path, and as much more as tells it from the others.
    pub fn qualifier(&self, path: &str) -> String {
        let ends = path.rmatch_indices('/').map(|(at, _)| &path[at..]);
        let end = ends.into_iter().find(|end| self.all().filter(|other| other.ends_with(end)).count() <= 1);
        end.map_or(path, |end| &end[1..]).replace('/', "_")
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(String::as_str)
    }
}
