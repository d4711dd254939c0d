//! What type is expected and why, and what to say when another is found.

use super::expected::{Expected, Why};
use super::{BodyChecker, LocalKind};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::RowKind;
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Clash, Head, Ty};
use crate::front::segue::syntax::ast::{self};

/// Several expressions that must have one type. If none is expected, the first to decide it is the reason.
pub struct Alike {
    expected: Expected,
    /// Until the type is decided.
    reason: Option<fn(Span) -> Why>,
}

impl Alike {
    pub(super) fn check<'a>(&mut self, body: &mut BodyChecker<'a>, expr: &'a ast::Expr) -> Expr {
        let checked = body.check(expr, self.expected);
        self.learn(body, checked)
    }

    pub(super) fn block<'a>(&mut self, body: &mut BodyChecker<'a>, block: &'a ast::Block) -> Expr {
        let checked = body.block(block, self.expected);
        self.learn(body, checked)
    }

    fn learn(&mut self, body: &BodyChecker, checked: Expr) -> Expr {
        if let Some(reason) = self.reason.take_if(|_| body.store().head(self.expected.ty).is_some()) {
            self.expected.why = reason(match &checked.kind {
                ExprKind::Block(_, value) => value.span,
                _ => checked.span,
            });
        }
        checked
    }
}

impl BodyChecker<'_> {
    pub(super) fn alike(&self, expected: Expected, reason: fn(Span) -> Why) -> Alike {
        Alike { expected, reason: self.store().head(expected.ty).is_none().then_some(reason) }
    }

    pub(super) fn expect(&mut self, found: Ty, expected: Expected, span: Span) {
        if let Err(clash) = self.world.store.unify(found, expected.ty) {
            self.mismatch(found, expected, clash, span);
        }
    }

    pub(super) fn mismatch(&mut self, found: Ty, expected: Expected, clash: Clash, span: Span) {
        let (wanted, got) = (self.show(expected.ty), self.show(found));
        let message = match (clash, expected.why) {
            (Clash::Effect(effect), _) => {
                format!(
                    "the functions in this `{got}` differ from the expected ones in the effect `{}`",
                    self.show(effect)
                )
            }
            (Clash::Tail, _) => format!(
                "the functions in this `{got}` differ from the expected ones in whether they may use a caller's effects"
            ),
            (Clash::Extra(label) | Clash::Lacking(label), _) => {
                let name = self.store().label_name(label);
                let noun = if name.starts_with('#') { "case" } else { "field" };
                match (clash, expected.why) {
                    (Clash::Extra(_), Why::Pattern) => format!("the value's type `{wanted}` has no {noun} `{name}`"),
                    (_, Why::Pattern) => format!("this pattern leaves out the {noun} `{name}` of `{wanted}`"),
                    (Clash::Extra(_), _) => {
                        format!("expected `{wanted}`, found `{got}`, which has the {noun} `{name}`")
                    }
                    _ => format!("expected `{wanted}`, found `{got}`, which lacks the {noun} `{name}`"),
                }
            }
            (Clash::Infinite, _) => "this would need a type that holds itself".to_owned(),
            (_, Why::Pattern) => format!("this pattern is for `{got}`, but the value has the type `{wanted}`"),
            _ => format!("expected `{wanted}`, found `{got}`"),
        };
        let mut error = self.explain_clash(Diagnostic::error(span, message), clash);
        let cause = match expected.why {
            Why::Annotation(cause) => Some((cause, "expected because of this annotation".to_owned())),
            Why::Result(cause) => Some((cause, "expected because of this result type".to_owned())),
            Why::NoResult(cause) => Some((cause, "with no `->`, the result is `()`".to_owned())),
            Why::Argument(cause) if cause.file == span.file => Some((cause, "declared here".to_owned())),
            Why::Variable(cause) => Some((cause, format!("this variable has the type `{wanted}`"))),
            Why::Operand(cause, _) | Why::Branch(cause) | Why::Item(cause) | Why::Answer(cause) => {
                Some((cause, format!("this has the type `{wanted}`")))
            }
            _ => None,
        };
        if matches!(clash, Clash::Shape) && !matches!(expected.why, Why::Pattern) {
            error = error.label(span, format!("this has the type `{got}`"));
        }
        error.labels.extend(cause.filter(|(cause, _)| *cause != span));
        let is_recursive = |declared| {
            self.locals
                .values()
                .any(|local| local.span == declared && matches!(local.kind, LocalKind::Function(_, None)))
        };
        if matches!((clash, expected.why), (Clash::Escape(_), Why::Argument(declared)) if is_recursive(declared)) {
            error = error.hint("a local function calls itself at one type only: move this one to the top level");
        }
        error.notes.extend(rule(expected.why));
        error.hint = error.hint.or_else(|| self.label_remedy(clash, expected)).or_else(|| self.remedy(found, expected));
        if matches!((clash, expected.why), (Clash::Shape, Why::NoResult(_))) && self.store().is_unit(expected.ty) {
            *error.edits_mut() = self.result_type(found).unwrap_or_default();
        }
        self.world.report(error);
    }

    pub(super) fn explain_clash(&self, error: Diagnostic, clash: Clash) -> Diagnostic {
        match clash {
            Clash::Shape | Clash::Extra(_) | Clash::Lacking(_) | Clash::TooLarge => error,
            Clash::Effect(_) | Clash::Tail => error
                .note("data that holds functions takes its effects from where it is made or mentioned, and keeps them")
                .hint("make and use it under the same effects, or add to a type's effects as in `(Step with Reader)`"),
            Clash::Infinite => error.hint("declare a recursive `type` for it"),
            Clash::Escape(param) => error.note(format!(
                "`{}` is chosen anew by each call of the operation, so it means nothing outside the clause",
                self.show(param)
            )),
        }
    }

    fn label_remedy(&self, clash: Clash, expected: Expected) -> Option<String> {
        let (Clash::Extra(label) | Clash::Lacking(label)) = clash else { return None };
        let (name, store) = (self.store().label_name(label), self.store());
        let near = || {
            let Head::Labelled(kind, _) = store.head(expected.ty)? else { return None };
            let (members, _) = store.named_members(kind, expected.ty);
            suggest::nearest(name, members.iter().map(|(label, _)| &***label).filter(|&label| label != &**name))
                .map(|near| format!("did you mean `{near}`?"))
        };
        Some(match (clash, name.starts_with('#'), expected.why) {
            (Clash::Extra(_), _, Why::Pattern) => near()?,
            (Clash::Extra(_), true, _) => near().unwrap_or_else(|| format!("add `{name}` to the expected type")),
            (Clash::Extra(_), false, _) => near()
                .unwrap_or_else(|| "a record's type that ends in `..` allows more fields than it lists".to_owned()),
            (_, false, Why::Pattern) => "end the pattern with `..` to leave fields out".to_owned(),
            (_, true, _) => "a variant fits where more cases are wanted if its type ends in `..`".to_owned(),
            _ => return None,
        })
    }

    fn remedy(&self, found: Ty, expected: Expected) -> Option<String> {
        let store = self.store();
        let holds = |wrapper: Ty, name: &str, inner: Ty| {
            store.head(wrapper) == self.world.prelude_data(name).map(Head::Data)
                && store.head(store.arguments(wrapper)[0]) == store.head(inner)
        };
        let gives = |function: Ty, value: Ty| {
            !store.is(value, Head::Function)
                && store.as_function(function).is_some_and(|function| store.head(function.result) == store.head(value))
        };
        if let (Some(got), Some(wanted)) = (store.as_function(found), store.as_function(expected.ty)) {
            let parameters = suggest::count(wanted.params.len(), "parameter");
            return (got.params.len() != wanted.params.len()).then(|| format!("the function must have {parameters}"));
        }
        let hint = match (store.head(expected.ty)?, store.head(found)?, expected.why) {
            (_, _, Why::NoResult(_)) => {
                return Some(format!(
                    "to return this, add `-> {}` to the signature; to drop it, write `let _ = ...`",
                    self.show(found)
                ));
            }
            (_, _, Why::NoElse) => "add an `else`, or write `return` to leave the function with this value",
            (_, Head::Int | Head::Float | Head::String | Head::Data(_), Why::Condition) => {
                "no other type counts as true or false: compare it, as in `n != 0`, or use `match`"
            }
            (Head::Param { index, level }, ..) | (_, Head::Param { index, level }, _) => {
                let chooser = if level > 0 { "each call of the operation" } else { "the caller" };
                let name = self.type_params.get(index as usize)?;
                return Some(format!(
                    "`{name}` is whatever type {chooser} chooses, so nothing else can take its place"
                ));
            }
            _ if holds(found, "Option", expected.ty) => {
                "the value may be missing: take it out with `match`, on `Some(x)` and `None`"
            }
            _ if holds(found, "Result", expected.ty) => {
                "this may have failed: take the value out with `match`, on `Ok(x)` and `Err(e)`"
            }
            (_, _, Why::Pattern) => return None,
            _ if holds(expected.ty, "Option", found) => "wrap it in `Some(...)`",
            _ if holds(expected.ty, "Result", found) => "wrap it in `Ok(...)`",
            _ if holds(expected.ty, "List", found) => "a list of this one item is written `[item]`",
            _ if gives(found, expected.ty) => "this is a function: call it, with its arguments in parentheses",
            (Head::Labelled(RowKind::Record, _), Head::Data(_), _) => {
                "a declared type is not a structural record: build one from its fields, as in `(x: p.x, y: p.y)`"
            }
            (Head::Data(_), Head::Labelled(RowKind::Record, _), _) => {
                "a declared type is built with the name of its constructor, as in `Point(x: 1, y: 2)`"
            }
            (Head::Function, ..) => "pass a function, as in `fn() { ... }`, in place of its result",
            (Head::Float, Head::Int, _) => {
                "numbers are never converted silently: write `1.0` for `1`, or `int.to_float(n)`"
            }
            (Head::Int, Head::Float, _) => {
                "numbers are never converted silently: use `int.to_float(n)` or `float.to_int(x)`"
            }
            (Head::String, Head::Char, _) => "a string has double quotes, and `\"${c}\"` makes one of a character",
            (Head::Char, Head::String, _) => "a character has single quotes",
            (Head::String, Head::Int | Head::Float | Head::Bool, _) => {
                "turn it into a string with `show(x)` or `\"${x}\"`"
            }
            (Head::Int, Head::String, _) => "`int.parse(text)` reads a number, and `\"${n}\"` puts one into a string",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

fn rule(why: Why) -> Option<String> {
    Some(match why {
        Why::Operand(_, operator) => format!("both sides of `{}` must have the same type", operator.symbol()),
        Why::Branch(_) => "all branches must have the same type".to_owned(),
        Why::Item(_) => "all items of a list must have the same type".to_owned(),
        Why::Answer(_) => {
            "every clause gives the handler's result, and so does the handled expression if there is no `return` clause"
                .to_owned()
        }
        Why::NoElse => "an `if` with no `else` has no value".to_owned(),
        _ => return None,
    })
}
