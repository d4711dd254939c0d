//! A world, and a function of it, under the names that wit-component expects.

use wit_parser::{
    Function, InterfaceId, LiftLowerAbi, ManglingAndAbi, Resolve, ResourceIntrinsic, SizeAlign, TypeId, TypeOwner,
    WasmExport, WasmExportKind, WasmImport, WorldId, WorldItem, WorldKey,
};

use crate::front::wit::{self, Packages};

/// The program's world, or one of the library's.
pub struct Side {
    pub packages: Packages,
    /// The same, but an interface that is both imported and exported has two sets of types.
    pub resolve: Resolve,
    pub world: WorldId,
    pub sizes: SizeAlign,
}

/// A Wasm import's module and name.
pub type ImportName = (String, String);

const SYNC: ManglingAndAbi = ManglingAndAbi::Legacy(LiftLowerAbi::Sync);

impl Side {
    pub fn new(packages: Packages, world: WorldId) -> Side {
        let (mut resolve, mut sizes) = (packages.resolve.clone(), SizeAlign::default());
        resolve.generate_nominal_type_ids(world);
        sizes.fill(&resolve);
        Side { packages, resolve, world, sizes }
    }

    pub fn imports(&self) -> impl Iterator<Item = (&WorldKey, &WorldItem)> {
        self.resolve.worlds[self.world].imports.iter()
    }

    /// Its packages, less the functions that `other` imports too. wit-component would refuse to merge two that differ
    /// only in an alias.
    pub fn without_imports_of(&self, other: &Side) -> Resolve {
        let mut resolve = self.packages.resolve.clone();
        for (key, item) in other.imports() {
            let name = other.resolve.name_world_key(key);
            let own = self.imports().find(|(own, _)| self.resolve.name_world_key(own) == name);
            let (Some(own), Some(theirs)) = (own.and_then(|(_, own)| wit::interface_of(own)), wit::interface_of(item))
            else {
                continue;
            };
            resolve.interfaces[own]
                .functions
                .retain(|name, _| !other.resolve.interfaces[theirs].functions.contains_key(name));
        }
        resolve
    }

    /// Every function that it exports.
    pub fn exports(&self) -> Vec<Site<'_>> {
        let items = self.resolve.worlds[self.world].exports.iter();
        items.flat_map(|(key, item)| self.sites(key, item, true)).collect()
    }

    pub fn sites<'a>(&'a self, key: &'a WorldKey, item: &'a WorldItem, is_export: bool) -> Vec<Site<'a>> {
        match item {
            WorldItem::Function(function) => vec![Site { side: self, interface: None, function, is_export }],
            WorldItem::Interface { id, .. } => {
                let functions = self.resolve.interfaces[*id].functions.values();
                functions.map(|function| Site { side: self, interface: Some(key), function, is_export }).collect()
            }
            WorldItem::Type { .. } => Vec::new(),
        }
    }

    /// The interface as it was written, before it was copied.
    pub fn original(&self, interface: InterfaceId) -> InterfaceId {
        let is_copy = interface.index() >= self.packages.resolve.interfaces.len();
        self.resolve.interfaces[interface].clone_of.filter(|_| is_copy).unwrap_or(interface)
    }

    /// The last part of an interface's name, such as `prices`.
    pub fn short_name<'a>(&'a self, key: &'a WorldKey) -> &'a str {
        match key {
            WorldKey::Name(name) => name,
            WorldKey::Interface(id) => self.resolve.interfaces[*id].name.as_deref().unwrap_or_default(),
        }
    }

    pub fn unversioned_name(&self, key: &WorldKey) -> String {
        self.resolve.name_world_key(key).split('@').next().unwrap_or_default().to_owned()
    }

    /// The exported interface that has this resource, if the program implements it.
    pub fn exporter(&self, resource: TypeId) -> Option<&WorldKey> {
        self.holder(self.resolve.worlds[self.world].exports.iter(), resource)
    }

    fn holder<'a>(
        &self,
        mut items: impl Iterator<Item = (&'a WorldKey, &'a WorldItem)>,
        resource: TypeId,
    ) -> Option<&'a WorldKey> {
        let owner = self.resolve.types[resource].owner;
        items.find(|(_, item)| wit::interface_of(item).map(TypeOwner::Interface) == Some(owner)).map(|(key, _)| key)
    }

    pub fn resource_import(&self, resource: TypeId, intrinsic: ResourceIntrinsic) -> ImportName {
        let interface = self.exporter(resource).or_else(|| self.holder(self.imports(), resource));
        self.resolve.wasm_import_name(SYNC, WasmImport::ResourceIntrinsic { interface, resource, intrinsic })
    }

    pub fn destructor_name(&self, resource: TypeId) -> Option<String> {
        Some(
            self.resolve
                .wasm_export_name(SYNC, WasmExport::ResourceDtor { interface: self.exporter(resource)?, resource }),
        )
    }

    pub fn size(&self, ty: &wit_parser::Type) -> i64 {
        self.sizes.size(ty).size_wasm32() as i64
    }
}

#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub side: &'a Side,
    /// Absent for a function of the world itself.
    pub interface: Option<&'a WorldKey>,
    pub function: &'a Function,
    pub is_export: bool,
}

impl Site<'_> {
    pub fn is_async(&self) -> bool {
        self.function.kind.is_async()
    }

    pub fn import_name(&self) -> ImportName {
        let import = WasmImport::Func { interface: self.interface, func: self.function };
        self.side.resolve.wasm_import_name(mangling(self.is_async()), import)
    }

    pub fn export_name(&self, has_callback: bool, kind: WasmExportKind) -> String {
        let export = WasmExport::Func { interface: self.interface, func: self.function, kind };
        self.side.resolve.wasm_export_name(mangling(has_callback), export)
    }

    /// The name of its interface, or else its own.
    pub fn name_in_world(&self) -> String {
        self.interface.map_or(self.function.name.clone(), |key| self.side.resolve.name_world_key(key))
    }

    /// As a message names it.
    pub fn title(&self) -> String {
        let function = self.function;
        let resource = function.kind.resource().and_then(|resource| self.side.resolve.types[resource].name.as_ref());
        let name = match resource {
            Some(resource) if function.name.starts_with("[constructor]") => format!("the constructor of `{resource}`"),
            Some(resource) => format!("`{resource}.{}`", function.item_name()),
            None => format!("`{}`", function.name),
        };
        match self.interface {
            Some(key) => format!("{name} of `{}`", self.side.resolve.name_world_key(key)),
            None => name,
        }
    }

    /// Only an exported interface can mention a resource that the program implements.
    pub fn type_text(&self, ty: wit_parser::Type) -> String {
        self.side.packages.type_text(ty, self.is_export && self.interface.is_some())
    }

    /// Its parameters and result as Segue writes them.
    pub fn signature_text(&self) -> String {
        let written = self.as_written();
        let text = |ty| self.type_text(ty);
        let params =
            written.params.iter().map(|param| format!("{}: {}", wit::names::snake(&param.name), text(param.ty)));
        let result = written.result.map(|ty| format!(" -> {}", text(ty))).unwrap_or_default();
        format!("({}){result}", params.collect::<Vec<_>>().join(", "))
    }

    /// With the types that the program's modules declare.
    pub fn as_written(&self) -> &Function {
        let (side, name) = (self.side, &self.function.name);
        let resolve = &side.packages.resolve;
        let world = &resolve.worlds[side.world];
        let wanted = self.name_in_world();
        let mut items = if self.is_export { world.exports.iter() } else { world.imports.iter() };
        match items.find(|(key, _)| resolve.name_world_key(key) == wanted).map(|(_, item)| item) {
            Some(WorldItem::Interface { id, .. }) => &resolve.interfaces[*id].functions[name],
            Some(WorldItem::Function(function)) => function,
            _ => unreachable!("a copy has the names of its original"),
        }
    }
}

fn mangling(is_async: bool) -> ManglingAndAbi {
    if is_async { ManglingAndAbi::Legacy(LiftLowerAbi::AsyncCallback) } else { SYNC }
}
