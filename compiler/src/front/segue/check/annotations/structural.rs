//! The types of structural records and variants, and what their row variables must lack.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Annotations, Variables};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::RowKind;
use crate::front::segue::check::display::Printer;
use crate::front::segue::check::types::{Head, Label, Sort, Ty};
use crate::front::segue::check::world::{AliasId, Owner, RowParam};
use crate::front::segue::syntax::ast;

/// `rest` stands beside these labels, so it must be a row that has none of them.
#[derive(Clone)]
pub struct Beside {
    pub rest: Ty,
    pub kind: RowKind,
    /// Sorted.
    pub labels: Rc<[Label]>,
    pub span: Span,
}

pub fn not_a_row(shown: &str, kind: RowKind, span: Span) -> Diagnostic {
    let noun = if kind == RowKind::Record { "record" } else { "variant" };
    Diagnostic::error(span, format!("`{shown}` cannot be the rest of a {noun}"))
        .note(format!("what follows `..` in the type of a {noun} stands for a structural {noun}"))
}

impl Annotations<'_> {
    pub(super) fn record(
        &mut self,
        fields: &[ast::Labelled<ast::Type>],
        rest: Option<&ast::RowVariable>,
        base: Ty,
    ) -> Ty {
        let fields = fields.iter().filter_map(|field| Some((field.label.as_ref()?, self.member(&field.value, base))));
        let members = fields.collect();
        self.structural(RowKind::Record, members, rest)
    }

    pub(super) fn variant(
        &mut self,
        cases: &[ast::Tagged<ast::Type>],
        rest: Option<&ast::RowVariable>,
        base: Ty,
    ) -> Ty {
        let cases = cases.iter().map(|case| {
            let fields: Vec<_> = case.fields.iter().map(|field| self.member(field, base)).collect();
            (&case.tag, self.world.store.term(Head::Tuple, &fields))
        });
        let members = cases.collect();
        self.structural(RowKind::Variant, members, rest)
    }

    /// Width alone does not make a type too large, so a member that has no parts is not counted.
    fn member(&mut self, written: &ast::Type, base: Ty) -> Ty {
        let (size, ty) = (self.size, self.part(written, base));
        if self.world.store.arguments(ty).is_empty() && ty != Ty::ERROR {
            self.size = size;
        }
        ty
    }

    fn structural(&mut self, kind: RowKind, named: Vec<(&ast::Name, Ty)>, rest: Option<&ast::RowVariable>) -> Ty {
        let members = self.world.labelled(kind, named);
        let Some(written) = rest else { return self.world.store.labelled(kind, members, Ty::empty(kind)) };
        let rest = self.row_variable(written);
        let mut labels: Vec<_> = members.iter().map(|&(label, _)| label).collect();
        labels.order();
        let fits = self.beside(Beside { rest, kind, labels: labels.into(), span: written.span });
        self.world.store.labelled(kind, members, if fits { rest } else { Ty::ERROR })
    }

    fn row_variable(&mut self, written: &ast::RowVariable) -> Ty {
        match (&written.name, self.mode) {
            (Some(name), _) => self.variable(name),
            (None, Variables::Inferred(level)) => self.world.store.unknown(Sort::Type, level),
            (None, Variables::Generic) => {
                let param = self.world.store.param(self.variables.len() as u32);
                self.variables.push(("_".into(), param));
                param
            }
            (None, Variables::Fixed) => self.fault(
                Diagnostic::error(written.span, "a bare `..` is a type variable, and here each must be declared")
                    .hint("remove it, or name it, as in `alias Named<r> = (name: String, ..r)`"),
            ),
        }
    }

    /// Checks what is known of the rest, and notes what is not. Tells whether it fits so far.
    fn beside(&mut self, beside: Beside) -> bool {
        let (Beside { rest, kind, ref labels, span }, store) = (beside, &self.world.store);
        let span = self.mention.unwrap_or(span);
        let known = store.members(kind, rest);
        let error = match labels.iter().find(|&&label| known.get(label).is_some()) {
            Some(&label) => {
                Diagnostic::error(span, format!("this type would have `{}` twice", store.label_name(label)))
            }
            None if store.may_end(kind, known.rest) => {
                let is_variable = matches!(store.head(known.rest), None | Some(Head::Param { .. }));
                self.besides.extend(is_variable.then(|| Beside {
                    rest: known.rest,
                    kind,
                    labels: labels.clone(),
                    span,
                }));
                return true;
            }
            None => not_a_row(&Printer::new(self.world, &[]).print(rest), kind, span),
        };
        self.world.report(error);
        false
    }

    pub(super) fn give_rows(&mut self, owner: Owner, arguments: &[Ty], span: Span) {
        for RowParam { index, kind, lacks } in self.world.row_params.get(&owner).cloned().unwrap_or_default() {
            self.beside(Beside { rest: arguments[index as usize], kind, labels: lacks, span });
        }
    }

    /// Records the row variables of the declaration that has been read, whose first `borrowed` type parameters are
    /// its effect's.
    pub fn declare_rows(&mut self, owner: Owner, borrowed: usize) {
        let mut found = BTreeMap::<u32, (RowKind, Vec<Label>)>::new();
        for Beside { rest, kind, labels, span } in std::mem::take(&mut self.besides) {
            let Some(Head::Param { index, .. }) = self.world.store.head(rest) else { continue };
            let (name, (first, lacks)) =
                (&self.variables[index as usize].0, found.entry(index).or_insert((kind, Vec::new())));
            lacks.extend(labels.iter());
            if (index as usize) < borrowed {
                let error = Diagnostic::error(
                    span,
                    format!("`{name}` is a parameter of the effect, so it cannot be a row variable"),
                );
                self.world
                    .report(error.hint("let it stand for the whole record or variant, as the `e` of `Throw<e>` does"));
            } else if *first != kind {
                let error = Diagnostic::error(span, format!("`{name}` is the rest of both a record and a variant"));
                self.world.report(error.hint("give each a row variable of its own"));
            }
        }
        let param = |(index, (kind, mut lacks)): (u32, (RowKind, Vec<Label>))| {
            lacks.order();
            lacks.dedup();
            RowParam { index, kind, lacks: lacks.into() }
        };
        if !found.is_empty() {
            self.world.row_params.insert(owner, found.into_iter().map(param).collect());
        }
    }

    /// A wide type may be mentioned in as many places as it has labels, so it is read once if it can be.
    pub(super) fn mention_alias(&mut self, alias: AliasId, arguments: Vec<Ty>, span: Span, base: Ty) -> Ty {
        if let Some((ty, size)) = self.world.aliases[alias].fixed {
            self.size += size;
            return ty;
        }
        let (size, is_plain) = (self.size, arguments.is_empty() && !self.world.store.is_ground(base));
        let ty = self.expand_type(alias, arguments, span, base);
        let store = &self.world.store;
        if is_plain && store.is_ground(ty) && matches!(store.head(ty), Some(Head::Labelled(..))) && !self.too_deep {
            self.world.aliases[alias].fixed = Some((ty, self.size - size));
        }
        ty
    }
}
