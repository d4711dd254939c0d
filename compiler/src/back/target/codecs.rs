//! The form that each type has in JavaScript, and the expression for it that js/codec.js and js/declared.js take.

use indexmap::IndexMap;

use crate::core::Type;
use crate::core::boundary::{Case, Shape, Typed};
use crate::middle::link::Interface;

pub struct Codecs<'a> {
    interface: &'a Interface,
    names: IndexMap<Type, String>,
}

impl<'a> Codecs<'a> {
    pub fn new(interface: &'a Interface) -> Self {
        Codecs { interface, names: interface.type_names(std::iter::empty()) }
    }

    /// A constant for each record and variant.
    pub fn definitions(&self) -> String {
        let definition = |(ty, name): (&Type, &String)| {
            let body = match &self.interface.declared[ty].shape {
                Shape::Variant(_, cases) if is_enum(cases) => {
                    format!("enumType({})", array(cases.iter().map(|case| format!("\"{}\"", case.name))))
                }
                Shape::Variant(_, cases) => {
                    let case = |case: &Case| format!("[\"{}\", {}]", case.name, self.members(case_members(case)));
                    format!("variantType({})", array(cases.iter().map(case)))
                }
                record => format!("recordType({})", self.members(record_members(record))),
            };
            format!("const ${name} = declaredType(() => {body});\n\n")
        };
        self.names.iter().map(definition).collect()
    }

    fn members(&self, members: Vec<(&str, &Typed)>) -> String {
        array(members.into_iter().map(|(name, typed)| format!("[\"{name}\", {}]", self.in_message(typed))))
    }

    /// For an argument, or a result that comes at once.
    pub fn alone(&self, typed: &Typed) -> String {
        if typed.is_scalar() { format!("{typed}").to_lowercase() + "Scalar" } else { self.in_message(typed) }
    }

    pub fn in_message(&self, typed: &Typed) -> String {
        match &typed.shape {
            Shape::List(item) | Shape::Array(item) if item.ty == Type::FLOAT => "floatsType".into(),
            Shape::List(item) | Shape::Array(item) => format!("listType({})", self.in_message(item)),
            Shape::Option(item) if needs_some(item) => format!("optionType(someType({}))", self.in_message(item)),
            Shape::Option(item) => format!("optionType({})", self.in_message(item)),
            Shape::Result(ok, err) => format!("resultType({}, {})", self.in_message(ok), self.in_message(err)),
            Shape::Tuple(items) => format!("tupleType({})", array(items.iter().map(|item| self.in_message(item)))),
            Shape::Record(..) | Shape::Variant(..) | Shape::Recursive(_) => format!("${}", self.names[&typed.ty]),
            plain => format!("{plain:?}").to_lowercase() + "Type",
        }
    }
}

pub fn array(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(", "))
}

/// Whether an option of this needs `{ some }` to be told from `None`.
pub fn needs_some(item: &Typed) -> bool {
    matches!(item.shape, Shape::Unit | Shape::Option(_) | Shape::Json)
}

/// Whether each value is just a name.
pub fn is_enum(cases: &[Case]) -> bool {
    cases.iter().all(|case| case.fields == 0)
}

pub fn record_members(record: &Shape) -> Vec<(&str, &Typed)> {
    let Shape::Record(_, fields) = record else { unreachable!("a declared type is a record or a variant") };
    fields.iter().map(|(name, typed)| (&**name, typed)).collect()
}

/// What stands beside `tag`.
pub fn case_members(case: &Case) -> Vec<(&str, &Typed)> {
    match case.labels.as_ref().filter(|labels| labels.iter().all(|label| &**label != "tag")) {
        Some(labels) => labels.iter().map(|label| &**label).zip(case.field_types()).collect(),
        None => vec![("value", &case.payload)],
    }
}
