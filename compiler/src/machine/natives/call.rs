//! What a native sees of its call, and how its result becomes a value.

use std::cell::Ref;
use std::rc::Rc;

use crate::core::{Function, Program, Type, TypeKind};
use crate::machine::array::Array;
use crate::machine::buffer::{Bytes, Text};
use crate::machine::value::Value;
use crate::machine::{Host, Stop};

pub struct Call<'a, 'p> {
    pub args: &'a [Value<'p>],
    pub host: &'a mut dyn Host,
    program: &'p Program,
    result: Type,
}

impl<'a, 'p> Call<'a, 'p> {
    pub fn new(program: &'p Program, function: &Function, args: &'a [Value<'p>], host: &'a mut dyn Host) -> Self {
        Self { args, host, program, result: function.result }
    }

    pub fn int(&self, index: usize) -> i64 {
        self.args[index].int()
    }

    pub fn str(&self, index: usize) -> Ref<'a, str> {
        self.args[index].text().get()
    }

    pub fn bytes(&self, index: usize) -> Ref<'a, [u8]> {
        self.args[index].bytes().get()
    }

    /// `result` as a value of the function's result type.
    pub fn give(&self, result: impl IntoValue<'p>) -> Result<Value<'p>, Stop> {
        Ok(result.into_value(self.program, self.result))
    }
}

pub trait IntoValue<'p> {
    fn into_value(self, program: &Program, ty: Type) -> Value<'p>;
}

macro_rules! plain {
    ($($ty:ty: $convert:expr;)*) => {
        $(impl<'p> IntoValue<'p> for $ty {
            fn into_value(self, _: &Program, _: Type) -> Value<'p> {
                $convert(self)
            }
        })*
    };
}

plain! {
    Value<'p>: std::convert::identity;
    (): |()| Value::Unit;
    bool: Value::Bool;
    i64: Value::Int;
    usize: |count| Value::Int(count as i64);
    f64: Value::Float;
    char: Value::Char;
    Text: Value::String;
    String: Value::string;
    &str: Value::string;
    Bytes: Value::Bytes;
    Vec<u8>: |bytes| Value::Bytes(Bytes::new(bytes));
    Array<'p>: |array| Value::Array(Rc::new(array));
}

/// The type arguments of a data type, or the items of a tuple type.
fn parts(program: &Program, ty: Type) -> &[Type] {
    match &program.types[ty] {
        TypeKind::Data(_, parts) | TypeKind::Tuple(parts) => parts,
        _ => unreachable!("a native's result fits its type"),
    }
}

fn construct<'p>(program: &Program, ty: Type, name: &str, fields: Vec<Value<'p>>) -> Value<'p> {
    let TypeKind::Data(data, _) = program.types[ty] else { unreachable!("a native's result fits its type") };
    let constructor = program.data[data].constructors.iter().position(|it| &*it.name == name);
    Value::Data { data, constructor: constructor.expect("the prelude declares it") as u32, fields: fields.into() }
}

impl<'p, T: IntoValue<'p>> IntoValue<'p> for Option<T> {
    fn into_value(self, program: &Program, ty: Type) -> Value<'p> {
        match self {
            Some(item) => construct(program, ty, "Some", vec![item.into_value(program, parts(program, ty)[0])]),
            None => construct(program, ty, "None", Vec::new()),
        }
    }
}

impl<'p, T: IntoValue<'p>, E: IntoValue<'p>> IntoValue<'p> for Result<T, E> {
    fn into_value(self, program: &Program, ty: Type) -> Value<'p> {
        match self {
            Ok(item) => construct(program, ty, "Ok", vec![item.into_value(program, parts(program, ty)[0])]),
            Err(error) => construct(program, ty, "Err", vec![error.into_value(program, parts(program, ty)[1])]),
        }
    }
}

/// As a `List`.
impl<'p, T: IntoValue<'p>> IntoValue<'p> for Vec<T> {
    fn into_value(self, program: &Program, ty: Type) -> Value<'p> {
        self.into_iter().rfold(construct(program, ty, "Nil", Vec::new()), |rest, item| {
            construct(program, ty, "Cons", vec![item.into_value(program, parts(program, ty)[0]), rest])
        })
    }
}

impl<'p, A: IntoValue<'p>, B: IntoValue<'p>> IntoValue<'p> for (A, B) {
    fn into_value(self, program: &Program, ty: Type) -> Value<'p> {
        let parts = parts(program, ty);
        Value::tuple(vec![self.0.into_value(program, parts[0]), self.1.into_value(program, parts[1])])
    }
}
