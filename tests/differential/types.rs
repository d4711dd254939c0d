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
    /// The `a` of a generic function, which always has a parameter `given: a`.
    Variable,
}

impl Type {
    /// The common ones are here twice.
    pub const GROUND: [Type; 14] = {
        use Type::*;
        [Unit, Int, Int, Bool, Float, String, String, List, List, Array, Pair, Option, Tree, Record]
    };

    pub fn simplest(self) -> &'static str {
        match self {
            Type::Unit => "()",
            Type::Int => "0",
            Type::Bool => "true",
            Type::Float => "0.5",
            Type::String => "\"\"",
            Type::List => "[0]",
            Type::Array => "array.repeat(0, 1)",
            Type::Pair => "(0, \"\")",
            Type::Option => "Some(\"\")",
            Type::Tree => "Leaf(0)",
            Type::Record => "Record(0, \"\", [0])",
            Type::Variable => "given",
        }
    }

    /// An expression of type `to` that depends on `value`, of this type.
    pub fn convert(self, value: Code, to: Type) -> Code {
        match (self, to) {
            _ if self == to => value,
            (Type::Int, _) => to.build_from_int(value),
            (Type::List | Type::Pair | Type::Option | Type::Tree | Type::Record, Type::String) => {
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
            Type::Variable => code!("string.length(show(§))", value),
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
            Type::Variable => "a",
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Console,
    Ask,
    Log,
    Amb,
    Pick,
    Fail,
    Yield,
    State(Type),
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
            Effect::Amb => "Amb",
            Effect::Pick => "Pick",
            Effect::Fail => "Fail",
            Effect::Yield => "Yield",
            Effect::State(_) => "State",
        }
    }

    pub fn is_multi(self) -> bool {
        matches!(self, Effect::Amb | Effect::Pick)
    }

    /// `Pick` is generic, so what is here for it is only one use. `Console` is never handled.
    pub fn operations(self) -> Vec<Operation> {
        let operation = |name, param, result| Operation { name, param: Some(param), result: Some(result) };
        match self {
            Effect::Console => vec![operation("println", Type::String, Type::Unit)],
            Effect::Ask => vec![operation("ask", Type::Int, Type::Int)],
            Effect::Log => vec![operation("log", Type::String, Type::String)],
            Effect::Amb => vec![operation("amb", Type::Int, Type::Int)],
            Effect::Pick => vec![operation("pick", Type::Pair, Type::Int)],
            Effect::Fail => vec![Operation { name: "fail", param: Some(Type::String), result: None }],
            Effect::Yield => vec![operation("yield", Type::Int, Type::Unit)],
            Effect::State(ty) => {
                vec![Operation { name: "get", param: None, result: Some(ty) }, operation("put", ty, Type::Unit)]
            }
        }
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Effect::State(ty) => write!(out, "State<{ty}>"),
            Effect::Yield => write!(out, "Yield<Int>"),
            plain => out.write_str(plain.name()),
        }
    }
}
