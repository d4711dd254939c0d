//! The types and effects of generated programs. `prelude.sg` declares those that are not built in.

use std::fmt;

use crate::code::{Code, code};

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Unit,
    Int,
    Bool,
    Float,
    String,
    List,
    Array,
    Pair,
    Option,
    Tree,
    Record,
    Result,
    Bytes,
    /// An array of arrays.
    Grid,
    /// A structural record.
    Fields,
    /// A structural variant.
    Cases,
    /// An opaque type.
    Stack,
    Map,
    Set,
    HashMap,
    HashSet,
    Queue,
    /// The `a` of a generic function, which always has a parameter `given: a`.
    Variable,
}

impl Type {
    /// The common ones are repeated.
    pub const GROUND: [Type; 22] = {
        use Type::*;
        [
            Unit, Int, Int, Int, Bool, Float, String, String, String, List, List, Array, Pair, Option, Tree, Record,
            Result, Bytes, Grid, Fields, Cases, Stack,
        ]
    };

    /// Those that only some programs have, since they take long to compile.
    pub const LIBRARY: [Type; 5] = [Type::Map, Type::Set, Type::HashMap, Type::HashSet, Type::Queue];

    pub fn simplest(self) -> &'static str {
        match self {
            Type::Unit => "()",
            Type::Int => "0",
            Type::Bool => "true",
            Type::Float => "0.5",
            Type::String => "\"\"",
            Type::List => "[0]",
            Type::Array => "array.repeat(0, 2)",
            Type::Pair => "(0, \"\")",
            Type::Option => "Some(\"\")",
            Type::Tree => "Leaf(0)",
            Type::Record => "Record(0, \"\", [0])",
            Type::Result => "either(true, 0, \"\")",
            Type::Bytes => "bytes.repeat(0, 2)",
            Type::Grid => "array.repeat(array.repeat(0, 2), 2)",
            Type::Fields => "fields(0)",
            Type::Cases => "cases(2)",
            Type::Stack => "stack.push(stack.new(), 0)",
            Type::Map => "map.from_list([(0, \"\")])",
            Type::Set => "set.from_list([0])",
            Type::HashMap => "hash_map.from_list([(0, \"\")])",
            Type::HashSet => "hash_set.from_list([0])",
            Type::Queue => "queue.from_list([0])",
            Type::Variable => "given",
        }
    }

    /// Whether it can be decoded from JSON.
    pub fn has_json(self) -> bool {
        !matches!(self, Type::Stack | Type::Variable)
    }

    /// Like [`Self::convert`], for code that must not be shrunk.
    pub fn convert_text(self, value: &str, to: Type) -> String {
        self.convert(value.into(), to).text(false)
    }

    /// An expression of type `to` that depends on `value`, of this type.
    pub fn convert(self, value: Code, to: Type) -> Code {
        match (self, to) {
            _ if self == to => value,
            (Type::Int, _) => to.build_from_int(value),
            (
                Type::List | Type::Pair | Type::Option | Type::Tree | Type::Record | Type::Fields | Type::Cases,
                Type::String,
            ) => {
                code!("show(§)", value)
            }
            _ => to.build_from_int(self.digest(value).of(Type::Int)),
        }
        .of(to)
    }

    fn digest(self, value: Code) -> Code {
        match self {
            Type::Unit => code!("second(§, 1)", value),
            Type::Int => value,
            Type::Bool => code!("if ¶ « 1 » else « 0 »", value),
            Type::Float => code!("if ¶ < 2.0 « 1 » else « 2 »", value),
            Type::String => code!("string.length(§)", value),
            Type::List => code!("digest(§)", value),
            Type::Array => code!("digest(array.to_list(§))", value),
            Type::Pair => code!("first(§)", value),
            Type::Option => code!("match ¶ « Some(s) => string.length(s), None => -1 »", value),
            Type::Tree => code!("total(§)", value),
            Type::Record => code!("record(§).count", value),
            Type::Result => code!("match ¶ « Ok(n) => n, Err(s) => string.length(s) »", value),
            Type::Bytes => code!("digest(bytes.to_list(§))", value),
            Type::Fields => code!("weigh(§)", value),
            Type::Cases => code!("rank(§)", value),
            Type::Map => code!("digest(map.keys(§))", value),
            Type::Set => code!("digest(set.to_list(§))", value),
            Type::HashMap => code!("digest(hash_map.keys(§))", value),
            Type::HashSet => code!("digest(hash_set.to_list(§))", value),
            Type::Queue => code!("digest(queue.to_list(§))", value),
            Type::Grid | Type::Stack | Type::Variable => code!("string.length(show(§))", value),
        }
    }

    fn build_from_int(self, int: Code) -> Code {
        match self {
            Type::Unit => code!("second(§, ())", int),
            Type::Int => int,
            Type::Bool => code!("¶ % 2 == 0", int),
            Type::Float => code!("if ¶ > 3 « 2.5 » else « -1.25 »", int),
            Type::String => code!("show(§)", int),
            Type::List => code!("[§, 1]", int),
            Type::Array => code!("array.repeat(§, 2)", int),
            Type::Pair => code!("(§, \"p\")", int),
            Type::Option => code!("if_even(§)", int),
            Type::Tree => code!("Node(Leaf(1), Leaf(§))", int),
            Type::Record => code!("Record(count: §, name: \"r\", items: [])", int),
            Type::Result => code!("either(¶ % 3 != 0, 4, \"e\")", int),
            Type::Bytes => code!("bytes.repeat(abs(¶ % 256), 2)", int),
            Type::Grid => code!("array.repeat(array.repeat(§, 2), 2)", int),
            Type::Fields => code!("fields(§)", int),
            Type::Cases => code!("cases(§)", int),
            Type::Stack => code!("stack.push(stack.new(), §)", int),
            Type::Map => code!("map.from_list([(§, \"m\"), (1, \"n\")])", int),
            Type::Set => code!("set.from_list([§, 1])", int),
            Type::HashMap => code!("hash_map.from_list([(§, \"m\"), (1, \"n\")])", int),
            Type::HashSet => code!("hash_set.from_list([§, 1])", int),
            Type::Queue => code!("queue.from_list([§, 1])", int),
            Type::Variable => code!("second(§, given)", int),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Type::Unit => "()",
            Type::Int => "Int",
            Type::Bool => "Bool",
            Type::Float => "Float",
            Type::String => "String",
            Type::List => "List<Int>",
            Type::Array => "Array<Int>",
            Type::Pair => "(Int, String)",
            Type::Option => "Option<String>",
            Type::Tree => "Tree<Int>",
            Type::Record => "Record",
            Type::Result => "Result<Int, String>",
            Type::Bytes => "Bytes",
            Type::Grid => "Array<Array<Int>>",
            Type::Fields => "(grid: Array<Array<Int>>, pair: (Int, String), m: Int)",
            Type::Cases => "Cases",
            Type::Stack => "Stack<Int>",
            Type::Map => "map.Map<Int, String>",
            Type::Set => "set.Set<Int>",
            Type::HashMap => "hash_map.HashMap<Int, String>",
            Type::HashSet => "hash_set.HashSet<Int>",
            Type::Queue => "queue.Queue<Int>",
            Type::Variable => "a",
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Console,
    Ask,
    Log,
    /// Its operation is `async`.
    Fetch,
    Amb,
    Pick,
    Fail,
    Yield,
    State(Type),
    Throw(Type),
    /// The library's, for `multi match`.
    Choice,
    Wait,
}

pub struct Operation {
    pub name: &'static str,
    pub param: Option<Type>,
    /// Absent for `Never`.
    pub result: Option<Type>,
}

impl Effect {
    pub fn name(self) -> &'static str {
        match self {
            Effect::Console => "Console",
            Effect::Ask => "Ask",
            Effect::Log => "Log",
            Effect::Fetch => "Fetch",
            Effect::Amb => "Amb",
            Effect::Pick => "Pick",
            Effect::Fail => "Fail",
            Effect::Yield => "Yield",
            Effect::State(_) => "State",
            Effect::Throw(_) => "Throw",
            Effect::Choice => "Choice",
            Effect::Wait => "Wait",
        }
    }

    pub fn is_multi(self) -> bool {
        matches!(self, Effect::Amb | Effect::Pick | Effect::Choice)
    }

    /// `Pick` is generic, so what is here for it is only one use. Only the library handles `Choice` and `Wait`.
    pub fn operations(self) -> Vec<Operation> {
        let operation = |name, param, result| Operation { name, param: Some(param), result: Some(result) };
        match self {
            Effect::Console => vec![operation("println", Type::String, Type::Unit)],
            Effect::Ask => vec![operation("ask", Type::Int, Type::Int)],
            Effect::Log => vec![operation("log", Type::String, Type::String)],
            Effect::Fetch => vec![operation("fetch", Type::Int, Type::Int)],
            Effect::Amb => vec![operation("amb", Type::Int, Type::Int)],
            Effect::Pick => vec![operation("pick", Type::Pair, Type::Int)],
            Effect::Fail => vec![Operation { name: "fail", param: Some(Type::String), result: None }],
            Effect::Yield => vec![operation("yield", Type::Int, Type::Unit)],
            Effect::Throw(ty) => vec![Operation { name: "throw", param: Some(ty), result: None }],
            Effect::Choice | Effect::Wait => Vec::new(),
            Effect::State(ty) => {
                vec![Operation { name: "get", param: None, result: Some(ty) }, operation("put", ty, Type::Unit)]
            }
        }
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Effect::State(ty) | Effect::Throw(ty) => write!(out, "{}<{ty}>", self.name()),
            Effect::Yield => write!(out, "Yield<Int>"),
            plain => out.write_str(plain.name()),
        }
    }
}
