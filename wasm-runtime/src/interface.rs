//! The Segue types of a module's exports and `extern` operations, from its `segue:interface` section.
//!
//! The section has a line for each: `export total(List<Line>) -> Int` or `import Store.load(String) -> Option<String>`.
//! Before them it has one for each declared type: `record Line(item: String)` or `variant Tree(Leaf(), Fork(Tree, Tree))`.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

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
    Char,
    String,
    Bytes,
    Json,
    List(Box<Type>),
    Array(Box<Type>),
    Option(Box<Type>),
    Result(Box<Type>, Box<Type>),
    Tuple(Vec<Type>),
    /// The [`Interface`] owns the definition, which may have this type in it.
    Declared(String, Weak<OnceLock<Definition>>),
}

#[derive(Debug)]
pub enum Definition {
    Record(Vec<(String, Type)>),
    Variant(Vec<(String, Vec<Type>)>),
}

type Definitions = HashMap<String, Arc<OnceLock<Definition>>>;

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
    definitions: Definitions,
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
            Type::Array(item) => write!(out, "Array<{item}>"),
            Type::Declared(name, _) => write!(out, "{name}"),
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
        interface.definitions.values().all(|definition| definition.get().is_some()).then_some(interface)
    }

    fn add(&mut self, line: &str) -> Option<()> {
        let (keyword, rest) = line.split_once(' ')?;
        let (name, rest) = rest.split_once('(')?;
        let mut text = Text { rest, definitions: &mut self.definitions };
        match keyword {
            "export" => drop(self.exports.insert(name.to_owned(), text.signature()?)),
            "import" => {
                let (effect, operation) = name.rsplit_once('.')?;
                self.imports.push(((effect.to_owned(), operation.to_owned()), text.signature()?));
            }
            "record" => {
                let fields = text.members(": ", |text| text.ty(0))?;
                text.definition(name).set(Definition::Record(fields)).ok()?;
            }
            "variant" => {
                let cases = text.members("(", |text| text.types(")", 0))?;
                text.definition(name).set(Definition::Variant(cases)).ok()?;
            }
            _ => return None,
        }
        text.rest.is_empty().then_some(())
    }
}

struct Text<'a> {
    rest: &'a str,
    definitions: &'a mut Definitions,
}

impl<'a> Text<'a> {
    fn eat(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }

    fn name(&mut self) -> Option<&'a str> {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let name;
        (name, self.rest) = self.rest.split_at(end);
        (end > 0).then_some(name)
    }

    fn label(&mut self, after: &str) -> Option<String> {
        let name = self.name()?;
        self.eat(after).then(|| name.to_owned())
    }

    /// It is empty until its own line has been read.
    fn definition(&mut self, name: &str) -> &Arc<OnceLock<Definition>> {
        self.definitions.entry(name.to_owned()).or_default()
    }

    fn several<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            self.eat(", ");
        }
        Some(items)
    }

    /// Fields or cases. A value's are found by name, so no two may share one.
    fn members<T>(&mut self, after: &str, rest: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<(String, T)>> {
        let members = self.several(")", |text| Some((text.label(after)?, rest(text)?)))?;
        let names: HashSet<_> = members.iter().map(|(name, _)| name).collect();
        (names.len() == members.len()).then_some(members)
    }

    fn signature(&mut self) -> Option<Signature> {
        let params = self.types(")", 0)?;
        self.eat(" -> ").then_some(())?;
        Some(Signature { params, result: self.ty(0)? })
    }

    fn types(&mut self, close: &str, depth: usize) -> Option<Vec<Type>> {
        self.several(close, |text| text.ty(depth + 1))
    }

    fn ty(&mut self, depth: usize) -> Option<Type> {
        (depth < MAX_DEPTH).then_some(())?;
        if self.eat("(") {
            let items = self.types(")", depth)?;
            return Some(if items.is_empty() { Type::Unit } else { Type::Tuple(items) });
        }
        let name = self.name()?;
        let arguments = if self.eat("<") { self.types(">", depth)? } else { Vec::new() };
        let mut arguments = arguments.into_iter().map(Box::new);
        Some(match name {
            "Bool" => Type::Bool,
            "Int" => Type::Int,
            "Float" => Type::Float,
            "Char" => Type::Char,
            "String" => Type::String,
            "Bytes" => Type::Bytes,
            "Json" => Type::Json,
            "List" => Type::List(arguments.next()?),
            "Array" => Type::Array(arguments.next()?),
            "Option" => Type::Option(arguments.next()?),
            "Result" => Type::Result(arguments.next()?, arguments.next()?),
            _ => Type::Declared(name.to_owned(), Arc::downgrade(self.definition(name))),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_accepted(section: &str) -> bool {
        let wasm = wat::parse_str(format!("(module (@custom \"segue:interface\" {section:?}))")).unwrap();
        Interface::of(&wasm).is_some()
    }

    /// Writing such a record would write its first field twice, at every level.
    #[test]
    fn no_two_fields_or_cases_share_a_name() {
        assert!(is_accepted("record T(x: Option<T>, y: Option<T>)\nvariant V(A(), B(V))"));
        assert!(!is_accepted("record T(x: Option<T>, x: Option<T>)"));
        assert!(!is_accepted("variant V(A(), A(V))"));
    }
}
