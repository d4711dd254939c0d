//! No row has a label twice: a row variable never holds one that stands beside it.
//!
//! ```text
//! fn raise(p: (x: Int, ..r)) -> (x: Int, z: Int, ..r)      r lacks x and z
//! raise((x: 1, z: 2))                                      r = (z: Int), which is an error
//! ```
//!
//! This never guides inference, so each place that names the rest of a row only leaves a note, for the function's end.

use rustc_hash::FxHashSet;

use super::BodyChecker;
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::RowKind;
use crate::front::segue::check::annotations::{Beside, not_a_row};
use crate::front::segue::check::types::{Head, Label, Members, Ty};
use crate::front::segue::check::world::{Owner, RowParam};

impl BodyChecker<'_> {
    pub(super) fn stands_beside(&mut self, rest: Ty, kind: RowKind, mut labels: Vec<Label>, span: Span) {
        labels.order();
        self.besides.push(Beside { rest, kind, labels: labels.into(), span });
    }

    /// Notes that `ty` is given to a type parameter, if that is a row variable.
    pub(super) fn give_row(&mut self, owner: Owner, param: u32, ty: Ty, span: Span) {
        if let Some(RowParam { kind, lacks, .. }) = self.row_param(owner, param).cloned() {
            self.besides.push(Beside { rest: ty, kind, labels: lacks, span });
        }
    }

    fn row_param(&self, owner: Owner, index: u32) -> Option<&RowParam> {
        self.world.row_params.get(&owner)?.iter().find(|param| param.index == index)
    }

    /// The parameter of this function or of an operation that a type variable is, unless it is a local function's.
    fn declaration_of(&self, index: u32) -> Option<(Owner, u32)> {
        if (index as usize) < self.world.functions[self.function].type_params.len() {
            return Some((Owner::Function(self.function), index));
        }
        self.clause_params.iter().find(|clause| clause.0 == index).map(|&(_, operation, param, _)| (operation, param))
    }

    /// Whether `rest` is a declared row variable that is not known to lack all of these labels.
    pub(super) fn may_hold(&self, rest: Ty, labels: &[Label]) -> bool {
        let Some(Head::Param { index, .. }) = self.store().head(rest) else { return false };
        let declared = self.declaration_of(index).and_then(|(owner, param)| self.row_param(owner, param));
        declared.is_some_and(|declared| labels.iter().any(|label| declared.lacks.binary_search(label).is_err()))
    }

    /// A row without these labels, which are sorted.
    pub(super) fn without(&mut self, kind: RowKind, row: Ty, labels: &[Label]) -> Ty {
        let Members { mut members, rest } = self.store().members(kind, row);
        members.retain(|(label, _)| labels.binary_search(label).is_err());
        self.world.store.labelled(kind, members, rest)
    }

    /// Whether something has already said that this unknown lacks the label.
    pub(super) fn is_said_to_lack(&self, unknown: Ty, label: Label) -> bool {
        let says = |beside: &Beside| {
            beside.labels.binary_search(&label).is_ok()
                && self.store().members(beside.kind, beside.rest).rest == unknown
        };
        self.besides.iter().any(says)
    }

    pub(super) fn check_lacks(&mut self) {
        let mut work = std::mem::take(&mut self.besides);
        if work.is_empty() {
            return;
        }
        let function = Owner::Function(self.function);
        let mut passed_on = FxHashSet::default();
        while let Some(beside) = work.pop() {
            let (Beside { rest, kind, labels, span }, store) = (&beside, self.store());
            let row = store.members(*kind, *rest);
            let repeated = labels.iter().find(|&&label| row.get(label).is_some());
            let error = match (repeated, store.head(row.rest)) {
                (Some(&label), _) => Some(self.repeated_label(&beside, label)),
                _ if !store.may_end(*kind, row.rest) => Some(not_a_row(&self.show(*rest), *kind, *span)),
                (_, Some(Head::Param { index, .. })) => match self.declaration_of(index) {
                    Some((owner, param)) => self.unless_declared(&beside, row.rest, self.row_param(owner, param)),
                    // A local function is generic in it, so it is for each use of that to lack the labels.
                    None if passed_on.insert((index, *kind, labels.clone())) => {
                        let uses =
                            self.arguments.iter().filter(|&&(owner, param, _)| (owner, param) == (function, index));
                        let uses = uses.map(|&(.., slot)| self.slots[slot]);
                        work.extend(uses.map(|(rest, span)| Beside { rest, span, ..beside.clone() }));
                        None
                    }
                    None => None,
                },
                _ => None,
            };
            self.world.diagnostics.extend(error);
        }
    }

    fn repeated_label(&self, beside: &Beside, label: Label) -> Diagnostic {
        let (name, noun) = (self.store().label_name(label), noun(beside.kind));
        Diagnostic::error(beside.span, format!("a {noun} here would have `{name}` twice"))
            .note(format!("its rest is `{}`, but must lack `{name}`, which stands beside it", self.show(beside.rest)))
    }

    fn unless_declared(&self, beside: &Beside, variable: Ty, declared: Option<&RowParam>) -> Option<Diagnostic> {
        let (shown, noun) = (self.show(variable), noun(beside.kind));
        let Some(declared) = declared.filter(|declared| declared.kind == beside.kind) else {
            let written = if beside.kind == RowKind::Record { format!("(..{shown})") } else { format!("[..{shown}]") };
            let error = Diagnostic::error(beside.span, format!("`{shown}` is not known to be a structural {noun}"));
            return Some(error.hint(format!("write `{written}` for it in the signature")));
        };
        let label = beside.labels.iter().find(|label| declared.lacks.binary_search(label).is_err())?;
        let (name, variable) = (self.store().label_name(*label), format!("..{}", shown.trim_start_matches('_')));
        let error = Diagnostic::error(beside.span, format!("this needs a {noun} that is known to lack `{name}`"))
            .note(format!("`{variable}` may hold any label that does not stand beside it somewhere in the signature"));
        Some(error.hint(match shown.as_str() {
            "_" => format!(
                "list `{name}` beside the `..` in the signature; to share that among types, name it, as in `..r`"
            ),
            _ => format!("list `{name}` beside `{variable}` somewhere in the signature"),
        }))
    }
}

fn noun(kind: RowKind) -> &'static str {
    if kind == RowKind::Record { "record" } else { "variant" }
}
