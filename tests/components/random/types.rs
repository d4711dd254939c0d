//! Random types of WIT, and how each is written there and in Segue.

use std::sync::Arc;

use fastrand::Rng;

pub const INTEGERS: [&str; 8] = ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resource {
    /// The host's.
    Token,
    /// The program's, which is a `Ref<Int>` there.
    Cell,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Handle {
    pub resource: Resource,
    pub is_own: bool,
}

#[derive(Clone, Debug)]
pub enum Type {
    Bool,
    Integer(&'static str),
    F32,
    F64,
    Char,
    String,
    Handle(Handle),
    List(Box<Type>),
    Option(Box<Type>),
    Result(Option<Box<Type>>, Option<Box<Type>>),
    Tuple(Vec<Type>),
    Named(Arc<Named>),
}

/// It is called `kind` and its number. Its parts are `field0` and so on, or `kind3-case0` and so on.
#[derive(Debug)]
pub struct Named {
    pub number: usize,
    pub shape: Shape,
}

#[derive(Debug)]
pub enum Shape {
    Record(Vec<Type>),
    Variant(Vec<Option<Type>>),
    Enum(usize),
    Flags(usize),
}

pub struct Generator {
    pub rng: Rng,
    /// Each comes after those that it uses.
    pub named: Vec<Arc<Named>>,
}

impl Generator {
    /// A type with no handles but these.
    pub fn ty(&mut self, depth: u32, handles: &[Handle]) -> Type {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(handles) };
        let shape = match self.rng.u32(0..13) {
            0 | 1 => return self.leaf(handles),
            2 | 3 => return Type::List(self.ty(depth, handles).into()),
            4 => return Type::Option(self.ty(depth, handles).into()),
            5 => {
                return Type::Result(
                    self.perhaps(depth, handles).map(Box::new),
                    self.perhaps(depth, handles).map(Box::new),
                );
            }
            6 => return Type::Tuple(self.several(|it| it.ty(depth, handles))),
            7 => return self.earlier(handles).unwrap_or(Type::List(Type::Integer("u8").into())),
            8 | 9 => Shape::Record(self.several(|it| it.ty(depth, handles))),
            10 | 11 => Shape::Variant(self.several(|it| it.perhaps(depth, handles))),
            // The sizes are at the edges of those that take one, two and four bytes.
            _ if self.rng.bool() => Shape::Enum(self.pick([1, 2, 3, 5, 7, 256, 257])),
            _ => Shape::Flags(self.pick([1, 3, 8, 9, 16, 17, 32])),
        };
        self.named.push(Arc::new(Named { number: self.named.len(), shape }));
        Type::Named(self.named[self.named.len() - 1].clone())
    }

    fn leaf(&mut self, handles: &[Handle]) -> Type {
        match self.rng.u32(0..14) {
            0 => Type::Bool,
            1 => Type::F32,
            2 => Type::F64,
            3 => Type::Char,
            4 | 5 => Type::String,
            6 => Type::List(Type::Integer("u8").into()),
            7..=9 if !handles.is_empty() => Type::Handle(handles[self.rng.usize(..handles.len())]),
            _ => Type::Integer(self.pick(INTEGERS)),
        }
    }

    fn earlier(&mut self, handles: &[Handle]) -> Option<Type> {
        let ty = Type::Named(self.rng.choice(&self.named)?.clone());
        (!ty.holds(&|handle| !handles.contains(&handle))).then_some(ty)
    }

    fn perhaps(&mut self, depth: u32, handles: &[Handle]) -> Option<Type> {
        (self.rng.u32(0..4) > 0).then(|| self.ty(depth, handles))
    }

    fn several<T>(&mut self, mut one: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(1..=4)).map(|_| one(self)).collect()
    }

    fn pick<T: Copy, const N: usize>(&mut self, options: [T; N]) -> T {
        options[self.rng.usize(..N)]
    }
}

pub fn joined<T>(items: impl IntoIterator<Item = T>, between: &str, each: impl FnMut((usize, T)) -> String) -> String {
    items.into_iter().enumerate().map(each).collect::<Vec<_>>().join(between)
}

impl Type {
    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Type::List(item) | Type::Option(item) => vec![item],
            Type::Result(ok, err) => ok.iter().chain(err).map(|side| &**side).collect(),
            Type::Tuple(items) => items.iter().collect(),
            Type::Named(named) => named.parts(),
            _ => Vec::new(),
        }
    }

    pub fn holds(&self, wanted: &dyn Fn(Handle) -> bool) -> bool {
        matches!(self, Type::Handle(handle) if wanted(*handle)) || self.parts().iter().any(|part| part.holds(wanted))
    }

    pub fn is_bytes(&self) -> bool {
        matches!(self, Type::List(item) if matches!(**item, Type::Integer("u8")))
    }

    pub fn wit(&self) -> String {
        match self {
            Type::Bool => "bool".into(),
            Type::Integer(name) => (*name).into(),
            Type::F32 => "f32".into(),
            Type::F64 => "f64".into(),
            Type::Char => "char".into(),
            Type::String => "string".into(),
            Type::Handle(Handle { resource, is_own }) => {
                let name = if *resource == Resource::Token { "token" } else { "cell" };
                if *is_own { name.into() } else { format!("borrow<{name}>") }
            }
            Type::List(item) => format!("list<{}>", item.wit()),
            Type::Option(item) => format!("option<{}>", item.wit()),
            Type::Result(None, None) => "result".into(),
            Type::Result(Some(ok), None) => format!("result<{}>", ok.wit()),
            Type::Result(ok, Some(err)) => {
                format!("result<{}, {}>", ok.as_ref().map_or("_".into(), |it| it.wit()), err.wit())
            }
            Type::Tuple(items) => format!("tuple<{}>", joined(items, ", ", |(_, item)| item.wit())),
            Type::Named(named) => format!("kind{}", named.number),
        }
    }

    pub fn segue(&self) -> String {
        let side = |side: &Option<Box<Type>>| side.as_ref().map_or("()".into(), |ty| ty.segue());
        match self {
            Type::Bool => "Bool".into(),
            Type::Integer(_) => "Int".into(),
            Type::F32 | Type::F64 => "Float".into(),
            Type::Char => "Char".into(),
            Type::String => "String".into(),
            Type::Handle(Handle { resource: Resource::Token, .. }) => "Token".into(),
            Type::Handle(_) => "Ref<Int>".into(),
            _ if self.is_bytes() => "Bytes".into(),
            Type::List(item) => format!("List<{}>", item.segue()),
            Type::Option(item) => format!("Option<{}>", item.segue()),
            Type::Result(ok, err) => format!("Result<{}, {}>", side(ok), side(err)),
            Type::Tuple(items) => format!("({})", joined(items, ", ", |(_, item)| item.segue())),
            Type::Named(named) if named.holds_cell() => format!("{}<Ref<Int>>", named.constructor()),
            Type::Named(named) => named.constructor(),
        }
    }
}

impl Named {
    fn parts(&self) -> Vec<&Type> {
        match &self.shape {
            Shape::Record(fields) => fields.iter().collect(),
            Shape::Variant(cases) => cases.iter().flatten().collect(),
            Shape::Enum(_) | Shape::Flags(_) => Vec::new(),
        }
    }

    /// Such a type is declared in the exported interface, and any other in one that is imported.
    pub fn holds_cell(&self) -> bool {
        self.parts().iter().any(|part| part.holds(&|handle| handle.resource == Resource::Cell))
    }

    /// That of a record or of flags. A case's is this, `Case` and its position.
    pub fn constructor(&self) -> String {
        format!("{}.Kind{}", if self.holds_cell() { "guest" } else { "types" }, self.number)
    }

    pub fn case(&self, position: usize) -> String {
        format!("kind{}-case{position}", self.number)
    }

    pub fn declaration(&self) -> String {
        let (keyword, parts) = match &self.shape {
            Shape::Record(fields) => ("record", joined(fields, ", ", |(at, ty)| format!("field{at}: {}", ty.wit()))),
            Shape::Variant(cases) => {
                let payload = |ty: &Option<Type>| ty.as_ref().map_or(String::new(), |ty| format!("({})", ty.wit()));
                ("variant", joined(cases, ", ", |(at, ty)| self.case(at) + &payload(ty)))
            }
            Shape::Enum(count) => ("enum", joined(0..*count, ", ", |(at, _)| self.case(at))),
            Shape::Flags(count) => ("flags", joined(0..*count, ", ", |(at, _)| format!("field{at}"))),
        };
        format!("{keyword} kind{} {{ {parts} }}", self.number)
    }
}
