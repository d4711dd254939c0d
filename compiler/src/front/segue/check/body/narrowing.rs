//! What the arms of a match say of a structural variant: which cases a variable cannot be, and that there are no others.
//!
//! ```text
//! match outcome {                  outcome: Result<Int, [#Missing, ..r]>
//!   Err(#Missing) => 0
//!   Err(other) => throw(other)     other: [..r]
//!   Ok(n) => n
//! }
//! ```

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::BodyChecker;
use super::deferred::{Kind, Row};
use crate::base::order::Order;
use crate::core::{Name, RowKind, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Head, Label, Members, Ty};

/// Which part of a value a pattern's inner pattern looks at.
#[derive(PartialEq, Eq, Hash)]
enum Part<'p> {
    Field(u32, usize),
    Labelled(&'p Name),
    OfCase(&'p Name, usize),
}

/// The patterns that `pattern` has for the parts of a value.
fn parts(pattern: &Pattern) -> Vec<(Part<'_>, &Pattern)> {
    let part = |(index, inner)| match pattern {
        Pattern::Constructor(constructor, _) => Some((Part::Field(*constructor, index), inner)),
        Pattern::Record(labels, _) => Some((Part::Labelled(&labels[index]), inner)),
        Pattern::Tagged(tag, _) => Some((Part::OfCase(tag, index), inner)),
        _ => None,
    };
    pattern.inner().iter().enumerate().filter_map(part).collect()
}

/// Adds the patterns that this one chooses among, without their names.
fn alternatives<'p>(pattern: &'p Pattern, found: &mut Vec<&'p Pattern>) {
    match pattern {
        Pattern::As(..) | Pattern::Or(_) => pattern.inner().iter().for_each(|inner| alternatives(inner, found)),
        _ => found.push(pattern),
    }
}

/// Whether `earlier` matches all that `own` does, leaving aside the place of `var`. If so, `met` gets what it has there.
fn subsumes<'p>(earlier: &'p Pattern, own: &Pattern, var: Var, met: &mut Vec<&'p Pattern>) -> bool {
    let before = met.len();
    let holds = match (earlier, own) {
        (_, Pattern::Bind(bound)) if *bound == var => {
            alternatives(earlier, met);
            true
        }
        _ if earlier.is_wild() => true,
        (_, Pattern::As(inner, _)) => subsumes(earlier, inner, var, met),
        (Pattern::As(..) | Pattern::Or(_), _) => {
            earlier.inner().iter().filter(|inner| subsumes(inner, own, var, met)).count() > 0
        }
        (Pattern::Literal(one), Pattern::Literal(other)) => one == other,
        (Pattern::Constructor(one, _), Pattern::Constructor(other, _)) if one != other => false,
        (Pattern::Tagged(one, _), Pattern::Tagged(other, _)) if one != other => false,
        (Pattern::Constructor(..) | Pattern::Record(..) | Pattern::Tagged(..), _) => {
            let (theirs, ours) = (parts(earlier), parts(own));
            let ours = |part: &Part| ours.iter().find(|(own, _)| own == part).map_or(&Pattern::Any, |(_, own)| own);
            std::mem::discriminant(earlier) == std::mem::discriminant(own)
                && theirs.iter().all(|(part, inner)| subsumes(inner, ours(part), var, met))
        }
        _ => false,
    };
    met.truncate(if holds { met.len() } else { before });
    holds
}

impl BodyChecker<'_> {
    /// Takes out of each variable's type the cases that the unguarded `earlier` arms have matched whole in its place.
    pub(super) fn narrow<'p>(&mut self, own: &[Pattern], earlier: impl Iterator<Item = &'p [Pattern]> + Clone) {
        for var in own.iter().flat_map(Pattern::variables) {
            let whole = self.locals[var].ty;
            if !matches!(self.store().head(whole), Some(Head::Labelled(RowKind::Variant, _))) {
                continue;
            }
            let mut met = Vec::new();
            for patterns in earlier.clone().filter(|patterns| patterns.len() == own.len()) {
                let mut here = Vec::new();
                if patterns.iter().zip(own).all(|(earlier, own)| subsumes(earlier, own, var, &mut here)) {
                    met.extend(here);
                }
            }
            let mut removed: Vec<_> = met.into_iter().filter_map(|case| self.matched_whole(case, whole)).collect();
            if removed.is_empty() {
                continue;
            }
            removed.order();
            self.choose_handlers_of(whole);
            let (span, narrow) = (self.locals[var].span, self.without(RowKind::Variant, whole, &removed));
            self.stands_beside(narrow, RowKind::Variant, removed.clone(), span);
            self.locals[var].ty = narrow;
            let noted = self.world.index.iter_mut().flat_map(|index| index.types.iter_mut().rev());
            noted.filter(|typed| typed.span == span).take(1).for_each(|typed| typed.ty = narrow);
            self.narrowed.insert(var, removed);
        }
    }

    fn matched_whole(&mut self, case: &Pattern, variant: Ty) -> Option<Label> {
        let Pattern::Tagged(tag, _) = case else { return None };
        self.fields_cannot_fail(case, variant).then(|| self.world.store.label(RowKind::Variant, &tag[1..]))
    }

    fn fields_cannot_fail(&mut self, pattern: &Pattern, ty: Ty) -> bool {
        parts(pattern).into_iter().all(|(part, inner)| {
            inner.is_wild() || self.part_type(ty, &part).is_some_and(|ty| self.cannot_fail(inner, ty))
        })
    }

    fn cannot_fail(&mut self, pattern: &Pattern, ty: Ty) -> bool {
        match (pattern, self.store().head(ty)) {
            _ if pattern.is_wild() => true,
            (Pattern::As(inner, _), _) => self.cannot_fail(inner, ty),
            (Pattern::Constructor(..), Some(Head::Data(data))) if self.world.data[data].constructors.len() > 1 => false,
            (Pattern::Constructor(..) | Pattern::Record(..), _) => self.fields_cannot_fail(pattern, ty),
            _ => false,
        }
    }

    /// `None` after an error.
    fn part_type(&mut self, ty: Ty, part: &Part) -> Option<Ty> {
        let store = &mut self.world.store;
        match (part, store.head(ty)?) {
            (&Part::Field(_, index), Head::Tuple) => store.arguments(ty).get(index).copied(),
            (&Part::Field(constructor, index), Head::Data(data)) => {
                self.world.data[data].constructors.get(constructor as usize)?;
                self.field_types(data, constructor, ty).get(index).copied()
            }
            (Part::Labelled(name), _) => {
                let label = store.label(RowKind::Record, name);
                store.find(RowKind::Record, ty, label).ok()
            }
            (&Part::OfCase(tag, index), _) => {
                let label = store.label(RowKind::Variant, &tag[1..]);
                let fields = store.find(RowKind::Variant, ty, label).ok()?;
                store.arguments(fields).get(index).copied()
            }
            _ => None,
        }
    }

    /// Whether `value` is a narrowed variable that fits `wanted` once it is given more cases. If so, it now does.
    pub(super) fn widens(&mut self, value: &Expr, wanted: Ty) -> bool {
        let ExprKind::Var(var) = &value.kind else { return false };
        let Some(removed) = self.narrowed.get(var).cloned() else { return false };
        let (found, kind) = (self.type_of(value), RowKind::Variant);
        let (own, Members { members, rest }) = (self.store().members(kind, found), self.store().members(kind, wanted));
        let more = members.into_iter().filter(|&(label, _)| own.get(label).is_none());
        let (regained, others): (Vec<_>, Vec<_>) = more.partition(|(label, _)| removed.binary_search(label).is_ok());
        // A local function's row variable is an unknown too, until its body is checked, but it can gain no case.
        let is_written = || self.type_variables.iter().any(|&(_, ty)| self.store().resolve(ty) == own.rest);
        let is_open = self.store().head(own.rest).is_none() && own.rest != rest && !is_written();
        // A row variable that may hold a removed case cannot be this variable's rest, so that is closed instead.
        if is_open && self.may_hold(rest, &removed) {
            let closed = self.world.store.labelled(kind, others, Ty::NEVER);
            return self.unifies(own.rest, closed) && self.widens(value, wanted);
        }
        if self.store().is(own.rest, Head::Never) {
            let is_variant = matches!(self.store().head(wanted), Some(Head::Labelled(RowKind::Variant, _)));
            let any = self.unknown();
            let at_least = self.world.store.labelled(kind, own.members, any);
            return is_variant && at_least != any && self.unifies(at_least, wanted);
        }
        // A row that is still open takes the other cases by itself.
        let more = if is_open { regained } else { [regained, others].concat() };
        let labels: Vec<_> = more.iter().map(|&(label, _)| label).collect();
        let wider = self.world.store.labelled(kind, more, found);
        let fits = !labels.is_empty() && self.unifies(wider, wanted);
        if fits {
            self.stands_beside(found, kind, labels, value.span);
        }
        fits
    }

    /// Closes each inferred variant in whose place no arm has a catch-all.
    pub(super) fn close_variants(&mut self, kind: &Kind, rows: &[Row]) {
        if self.case_patterns.is_empty() {
            return;
        }
        let column = |index: usize| rows.iter().filter(|(_, guarded, _)| !guarded).map(move |(own, ..)| &own[index]);
        match kind {
            Kind::Match(slot) | Kind::Binding(slot, _) => self.close(column(0).collect(), self.slots[*slot].0),
            Kind::Test(..) => {}
            Kind::Handler(lanes) => {
                for (index, signals) in lanes.iter().enumerate() {
                    for (part, patterns) in by_part(column(index).collect()).unwrap_or_default() {
                        let Part::Field(signal, field) = part else { continue };
                        self.close(patterns, self.slots[signals[signal as usize].fields[field]].0);
                    }
                }
            }
        }
    }

    fn close(&mut self, patterns: Vec<&Pattern>, ty: Ty) {
        let has_case = patterns.iter().any(|pattern| pattern.holds(&|part| matches!(part, Pattern::Tagged(..))));
        let Some(inner) = has_case.then(|| by_part(patterns)).flatten() else { return };
        if let Some(Head::Labelled(RowKind::Variant, _)) = self.store().head(ty) {
            let rest = self.store().members(RowKind::Variant, ty).rest;
            _ = self.store().head(rest).is_none() && self.unifies(rest, Ty::NEVER);
        }
        for (part, patterns) in inner {
            if let Some(ty) = self.part_type(ty, &part) {
                self.close(patterns, ty);
            }
        }
    }
}

/// For each part of a value, the patterns that ask something of it. `None` if one of `patterns` is a catch-all.
fn by_part(patterns: Vec<&Pattern>) -> Option<IndexMap<Part<'_>, Vec<&Pattern>, FxBuildHasher>> {
    let mut all = Vec::new();
    patterns.into_iter().for_each(|pattern| alternatives(pattern, &mut all));
    let mut found = IndexMap::<_, Vec<_>, _>::default();
    for pattern in &all {
        (!pattern.is_wild()).then_some(())?;
        parts(pattern).into_iter().for_each(|(part, inner)| found.entry(part).or_default().push(inner));
    }
    // A record's pattern that leaves a field out is a catch-all for it.
    found.retain(|part, patterns| !matches!(part, Part::Labelled(_)) || patterns.len() == all.len());
    Some(found)
}
