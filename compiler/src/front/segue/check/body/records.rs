//! Structural records, as values and as patterns.

use super::BodyChecker;
use super::deferred::{Extension, Need};
use super::expected::Expected;
use super::patterns::Bindings;
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::RowKind::Record;
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Head, Label, Ty};
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    fn labelled<T>(&mut self, fields: &'a [ast::Labelled<T>]) -> Vec<(Label, &'a T)> {
        let named = fields.iter().filter_map(|field| Some((field.label.as_ref()?, &field.value)));
        self.world.labelled(Record, named.collect())
    }

    pub(super) fn record(
        &mut self,
        base: Option<&'a ast::Expr>,
        fields: &'a [ast::Labelled<ast::Expr>],
        span: Span,
        expected: Expected,
    ) -> Expr {
        let written = self.labelled(fields);
        let mut field_type =
            |label| self.world.store.find(Record, expected.ty, label).unwrap_or_else(|_| self.unknown());
        let members: Vec<_> = written.iter().map(|&(label, _)| (label, field_type(label))).collect();
        let values = |this: &mut Self| {
            let value =
                |(&(label, ty), &(_, value))| (this.store().label_name(label).clone(), this.check(value, Ty::into(ty)));
            members.iter().zip(&written).map(value).collect()
        };
        let Some(base) = base else {
            let shape = self.world.store.labelled(Record, members.clone(), Ty::UNIT);
            return self.shaped(shape, span, expected, |this| ExprKind::Record { base: None, fields: values(this) });
        };
        let (base, ty) = self.value(base);
        let (fields, result) = (values(self), self.unknown());
        self.extend(Extension { base: ty, fields: members, result }, base.span);
        self.expect(result, expected, span);
        self.node(ExprKind::Record { base: Some(Box::new(base)), fields }, result, span)
    }

    /// Whether a field is replaced or added depends on the base's type, so this may have to wait for more of that.
    pub(super) fn extend(&mut self, extension: Extension, span: Span) {
        let known = self.store().members(Record, extension.base);
        if known.members.is_empty() && !self.store().may_end(Record, known.rest) {
            self.world.report(self.not_copyable(extension.base, span));
            return self.expect(Ty::ERROR, extension.result.into(), span);
        }
        let is_decided =
            |&(label, _): &(Label, Ty)| known.get(label).is_some() || self.is_said_to_lack(known.rest, label);
        if self.store().head(known.rest).is_none() && !extension.fields.iter().all(is_decided) {
            return self.need(known.rest, Need::Extension(extension), span);
        }
        self.extend_as_known(extension, span);
    }

    /// Adds each field that the base is not known to have.
    pub(super) fn extend_as_known(&mut self, Extension { base, fields, result }: Extension, span: Span) {
        let mut labels: Vec<_> = fields.iter().map(|&(label, _)| label).collect();
        labels.order();
        let kept = self.without(Record, base, &labels);
        self.stands_beside(kept, Record, labels, span);
        let whole = self.world.store.labelled(Record, fields, kept);
        self.expect(whole, result.into(), span);
    }

    fn not_copyable(&self, ty: Ty, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("`..` here copies a structural record, not `{}`", self.show(ty)));
        match self.store().head(ty) {
            Some(Head::Data(data)) if data == self.world.list() => error.hint("a list is written `[first, ..rest]`"),
            Some(Head::Data(data)) if let [only] = &self.world.data[data].constructors[..] => {
                error.hint(format!("name the constructor, as in `{}(..value, field: ...)`", only.name))
            }
            _ => error,
        }
    }

    /// The type of a field of a structural record, or of a value that is to be one.
    pub(super) fn record_field(&mut self, ty: Ty, name: &str) -> Option<Ty> {
        let label = self.world.store.label(Record, name);
        self.world.store.member(Record, ty, label, self.level)
    }

    pub(super) fn record_pattern(
        &mut self,
        fields: &'a [ast::Labelled<ast::Pattern>],
        rest: Option<&'a ast::Pattern>,
        ty: Ty,
        span: Span,
        bindings: &mut Bindings<'a>,
    ) -> Pattern {
        let written = self.labelled(fields);
        let members: Vec<_> = written.iter().map(|&(label, _)| (label, self.unknown())).collect();
        let others = if rest.is_some() { self.unknown() } else { Ty::UNIT };
        let shape = self.world.store.labelled(Record, members.clone(), others);
        self.pattern_shape(shape, ty, span);
        self.stands_beside(others, Record, members.iter().map(|&(label, _)| label).collect(), span);
        let labels: Vec<_> = members.iter().map(|&(label, _)| self.store().label_name(label).clone()).collect();
        let patterns = written.iter().zip(members).map(|(&(_, field), (_, ty))| self.pattern(field, ty, bindings));
        let patterns = patterns.collect();
        let record = if labels.is_empty() { Pattern::Any } else { Pattern::Record(labels, patterns) };
        match rest.map(|rest| &rest.kind) {
            Some(ast::PatternKind::Variable(name)) => {
                Pattern::As(Box::new(record), self.pattern_variable(name, others, bindings))
            }
            _ => record,
        }
    }
}
