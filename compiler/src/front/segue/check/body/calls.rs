//! Calls, whether written as such, with `|>` or with `use`.

use super::deferred::Purpose;
use super::expected::{Expected, Why};
use super::names::{Operand, Provenance};
use super::{BodyChecker, LocalKind, PLAIN};
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Expr, ExprKind, Statement};
use crate::front::segue::check::types::{FunctionType, Head, Ty};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::segue::syntax::ast::{self, ExprKind as Source};

pub enum Argument<'a> {
    Written(Option<&'a ast::Name>, &'a ast::Expr),
    /// What an earlier stage of a pipeline gives.
    Checked(Expr),
    /// The rest of the block after a `use`.
    Callback(&'a [ast::Param], &'a [ast::Statement], Span),
}

/// Arguments are checked in this order, whatever their order in the source, so that each learns most from the others.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Data,
    Functions,
    Lambdas,
}

impl<'a> Argument<'a> {
    pub fn label(&self) -> Option<&'a ast::Name> {
        match self {
            Argument::Written(label, _) => *label,
            _ => None,
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Argument::Written(_, expr) => expr.span,
            Argument::Checked(expr) => expr.span,
            Argument::Callback(.., span) => *span,
        }
    }

    fn is_lambda(&self) -> bool {
        fn written(expr: &ast::Expr) -> bool {
            match &expr.kind {
                Source::Lambda(..) => true,
                Source::Paren(inner) => written(inner),
                Source::List { items, rest: None } => items.first().is_some_and(written),
                _ => false,
            }
        }
        match self {
            Argument::Written(_, expr) => written(expr),
            Argument::Checked(_) => false,
            Argument::Callback(..) => true,
        }
    }
}

impl<'a> BodyChecker<'a> {
    /// Calls `target`, or if that is itself a call, makes that call with more arguments.
    pub(super) fn call_with(
        &mut self,
        target: &'a ast::Expr,
        first: Option<Argument<'a>>,
        last: Option<Argument<'a>>,
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let (callee, base, written) = match &target.kind {
            Source::Call { callee, base, arguments } => (&**callee, base.as_deref(), &arguments[..]),
            _ => (target, None, &[][..]),
        };
        let written = written.iter().map(|argument| Argument::Written(argument.label.as_ref(), &argument.value));
        let arguments: Vec<_> = first.into_iter().chain(written).chain(last).collect();
        let callee = match &callee.kind {
            Source::Tag(tag) => return self.tagged_call(tag, base, arguments, span, hint),
            Source::Field(owner, name) => self.member(owner, name, callee.span, true),
            _ => self.operand(callee, None),
        };
        if let Provenance::Constructor(data, index) = callee.provenance {
            return self.construct(callee, (data, index), base, arguments, span, hint);
        }
        if !self.store().is(self.type_of(&callee.expr), Head::Error) {
            if let Some(label) = arguments.iter().find_map(Argument::label) {
                let error = Diagnostic::error(label.span, "only the fields of a constructor have labels");
                self.world.report(error.hint("give a function's arguments in order, without their names"));
            }
            if let Some(base) = base {
                self.world.report(Diagnostic::error(base.span, "only a constructor can copy fields with `..`"));
            }
        }
        self.call(callee, arguments, span, hint)
    }

    pub(super) fn call(
        &mut self,
        callee: Operand,
        mut arguments: Vec<Argument<'a>>,
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let Some(function) = self.callable(&callee, arguments.len()) else { return self.abandon(arguments, span) };
        if arguments.is_empty() && self.may_omit_unit(&callee.provenance, &function) {
            arguments.push(Argument::Checked(self.unit(span)));
        }
        if arguments.len() != function.params.len() {
            let error = self.wrong_arity(&callee, &function, &arguments, span);
            self.world.report(error);
            return self.abandon(arguments, span);
        }
        let FunctionType { params, result, row } = function;
        // The row of a function in the result is that of this call, and is coerced afterwards.
        if !matches!(self.store().head(result), None | Some(Head::Function)) {
            self.take_hint(result, hint);
        }
        let ambient = self.context.ambient;
        // The data that it is given may tell which handlers it is to have.
        let late = match callee.provenance {
            Provenance::Instance { row_in_data, .. } => row_in_data || !self.undecided_effects(row, ambient).is_empty(),
            _ => false,
        };
        let why = callee.declared.as_ref().map_or(Why::Plain, |&(_, declared)| Why::Argument(declared));
        self.note_handover(&callee, arguments.iter().map(Argument::span));
        let reported = self.world.diagnostics.len();
        let mut call = Arguments::new(self, arguments, &params, why);
        self.callees.push(row);
        let early = (!late).then(|| self.fit(&callee, row, ambient, Purpose::Call));
        call.check(self, Phase::Data);
        let mut site = early.unwrap_or_else(|| self.fit(&callee, row, ambient, Purpose::Call));
        call.check(self, Phase::Functions);
        if self.store().head(result).is_none() {
            self.take_hint(result, hint);
        }
        let arguments = call.finish(self);
        self.callees.pop();
        self.blame_the_handler(&callee, row, &params, &arguments, reported);
        let (mut callee, mut unhandled) = (callee.expr, Vec::new());
        if let (ExprKind::Adapted(_, own), PLAIN) = (&callee.kind, site) {
            site = *own;
            unhandled = self.unhandled_by_discard(site, &arguments);
            if let ExprKind::Adapted(inner, _) = callee.kind {
                callee = *inner;
            }
        }
        self.note_call(&callee, &arguments, site);
        let call = self.node(ExprKind::Call { callee: Box::new(callee), arguments, site }, result, span);
        self.barrier(call, unhandled)
    }

    pub(super) fn take_hint(&mut self, result: Ty, hint: Option<Ty>) {
        if let Some(hint) = hint.filter(|&hint| !matches!(self.store().head(hint), None | Some(Head::Error))) {
            self.unifies(result, hint);
        }
    }

    fn callable(&mut self, callee: &Operand, count: usize) -> Option<FunctionType> {
        let ty = self.type_of(&callee.expr);
        match self.store().head(ty) {
            Some(Head::Function | Head::Error) => {}
            None => {
                let (params, result, row) = (self.unknowns(count), self.unknown(), self.unknown_row());
                let function = self.world.store.function(&params, result, row);
                self.world.store.settle(ty, function);
            }
            Some(_) => {
                let what = callee.declared.as_ref().map_or("this".to_owned(), |(name, _)| format!("`{name}`"));
                let message = format!("{what} is not a function: it has the type `{}`", self.show(ty));
                self.world.report(Diagnostic::error(callee.expr.span, message));
            }
        }
        self.store().as_function(ty)
    }

    /// Checks the arguments of a call that has failed.
    pub(super) fn abandon(&mut self, arguments: Vec<Argument<'a>>, span: Span) -> Expr {
        for argument in arguments {
            self.argument(argument, Ty::ERROR.into());
        }
        self.broken(span)
    }

    fn wrong_arity(&self, callee: &Operand, function: &FunctionType, arguments: &[Argument], span: Span) -> Diagnostic {
        let (wanted, given) = (function.params.len(), arguments.len());
        let name = callee.declared.as_ref().map_or("this function".to_owned(), |(name, _)| format!("`{name}`"));
        let implicit = arguments.iter().any(|argument| matches!(argument, Argument::Callback(..)));
        let span = if implicit { callee.expr.span } else { span };
        let message = format!("{name} takes {}, but is given {given}", suggest::count(wanted, "argument"));
        let error =
            Diagnostic::error(span, message).note(format!("its type is `{}`", self.show(self.type_of(&callee.expr))));
        let is_resumption = matches!(callee.expr.kind, ExprKind::Var(var) if self.resumes.contains(&var));
        match name.as_str() {
            _ if implicit => error.hint("`use` passes the rest of the block as one more argument, the last"),
            _ if is_resumption => error.hint(
                "a resumption takes the operation's result, even `()`, and then the next value of each of its handler's parameters",
            ),
            "`println`" | "`print`" if given > wanted => error.hint("put the values into the string, as in `\"x is ${x}\"`"),
            "`println`" => error.hint("for an empty line, write `println(\"\")`"),
            _ => error,
        }
    }

    fn argument(&mut self, argument: Argument<'a>, expected: Expected) -> Expr {
        match argument {
            Argument::Written(_, expr) => self.check(expr, expected),
            Argument::Checked(expr) => self.coerce(expr.into(), expected),
            Argument::Callback(params, statements, span) => self.lambda(params, None, statements, span, expected),
        }
    }

    /// `first |> stage |> stage`. The value of each stage but the last goes into a variable, to keep the tree flat.
    pub(super) fn pipeline(
        &mut self,
        first: &'a ast::Expr,
        stages: &'a [ast::Operand],
        span: Span,
        hint: Option<Ty>,
    ) -> Expr {
        let Some((last, earlier)) = stages.split_last() else { return self.infer(first) };
        let mut statements = Vec::new();
        let mut argument = Argument::Written(None, first);
        for (stage, next) in earlier.iter().zip(&stages[1..]) {
            // `dbg` quotes all that leads up to it.
            let callee = if let Source::Call { callee, .. } = &next.value.kind { callee } else { &next.value };
            let is_quoted = matches!(&callee.kind, Source::Name(name) if name.text == "dbg");
            let span = if is_quoted { first.span.to(stage.value.span) } else { stage.value.span };
            let value = self.stage(argument, &stage.value, None, &mut statements);
            let (held, passed) = self.temporary(self.type_of(&value), span);
            statements.push(Statement::Let(held, value));
            argument = Argument::Checked(passed);
        }
        let value = self.stage(argument, &last.value, hint, &mut statements);
        let ty = self.type_of(&value);
        if statements.is_empty() { value } else { self.node(ExprKind::Block(statements, Box::new(value)), ty, span) }
    }

    /// One call of a pipeline. It would evaluate a computed callee, or a constructor's `..base`, before `input`, which
    /// is written first. So then `input` goes into a variable, which is added to `before`.
    fn stage(&mut self, input: Argument<'a>, to: &'a ast::Expr, hint: Option<Ty>, before: &mut Vec<Statement>) -> Expr {
        let is_evaluated = matches!(input, Argument::Checked(_));
        let mut call = self.call_with(to, Some(input), None, to.span, hint);
        let overtaken = match &mut call.kind {
            _ if is_evaluated => None,
            ExprKind::Call { callee, arguments, .. } if self.is_computed(callee) => arguments.first_mut(),
            ExprKind::Construct { base: Some(_), fields, .. } => fields.first_mut().map(|(_, value)| value),
            _ => None,
        };
        if let Some(input) = overtaken {
            let (held, passed) = self.temporary(self.type_of(input), input.span);
            before.push(Statement::Let(held, std::mem::replace(input, passed)));
        }
        call
    }

    /// Whether it can matter when this callee is evaluated.
    fn is_computed(&self, callee: &Expr) -> bool {
        match &callee.kind {
            ExprKind::Function(..) | ExprKind::LocalFunction(..) | ExprKind::Lambda(_) => false,
            ExprKind::Operation(operation) => operation.target.instance.is_some(),
            ExprKind::Var(var) => matches!(self.locals[*var].kind, LocalKind::Mutable),
            _ => true,
        }
    }
}

/// The arguments of one call, while they are being checked.
pub struct Arguments<'a> {
    waiting: Vec<Option<(Phase, Argument<'a>, Expected)>>,
    checked: Vec<Option<Expr>>,
}

impl<'a> Arguments<'a> {
    pub(super) fn new(body: &BodyChecker<'a>, arguments: Vec<Argument<'a>>, params: &[Ty], why: Why) -> Self {
        let plan = |(argument, &ty): (Argument<'a>, &Ty)| {
            let phase = match body.store().is(ty, Head::Function) {
                _ if argument.is_lambda() => Phase::Lambdas,
                true => Phase::Functions,
                false => Phase::Data,
            };
            Some((phase, argument, Expected { ty, why }))
        };
        Self {
            waiting: arguments.into_iter().zip(params).map(plan).collect(),
            checked: params.iter().map(|_| None).collect(),
        }
    }

    fn check(&mut self, body: &mut BodyChecker<'a>, phase: Phase) {
        for (waiting, checked) in self.waiting.iter_mut().zip(&mut self.checked) {
            if let Some((_, argument, expected)) = waiting.take_if(|(own, ..)| *own == phase) {
                *checked = Some(body.argument(argument, expected));
            }
        }
    }

    /// Checks those that are left.
    pub(super) fn finish(mut self, body: &mut BodyChecker<'a>) -> Vec<Expr> {
        for phase in [Phase::Data, Phase::Functions, Phase::Lambdas] {
            self.check(body, phase);
        }
        self.checked.into_iter().flatten().collect()
    }
}
