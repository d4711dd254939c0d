//! Lays the types of a WIT function beside those of a Segue one. They must agree in structure, and in the names of
//! fields and cases; what a type itself is called does not count.

use rustc_hash::FxHashMap;
use wit_parser::{Type, TypeDefKind, TypeId, TypeOwner};

use super::side::{Side, Site};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::core;
use crate::core::boundary::{Case, Origin, Shape, Signature, Typed};
use crate::front::wit::names::{Declared, letters};
use crate::front::wit::{is_byte, resource_of, unaliased};

/// The Segue type for each WIT type of one function, but for the primitive ones.
pub type Pairs = FxHashMap<TypeId, Typed>;

/// The type that the program has chosen for each resource that it implements.
pub type Implemented = indexmap::IndexMap<TypeId, Typed>;

/// The library is trusted with handles: it may keep them as numbers, and has its own modules for their types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    User,
    Library,
}

pub fn pair(
    site: Site,
    signature: &Signature,
    author: Author,
    implemented: &mut Implemented,
) -> Result<Pairs, Diagnostic> {
    let (function, name) = (site.function, &signature.name);
    let declaration = format!("{} {name}{}", if site.is_export { "export fn" } else { "fn" }, site.signature_text());
    let misfit = |span, message: String| {
        Diagnostic::error(span, message).note(format!("for {}, the world needs `{declaration}`", site.title()))
    };
    if function.params.len() != signature.params.len() {
        let (wanted, found) = (function.params.len(), signature.params.len());
        let noun = if wanted == 1 { "parameter" } else { "parameters" };
        return Err(misfit(signature.span, format!("`{name}` must have {wanted} {noun}, but it has {found}")));
    }
    let mut pairer = Pairer { side: site.side, author, pairs: Pairs::default(), implemented, reason: None };
    let all = |function: &wit_parser::Function| {
        Vec::from_iter(function.params.iter().map(|it| Some(it.ty)).chain([function.result]))
    };
    for ((wanted, written), (found, span)) in
        all(function).into_iter().zip(all(site.as_written())).zip(signature.types())
    {
        if !pairer.optional(wanted, found) {
            let expected = written.map_or("()".into(), |ty| site.type_text(ty));
            let message = pairer.reason.unwrap_or_else(|| format!("expected `{expected}`, found `{found}`"));
            return Err(misfit(span, format!("`{name}` does not fit the world: {message}")));
        }
    }
    Ok(pairer.pairs)
}

/// Whether they are a list and an array of the same items, which wit-bindgen's instructions do not tell apart.
fn are_rivals(one: &Typed, other: &Typed) -> bool {
    match (&one.shape, &other.shape) {
        (Shape::List(one), Shape::Array(other)) | (Shape::Array(one), Shape::List(other)) => one.ty == other.ty,
        _ => false,
    }
}

/// A structural type, with its members in the order that WIT gives them. Any other as it is.
fn in_order_of(wanted: &TypeDefKind, found: &Typed) -> Typed {
    let mut found = found.clone();
    let names: Vec<_> = match wanted {
        _ if !found.origin().is_some_and(|origin| origin.is_structural) => return found,
        TypeDefKind::Record(record) => record.fields.iter().map(|field| letters(&field.name)).collect(),
        TypeDefKind::Flags(flags) => flags.flags.iter().map(|flag| letters(&flag.name)).collect(),
        TypeDefKind::Variant(variant) => variant.cases.iter().map(|case| letters(&case.name)).collect(),
        TypeDefKind::Enum(choice) => choice.cases.iter().map(|case| letters(&case.name)).collect(),
        _ => return found,
    };
    let place = |name: &str| names.iter().position(|own| *own == letters(name));
    match &mut found.shape {
        Shape::Record(_, fields) => fields.order_by_key(|(name, _)| place(name)),
        Shape::Variant(_, cases) => cases.order_by_key(|case| place(&case.name)),
        _ => {}
    }
    found
}

struct Pairer<'a> {
    side: &'a Side,
    author: Author,
    pairs: Pairs,
    implemented: &'a mut Implemented,
    /// Where the two types alone would not show what is wrong.
    reason: Option<String>,
}

impl Pairer<'_> {
    fn optional(&mut self, wanted: Option<Type>, found: &Typed) -> bool {
        wanted.map_or(found.ty == core::Type::UNIT, |wanted| self.fits(wanted, found))
    }

    fn all<'t>(&mut self, wanted: &[Type], found: impl ExactSizeIterator<Item = &'t Typed>) -> bool {
        wanted.len() == found.len() && wanted.iter().zip(found).all(|(&wanted, found)| self.fits(wanted, found))
    }

    fn fits(&mut self, wanted: Type, found: &Typed) -> bool {
        if let Some(other) = self.pairs.values().find(|other| are_rivals(other, found)) {
            self.reason = Some(format!("one function cannot pass both `{other}` and `{found}`"));
            return false;
        }
        match (unaliased(&self.side.resolve, wanted), &found.shape) {
            (Type::Id(id), _) => match self.pairs.get(&id) {
                Some(earlier) if earlier.ty != found.ty => {
                    self.reason = Some(format!("one WIT type is both `{earlier}` and `{found}` here"));
                    false
                }
                _ => {
                    let found = in_order_of(&self.side.resolve.types[id].kind, found);
                    self.defined(id, &found) && {
                        self.pairs.insert(id, found);
                        true
                    }
                }
            },
            (Type::ErrorContext, _) => {
                self.reason = Some("Segue has no type for `error-context`".into());
                false
            }
            (Type::Bool, shape) => matches!(shape, Shape::Bool),
            (Type::F32 | Type::F64, shape) => matches!(shape, Shape::Float),
            (Type::Char, shape) => matches!(shape, Shape::Char),
            (Type::String, shape) => matches!(shape, Shape::String),
            (_, shape) => matches!(shape, Shape::Int | Shape::Word),
        }
    }

    fn defined(&mut self, id: TypeId, found: &Typed) -> bool {
        let resolve = &self.side.resolve;
        match (&resolve.types[id].kind, &found.shape) {
            (TypeDefKind::Handle(_) | TypeDefKind::Stream(_) | TypeDefKind::Future(_), Shape::Word) => true,
            (TypeDefKind::Handle(handle), _) => self.resource(resource_of(resolve, *handle), found),
            (TypeDefKind::List(item), shape) if is_byte(resolve, *item) => match shape {
                // An address and a length.
                Shape::Tuple(items) => items.iter().all(|item| item.ty == core::Type::WORD),
                _ => matches!(shape, Shape::Bytes),
            },
            (TypeDefKind::List(item) | TypeDefKind::FixedLengthList(item, _), Shape::List(found)) => {
                self.fits(*item, found)
            }
            (TypeDefKind::List(item), Shape::Array(found)) => self.fits(*item, found),
            (TypeDefKind::Map(key, value), Shape::List(entry)) => {
                matches!(&entry.shape, Shape::Tuple(found) if self.all(&[*key, *value], found.iter()))
            }
            (TypeDefKind::Option(item), Shape::Option(found)) => self.fits(*item, found),
            (TypeDefKind::Result(sides), Shape::Result(ok, err)) => {
                self.optional(sides.ok, ok) && self.optional(sides.err, err)
            }
            (TypeDefKind::Tuple(tuple), shape) => match (&tuple.types[..], shape) {
                ([], shape) => matches!(shape, Shape::Unit),
                ([only], _) => self.fits(*only, found),
                (wanted, Shape::Tuple(found)) => self.all(wanted, found.iter()),
                _ => false,
            },
            (TypeDefKind::Record(record), Shape::Record(_, found)) => {
                self.fields(record.fields.iter().map(|field| (&*field.name, field.ty)).collect(), found)
            }
            (TypeDefKind::Flags(flags), Shape::Record(_, found)) => {
                self.fields(flags.flags.iter().map(|flag| (&*flag.name, Type::Bool)).collect(), found)
            }
            (TypeDefKind::Variant(variant), Shape::Variant(_, found)) => {
                self.cases(variant.cases.iter().map(|case| (&*case.name, case.ty)).collect(), found)
            }
            (TypeDefKind::Enum(choice), Shape::Variant(_, found)) => {
                self.cases(choice.cases.iter().map(|case| (&*case.name, None)).collect(), found)
            }
            (TypeDefKind::Stream(Some(item)), Shape::Stream(found)) if is_byte(resolve, *item) => {
                found.ty == core::Type::BYTES
            }
            (TypeDefKind::Stream(item), Shape::Stream(found)) | (TypeDefKind::Future(item), Shape::Future(found)) => {
                self.optional(*item, found)
            }
            _ => false,
        }
    }

    fn fields(&mut self, wanted: Vec<(&str, Type)>, found: &[(core::Name, Typed)]) -> bool {
        let mut both = wanted.iter().zip(found);
        wanted.len() == found.len()
            && both.all(|(&(name, ty), (own, typed))| letters(name) == letters(own) && self.fits(ty, typed))
    }

    /// A constructor may have its type's name in front.
    fn cases(&mut self, wanted: Vec<(&str, Option<Type>)>, found: &[Case]) -> bool {
        let fits = |(&(name, ty), case): (&(&str, Option<Type>), &Case)| {
            letters(&case.name).ends_with(&letters(name)) && self.optional(ty, &case.payload)
        };
        wanted.len() == found.len() && wanted.iter().zip(found).all(fits)
    }

    fn resource(&mut self, resource: TypeId, found: &Typed) -> bool {
        if self.side.exporter(resource).is_none() {
            let Shape::Resource(kind) = &found.shape else { return false };
            return self.author == Author::Library || self.is_kind_of(kind, resource);
        }
        let chosen = self.implemented.entry(resource).or_insert_with(|| found.clone());
        let name = self.side.resolve.types[resource].name.as_deref().unwrap_or_default();
        if chosen.ty != found.ty {
            self.reason = Some(format!("the resource `{name}` is `{chosen}` in an earlier place, but `{found}` here"));
        }
        chosen.ty == found.ty
    }

    fn is_kind_of(&self, kind: &Origin, resource: TypeId) -> bool {
        let (packages, definition) = (&self.side.packages, &self.side.resolve.types[resource]);
        let Some(owner) = packages.paths.owner(&kind.module) else { return false };
        let has_owner = match definition.owner {
            TypeOwner::Interface(interface) => owner == TypeOwner::Interface(self.side.original(interface)),
            // An `include` copies it from another world.
            _ => matches!(owner, TypeOwner::World(_)),
        };
        let kinds = Declared::new(&packages.resolve, owner, &kind.module).kinds;
        has_owner
            && kinds
                .iter()
                .any(|(&ty, name)| **name == *kind.name && packages.resolve.types[ty].name == definition.name)
    }
}
