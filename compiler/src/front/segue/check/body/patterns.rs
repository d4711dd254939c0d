//! Patterns, and the variables that they bind.

use indexmap::IndexMap;

use super::deferred::Kind;
use super::expected::{Expected, Why};
use super::expressions::core_literal;
use super::{BodyChecker, LocalKind};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{Literal, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::check::declare::{declared_twice, literal_type};
use crate::front::segue::check::tree::Slot;
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::Value;
use crate::front::segue::syntax::MAX_NESTING;
use crate::front::segue::syntax::ast::{self, PatternKind};

type Variables<'a> = IndexMap<&'a str, (&'a ast::Name, Var), rustc_hash::FxBuildHasher>;

/// The variables of one pattern, or of several that come into scope together.
#[derive(Default)]
pub struct Bindings<'a> {
    bound: Variables<'a>,
    /// Those of first alternatives, which a later alternative binds again.
    earlier: Variables<'a>,
}

impl<'a> BodyChecker<'a> {
    /// Checks a pattern and brings its variables into scope.
    pub(super) fn bind(&mut self, pattern: &'a ast::Pattern, ty: Ty) -> Pattern {
        let mut bindings = Bindings::default();
        let pattern = self.pattern(pattern, ty, &mut bindings);
        self.introduce_all(bindings);
        pattern
    }

    pub(super) fn bind_irrefutable(&mut self, pattern: &'a ast::Pattern, ty: Ty, construct: &'static str) -> Pattern {
        let mut bindings = Bindings::default();
        let pattern = self.irrefutable(pattern, ty, construct, &mut bindings);
        self.introduce_all(bindings);
        pattern
    }

    pub(super) fn bind_params(&mut self, params: &'a [ast::Param], types: &[Ty]) -> Vec<(Pattern, Slot)> {
        let mut bindings = Bindings::default();
        let param = |(param, &ty): (&'a ast::Param, &Ty)| {
            (self.irrefutable(&param.pattern, ty, "fn", &mut bindings), self.slot(ty, param.pattern.span))
        };
        let params = params.iter().zip(types).map(param).collect();
        bindings.bound.values().for_each(|&(_, var)| self.locals[var].kind = LocalKind::Parameter);
        self.introduce_all(bindings);
        params
    }

    pub(super) fn introduce_all(&mut self, bindings: Bindings<'a>) {
        for (name, var) in bindings.bound.into_values() {
            self.introduce(name, var);
        }
    }

    fn irrefutable(
        &mut self,
        source: &'a ast::Pattern,
        ty: Ty,
        construct: &'static str,
        bindings: &mut Bindings<'a>,
    ) -> Pattern {
        let faulty = self.faulty_patterns;
        let pattern = self.pattern(source, ty, bindings);
        if self.faulty_patterns == faulty && !pattern.is_wild() {
            let slot = self.slot(ty, source.span);
            self.cover(Kind::Binding(slot, construct), vec![(vec![pattern.clone()], false, source.span)], source.span);
        }
        pattern
    }

    pub(super) fn pattern(&mut self, pattern: &'a ast::Pattern, ty: Ty, bindings: &mut Bindings<'a>) -> Pattern {
        let span = pattern.span;
        match &pattern.kind {
            PatternKind::Wildcard => Pattern::Any,
            PatternKind::Variable(name) => Pattern::Bind(self.pattern_variable(name, ty, bindings)),
            PatternKind::Literal(literal) => {
                self.pattern_shape(literal_type(literal), ty, span);
                Pattern::Literal(core_literal(literal))
            }
            PatternKind::Tuple(items) => {
                let types = self.unknowns(items.len());
                let shape = self.world.store.term(Head::Tuple, &types);
                self.pattern_shape(shape, ty, span);
                let items: Vec<_> =
                    items.iter().zip(types).map(|(item, ty)| self.pattern(item, ty, bindings)).collect();
                if items.is_empty() { Pattern::Literal(Literal::Unit) } else { Pattern::Constructor(0, items) }
            }
            PatternKind::List { items, rest } => {
                let item_type = self.unknown();
                let shape = self.list_of(item_type);
                self.pattern_shape(shape, ty, span);
                let items: Vec<_> = items.iter().map(|item| self.pattern(item, item_type, bindings)).collect();
                let rest = rest.as_ref().map(|rest| self.pattern(rest, shape, bindings));
                if items.len() > MAX_NESTING {
                    let error = Diagnostic::error(span, format!("a list pattern may have at most {MAX_NESTING} items"));
                    return self.faulty_pattern(Some(error.hint("compare the lists with `==`")));
                }
                Pattern::list(items, rest)
            }
            PatternKind::Constructor { path, fields, open } => {
                self.constructor_pattern(path, fields.as_deref().unwrap_or_default(), *open, ty, span, bindings)
            }
            PatternKind::Or(alternatives) => self.alternatives(alternatives, ty, bindings),
            PatternKind::As(inner, name) => {
                let inner = self.pattern(inner, ty, bindings);
                Pattern::As(Box::new(inner), self.pattern_variable(name, ty, bindings))
            }
            PatternKind::Record { fields, rest } => self.record_pattern(fields, rest.as_deref(), ty, span, bindings),
            PatternKind::Tagged(case) => self.case_pattern(case, ty, bindings),
            PatternKind::Error => self.faulty_pattern(None),
        }
    }

    pub(super) fn faulty_pattern(&mut self, error: Option<Diagnostic>) -> Pattern {
        self.world.diagnostics.extend(error);
        self.faulty_patterns += 1;
        Pattern::Any
    }

    pub(super) fn pattern_shape(&mut self, shape: Ty, ty: Ty, span: Span) {
        let outcome = self.world.store.unify(shape, ty);
        if let Err(clash) = outcome {
            self.mismatch(shape, Expected { ty, why: Why::Pattern }, clash, span);
        }
        if outcome.is_err() || self.store().is(ty, Head::Error) {
            self.faulty_pattern(None);
        }
    }

    pub(super) fn pattern_variable(&mut self, name: &'a ast::Name, ty: Ty, bindings: &mut Bindings<'a>) -> Var {
        let var = match bindings.earlier.get(name.text.as_str()) {
            Some(&(first, var)) => {
                self.world.refer(name.span, first.span);
                self.notes.rebound.entry(var).or_default().push(name.span);
                self.expect(ty, Expected { ty: self.locals[var].ty, why: Why::Variable(first.span) }, name.span);
                var
            }
            None => self.local(name, ty, LocalKind::Value),
        };
        if let Some((first, _)) = bindings.bound.insert(&name.text, (name, var)).filter(|_| !name.is_missing()) {
            self.world.report(declared_twice(name, first.span));
        }
        var
    }

    fn alternatives(&mut self, sources: &'a [ast::Pattern], ty: Ty, bindings: &mut Bindings<'a>) -> Pattern {
        let (before, known) = (bindings.bound.len(), bindings.earlier.len());
        let (mut alternatives, mut first) = (Vec::new(), None::<Variables>);
        for source in sources {
            alternatives.push(self.pattern(source, ty, bindings));
            let own = bindings.bound.split_off(before);
            let Some(first) = &mut first else {
                bindings.earlier.extend(own.clone());
                first = Some(own);
                continue;
            };
            let lacking = first.iter().find(|(name, _)| !own.contains_key(*name));
            if let Some((_, (name, _))) = lacking.or_else(|| own.iter().find(|(name, _)| !first.contains_key(*name))) {
                let error =
                    Diagnostic::error(source.span, format!("`{}` is not bound in every alternative", name.text));
                self.world.report(error.label(name.span, "it is bound here").hint("write an arm for each alternative"));
            }
            own.into_iter().for_each(|(name, bound)| _ = first.entry(name).or_insert(bound));
        }
        bindings.earlier.truncate(known);
        bindings.bound.extend(first.unwrap_or_default());
        Pattern::Or(alternatives)
    }

    fn constructor_pattern(
        &mut self,
        path: &ast::Path,
        fields: &'a [ast::Labelled<ast::Pattern>],
        open: bool,
        ty: Ty,
        span: Span,
        bindings: &mut Bindings<'a>,
    ) -> Pattern {
        let mut error = None;
        match self.world.resolve_value(self.module, path, "constructor") {
            Value::Constructor(data, index) => {
                let shape = self.unknown_application(Head::Data(data));
                self.pattern_shape(shape, ty, span);
                let given: Vec<_> = fields.iter().map(|field| (field.label.as_ref(), field.value.span)).collect();
                if let Some(positions) = self.positions((data, index), &given, open, span) {
                    let types = self.field_types(data, index, shape);
                    let mut patterns = vec![Pattern::Any; types.len()];
                    for (field, position) in fields.iter().zip(positions) {
                        patterns[position as usize] = self.pattern(&field.value, types[position as usize], bindings);
                    }
                    return Pattern::Constructor(index, patterns);
                }
            }
            Value::Broken => {}
            _ => {
                let message = format!("`{}` is not a constructor, so it cannot be a pattern", path.name.text);
                error = Some(
                    Diagnostic::error(path.span(), message).hint("compare with it in a guard, as in `x if x == limit`"),
                );
            }
        }
        for field in fields {
            self.pattern(&field.value, Ty::ERROR, bindings);
        }
        self.faulty_pattern(error)
    }
}
