//! Constructors in expressions, and how labels are matched to fields there and in patterns.

use super::BodyChecker;
use super::calls::{Argument, Arguments};
use super::expected::Why;
use super::names::{Operand, Provenance};
use crate::base::diagnostic::{Advice, Diagnostic, listing};
use crate::base::source::Span;
use crate::core::DataId;
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::Owner;
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    /// The types of a constructor's fields in a value of type `ty`, which is an application of `data`.
    pub(super) fn field_types(&mut self, data: DataId, constructor: u32, ty: Ty) -> Vec<Ty> {
        let fields = &self.world.data[data].constructors[constructor as usize].fields;
        let declared = Vec::from_iter(fields.iter().map(|field| field.ty));
        declared.into_iter().map(|field| self.as_field_of(data, ty, field)).collect()
    }

    /// What the declared type of a field is in a value of type `ty`.
    pub(super) fn as_field_of(&mut self, data: DataId, ty: Ty, field: Ty) -> Ty {
        let arguments = self.store().arguments(ty).to_vec();
        let (types, rows) = arguments.split_at(self.world.data[data].params.len());
        self.world.store.instantiate(field, types, rows)
    }

    pub(super) fn constructor(&mut self, data: DataId, index: u32, span: Span) -> Operand {
        let result = self.unknown_application(Head::Data(data));
        for (param, ty) in (0..).zip(self.store().arguments(result).to_vec()) {
            self.give_row(Owner::Data(data), param, ty, span);
        }
        let fields = self.field_types(data, index, result);
        let expr = if fields.is_empty() {
            self.node(ExprKind::Construct { constructor: index, base: None, fields: Vec::new() }, result, span)
        } else {
            let ty = self.world.store.function(&fields, result, Ty::CLOSED);
            self.node(ExprKind::Constructor(index), ty, span)
        };
        let info = &self.world.data[data].constructors[index as usize];
        Operand {
            expr,
            provenance: Provenance::Constructor(data, index),
            declared: Some((info.name.clone(), info.span)),
        }
    }

    pub(super) fn construct(
        &mut self,
        callee: Operand,
        (data, constructor): (DataId, u32),
        base: Option<&'a ast::Expr>,
        arguments: Vec<Argument<'a>>,
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let info = &self.world.data[data];
        let (name, declared) =
            (&info.constructors[constructor as usize].name, info.constructors[constructor as usize].span);
        let Some(function) = self.store().as_function(self.type_of(&callee.expr)) else {
            let error = Diagnostic::error(span, format!("`{name}` has no fields"));
            let error = error.hint(format!("write `{name}` without parentheses"));
            let parentheses = Span { start: callee.expr.span.end, ..span };
            self.world.report(if self.text(parentheses) == "()" { error.edit(parentheses, "") } else { error });
            return self.abandon(arguments, span);
        };
        if let Some(base) = base.filter(|_| info.constructors.len() > 1) {
            let message = format!("`..` cannot copy a `{}`, which has several constructors", info.origin.name);
            self.world
                .report(Diagnostic::error(base.span, message).hint("take it apart with `match`, and give every field"));
        }
        let given: Vec<_> = arguments.iter().map(|argument| (argument.label(), argument.span())).collect();
        let positions = self.positions((data, constructor), &given, base.is_some(), span);
        self.take_hint(function.result, hint);
        let base = base.map(|base| Box::new(self.check(base, function.result.into())));
        let Some(positions) = positions else { return self.abandon(arguments, span) };
        let types: Vec<_> = positions.iter().map(|&position| function.params[position as usize]).collect();
        let values = Arguments::new(self, arguments, &types, Why::Argument(declared)).finish(self);
        let fields = positions.into_iter().zip(values).collect();
        self.node(ExprKind::Construct { constructor, base, fields }, function.result, span)
    }

    /// The field that each item stands for: the one with its label, or else the first that no item has taken.
    pub(super) fn positions(
        &mut self,
        (data, constructor): (DataId, u32),
        given: &[(Option<&ast::Name>, Span)],
        partial: bool,
        span: Span,
    ) -> Option<Vec<u32>> {
        let info = &self.world.data[data].constructors[constructor as usize];
        let name = &info.name;
        let (mut errors, mut references) = (Vec::new(), Vec::new());
        let mut taken = vec![false; info.fields.len()];
        let mut positions = vec![None; given.len()];
        for (position, label) in
            positions.iter_mut().zip(given).filter_map(|(position, (label, _))| Some((position, (*label)?)))
        {
            *position = info.position(&label.text);
            match *position {
                Some(found) if std::mem::replace(&mut taken[found], true) => {
                    errors.push(Diagnostic::error(label.span, format!("the field `{}` is given twice", label.text)));
                }
                Some(found) => references.push((label.span, info.fields[found].span)),
                None => {
                    let error = Diagnostic::error(label.span, format!("`{name}` has no field `{}`", label.text));
                    let names = info.fields.iter().filter_map(|field| field.name.as_deref());
                    errors.push(error.advised(Some(field_hint(&label.text, label.span, names))));
                }
            }
        }
        let mut free = (0..taken.len()).filter(|&position| !taken[position]);
        for position in positions.iter_mut().filter(|position| position.is_none()) {
            *position = free.next();
        }
        if errors.is_empty() && (given.len() > taken.len() || (given.len() < taken.len() && !partial)) {
            let missing: Option<Vec<_>> = free.map(|position| info.fields[position].name.as_deref()).collect();
            let message =
                format!("`{name}` has {}, but is given {}", suggest::count(taken.len(), "field"), given.len());
            let mut error = Diagnostic::error(span, message).label(info.span, "declared here");
            error.hint = missing.filter(|names| !names.is_empty()).map(|names| format!("add {}", listing(names)));
            errors.push(error);
        }
        for (label, field) in references {
            self.world.refer(label, field);
        }
        let sound = errors.is_empty();
        self.world.diagnostics.extend(errors);
        sound.then(|| positions.into_iter().flatten().map(|position| position as u32).collect())
    }
}

pub fn field_hint<'n>(wanted: &str, span: Span, names: impl Iterator<Item = &'n str> + Clone) -> Advice {
    suggest::near(wanted, span, names.clone()).unwrap_or_else(|| match listing(names) {
        listing if listing.is_empty() => "its fields have no names: reach them with a pattern".into(),
        listing => format!("it has {listing}").into(),
    })
}
