//! A case that no arm matches. It displays as a Segue pattern.

use std::fmt::{self, Display, Formatter};

/// How source text writes a constructor or a signal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spelling {
    Named(String),
    Tuple,
    /// With these labels, and perhaps one more field for its rest.
    Record(Vec<String>),
    /// The cases that a row variable stands for.
    Others,
    /// The empty list, or head-and-tail.
    List,
    Return,
    Operation(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Witness {
    Any,
    /// Whatever a handled computation does next.
    AnySignal,
    Constructor(Spelling, Vec<Witness>),
}

impl Witness {
    /// The leading items of a list, and whether more may follow them.
    pub fn list_items(&self) -> (Vec<&Witness>, bool) {
        let mut items = Vec::new();
        let mut rest = self;
        while let Witness::Constructor(_, fields) = rest {
            let [head, tail] = fields.as_slice() else { return (items, false) };
            items.push(head);
            rest = tail;
        }
        (items, true)
    }
}

fn commas<'a>(items: impl IntoIterator<Item = &'a Witness>) -> String {
    items.into_iter().map(Witness::to_string).collect::<Vec<_>>().join(", ")
}

impl Display for Witness {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Witness::Any | Witness::Constructor(Spelling::Others, _) => write!(f, "_"),
            Witness::AnySignal => write!(f, "any _"),
            Witness::Constructor(Spelling::Named(name), fields) if fields.is_empty() => write!(f, "{name}"),
            Witness::Constructor(Spelling::Named(name), fields) => write!(f, "{name}({})", commas(fields)),
            Witness::Constructor(Spelling::Tuple, fields) => write!(f, "({})", commas(fields)),
            Witness::Constructor(Spelling::Record(labels), fields) => {
                let tested = labels.iter().zip(fields).filter(|(_, field)| **field != Witness::Any);
                let mut parts: Vec<_> = tested.map(|(label, field)| format!("{label}: {field}")).collect();
                parts.extend((parts.len() < fields.len()).then(|| "..".to_owned()));
                write!(f, "({})", parts.join(", "))
            }
            Witness::Constructor(Spelling::Return, fields) => write!(f, "return {}", commas(fields)),
            Witness::Constructor(Spelling::Operation(name), fields) => write!(f, "{name}({}) -> _", commas(fields)),
            Witness::Constructor(Spelling::List, _) => {
                let (items, more) = self.list_items();
                write!(f, "[{}{}]", commas(items), if more { ", .._" } else { "" })
            }
        }
    }
}
