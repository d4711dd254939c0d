//! The types that inference works on. Types, effects and rows of effects are all first-order terms in one store.
//!
//! A row is a list of effects, innermost first, that may hold one effect several times (Leijen, "Extensible records
//! with scoped labels", 2005). It ends in [`Head::Closed`], in a [`Head::Rest`], or in an unknown.

mod labels;
mod row_index;
mod rows;
mod unify;

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

pub use labels::{Label, Members};
pub use rows::Tail;
pub use unify::{Clash, Fit};

use crate::base::arena::{Arena, id};
use crate::core::{DataId, EffectId, RowKind};

id!(Ty);

/// How many parts a type may have when it is written out.
pub const MAX_TYPE_SIZE: u32 = 4096;

/// How many local functions and generic clauses surround a place. An unknown belongs to the level that can see it.
pub type Level = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Int,
    Float,
    Bool,
    Char,
    String,
    Bytes,
    Never,
    Word,
    Tuple,
    /// Part of a structural record or variant: applied to a type for each label, and then to the rest.
    Labelled(RowKind, labels::LabelList),
    Array,
    Ref,
    /// Applied to an [`Head::Effect`].
    Instance,
    /// Applied to its type arguments and then, if it holds functions, to their row.
    Data(DataId),
    /// Applied to the parameters, the result and the row.
    Function,
    /// A type variable, which no unknown of a lower level may stand for.
    Param {
        index: u32,
        level: Level,
    },
    /// Applied to its type arguments and then, if its operations carry functions, to their row.
    Effect(EffectId),
    Named(EffectId),
    /// Applied to an effect and the rest of the row.
    Row,
    Closed,
    /// The effect variable that nobody writes: whatever else the caller may do. A signature's own is number 0.
    Rest(u32),
    /// Something about which an error has been reported. It fits anywhere.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Type,
    Row,
}

#[derive(Clone, Copy, Debug)]
enum Node {
    Unknown {
        level: Level,
        sort: Sort,
    },
    Link(Ty),
    /// The two flags let walks skip what cannot concern them: `open` terms may hold an unknown or a variable with a
    /// level, and `generic` ones any other variable.
    Term {
        head: Head,
        start: u32,
        len: u32,
        open: bool,
        generic: bool,
    },
}

impl Ty {
    pub const INT: Ty = Ty(0);
    pub const FLOAT: Ty = Ty(1);
    pub const BOOL: Ty = Ty(2);
    pub const CHAR: Ty = Ty(3);
    pub const STRING: Ty = Ty(4);
    pub const NEVER: Ty = Ty(5);
    pub const UNIT: Ty = Ty(6);
    pub const CLOSED: Ty = Ty(7);
    pub const REST: Ty = Ty(8);
    pub const ERROR: Ty = Ty(9);
}

#[derive(Clone, Debug)]
pub struct FunctionType {
    pub params: Vec<Ty>,
    pub result: Ty,
    pub row: Ty,
}

pub struct Store {
    nodes: Arena<Ty, Node>,
    arguments: Vec<Ty>,
    labels: labels::Labels,
    /// What the unification under way has overwritten, so that a failure leaves no trace.
    trail: Vec<(Ty, Node)>,
    /// The pairs of effects that it has made equal. Each carries the ones after it, so they come up again and again.
    equated: FxHashSet<(Ty, Ty)>,
    /// The steps left to that unification.
    fuel: u32,
    /// How often a row has been taken apart, which is the measure of the work on rows.
    #[cfg(test)]
    pub row_steps: std::cell::Cell<u64>,
    row_indices: RefCell<row_index::RowIndices>,
    /// A type was too large to unify. Until this is reported and cleared, every unification succeeds at once.
    pub overflowed: bool,
}

impl Default for Store {
    fn default() -> Self {
        use Head::*;
        let mut store = Store {
            nodes: Arena::default(),
            arguments: Vec::new(),
            labels: Default::default(),
            trail: Vec::new(),
            equated: FxHashSet::default(),
            fuel: 0,
            #[cfg(test)]
            row_steps: Default::default(),
            row_indices: RefCell::default(),
            overflowed: false,
        };
        for head in [Int, Float, Bool, Char, String, Never, Tuple, Closed, Rest(0), Error] {
            store.term(head, &[]);
        }
        store
    }
}

impl Store {
    pub fn unknown(&mut self, sort: Sort, level: Level) -> Ty {
        self.nodes.push(Node::Unknown { level, sort })
    }

    pub fn term(&mut self, head: Head, arguments: &[Ty]) -> Ty {
        let mut open = matches!(head, Head::Param { level: 1.., .. });
        let mut generic = matches!(head, Head::Param { .. } | Head::Rest(_));
        let start = self.arguments.len() as u32;
        for &argument in arguments {
            match self.nodes[self.resolve(argument)] {
                Node::Term { open: inner_open, generic: inner_generic, .. } => {
                    open |= inner_open;
                    generic |= inner_generic;
                }
                _ => open = true,
            }
            self.arguments.push(argument);
        }
        self.nodes.push(Node::Term { head, start, len: arguments.len() as u32, open, generic })
    }

    pub fn param(&mut self, index: u32) -> Ty {
        self.term(Head::Param { index, level: 0 }, &[])
    }

    pub fn function(&mut self, params: &[Ty], result: Ty, row: Ty) -> Ty {
        self.term(Head::Function, &[params, &[result, row]].concat())
    }

    /// Every term made from now on is at least this one. Of two unknowns made equal, the older stands for both.
    pub fn next(&self) -> Ty {
        Ty(self.nodes.len() as u32)
    }

    pub fn resolve(&self, mut ty: Ty) -> Ty {
        while let Node::Link(target) = self.nodes[ty] {
            ty = target;
        }
        ty
    }

    /// `None` for an unknown.
    pub fn head(&self, ty: Ty) -> Option<Head> {
        match self.nodes[self.resolve(ty)] {
            Node::Term { head, .. } => Some(head),
            _ => None,
        }
    }

    pub fn is(&self, ty: Ty, head: Head) -> bool {
        self.head(ty) == Some(head)
    }

    pub fn is_unit(&self, ty: Ty) -> bool {
        self.is(ty, Head::Tuple) && self.arguments(ty).is_empty()
    }

    pub fn arguments(&self, ty: Ty) -> &[Ty] {
        match self.nodes[self.resolve(ty)] {
            Node::Term { start, len, .. } => &self.arguments[start as usize..(start + len) as usize],
            _ => &[],
        }
    }

    pub fn as_function(&self, ty: Ty) -> Option<FunctionType> {
        match (self.head(ty)?, self.arguments(ty)) {
            (Head::Function, &[ref params @ .., result, row]) => {
                Some(FunctionType { params: params.to_vec(), result, row })
            }
            _ => None,
        }
    }

    /// Whether it is known to hold no unknown and no variable.
    pub fn is_ground(&self, ty: Ty) -> bool {
        matches!(self.nodes[self.resolve(ty)], Node::Term { open: false, generic: false, .. })
    }

    /// The sort and level of an unknown.
    pub fn as_unknown(&self, ty: Ty) -> Option<(Sort, Level)> {
        match self.nodes[self.resolve(ty)] {
            Node::Unknown { level, sort } => Some((sort, level)),
            _ => None,
        }
    }

    /// The unknowns and variables in these types, each once, in order of appearance.
    pub fn leaves(&self, types: &[Ty]) -> Vec<Ty> {
        let mut seen = FxHashSet::default();
        let mut leaves = Vec::new();
        let mut stack: Vec<Ty> = types.iter().rev().copied().collect();
        while let Some(ty) = stack.pop() {
            let ty = self.resolve(ty);
            match self.nodes[ty] {
                Node::Term { open: false, generic: false, .. } => {}
                _ if !seen.insert(ty) => {}
                Node::Term { len: 1.., .. } => stack.extend(self.arguments(ty).iter().rev()),
                _ => leaves.push(ty),
            }
        }
        leaves
    }

    pub fn mentions(&self, types: &[Ty], head: Head) -> bool {
        self.leaves(types).into_iter().any(|leaf| self.is(leaf, head))
    }

    /// Keeps the unknowns in these types from being generalised above `level`. Tells whether any could have been.
    pub fn pin(&mut self, types: &[Ty], level: Level) -> bool {
        let mut changed = false;
        for leaf in self.leaves(types) {
            if let Node::Unknown { level: own, .. } = &mut self.nodes[leaf] {
                changed |= *own > level;
                *own = level.min(*own);
            }
        }
        changed
    }

    /// Replaces the variables for which `replace` has an answer.
    pub fn substitute(&mut self, ty: Ty, replace: &impl Fn(Head) -> Option<Ty>) -> Ty {
        self.substitute_shared(ty, replace, &mut FxHashMap::default())
    }

    fn substitute_shared(&mut self, ty: Ty, replace: &impl Fn(Head) -> Option<Ty>, done: &mut FxHashMap<Ty, Ty>) -> Ty {
        match self.nodes[ty] {
            Node::Unknown { .. } | Node::Term { open: false, generic: false, .. } => ty,
            // A link that can stay does, since it shows which part of a row was inferred.
            Node::Link(target) => {
                Some(self.substitute_shared(target, replace, done)).filter(|&new| new != target).unwrap_or(ty)
            }
            Node::Term { head, len: 0, .. } => replace(head).unwrap_or(ty),
            Node::Term { head, .. } => {
                if let Some(&known) = done.get(&ty) {
                    return known;
                }
                let mut arguments = self.arguments(ty).to_vec();
                for argument in &mut arguments {
                    *argument = self.substitute_shared(*argument, replace, done);
                }
                let result = if arguments == self.arguments(ty) { ty } else { self.term(head, &arguments) };
                done.insert(ty, result);
                result
            }
        }
    }

    /// A type from a declaration, with `types` for its type variables and `rows` for its effect variables.
    pub fn instantiate(&mut self, ty: Ty, types: &[Ty], rows: &[Ty]) -> Ty {
        self.substitute(ty, &|head| match head {
            Head::Param { index, .. } => types.get(index as usize).copied(),
            Head::Rest(index) => rows.get(index as usize).copied(),
            _ => None,
        })
    }
}
