//! Patterns, and whether a list of arms covers every case and reaches every arm. Both front ends use it.

mod labels;
mod usefulness;
mod witness;

pub use labels::{Labelled, by_position};
pub use usefulness::check;
pub use witness::{Spelling, Witness};

use crate::base::stack;
use crate::core::{Literal, Name, Var};

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    /// Coverage reads this as `Any`. Here and in `As`, the variable's type may be the value's row less some labels.
    Bind(Var),
    /// Coverage reads this as the inner pattern.
    As(Box<Pattern>, Var),
    /// `false` and `true` count as the constructors 0 and 1 of their type, and `()` as `Any`.
    Literal(Literal),
    /// With a pattern for every field. A tuple's one constructor is 0.
    Constructor(u32, Vec<Pattern>),
    /// Some fields of a structural record. This and the next must go through [`by_position`] before they are matched.
    Record(Vec<Name>, Vec<Pattern>),
    /// A case of a structural variant.
    Tagged(Name, Vec<Pattern>),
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
                Pattern::Constructor(_, fields) | Pattern::Record(_, fields) | Pattern::Tagged(_, fields) => {
                    pending.extend(fields.iter().rev())
                }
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
        stack::deeper(|| match self {
            Pattern::Any | Pattern::Literal(_) => self.clone(),
            Pattern::Bind(var) => Pattern::Bind(rename(*var)),
            Pattern::As(inner, var) => Pattern::As(Box::new(inner.rename(rename)), rename(*var)),
            _ => self.with_inner(self.inner().iter().map(|inner| inner.rename(rename)).collect()),
        })
    }

    /// The patterns directly inside this one.
    pub fn inner(&self) -> &[Pattern] {
        match self {
            Pattern::Any | Pattern::Bind(_) | Pattern::Literal(_) => &[],
            Pattern::As(inner, _) => std::slice::from_ref(inner),
            Pattern::Constructor(_, all) | Pattern::Record(_, all) | Pattern::Tagged(_, all) | Pattern::Or(all) => all,
        }
    }

    /// This pattern, with others in place of its [`inner`](Self::inner) ones.
    pub fn with_inner(&self, mut inner: Vec<Pattern>) -> Pattern {
        match self {
            Pattern::Any | Pattern::Bind(_) | Pattern::Literal(_) => self.clone(),
            Pattern::As(_, var) => Pattern::As(Box::new(inner.remove(0)), *var),
            Pattern::Constructor(constructor, _) => Pattern::Constructor(*constructor, inner),
            Pattern::Record(labels, _) => Pattern::Record(labels.clone(), inner),
            Pattern::Tagged(tag, _) => Pattern::Tagged(tag.clone(), inner),
            Pattern::Or(_) => Pattern::Or(inner),
        }
    }

    /// Whether this pattern or any inside it, in whichever alternative, is `wanted`.
    pub fn holds(&self, wanted: &impl Fn(&Pattern) -> bool) -> bool {
        wanted(self) || self.inner().iter().any(|inner| inner.holds(wanted))
    }

    /// The test and the patterns of the fields, unless this is a wildcard or has alternatives.
    pub fn head(&self) -> Option<(Head, &[Pattern])> {
        match self {
            Pattern::Any | Pattern::Bind(_) | Pattern::Literal(Literal::Unit) | Pattern::Or(_) => None,
            Pattern::As(inner, _) => inner.head(),
            Pattern::Record(..) | Pattern::Tagged(..) => unreachable!("labels have become positions"),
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
