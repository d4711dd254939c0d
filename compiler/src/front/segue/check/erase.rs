//! From the checker's types to Core's, which have no rows; and the declarations of the typed tree.

use rustc_hash::FxHashMap;

use super::modules::ModuleId;
use super::tree::{Function, Implementation, Program};
use super::types::{Head, MAX_TYPE_SIZE, Ty};
use super::world::{FieldInfo, FunctionKind, World};
use crate::abi::HostEffect;
use crate::core::boundary::Replacement;
use crate::core::{
    Constructor, Data, DataShape, Effect, EffectRef, Entry, EntryKind, Field, Name, Operation, RowKind, Type, TypeKind,
};

/// What a type with an error in it becomes: one about which nothing is known. No user's program can name it.
pub const FAULTY: Type = Type::WORD;

#[derive(Default)]
pub struct Eraser {
    pub program: Program,
    erased: FxHashMap<Ty, Type>,
    /// The structural types that are the same in every function.
    rows: FxHashMap<Ty, Type>,
    /// How many parts each compound type has when it is written out.
    sizes: FxHashMap<Type, u32>,
    /// Whether a `Float` is in a data type, or in the code that has been checked.
    pub has_floats: bool,
    /// Whether the code that has been checked derives JSON.
    pub has_json: bool,
    /// Whether the code that has been checked has an index, or assigns to a place.
    pub has_places: bool,
}

impl Eraser {
    /// Declares everything. No function has its code yet.
    pub fn new(world: &World) -> Self {
        let mut eraser = Eraser::default();
        eraser.declare_data(world);
        let has_floats = eraser.has_floats;
        eraser.declare_effects(world);
        eraser.declare_functions(world);
        // A signature does not count until some code uses it, and then it must be seen afresh.
        Eraser { has_floats, erased: FxHashMap::default(), rows: FxHashMap::default(), ..eraser }
    }

    /// A type that nothing decides may be any, and becomes `()`.
    pub fn ty(&mut self, world: &World, ty: Ty) -> Type {
        let ty = world.store.resolve(ty);
        let arguments = world.store.arguments(ty);
        let kind = match world.store.head(ty) {
            None => return Type::UNIT,
            Some(Head::Int) => return Type::INT,
            Some(Head::Float) => {
                self.has_floats = true;
                return Type::FLOAT;
            }
            Some(Head::Bool) => return Type::BOOL,
            Some(Head::Char) => return Type::CHAR,
            Some(Head::String) => return Type::STRING,
            Some(Head::Bytes) => return Type::BYTES,
            Some(Head::Never) => return Type::NEVER,
            Some(Head::Word) => return Type::WORD,
            _ if self.erased.contains_key(&ty) => return self.erased[&ty],
            Some(Head::Param { index, .. }) => TypeKind::Param(index),
            Some(Head::Tuple) => TypeKind::Tuple(self.all(world, arguments)),
            Some(Head::Labelled(kind, _)) => return self.row(world, kind, ty),
            Some(Head::Array) => TypeKind::Array(self.ty(world, arguments[0])),
            Some(Head::Ref) => TypeKind::Ref(self.ty(world, arguments[0])),
            Some(Head::Data(data)) => {
                TypeKind::Data(data, self.all(world, &arguments[..world.data[data].params.len()]))
            }
            Some(Head::Instance) => self.effect(world, arguments[0]).map_or(TypeKind::Word, TypeKind::Instance),
            Some(Head::Function) => {
                let count = arguments.len() - 2;
                TypeKind::Function(self.all(world, &arguments[..count]), self.ty(world, arguments[count]))
            }
            Some(Head::Effect(_) | Head::Named(_) | Head::Row | Head::Closed | Head::Rest(_) | Head::Error) => {
                return FAULTY;
            }
        };
        let size =
            parts(&kind).fold(1, |size: u32, part| size.saturating_add(self.sizes.get(&part).copied().unwrap_or(1)));
        let erased = self.program.types.intern(kind);
        self.sizes.insert(erased, size);
        self.erased.insert(ty, erased);
        erased
    }

    fn row(&mut self, world: &World, kind: RowKind, ty: Ty) -> Type {
        if let Some(&known) = self.rows.get(&ty) {
            return known;
        }
        let (members, rest) = world.store.named_members(kind, ty);
        let member = |(label, member): (&Name, Ty)| match kind {
            RowKind::Record => (label.clone(), vec![self.ty(world, member)]),
            RowKind::Variant => (label.clone(), self.all(world, world.store.arguments(member))),
        };
        let members: Vec<_> = members.into_iter().map(member).collect();
        // Width alone does not make a type too large.
        let sizes = members.iter().flat_map(|(_, types)| types).filter_map(|part| self.sizes.get(part));
        let size = sizes.filter(|&&size| size > 1).fold(2, |whole: u32, &size| whole.saturating_add(size));
        let rest = self.ty(world, rest);
        let erased = if rest == FAULTY { FAULTY } else { self.program.types.row(kind, members, rest) };
        self.sizes.insert(erased, size);
        let memory = if world.store.is_ground(ty) { &mut self.rows } else { &mut self.erased };
        memory.insert(ty, erased);
        erased
    }

    /// One function's types are not met again in another.
    pub fn start_function(&mut self) {
        self.erased = FxHashMap::default();
    }

    pub fn is_too_large(&self, ty: Type) -> bool {
        ty > Type::UNIT && self.sizes.get(&ty).is_some_and(|&size| size > MAX_TYPE_SIZE)
    }

    fn all(&mut self, world: &World, types: &[Ty]) -> Vec<Type> {
        types.iter().map(|&ty| self.ty(world, ty)).collect()
    }

    pub fn effect(&mut self, world: &World, label: Ty) -> Option<EffectRef> {
        let effect = world.plain_effect(world.store.head(label)?)?;
        Some(EffectRef {
            effect,
            types: self.all(world, &world.store.arguments(label)[..world.effects[effect].params.len()]),
        })
    }

    fn fields(&mut self, world: &World, fields: &[FieldInfo]) -> Vec<Field> {
        fields.iter().map(|field| Field { name: field.name.clone(), ty: self.ty(world, field.ty) }).collect()
    }

    fn declare_data(&mut self, world: &World) {
        for (id, info) in world.data.iter() {
            let constructors = info.constructors.iter();
            let constructors = constructors
                .map(|own| Constructor { name: own.name.clone(), fields: self.fields(world, &own.fields) })
                .collect();
            let shape =
                if id == world.list() { DataShape::List } else { info.view.map_or(DataShape::Plain, DataShape::View) };
            self.program.data.push(Data {
                name: info.origin.name.clone(),
                params: info.params.len() as u32,
                constructors,
                shape,
            });
        }
    }

    fn declare_effects(&mut self, world: &World) {
        for info in world.effects.values() {
            let operations = info.operations.iter().map(|own| Operation {
                name: own.name.clone(),
                type_params: own.type_params.len() as u32,
                params: self.fields(world, &own.params),
                result: self.ty(world, own.result),
                multi: own.multi,
                asynchronous: own.asynchronous,
            });
            let (operations, params) = (operations.collect(), info.params.len() as u32);
            self.program.effects.push(Effect {
                name: info.origin.name.clone(),
                params,
                operations,
                external: info.external,
                host: None,
            });
        }
        for &host in HostEffect::ALL {
            if let Some(effect) = world.host_effect(host) {
                self.program.effects[effect].host = Some(host);
            }
        }
    }

    fn declare_functions(&mut self, world: &World) {
        for (id, info) in world.functions.iter() {
            let ty = world.store.as_function(info.ty).expect("every function is declared with a function type");
            let (origin, attributes) = (&info.origin, &info.attributes);
            let body = match (attributes.intrinsic, &attributes.import) {
                (Some(prim), _) => Implementation::Intrinsic(prim),
                (_, Some(module)) => Implementation::Import { module: module.clone(), name: origin.name.clone() },
                _ => Implementation::Unreached,
            };
            let function = Function {
                name: match info.kind {
                    FunctionKind::Test => format!("test {:?}", origin.name).into(),
                    _ => world.qualified(origin),
                },
                span: origin.span,
                type_params: info.type_params.len() as u32,
                params: self.all(world, &ty.params),
                result: self.ty(world, ty.result),
                body,
                native: attributes.native,
                outlined: attributes.outlined,
                seldom: attributes.seldom,
                caller: attributes.caller,
                debug: attributes.debug,
                resumes_once: attributes.resumes_once,
            };
            self.program.functions.push(function);
            self.program.support.extend(attributes.support.map(|support| (support, id)));
            let boundary = &mut self.program.boundary;
            let replacement = |target| Replacement { target, by: id, module: world.scopes[origin.module].path.clone() };
            boundary.replacements.extend(attributes.replaces.map(replacement));
            boundary.offers.extend(attributes.offers.clone().map(|name| (name, id)));
            let kind = match info.kind {
                FunctionKind::Main => EntryKind::Main,
                FunctionKind::Export => EntryKind::Export,
                FunctionKind::Test if origin.module == ModuleId::MAIN => EntryKind::Test,
                _ => continue,
            };
            let effects = world.entry_effects(&ty).into_iter();
            let effects = effects.filter_map(|(_, effect)| self.effect(world, effect)).collect();
            self.program.entries.push(Entry { kind, name: origin.name.clone(), function: id, effects });
        }
    }
}

/// The types that a type is applied to.
pub fn parts(kind: &TypeKind) -> impl Iterator<Item = Type> {
    let (several, last): (&[Type], _) = match kind {
        TypeKind::Tuple(types) | TypeKind::Data(_, types) | TypeKind::Instance(EffectRef { types, .. }) => {
            (types, None)
        }
        TypeKind::Array(item) | TypeKind::Ref(item) | TypeKind::Cell(item) => (&[], Some(*item)),
        TypeKind::Function(params, result) => (params, Some(*result)),
        _ => (&[], None),
    };
    let row = if let TypeKind::Row(row) = kind { Some(row) } else { None };
    several.iter().copied().chain(last).chain(row.into_iter().flat_map(|row| row.parts()))
}
