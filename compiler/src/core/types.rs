//! Core's types, interned so that equal types have equal ids.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{DataId, EffectId, Row};
use crate::abi::{Prim, Slot};
use crate::base::arena::id;

id!(Type);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    Int,
    Float,
    Bool,
    Char,
    String,
    Bytes,
    Never,
    /// Thirty-two raw bits, such as an address. Only embedded modules can name it.
    Word,
    /// `()` is the tuple of nothing.
    Tuple(Vec<Type>),
    Data(DataId, Vec<Type>),
    /// A structural record or variant. Specialisation makes each a `Data`.
    Row(Row),
    Array(Type),
    Ref(Type),
    /// A `var`. Front ends only bind, read and assign one; the optimiser may also pass it to a function.
    Cell(Type),
    Instance(EffectRef),
    Function(Vec<Type>, Type),
    /// A type parameter of the enclosing function, data type, effect or operation.
    Param(u32),
}

/// An effect at its type arguments, such as `State<Int>`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EffectRef {
    pub effect: EffectId,
    pub types: Vec<Type>,
}

impl Type {
    pub const INT: Type = Type(0);
    pub const FLOAT: Type = Type(1);
    pub const BOOL: Type = Type(2);
    pub const CHAR: Type = Type(3);
    pub const STRING: Type = Type(4);
    pub const BYTES: Type = Type(5);
    pub const NEVER: Type = Type(6);
    pub const WORD: Type = Type(7);
    pub const UNIT: Type = Type(8);
}

#[derive(Clone, Debug)]
pub struct Types {
    kinds: IndexSet<TypeKind, FxBuildHasher>,
}

impl Default for Types {
    fn default() -> Self {
        use TypeKind::*;
        Self { kinds: [Int, Float, Bool, Char, String, Bytes, Never, Word, Tuple(Vec::new())].into_iter().collect() }
    }
}

impl Types {
    pub fn intern(&mut self, kind: TypeKind) -> Type {
        Type(self.kinds.insert_full(kind).0 as u32)
    }

    pub fn find(&self, kind: &TypeKind) -> Option<Type> {
        self.kinds.get_index_of(kind).map(|index| Type(index as u32))
    }

    pub fn has_rows(&self) -> bool {
        self.kinds.iter().any(|kind| matches!(kind, TypeKind::Row(_)))
    }

    /// Changes what `ty` stands for, wherever it occurs, to a kind that no type has yet.
    pub fn redefine(&mut self, ty: Type, kind: TypeKind) {
        self.kinds.replace_index(ty.0 as usize, kind).expect("the kind is new");
    }

    /// Replaces each `Param(n)` in `ty` by `arguments[n]`.
    pub fn substitute(&mut self, ty: Type, arguments: &[Type]) -> Type {
        if arguments.is_empty() || ty <= Type::UNIT {
            return ty;
        }
        let kind = match self[ty].clone() {
            TypeKind::Param(index) => return arguments[index as usize],
            TypeKind::Tuple(items) => TypeKind::Tuple(self.substitute_all(&items, arguments)),
            TypeKind::Data(data, types) => TypeKind::Data(data, self.substitute_all(&types, arguments)),
            TypeKind::Row(Row { kind, members, rest }) => {
                let members = members.iter().map(|(label, own)| (label.clone(), self.substitute_all(own, arguments)));
                let members = members.collect();
                let rest = self.substitute(rest.unwrap_or(kind.empty()), arguments);
                return self.row(kind, members, rest);
            }
            TypeKind::Array(item) => TypeKind::Array(self.substitute(item, arguments)),
            TypeKind::Ref(item) => TypeKind::Ref(self.substitute(item, arguments)),
            TypeKind::Cell(item) => TypeKind::Cell(self.substitute(item, arguments)),
            TypeKind::Instance(EffectRef { effect, types }) => {
                TypeKind::Instance(EffectRef { effect, types: self.substitute_all(&types, arguments) })
            }
            TypeKind::Function(params, result) => {
                TypeKind::Function(self.substitute_all(&params, arguments), self.substitute(result, arguments))
            }
            ground => ground,
        };
        self.intern(kind)
    }

    pub fn substitute_all(&mut self, types: &[Type], arguments: &[Type]) -> Vec<Type> {
        types.iter().map(|&ty| self.substitute(ty, arguments)).collect()
    }
}

impl std::ops::Index<Type> for Types {
    type Output = TypeKind;

    fn index(&self, ty: Type) -> &TypeKind {
        &self.kinds[ty.0 as usize]
    }
}

impl Prim {
    /// The types of the arguments and of the result, at these type arguments.
    pub fn signature(self, arguments: &[Type], mut intern: impl FnMut(TypeKind) -> Type) -> (Vec<Type>, Type) {
        let mut resolve = |slot: Slot| match slot {
            Slot::A => arguments[0],
            Slot::B => arguments[1],
            Slot::RefA => intern(TypeKind::Ref(arguments[0])),
            Slot::Int => Type::INT,
            Slot::Float => Type::FLOAT,
            Slot::Bool => Type::BOOL,
            Slot::Word => Type::WORD,
            Slot::String => Type::STRING,
            Slot::Unit => Type::UNIT,
        };
        let (params, result) = self.slots();
        (params.iter().map(|&slot| resolve(slot)).collect(), resolve(result))
    }
}
