//! The values that cross between a host and a module, and their encoding (see "Calling convention" in docs/deploy.md).

use wasmtime::{Val, ValType};

use crate::error::{Error, broken_convention};
use crate::interface::{Definition, Type};

/// Of records and variants in each other. Dropping or showing a [`Value`] takes stack for each level.
const MAX_NESTING: usize = 1000;
/// Of values of any type in each other, since a module may put hundreds of tuples between two records.
const MAX_DEPTH: usize = 8 * MAX_NESTING;
/// The bytes that the values of a message may take in the host: these, and so many for each byte of the module's memory.
/// A `()` or a field's name takes none in a message, so a few bytes could otherwise ask for any amount.
const LEAST_ROOM: usize = 64 << 20;
const ROOM_FOR_A_BYTE: usize = 256;

/// A Segue value that can cross the boundary. Records and variants may nest 1,000 deep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `()`.
    Unit,
    /// A `Bool`.
    Bool(bool),
    /// An `Int`.
    Int(i64),
    /// A `Float`.
    Float(f64),
    /// A `String`.
    String(String),
    /// `Bytes`.
    Bytes(Vec<u8>),
    /// A `List` or an `Array`.
    List(Vec<Value>),
    /// An `Option`.
    Option(Option<Box<Value>>),
    /// A `Result`.
    Result(Result<Box<Value>, Box<Value>>),
    /// A tuple, or the fields of the `http.Request` or `http.Response` of `respond`.
    Tuple(Vec<Value>),
    /// A `Char`.
    Char(char),
    /// The fields of a type with one constructor, all of which have names. A module gives them in the order of their
    /// declaration, and takes them in any.
    Record(Vec<(String, Value)>),
    /// The name of a constructor of any other type, and its fields in order.
    Variant(String, Vec<Value>),
    /// A `Json`, as text. If a module cannot parse it, that is a run-time error.
    Json(String),
}

macro_rules! conversions {
    ($($(for<$($param:ident),*>)? |$value:ident: $from:ty| $body:expr;)*) => {$(
        impl $(<$($param: Into<Value>),*>)? From<$from> for Value {
            fn from($value: $from) -> Self {
                $body
            }
        }
    )*};
}

conversions! {
    |_unit: ()| Value::Unit;
    |value: bool| Value::Bool(value);
    |value: i64| Value::Int(value);
    |value: f64| Value::Float(value);
    |value: char| Value::Char(value);
    |value: String| Value::String(value);
    |value: &str| Value::String(value.to_owned());
    |value: &[u8]| Value::Bytes(value.to_vec());
    for<T> |items: Vec<T>| Value::List(items.into_iter().map(Into::into).collect());
    for<T> |value: Option<T>| Value::Option(value.map(boxed));
    for<T, E> |value: Result<T, E>| Value::Result(value.map(boxed).map_err(boxed));
    for<A, B> |pair: (A, B)| Value::Tuple(vec![pair.0.into(), pair.1.into()]);
}

fn boxed(value: impl Into<Value>) -> Box<Value> {
    Box::new(value.into())
}

/// Values on their way across: the numbers and `Bool`s as Wasm values, and all the others in one message.
#[derive(Default)]
pub(crate) struct Packed {
    pub scalars: Vec<Val>,
    pub message: Vec<u8>,
    nesting: usize,
}

/// Room for one more level of a value, whatever stack the caller has.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

impl Packed {
    /// Gives `None` if the value does not have this type.
    pub fn push(&mut self, value: &Value, ty: &Type) -> Option<()> {
        match (value, ty) {
            (Value::Bool(value), Type::Bool) => self.scalars.push(i32::from(*value).into()),
            (Value::Int(value), Type::Int) => self.scalars.push((*value).into()),
            (Value::Float(value), Type::Float) => self.scalars.push((*value).into()),
            _ => self.write(value, ty)?,
        }
        Some(())
    }

    /// Puts even a scalar in the message.
    pub fn write(&mut self, value: &Value, ty: &Type) -> Option<()> {
        with_stack(|| self.write_level(value, ty))
    }

    fn write_level(&mut self, value: &Value, ty: &Type) -> Option<()> {
        match (value, ty) {
            (Value::Unit, Type::Unit) => {}
            (Value::Bool(value), Type::Bool) => self.message.push(u8::from(*value)),
            (Value::Int(value), Type::Int) => self.message.extend(value.to_le_bytes()),
            (Value::Float(value), Type::Float) => self.message.extend(value.to_le_bytes()),
            (Value::Char(value), Type::Char) => self.message.extend(u32::from(*value).to_le_bytes()),
            (Value::String(text), Type::String) | (Value::Json(text), Type::Json) => {
                self.write_bytes(text.as_bytes())?
            }
            (Value::Bytes(bytes), Type::Bytes) => self.write_bytes(bytes)?,
            (Value::List(items), Type::List(ty) | Type::Array(ty)) => {
                self.write_count(items.len())?;
                items.iter().try_for_each(|item| self.write(item, ty))?;
            }
            (Value::Option(None), Type::Option(_)) => self.message.push(0),
            (Value::Result(Ok(value)), Type::Result(ty, _)) => self.write_tagged(0, value, ty)?,
            (Value::Option(Some(value)), Type::Option(ty)) | (Value::Result(Err(value)), Type::Result(_, ty)) => {
                self.write_tagged(1, value, ty)?;
            }
            (Value::Tuple(items), Type::Tuple(types)) => self.write_all(items, types)?,
            (_, Type::Declared(_, definition)) => {
                self.nesting += 1;
                (self.nesting <= MAX_NESTING).then_some(())?;
                self.write_declared(value, definition.upgrade()?.get()?)?;
                self.nesting -= 1;
            }
            _ => return None,
        }
        Some(())
    }

    /// Shows the value that has just been refused.
    pub fn refused(&self, value: &Value) -> String {
        if self.nesting > MAX_NESTING {
            return format!("a value that nests more than {MAX_NESTING} deep");
        }
        stacker::grow(16 << 20, || format!("{value:?}"))
    }

    fn write_all(&mut self, items: &[Value], types: &[Type]) -> Option<()> {
        (items.len() == types.len()).then_some(())?;
        items.iter().zip(types).try_for_each(|(item, ty)| self.write(item, ty))
    }

    fn write_declared(&mut self, value: &Value, definition: &Definition) -> Option<()> {
        match (value, definition) {
            (Value::Record(given), Definition::Record(fields)) if given.len() == fields.len() => {
                fields.iter().try_for_each(|(name, ty)| self.write(&given.iter().find(|it| it.0 == *name)?.1, ty))
            }
            (Value::Variant(name, items), Definition::Variant(cases)) => {
                let number = cases.iter().position(|(own, _)| own == name)?;
                self.write_count(number)?;
                self.write_all(items, &cases[number].1)
            }
            _ => None,
        }
    }

    fn write_tagged(&mut self, tag: u8, value: &Value, ty: &Type) -> Option<()> {
        self.message.push(tag);
        self.write(value, ty)
    }

    fn write_count(&mut self, count: usize) -> Option<()> {
        self.message.extend(u32::try_from(count).ok()?.to_le_bytes());
        Some(())
    }

    fn write_bytes(&mut self, bytes: &[u8]) -> Option<()> {
        self.write_count(bytes.len())?;
        self.message.extend(bytes);
        Some(())
    }
}

/// The reverse of [`Packed`], for Wasm values whose last, if any type needs a message, is that message's address.
pub(crate) fn unpack(types: &[Type], values: &[Val], memory: &[u8]) -> Result<Vec<Value>, Error> {
    let address = values.last().and_then(Val::i32).filter(|_| types.iter().any(Type::in_message));
    let rest = address.and_then(|address| memory.get(address as u32 as usize..)).unwrap_or_default();
    let room = memory.len().saturating_mul(ROOM_FOR_A_BYTE).saturating_add(LEAST_ROOM);
    let mut reader = Reader { rest, nesting: 0, depth: 0, room: Some(room) };
    let mut scalars = values.iter();
    let next = |ty: &Type| match ty {
        Type::Bool => Some(Value::Bool(scalars.next()?.i32()? != 0)),
        Type::Int => scalars.next()?.i64().map(Value::Int),
        Type::Float => scalars.next()?.f64().map(Value::Float),
        _ => reader.read(ty),
    };
    let values: Option<_> = types.iter().map(next).collect();
    let too_deep = |limit| Error::mismatch(format!("a value for the host nests more than {limit} deep"));
    values.ok_or_else(|| match reader {
        Reader { nesting, .. } if nesting > MAX_NESTING => too_deep(MAX_NESTING),
        Reader { depth, .. } if depth > MAX_DEPTH => too_deep(MAX_DEPTH),
        Reader { room: None, .. } => Error::mismatch(format!("a value for the host takes over {} MiB", room >> 20)),
        _ => broken_convention(),
    })
}

/// The Wasm values that carry these types.
pub(crate) fn wasm_types(types: &[Type]) -> Vec<ValType> {
    let message = types.iter().any(Type::in_message).then_some(ValType::I32);
    types.iter().filter_map(Type::scalar).chain(message).collect()
}

struct Reader<'a> {
    rest: &'a [u8],
    nesting: usize,
    depth: usize,
    /// Nothing once it has run out.
    room: Option<usize>,
}

impl Reader<'_> {
    fn read(&mut self, ty: &Type) -> Option<Value> {
        self.spend(size_of::<Value>())?;
        self.depth += 1;
        (self.depth <= MAX_DEPTH).then_some(())?;
        let value = with_stack(|| self.read_level(ty))?;
        self.depth -= 1;
        Some(value)
    }

    fn read_level(&mut self, ty: &Type) -> Option<Value> {
        Some(match ty {
            Type::Unit => Value::Unit,
            Type::Bool => Value::Bool(self.flag()?),
            Type::Int => Value::Int(i64::from_le_bytes(self.array()?)),
            Type::Float => Value::Float(f64::from_le_bytes(self.array()?)),
            Type::String => Value::String(String::from_utf8(self.bytes()?).ok()?),
            Type::Char => Value::Char(char::from_u32(u32::from_le_bytes(self.array()?))?),
            Type::Json => Value::Json(String::from_utf8(self.bytes()?).ok()?),
            Type::Bytes => Value::Bytes(self.bytes()?),
            Type::List(item) | Type::Array(item) => {
                Value::List((0..self.count()?).map(|_| self.read(item)).collect::<Option<_>>()?)
            }
            Type::Option(item) => if self.flag()? { Some(self.read(item)?) } else { None }.into(),
            Type::Result(ok, err) => if self.flag()? { Err(self.read(err)?) } else { Ok(self.read(ok)?) }.into(),
            Type::Tuple(types) => Value::Tuple(self.read_all(types)?),
            Type::Declared(_, definition) => {
                self.nesting += 1;
                (self.nesting <= MAX_NESTING).then_some(())?;
                let value = self.read_declared(definition.upgrade()?.get()?)?;
                self.nesting -= 1;
                value
            }
        })
    }

    fn read_all(&mut self, types: &[Type]) -> Option<Vec<Value>> {
        types.iter().map(|ty| self.read(ty)).collect()
    }

    fn read_declared(&mut self, definition: &Definition) -> Option<Value> {
        match definition {
            Definition::Record(fields) => {
                let fields = fields.iter().map(|(name, ty)| Some((self.name(name)?, self.read(ty)?)));
                fields.collect::<Option<_>>().map(Value::Record)
            }
            Definition::Variant(cases) => {
                let (name, types) = cases.get(self.count()?)?;
                Some(Value::Variant(self.name(name)?, self.read_all(types)?))
            }
        }
    }

    fn spend(&mut self, bytes: usize) -> Option<()> {
        self.room = self.room?.checked_sub(bytes);
        self.room.map(drop)
    }

    fn name(&mut self, name: &str) -> Option<String> {
        self.spend(name.len()).map(|()| name.to_owned())
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.rest.split_off(..N)?.try_into().ok()
    }

    fn flag(&mut self) -> Option<bool> {
        self.array().map(|[byte]| byte != 0)
    }

    fn count(&mut self) -> Option<usize> {
        self.array().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    fn bytes(&mut self) -> Option<Vec<u8>> {
        let count = self.count()?;
        self.rest.split_off(..count).map(<[u8]>::to_vec)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interface::Interface;

    /// The result of `f`, from a memory that starts with it.
    fn result(section: &str, memory: &[u8]) -> Result<Vec<Value>, String> {
        let wasm = wat::parse_str(format!("(module (@custom \"segue:interface\" {section:?}))")).unwrap();
        let interface = Interface::of(&wasm).unwrap();
        unpack(&[interface.exports["f"].result.clone()], &[0.into()], memory).map_err(|error| error.to_string())
    }

    #[test]
    fn a_few_bytes_cannot_fill_the_memory_of_the_host() {
        let doubling: String = (0..40).map(|n| format!("record A{n}(x: A{0}, y: A{0})\n", n + 1)).collect();
        for section in [
            "export f() -> List<()>".to_owned(),
            format!("export f() -> List<A>\nrecord A({}: ())", "a".repeat(10_000)),
            format!("export f() -> A0\n{doubling}record A40()"),
        ] {
            assert_eq!(result(&section, &[0xff; 4]).unwrap_err(), "a value for the host takes over 64 MiB");
        }
        assert_eq!(result("export f() -> List<()>", &[2, 0, 0, 0]), Ok(vec![vec![(), ()].into()]));
    }

    #[test]
    fn tuples_between_records_cannot_overflow_the_stack_of_the_host() {
        let chain = |tuples| {
            let section =
                format!("export f() -> T\nrecord T(x: {}Option<T>{})", "(".repeat(tuples), ")".repeat(tuples));
            result(&section, &[&[1; 999][..], &[0]].concat()).map(drop)
        };
        assert_eq!(chain(6), Ok(()));
        assert_eq!(chain(100).unwrap_err(), "a value for the host nests more than 8000 deep");
    }
}
