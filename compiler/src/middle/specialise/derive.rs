//! Replaces `==`, ordering, hashing and `show` by calls of functions that are derived from the type.

use super::json::Direction;
use super::{Recipe, Specialiser};
use crate::abi::Support;
use crate::core::build::Builder;
use crate::core::{
    Atom, Block, Case, Constructor, Data, DataShape, Expr, Function, FunctionId, Literal, Prim, Type, TypeKind, Var,
    View,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Derived {
    /// A structural primitive, with its signature.
    Prim(Prim),
    /// The index of a value's constructor.
    Tag,
    /// Appends a value's text to a string, so that showing takes linear time.
    Append,
    /// Takes a value or a place in a document, and the depth.
    Json(Direction),
    /// Takes a `Json` and the depth. Its type is the `Result`.
    Decode,
}

/// A type as the structural operations see it.
pub enum Structure {
    /// Told apart by a primitive or a support function.
    Leaf,
    /// Has no values, or none that can be told apart.
    Opaque,
    Tuple(Vec<Type>),
    Data(Vec<Constructor>),
    Array(Type),
    /// Seen as the one value that it gives, and shown as `Name(value)`.
    Wrapper {
        name: String,
        inner: Type,
        view: Option<FunctionId>,
    },
}

pub fn is_scalar(kind: &TypeKind) -> bool {
    use TypeKind::*;
    matches!(kind, Int | Float | Bool | Char | Word | Instance(_))
}

impl Specialiser<'_> {
    /// What takes the place of `prim` at `ty`, unless it stays.
    pub(super) fn structural(&mut self, prim: Prim, ty: Type, args: &[Atom]) -> Option<Expr> {
        use Prim::*;
        let support = match (prim, &self.declarations.types[ty]) {
            (Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual, kind) if is_scalar(kind) => return None,
            (Precedes, kind) if is_scalar(kind) && ty != Type::FLOAT => return Some(Expr::prim(Less, &[ty], args)),
            (IsScalar, kind) => return Some(Expr::Atom(Literal::Bool(is_scalar(kind)).into())),
            (Display, TypeKind::String) => return Some(Expr::Atom(args[0].clone())),
            (Display, TypeKind::Char) => Support::DisplayChar,
            (Display | Describe, _) => return self.structural(Show, ty, args),
            (Equal, TypeKind::String) => Support::StringEqual,
            (Equal, TypeKind::Bytes) => Support::BytesEqual,
            (Compare, TypeKind::String) => Support::StringCompare,
            (Compare, TypeKind::Bytes) => Support::BytesCompare,
            (Hash, TypeKind::Int) => Support::HashInt,
            (Hash, TypeKind::Float) => Support::HashFloat,
            (Hash, TypeKind::String) => Support::HashString,
            (Hash, TypeKind::Bytes) => Support::HashBytes,
            (Show, TypeKind::Int) => Support::ShowInt,
            (Show, TypeKind::Float) => Support::ShowFloat,
            (Show, TypeKind::Char) => Support::ShowChar,
            (Show, TypeKind::String) => Support::ShowString,
            (Show, TypeKind::Bytes) => Support::ShowBytes,
            (Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Compare | Precedes | Hash | Show, _) => {
                return Some(Expr::call(self.request(Recipe::Derived(Derived::Prim(prim), ty)), args));
            }
            _ => return None,
        };
        Some(Expr::call(self.support(support, Vec::new()), args))
    }

    pub(super) fn derive(&mut self, derived: Derived, ty: Type) -> Function {
        let span = self.cause.expect("a derived function is asked for by a declared one");
        let (name, (params, result)) = match derived {
            Derived::Prim(prim) => (prim.name(), prim.signature(&[ty], |kind| self.declarations.types.intern(kind))),
            Derived::Tag => ("tag", (vec![ty], Type::INT)),
            Derived::Append => ("append", (vec![Type::STRING, ty], Type::STRING)),
            Derived::Json(direction @ Direction::Write) => ("to_json", self.json_signature(direction, ty)),
            Derived::Json(direction @ Direction::Read) => ("from_json", self.json_signature(direction, ty)),
            Derived::Decode => ("decode", (vec![self.result_of(Support::JsonEmpty), Type::INT], ty)),
        };
        let mut deriver = Deriver { specialiser: self, code: Builder::default() };
        let params = deriver.code.vars(&params);
        let tail = match derived {
            Derived::Prim(Prim::Show) => deriver.show(params[0]),
            Derived::Prim(Prim::Hash) => deriver.hash(params[0], params[1].into()),
            Derived::Prim(prim) => deriver.comparison(prim, params[0], params[1]),
            Derived::Tag => deriver.tag(params[0]),
            Derived::Append => deriver.append_body(params[0].into(), params[1]),
            Derived::Json(direction) => deriver.convert(direction, ty, params[0], params[1]),
            Derived::Decode => deriver.decode(ty, params[0], params[1]),
        };
        deriver.code.finish(format!("derived.{name}"), span, params, result, tail)
    }
}

pub struct Deriver<'a, 'source> {
    pub specialiser: &'a mut Specialiser<'source>,
    pub code: Builder,
}

impl Deriver<'_, '_> {
    /// As comparing and hashing see it.
    pub fn structure(&mut self, ty: Type) -> Structure {
        self.structure_through(ty, |view| view.compared)
    }

    pub fn structure_through(&mut self, ty: Type, choose: fn(View) -> FunctionId) -> Structure {
        let declarations = &mut self.specialiser.declarations;
        match declarations.types[ty].clone() {
            TypeKind::Never | TypeKind::Function(..) | TypeKind::Cell(_) | TypeKind::Param(_) => Structure::Opaque,
            TypeKind::Tuple(items) => Structure::Tuple(items),
            TypeKind::Array(item) => Structure::Array(item),
            TypeKind::Ref(inner) => Structure::Wrapper { name: "Ref".into(), inner, view: None },
            TypeKind::Data(data, _) => {
                let origin =
                    declarations.origin(data).map(|(id, arguments)| (&self.specialiser.source.data[id], arguments));
                let Some((origin @ &Data { shape: DataShape::View(view), .. }, arguments)) = origin else {
                    declarations.need_fields(ty);
                    return Structure::Data(declarations.data[data].constructors.clone());
                };
                let view = choose(view);
                let result = self.specialiser.source.functions[view].result;
                let inner = declarations.ty(result, &mut super::types::Substitution::new(arguments.clone()));
                let name = origin.name.rsplit('.').next().unwrap_or_default().into();
                Structure::Wrapper { name, inner, view: Some(self.specialiser.function(view, arguments)) }
            }
            _ => Structure::Leaf,
        }
    }

    pub fn block(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Block {
        let open = self.code.open();
        let tail = build(self);
        self.code.close(open, tail)
    }

    /// A primitive at the type of its first argument, or the call that stands for it.
    pub fn prim(&mut self, prim: Prim, args: &[Atom]) -> Expr {
        let ty = self.code.type_of(args[0].clone());
        self.specialiser.structural(prim, ty, args).unwrap_or_else(|| Expr::prim(prim, &[ty], args))
    }

    pub fn test(&mut self, prim: Prim, left: impl Into<Atom>, right: impl Into<Atom>) -> Var {
        let test = self.prim(prim, &[left.into(), right.into()]);
        self.code.bind(Type::BOOL, test)
    }

    pub fn call(&mut self, derived: Derived, ty: Type, args: &[Atom]) -> Expr {
        Expr::call(self.specialiser.request(Recipe::Derived(derived, ty)), args)
    }

    pub fn field(&mut self, value: Var, constructor: u32, index: u32, ty: Type) -> Var {
        self.code.bind(ty, Expr::Field { value, constructor, index })
    }

    pub fn unwrap(&mut self, value: Var, inner: Type, view: Option<FunctionId>) -> Var {
        let args = [value.into()];
        self.code
            .bind(inner, view.map_or(Expr::prim(Prim::ReadRef, &[inner], &args[..]), |view| Expr::call(view, args)))
    }

    pub fn length(&mut self, array: Var, item: Type) -> Var {
        let length = self.specialiser.support(Support::ArrayLength, vec![item]);
        self.code.bind(Type::INT, Expr::call(length, [array.into()]))
    }

    pub fn element(&mut self, array: Var, index: Var, item: Type) -> Var {
        let get = self.specialiser.support(Support::ArrayGet, vec![item]);
        self.code.bind(item, Expr::call(get, [array.into(), index.into()]))
    }

    pub fn successor(&mut self, index: Var) -> Atom {
        self.code.atom(Type::INT, Expr::prim(Prim::Add, &[Type::INT], [index.into(), Atom::int(1)]))
    }

    pub fn by_constructor(
        &mut self,
        value: Var,
        constructors: &[Constructor],
        mut arm: impl FnMut(&mut Self, u32, &Constructor) -> Expr,
    ) -> Expr {
        if constructors.is_empty() {
            return Expr::Unreachable;
        }
        let arms = (0..)
            .zip(constructors)
            .map(|(index, constructor)| (Case::Constructor(index), self.block(|this| arm(this, index, constructor))))
            .collect();
        Expr::Match { value: value.into(), arms, default: None }
    }

    fn tag(&mut self, value: Var) -> Expr {
        let Structure::Data(constructors) = self.structure(self.code.type_of(value)) else {
            unreachable!("only data types have tags")
        };
        self.by_constructor(value, &constructors, |_, index, _| Expr::Atom(Atom::int(index.into())))
    }
}
