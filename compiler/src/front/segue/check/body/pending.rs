//! What is asked of a type by syntax that several types allow. It waits until the type is known.

use super::BodyChecker;
use super::deferred::{Claim, Demand, Need, Pending, Purpose};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::Span;
use crate::front::segue::check::types::{Head, Ty};

impl Pending {
    /// The row of which this may yet make a demand.
    pub fn ambient(&self) -> Option<Ty> {
        match self.need {
            Need::Items { ambient, .. } | Need::Discardable { ambient, .. } => Some(ambient),
            _ => None,
        }
    }

    /// The types that must stay as they are until this is settled.
    pub fn types(&self) -> Vec<Ty> {
        match self.need {
            Need::Number(_) | Need::Joinable => vec![self.ty],
            Need::Field(_, other)
            | Need::Part(_, other)
            | Need::Item(other)
            | Need::Discardable { ambient: other, .. } => {
                vec![self.ty, other]
            }
            Need::Extension(ref it) => it.fields.iter().map(|&(_, ty)| ty).chain([it.base, it.result]).collect(),
            Need::Items { item, ambient, .. } => vec![self.ty, item, ambient],
        }
    }
}

impl BodyChecker<'_> {
    pub(super) fn need(&mut self, ty: Ty, need: Need, span: Span) {
        self.attempt(Pending { ty, need, span, inferred: self.context.inferred });
    }

    /// Tries again all that has been waiting since `start`. Tells whether any was settled.
    pub(super) fn retry_pending(&mut self, start: usize) -> bool {
        let before = self.pending.len();
        for pending in self.pending.split_off(start) {
            self.attempt(pending);
        }
        self.pending.len() < before
    }

    /// Where nothing decides a type, takes the usual one. Tells whether there was any to take.
    pub(super) fn default_pending(&mut self) -> bool {
        let mut defaulted = false;
        for index in 0..self.pending.len() {
            let ty = self.pending[index].ty;
            let usual = match self.pending[index].need {
                _ if self.store().head(ty).is_some() => continue,
                Need::Number(_) => Ty::INT,
                Need::Joinable => Ty::STRING,
                Need::Items { item, .. } => self.list_of(item),
                Need::Item(item) => self.world.store.term(Head::Array, &[item]),
                Need::Discardable { .. } => self.world.store.function(&[], Ty::UNIT, Ty::CLOSED),
                Need::Field(..) | Need::Part(..) | Need::Extension(_) => continue,
            };
            defaulted |= self.unifies(ty, usual);
        }
        defaulted || self.default_record()
    }

    /// Takes the first value that may be a structural record to be one, with no more fields than are asked for.
    fn default_record(&mut self) -> bool {
        let is_record = |pending: &Pending| match &pending.need {
            Need::Field(name, _) => self.world.sees_record_label(self.module, name),
            need => matches!(need, Need::Extension(_)),
        };
        let Some(index) = self.pending.iter().position(is_record) else { return false };
        match self.pending.remove(index) {
            Pending { need: Need::Extension(extension), span, .. } => self.extend_as_known(extension, span),
            pending => {
                if let Need::Field(name, _) = &pending.need {
                    self.record_field(pending.ty, name);
                }
                self.attempt(pending);
            }
        }
        true
    }

    /// After another error, an unknown type is most likely its doing.
    pub(super) fn report_pending(&mut self) {
        let failed = self.world.diagnostics[self.reported..].iter().any(|earlier| earlier.severity == Severity::Error);
        if let Some(pending) = self.pending.first().filter(|_| !failed && self.failures.is_empty()) {
            let error =
                Diagnostic::error(pending.span, "the type of this value must be known here, and nothing decides it");
            self.world.report(error.hint("annotate the parameter or variable that it comes from, as in `p: Point`"));
        }
    }

    fn attempt(&mut self, pending: Pending) {
        let Some(head) = self.store().head(pending.ty) else { return self.pending.push(pending) };
        let Pending { ty, span, inferred, .. } = pending;
        let demand = |callee, ambient, site, claim, purpose| Demand {
            callee,
            ambient,
            site,
            claim,
            purpose,
            inferred,
            span,
            name: None,
        };
        let is_list = head == Head::Data(self.world.list());
        let function = self.store().as_function(ty);
        let error = match (pending.need, head) {
            (Need::Extension(extension), _) => return self.extend(extension, span),
            (
                Need::Field(_, used) | Need::Part(_, used) | Need::Item(used) | Need::Items { item: used, .. },
                Head::Error,
            ) => {
                return self.expect(Ty::ERROR, used.into(), span);
            }
            (_, Head::Error) | (Need::Number(_), Head::Int | Head::Float) | (Need::Joinable, Head::String) => return,
            (Need::Joinable, _) if is_list => return,
            (Need::Number(operator), _) => self.not_a_number(ty, operator, is_list, span),
            (Need::Joinable, _) => {
                Diagnostic::error(span, format!("`++` joins strings or lists, not values of type `{}`", self.show(ty)))
                    .hint("to put a value into a string, write `\"${value}\"`")
            }
            (Need::Field(name, used), _) => {
                let field = self.field_type(ty, &name, span).unwrap_or_else(|error| {
                    self.world.report(error);
                    Ty::ERROR
                });
                return self.expect(field, used.into(), span);
            }
            (Need::Part(index, used), _) => {
                let part = self.store().arguments(ty).get(index as usize).copied().filter(|_| head == Head::Tuple);
                self.expect(part.unwrap_or(Ty::ERROR), used.into(), span);
                if part.is_some() {
                    return;
                }
                Diagnostic::error(span, format!("`{}` has no part `.{index}`", self.show(ty)))
                    .note("only tuples have numbered parts, and they count from 0")
            }
            (Need::Item(used), Head::Array) => return self.expect(self.store().arguments(ty)[0], used.into(), span),
            (Need::Item(used), Head::Bytes) => return self.expect(Ty::INT, used.into(), span),
            (Need::Item(used), _) => {
                self.unifies(used, Ty::ERROR);
                self.not_indexable(ty, is_list, span)
            }
            (Need::Items { item, .. }, _) if is_list || head == Head::Array => {
                return self.expect(self.store().arguments(ty)[0], item.into(), span);
            }
            (Need::Items { item, yields, ambient, site }, _) => match (function, yields) {
                (Some(function), Some(effect)) if function.params.is_empty() => {
                    self.expect(function.result, Ty::UNIT.into(), span);
                    let label = self.unknown_application(Head::Effect(effect));
                    let (params, _) = self.operation_type(effect, label, 0, &[]);
                    self.expect(params[0], item.into(), span);
                    let inside = self.world.store.term(Head::Row, &[label, ambient]);
                    let claim = Claim { innermost: vec![Head::Effect(effect)], ..Claim::default() };
                    self.require(function.row, label);
                    self.advance(demand(function.row, inside, site, claim, Purpose::Loop));
                    return;
                }
                _ => {
                    self.unifies(item, Ty::ERROR);
                    self.not_iterable(ty, head, span)
                }
            },
            (Need::Discardable { ambient, site, claim }, _) => match function {
                Some(function) => {
                    self.advance(demand(function.row, ambient, site, claim, Purpose::Discard));
                    return;
                }
                None => Diagnostic::error(span, format!("`discard` takes a function, not `{}`", self.show(ty)))
                    .hint("to ignore a value, write `let _ = value`"),
            },
        };
        self.world.report(error);
    }

    fn not_a_number(&self, ty: Ty, operator: &str, is_list: bool, span: Span) -> Diagnostic {
        let error =
            Diagnostic::error(span, format!("`{operator}` works on `Int` or `Float`, not on `{}`", self.show(ty)));
        match self.store().head(ty) {
            head if operator == "+" && (is_list || head == Some(Head::String)) => {
                let error = error.hint("strings and lists are joined by `++`");
                if self.text(span) == "+" { error.edit(span, "++") } else { error }
            }
            Some(Head::Param { .. }) => {
                error.hint("arithmetic is not generic: write `Int` or `Float` in the signature")
            }
            _ => error,
        }
    }

    fn not_iterable(&self, ty: Ty, head: Head, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("`for` cannot go through a value of type `{}`", self.show(ty)))
            .note("it takes a range, a `List`, an `Array`, or a generator, which is a `fn() with Yield<a>`");
        match head {
            Head::Int => error.hint("to count up to `n`, write `0..n`"),
            Head::String => error.hint("go through its characters with `string.chars(text)`"),
            _ => error,
        }
    }
}
