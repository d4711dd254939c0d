//! The rows of structural records and variants (Rémy, "Type inference for records in a natural extension of ML", 1993).
//!
//! A row is a type: some labels with their types, and then a *rest* that is another such row, an unknown, a type
//! variable, or for a closed row `()` or `Never`. A case's type is the tuple of its fields, however many they are.
//!
//! ```text
//! (x: Int, ..?1)  =  (y: Bool, ..?2)     gives     ?1 = (y: Bool, ..?3)  and  ?2 = (x: Int, ..?3)
//! ```
//!
//! Unification does not know which labels a rest must lack. `body/lacks.rs` checks that afterwards.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Clash, Head, Level, Sort, Store, Ty};
use crate::base::arena::{Arena, Id, id};
use crate::base::order::Order;
use crate::core::{Name, RowKind};

id!(
    /// The name of a field, or of a case with its `#`.
    Label
);
id!(LabelList);

/// A row with more parts than this gets an index.
const SEARCHED_PARTS: usize = 8;

#[derive(Default)]
pub struct Labels {
    names: IndexSet<Name, FxBuildHasher>,
    /// Each is sorted.
    lists: Arena<LabelList, Vec<Label>>,
    /// Inference adds one label at a time. For a row that has grown so, its members so far and where it then ended.
    indices: FxHashMap<Ty, (FxHashMap<Label, Ty>, Ty)>,
    /// Rows that have been found equal, as a wide record and its `alias` are at each call.
    equal: FxHashSet<(Ty, Ty)>,
}

/// A row as far as it is known.
pub struct Members {
    /// Sorted by their labels' numbers.
    pub members: Vec<(Label, Ty)>,
    pub rest: Ty,
}

impl Members {
    pub fn get(&self, label: Label) -> Option<Ty> {
        self.members.binary_search_by_key(&label, |&(own, _)| own).ok().map(|at| self.members[at].1)
    }
}

impl Ty {
    /// What a closed row ends in.
    pub fn empty(kind: RowKind) -> Ty {
        if kind == RowKind::Record { Ty::UNIT } else { Ty::NEVER }
    }
}

impl Store {
    pub fn label(&mut self, kind: RowKind, name: &str) -> Label {
        let name = if kind == RowKind::Record { name.into() } else { format!("#{name}").into() };
        Label::from_index(self.labels.names.insert_full(name).0)
    }

    pub fn label_name(&self, label: Label) -> &Name {
        &self.labels.names[label.index()]
    }

    pub fn labelled(&mut self, kind: RowKind, mut members: Vec<(Label, Ty)>, rest: Ty) -> Ty {
        if members.is_empty() {
            return rest;
        }
        members.order_by_key(|&(label, _)| label);
        let (labels, mut arguments): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        arguments.push(rest);
        let list = self.labels.lists.push(labels);
        self.term(Head::Labelled(kind, list), &arguments)
    }

    /// The labels and types of a row's first part, and its rest.
    pub(super) fn first_part(&self, kind: RowKind, row: Ty) -> Option<(&[Label], &[Ty], Ty)> {
        match (self.head(row)?, self.arguments(row)) {
            (Head::Labelled(own, list), [types @ .., rest]) if own == kind => {
                Some((&self.labels.lists[list], types, *rest))
            }
            _ => None,
        }
    }

    /// Any other type is a rest with no members.
    pub fn members(&self, kind: RowKind, mut row: Ty) -> Members {
        let mut members = Vec::new();
        while let Some((labels, types, rest)) = self.first_part(kind, row) {
            members.extend(labels.iter().copied().zip(types.iter().copied()));
            row = rest;
        }
        members.order_by_key(|&(label, _)| label);
        Members { members, rest: self.resolve(row) }
    }

    /// The members in the order in which they are shown and laid out, and the rest.
    pub fn named_members(&self, kind: RowKind, row: Ty) -> (Vec<(&Name, Ty)>, Ty) {
        let Members { members, rest } = self.members(kind, row);
        let mut named: Vec<_> = members.into_iter().map(|(label, ty)| (self.label_name(label), ty)).collect();
        named.order_by_key(|&(name, _)| name);
        (named, rest)
    }

    pub fn is_empty_row(&self, kind: RowKind, ty: Ty) -> bool {
        if kind == RowKind::Record { self.is_unit(ty) } else { self.is(ty, Head::Never) }
    }

    /// The type at a label, or else the row's last rest.
    pub fn find(&mut self, kind: RowKind, row: Ty, label: Label) -> Result<Ty, Ty> {
        let mut part = row;
        for _ in 0..SEARCHED_PARTS {
            let Some((labels, types, rest)) = self.first_part(kind, part) else { return Err(self.resolve(part)) };
            match labels.binary_search(&label) {
                Ok(at) => return Ok(types[at]),
                Err(_) => part = rest,
            }
        }
        let start = self.resolve(part);
        let (mut index, mut end) = self.labels.indices.remove(&start).unwrap_or((FxHashMap::default(), start));
        while let Some((labels, types, rest)) = self.first_part(kind, end) {
            labels.iter().zip(types).for_each(|(&label, &ty)| _ = index.entry(label).or_insert(ty));
            end = rest;
        }
        let found = index.get(&label).copied().ok_or(self.resolve(end));
        self.labels.indices.insert(start, (index, end));
        found
    }

    /// The type at a label, which a row that is still open gains.
    pub fn member(&mut self, kind: RowKind, row: Ty, label: Label, level: Level) -> Option<Ty> {
        let rest = match self.find(kind, row, label) {
            Ok(member) => return Some(member),
            Err(rest) => rest,
        };
        if self.is(rest, Head::Error) {
            return Some(Ty::ERROR);
        }
        self.as_unknown(rest)?;
        let [member, more] = [(); 2].map(|()| self.unknown(Sort::Type, level));
        let longer = self.labelled(kind, vec![(label, member)], more);
        self.settle(rest, longer);
        Some(member)
    }

    pub(super) fn equate_labelled(&mut self, kind: RowKind, left: Ty, right: Ty) -> Result<(), Clash> {
        if !self.labels.equal.contains(&(left, right)) {
            self.equate_members(kind, left, right)?;
            // Whatever is on the trail may yet be taken back.
            self.labels.equal.extend(self.trail.is_empty().then_some((left, right)));
        }
        Ok(())
    }

    fn equate_members(&mut self, kind: RowKind, left: Ty, right: Ty) -> Result<(), Clash> {
        let (left, right) = (self.members(kind, left), self.members(kind, right));
        if [&left, &right].iter().any(|row| row.members.is_empty() && !self.may_end(kind, row.rest)) {
            return Err(Clash::Shape);
        }
        let only = |one: &Members, other: &Members| {
            Vec::from_iter(one.members.iter().copied().filter(|&(label, _)| other.get(label).is_none()))
        };
        let (extra, lacking) = (only(&left, &right), only(&right, &left));
        let can_grow = |rest: Ty| self.is(rest, Head::Error) || self.head(rest).is_none() && left.rest != right.rest;
        match (extra.first(), lacking.first()) {
            (_, Some(&(label, _))) if !can_grow(left.rest) => return Err(Clash::Lacking(label)),
            (Some(&(label, _)), _) if !can_grow(right.rest) => return Err(Clash::Extra(label)),
            _ => {}
        }
        let shared = match (extra.is_empty(), lacking.is_empty()) {
            (_, true) => left.rest,
            (true, _) => right.rest,
            _ => self.unknown(Sort::Type, Level::MAX),
        };
        for (rest, gained) in [(left.rest, lacking), (right.rest, extra)] {
            let whole = self.labelled(kind, gained, shared);
            self.equate(rest, whole)?;
        }
        let mut pairs = left.members.iter().filter_map(|&(label, own)| Some((own, right.get(label)?)));
        pairs.try_for_each(|(one, other)| self.equate(one, other))
    }

    /// Whether a row of this kind can have this type for its last rest.
    pub fn may_end(&self, kind: RowKind, ty: Ty) -> bool {
        self.is_empty_row(kind, ty) || matches!(self.head(ty), None | Some(Head::Param { .. } | Head::Error))
    }
}
