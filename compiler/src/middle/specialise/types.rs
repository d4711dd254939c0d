//! The types, data types, effects and operations of the specialised program.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::MAX_TYPE_SIZE;
use crate::base::arena::{Arena, Id};
use crate::base::order::Order;
use crate::core::{
    Constructor, Data, DataId, DataShape, Effect, EffectId, EffectRef, Field, Member, Operation, Program, Row, RowKind,
    Type, TypeKind, Types,
};

/// How often a generic data type may occur within its own fields, at different arguments, before those fields are
/// left for later. A type such as `Nest<a> { Nil, Cons(a, Nest<(a, a)>) }` has no end of them.
const MAX_SELF_NESTING: usize = 4;

/// What the type parameters stand for, and the types that have been translated under them.
#[derive(Default)]
pub struct Substitution {
    arguments: Vec<Type>,
    known: FxHashMap<Type, Type>,
}

impl Substitution {
    pub fn new(arguments: Vec<Type>) -> Self {
        Self { arguments, known: FxHashMap::default() }
    }

    pub fn bind(&mut self, param: u32, ty: Type) {
        let param = param as usize;
        self.arguments.resize(self.arguments.len().max(param + 1), Type::UNIT);
        self.arguments[param] = ty;
        self.known.clear();
    }
}

/// Indexed by the ids of the specialised program, with the source's id and its arguments.
type Instances<I> = IndexSet<(I, Vec<Type>), FxBuildHasher>;

/// What a data type of the specialised program is made from.
#[derive(PartialEq, Eq, Hash)]
enum DataOrigin {
    Declared(DataId, Vec<Type>),
    /// It has no rest, and its types belong to the specialised program.
    Row(Row),
}

pub struct Declarations<'a> {
    source: &'a Program,
    pub types: Types,
    pub data: Arena<DataId, Data>,
    pub effects: Arena<EffectId, Effect>,
    /// The size of the largest type so far.
    pub largest: u32,
    sizes: FxHashMap<Type, u32>,
    data_instances: IndexSet<DataOrigin, FxBuildHasher>,
    has_fields: Vec<bool>,
    /// The source's data types whose fields are being translated.
    open: Vec<DataId>,
    effect_instances: Instances<EffectId>,
    operation_instances: Arena<EffectId, Instances<u32>>,
}

impl<'a> Declarations<'a> {
    pub fn new(source: &'a Program) -> Self {
        Self {
            source,
            types: Types::default(),
            data: Arena::default(),
            effects: Arena::default(),
            largest: 0,
            sizes: FxHashMap::default(),
            data_instances: IndexSet::default(),
            has_fields: Vec::new(),
            open: Vec::new(),
            effect_instances: Instances::default(),
            operation_instances: Arena::default(),
        }
    }

    pub fn ty(&mut self, ty: Type, under: &mut Substitution) -> Type {
        if ty <= Type::UNIT {
            return ty;
        }
        if let Some(&known) = under.known.get(&ty) {
            return known;
        }
        let source = self.source;
        let (kind, parts) = match &source.types[ty] {
            // A parameter that nothing determines has no values to tell apart.
            TypeKind::Param(index) => return under.arguments.get(*index as usize).copied().unwrap_or(Type::UNIT),
            TypeKind::Tuple(items) => {
                let items = self.all(items, under);
                (TypeKind::Tuple(items.clone()), items)
            }
            TypeKind::Data(data, arguments) => {
                let arguments = self.all(arguments, under);
                (TypeKind::Data(self.data_instance(*data, arguments.clone()), Vec::new()), arguments)
            }
            TypeKind::Row(row) => {
                let row = self.closed(row, under);
                // Width alone does not make a type too large.
                let parts = row.parts().filter(|&part| part > Type::UNIT).collect();
                (TypeKind::Data(self.row_instance(row), Vec::new()), parts)
            }
            TypeKind::Array(item) => self.container(TypeKind::Array, *item, under),
            TypeKind::Ref(item) => self.container(TypeKind::Ref, *item, under),
            TypeKind::Cell(item) => self.container(TypeKind::Cell, *item, under),
            TypeKind::Instance(effect) => {
                (TypeKind::Instance(self.effect(effect, under)), self.all(&effect.types, under))
            }
            TypeKind::Function(params, result) => {
                let (params, result) = (self.all(params, under), self.ty(*result, under));
                (TypeKind::Function(params.clone(), result), [params, vec![result]].concat())
            }
            ground => (ground.clone(), Vec::new()),
        };
        let translated = self.types.intern(kind);
        let size = parts.iter().fold(1u32, |size, part| size.saturating_add(*self.sizes.get(part).unwrap_or(&1)));
        self.sizes.insert(translated, size);
        self.largest = self.largest.max(size);
        under.known.insert(ty, translated);
        if let TypeKind::Data(data, _) = source.types[ty]
            && self.largest <= MAX_TYPE_SIZE
            && (source.data[data].params == 0
                || self.open.iter().filter(|&&open| open == data).count() < MAX_SELF_NESTING
                || source.data[data].shape == DataShape::List)
        {
            self.need_fields(translated);
        }
        translated
    }

    pub fn all(&mut self, types: &[Type], under: &mut Substitution) -> Vec<Type> {
        types.iter().map(|&ty| self.ty(ty, under)).collect()
    }

    fn container(&mut self, kind: fn(Type) -> TypeKind, item: Type, under: &mut Substitution) -> (TypeKind, Vec<Type>) {
        let item = self.ty(item, under);
        (kind(item), vec![item])
    }

    fn data_instance(&mut self, data: DataId, arguments: Vec<Type>) -> DataId {
        let (index, new) = self.data_instances.insert_full(DataOrigin::Declared(data, arguments));
        if new {
            let Data { name, constructors, shape, .. } = &self.source.data[data];
            let constructors =
                constructors.iter().map(|each| Constructor { name: each.name.clone(), fields: Vec::new() }).collect();
            // Derived functions call a view by themselves, so later stages need not know of it.
            let shape = if let DataShape::View(_) = shape { DataShape::Plain } else { *shape };
            self.data.push(Data { name: name.clone(), params: 0, constructors, shape });
            self.has_fields.push(false);
        }
        DataId::from_index(index)
    }

    /// A row of the source, with the members that its rest stands for.
    fn closed(&mut self, row: &Row, under: &mut Substitution) -> Row {
        let mut members: Vec<_> =
            row.members.iter().map(|(label, own)| (label.clone(), self.all(own, under))).collect();
        if let Some(rest) = row.rest {
            let rest = self.ty(rest, under);
            members.extend(self.as_row(row.kind, rest).members.iter().cloned());
            members.order_by(|left, right| left.0.cmp(&right.0));
        }
        Row { kind: row.kind, members: members.into(), rest: None }
    }

    fn row_instance(&mut self, row: Row) -> DataId {
        let (index, new) = self.data_instances.insert_full(DataOrigin::Row(row.clone()));
        if new {
            let field = |(label, types): &Member| Field { name: Some(label.clone()), ty: types[0] };
            let case = |(label, types): &Member| Constructor {
                name: label.clone(),
                fields: types.iter().map(|&ty| Field { name: None, ty }).collect(),
            };
            let members = row.members.iter();
            let (name, constructors) = match row.kind {
                RowKind::Record => {
                    ("Record", vec![Constructor { name: "".into(), fields: members.map(field).collect() }])
                }
                RowKind::Variant => ("Variant", members.map(case).collect()),
            };
            self.data.push(Data { name: name.into(), params: 0, constructors, shape: DataShape::Plain });
            self.has_fields.push(true);
        }
        DataId::from_index(index)
    }

    /// The row that a type of the specialised program was made from, or else an empty one.
    pub fn as_row(&self, kind: RowKind, ty: Type) -> Row {
        match self.types[ty] {
            TypeKind::Data(data, _) if let DataOrigin::Row(row) = &self.data_instances[data.index()] => row.clone(),
            _ => self.types.as_row(kind, ty),
        }
    }

    /// The source's data type and its arguments, unless this is a row.
    pub fn origin(&self, data: DataId) -> Option<(DataId, Vec<Type>)> {
        match &self.data_instances[data.index()] {
            DataOrigin::Declared(origin, arguments) => Some((*origin, arguments.clone())),
            DataOrigin::Row(_) => None,
        }
    }

    /// Gives a data type's constructors their fields, unless they have them.
    pub fn need_fields(&mut self, ty: Type) {
        let TypeKind::Data(data, _) = self.types[ty] else { return };
        if std::mem::replace(&mut self.has_fields[data.index()], true) {
            return;
        }
        let Some((id, arguments)) = self.origin(data) else { return };
        let (origin, mut under) = (&self.source.data[id], Substitution::new(arguments));
        let generic = origin.params > 0;
        self.open.extend(generic.then_some(id));
        for (index, constructor) in origin.constructors.iter().enumerate() {
            self.data[data].constructors[index].fields = self.fields(&constructor.fields, &mut under);
        }
        if generic {
            self.open.pop();
        }
    }

    fn fields(&mut self, fields: &[Field], under: &mut Substitution) -> Vec<Field> {
        fields.iter().map(|field| Field { name: field.name.clone(), ty: self.ty(field.ty, under) }).collect()
    }

    pub fn effect(&mut self, effect: &EffectRef, under: &mut Substitution) -> EffectRef {
        let arguments = self.all(&effect.types, under);
        let (index, new) = self.effect_instances.insert_full((effect.effect, arguments));
        if new {
            let Effect { ref name, external, host, .. } = self.source.effects[effect.effect];
            self.effects.push(Effect { name: name.clone(), params: 0, operations: Vec::new(), external, host });
            self.operation_instances.push(Instances::default());
        }
        EffectRef { effect: EffectId::from_index(index), types: Vec::new() }
    }

    /// The index in `effect` of the source's operation at these arguments.
    pub fn operation(&mut self, effect: EffectId, operation: u32, arguments: Vec<Type>) -> u32 {
        let (index, new) = self.operation_instances[effect].insert_full((operation, arguments.clone()));
        if new {
            let source = self.source;
            let (origin, effect_arguments) = self.effect_instances[effect.index()].clone();
            let origin = &source.effects[origin].operations[operation as usize];
            let mut under = Substitution::new([effect_arguments, arguments].concat());
            let (params, result) = (self.fields(&origin.params, &mut under), self.ty(origin.result, &mut under));
            self.effects[effect].operations.push(Operation { type_params: 0, params, result, ..origin.clone() });
        }
        index as u32
    }

    /// The source's operation and its arguments, for each operation that `effect` has so far.
    pub fn operations(&self, effect: EffectId) -> Vec<(u32, Vec<Type>)> {
        self.operation_instances[effect].iter().cloned().collect()
    }
}
