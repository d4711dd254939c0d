//! The Segue types of a module's exports and `extern` operations, from its `segue:interface` section.
//!
//! The section has a line for each: `export total(List<Int>) -> Int` or `import Store.load(String) -> Option<String>`.

use std::collections::HashMap;
use std::fmt;

use wasmparser::{Parser, Payload};
use wasmtime::ValType;

/// Deeper than the compiler lets a type be written.
const MAX_DEPTH: usize = 1000;

#[derive(Clone, Debug)]
pub enum Type {
    Unit,
    Bool,
    Int,
    Float,
    String,
    Bytes,
    List(Box<Type>),
    Option(Box<Type>),
    Result(Box<Type>, Box<Type>),
    Tuple(Vec<Type>),
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub params: Vec<Type>,
    pub result: Type,
}

#[derive(Default)]
pub struct Interface {
    pub exports: HashMap<String, Signature>,
    /// Each with its effect and operation.
    pub imports: Vec<((String, String), Signature)>,
}

impl Type {
    pub fn scalar(&self) -> Option<ValType> {
        match self {
            Type::Bool => Some(ValType::I32),
            Type::Int => Some(ValType::I64),
            Type::Float => Some(ValType::F64),
            _ => None,
        }
    }

    pub fn in_message(&self) -> bool {
        !matches!(self, Type::Unit | Type::Bool | Type::Int | Type::Float)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Unit => write!(out, "()"),
            Type::List(item) => write!(out, "List<{item}>"),
            Type::Option(item) => write!(out, "Option<{item}>"),
            Type::Result(ok, err) => write!(out, "Result<{ok}, {err}>"),
            Type::Tuple(items) => write!(out, "({})", items.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")),
            plain => write!(out, "{plain:?}"),
        }
    }
}

impl Interface {
    /// Empty for a module with no such section, and `None` for one whose section is malformed.
    pub fn of(wasm: &[u8]) -> Option<Interface> {
        let mut interface = Interface::default();
        for payload in Parser::new(0).parse_all(wasm) {
            if let Payload::CustomSection(section) = payload.ok()?
                && section.name() == "segue:interface"
            {
                str::from_utf8(section.data()).ok()?.lines().try_for_each(|line| interface.add(line))?;
            }
        }
        Some(interface)
    }

    fn add(&mut self, line: &str) -> Option<()> {
        let (direction, rest) = line.split_once(' ')?;
        let (name, rest) = rest.split_once('(')?;
        let mut text = Text(rest);
        let params = text.types(")", 0)?;
        text.eat(" -> ").then_some(())?;
        let signature = Signature { params, result: text.ty(0)? };
        match direction {
            "export" => drop(self.exports.insert(name.to_owned(), signature)),
            "import" => {
                let (effect, operation) = name.rsplit_once('.')?;
                self.imports.push(((effect.to_owned(), operation.to_owned()), signature));
            }
            _ => return None,
        }
        text.0.is_empty().then_some(())
    }
}

struct Text<'a>(&'a str);

impl Text<'_> {
    fn eat(&mut self, word: &str) -> bool {
        self.0.strip_prefix(word).map(|rest| self.0 = rest).is_some()
    }

    fn types(&mut self, close: &str, depth: usize) -> Option<Vec<Type>> {
        let mut types = Vec::new();
        while !self.eat(close) {
            types.push(self.ty(depth + 1)?);
            self.eat(", ");
        }
        Some(types)
    }

    fn ty(&mut self, depth: usize) -> Option<Type> {
        (depth < MAX_DEPTH).then_some(())?;
        if self.eat("(") {
            let items = self.types(")", depth)?;
            return Some(if items.is_empty() { Type::Unit } else { Type::Tuple(items) });
        }
        let name;
        (name, self.0) = self.0.split_at(self.0.find(|c: char| !c.is_alphabetic()).unwrap_or(self.0.len()));
        let arguments = if self.eat("<") { self.types(">", depth)? } else { Vec::new() };
        let mut arguments = arguments.into_iter().map(Box::new);
        Some(match name {
            "Bool" => Type::Bool,
            "Int" => Type::Int,
            "Float" => Type::Float,
            "String" => Type::String,
            "Bytes" => Type::Bytes,
            "List" => Type::List(arguments.next()?),
            "Option" => Type::Option(arguments.next()?),
            "Result" => Type::Result(arguments.next()?, arguments.next()?),
            _ => return None,
        })
    }
}
