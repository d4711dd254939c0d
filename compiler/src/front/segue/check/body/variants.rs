//! The cases of structural variants, as values and as patterns.

use super::BodyChecker;
use super::calls::{Argument, Arguments};
use super::expected::Why;
use super::patterns::Bindings;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::RowKind::Variant;
use crate::front::coverage::Pattern;
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Expr, ExprKind, Lambda};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::syntax::ast;

/// A case with so many fields, in some variant.
struct Case {
    variant: Ty,
    fields: Vec<Ty>,
}

impl<'a> BodyChecker<'a> {
    /// The case in `wanted` if that has it or can gain it, which takes no longer for a wide variant. Otherwise it is in
    /// a variant of its own, which will not fit.
    fn case(&mut self, tag: &ast::Name, count: usize, wanted: Option<Ty>, span: Span) -> Case {
        let (label, own) = (self.world.store.label(Variant, &tag.text), self.unknown());
        let mut variants = wanted.into_iter().chain([own]);
        let found = variants.find_map(|ty| Some((ty, self.world.store.member(Variant, ty, label, self.level)?)));
        let (variant, known) = found.unwrap_or((Ty::ERROR, Ty::ERROR));
        let fields = self.unknowns(count);
        let tuple = self.world.store.term(Head::Tuple, &fields);
        if self.unifies(tuple, known) {
            return Case { variant, fields };
        }
        let has = suggest::count(self.store().arguments(known).len(), "field");
        let error = Diagnostic::error(span, format!("`#{}` has {has} here, but is given {count}", tag.text));
        self.world.report(error.note(format!("it is a case of `{}`", self.show(variant))));
        Case { variant: Ty::ERROR, fields: vec![Ty::ERROR; count] }
    }

    fn tagged(&mut self, tag: &ast::Name, fields: Vec<Expr>, ty: Ty, span: Span) -> Expr {
        self.node(ExprKind::Tagged(format!("#{}", tag.text).into(), fields), ty, span)
    }

    /// Where a function is wanted, a tag is one that takes the case's fields.
    pub(super) fn bare_tag(&mut self, tag: &ast::Name, hint: Option<Ty>) -> Expr {
        let span = tag.span;
        let Some(wanted) = hint.and_then(|hint| self.store().as_function(hint)) else {
            let case = self.case(tag, 0, hint, span);
            return self.tagged(tag, Vec::new(), case.variant, span);
        };
        let case = self.case(tag, wanted.params.len(), Some(wanted.result), span);
        let (patterns, fields): (Vec<_>, Vec<_>) = case.fields.iter().map(|&ty| self.temporary(ty, span)).unzip();
        let params = patterns.into_iter().zip(fields.iter().map(|field| field.ty)).collect();
        let body = self.tagged(tag, fields, case.variant, span);
        let ty = self.world.store.function(&case.fields, case.variant, wanted.row);
        self.node(ExprKind::Lambda(Box::new(Lambda { params, body })), ty, span)
    }

    pub(super) fn tagged_call(
        &mut self,
        tag: &ast::Name,
        base: Option<&ast::Expr>,
        arguments: Vec<Argument<'a>>,
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let error = match base.map(|base| base.span).or(arguments.iter().find_map(|it| Some(it.label()?.span))) {
            Some(place) => Diagnostic::error(place, "the fields of a case have no labels")
                .hint(format!("give it a record, as in `#{}((x: 1))`", tag.text)),
            None if arguments.is_empty() => Diagnostic::error(span, "a case with no fields has no parentheses")
                .hint(format!("write `#{}`", tag.text))
                .edit(Span { start: tag.span.end, ..span }, ""),
            None => {
                let case = self.case(tag, arguments.len(), hint, span);
                let fields = Arguments::new(self, arguments, &case.fields, Why::Plain).finish(self);
                return self.tagged(tag, fields, case.variant, span);
            }
        };
        self.world.report(error);
        self.abandon(arguments, span)
    }

    pub(super) fn case_pattern(
        &mut self,
        written: &'a ast::Tagged<ast::Pattern>,
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Pattern {
        let Case { variant, fields } = self.case(&written.tag, written.fields.len(), Some(ty), written.span);
        self.pattern_shape(variant, ty, written.span);
        if variant == Ty::ERROR {
            self.faulty_pattern(None);
        }
        self.case_patterns.push((variant, written.span));
        let fields = written.fields.iter().zip(fields).map(|(field, ty)| self.pattern(field, ty, bindings)).collect();
        Pattern::Tagged(format!("#{}", written.tag.text).into(), fields)
    }
}
