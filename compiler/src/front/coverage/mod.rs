//! Patterns, and whether a list of arms covers every case and reaches every arm. Both front ends use it.

mod usefulness;
mod witness;

pub use usefulness::check;
pub use witness::{Spelling, Witness};

use crate::core::{Literal, Var};

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    /// Coverage reads this as `Any`.
    Bind(Var),
    /// Coverage reads this as the inner pattern.
    As(Box<Pattern>, Var),
    /// `false` and `true` count as the constructors 0 and 1 of their type, and `()` as `Any`.
    Literal(Literal),
    /// With a pattern for every field. A tuple's one constructor is 0.
    Constructor(u32, Vec<Pattern>),
    /// Each alternative binds the same variables.
    Or(Vec<Pattern>),
}

/// What a pattern tests first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Constructor(u32),
    Literal(Literal),
}

impl Pattern {
    /// `[items.., ..rest]`, for a list type whose constructors are the empty list and then head-and-tail.
    pub fn list(items: Vec<Pattern>, rest: Option<Pattern>) -> Pattern {
        let end = rest.unwrap_or(Pattern::Constructor(0, Vec::new()));
        items.into_iter().rfold(end, |tail, head| Pattern::Constructor(1, vec![head, tail]))
    }

    pub fn is_wild(&self) -> bool {
        matches!(self.unnamed(), Pattern::Any | Pattern::Bind(_) | Pattern::Literal(Literal::Unit))
    }

    fn unnamed(&self) -> &Pattern {
        match self {
            Pattern::As(inner, _) => inner.unnamed(),
            other => other,
        }
    }

    /// This pattern and those inside it, in order. Only the first of several alternatives is entered.
    pub fn parts(&self) -> impl Iterator<Item = &Pattern> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|pattern| match pattern {
                Pattern::Any | Pattern::Bind(_) | Pattern::Literal(_) => {}
                Pattern::As(inner, _) => pending.push(inner),
                Pattern::Constructor(_, fields) => pending.extend(fields.iter().rev()),
                Pattern::Or(alternatives) => pending.extend(alternatives.first()),
            })
        })
    }

    /// The variables that the pattern binds, in order.
    pub fn variables(&self) -> Vec<Var> {
        let bound = |pattern: &Pattern| match pattern {
            Pattern::Bind(var) | Pattern::As(_, var) => Some(*var),
            _ => None,
        };
        self.parts().filter_map(bound).collect()
    }

    pub fn rename(&self, rename: &mut impl FnMut(Var) -> Var) -> Pattern {
        stacker::maybe_grow(64 << 10, 1 << 20, || match self {
            Pattern::Any | Pattern::Literal(_) => self.clone(),
            Pattern::Bind(var) => Pattern::Bind(rename(*var)),
            Pattern::As(inner, var) => Pattern::As(Box::new(inner.rename(rename)), rename(*var)),
            Pattern::Constructor(constructor, fields) => {
                Pattern::Constructor(*constructor, fields.iter().map(|field| field.rename(rename)).collect())
            }
            Pattern::Or(alternatives) => Pattern::Or(alternatives.iter().map(|other| other.rename(rename)).collect()),
        })
    }

    /// The test and the patterns of the fields, unless this is a wildcard or has alternatives.
    pub fn head(&self) -> Option<(Head, &[Pattern])> {
        match self {
            Pattern::Any | Pattern::Bind(_) | Pattern::Literal(Literal::Unit) | Pattern::Or(_) => None,
            Pattern::As(inner, _) => inner.head(),
            Pattern::Constructor(constructor, fields) => Some((Head::Constructor(*constructor), fields)),
            Pattern::Literal(Literal::Bool(value)) => Some((Head::Constructor(u32::from(*value)), &[])),
            // The two zeros are equal.
            Pattern::Literal(Literal::Float(bits)) if f64::from_bits(*bits) == 0.0 => {
                Some((Head::Literal(Literal::Float(0)), &[]))
            }
            Pattern::Literal(literal) => Some((Head::Literal(literal.clone()), &[])),
        }
    }
}

/// What coverage needs to know of a front end's types.
pub trait Types {
    type Type: Clone;

    /// How many constructors the type has: 0 for `Never`, 1 for a tuple, 2 for `Bool`. `None` where patterns cannot
    /// list the values: numbers, strings, functions, type variables and types whose constructors are private.
    fn constructors(&mut self, ty: &Self::Type) -> Option<u32>;
    fn fields(&mut self, ty: &Self::Type, constructor: u32) -> Vec<Self::Type>;
    fn spelling(&mut self, ty: &Self::Type, constructor: u32) -> Spelling;
}

/// What one column of patterns is matched against.
pub enum Column<T> {
    Value(T),
    /// What a handled computation does next. `Pattern::Constructor(n, ..)` matches the `n`th signal.
    Signals(Vec<Signal<T>>),
}

/// A return, with the type of its value, or an operation, with those of its parameters.
pub struct Signal<T> {
    pub spelling: Spelling,
    pub fields: Vec<T>,
}

pub struct Arm {
    /// One for each column.
    pub patterns: Vec<Pattern>,
    pub guarded: bool,
}

pub struct Coverage {
    /// A case that no arm matches: one witness for each column.
    pub missing: Option<Vec<Witness>>,
    /// The indices of the arms that no value reaches.
    pub unreachable: Vec<usize>,
}

/// The arms have more combinations than can be checked in reasonable time.
#[derive(Debug)]
pub struct TooComplex;
