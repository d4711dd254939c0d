//! Variables that are never read, and `var`s that are never assigned.

use rustc_hash::FxHashSet;

use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Var;
use crate::front::segue::check::body::{BodyChecker, LocalKind};
use crate::front::segue::check::lint::is_silenced;
use crate::front::segue::check::tree::{Column, Expr, ExprKind, Lambda, Statement};
use crate::front::segue::check::types::Head;

#[derive(Default)]
pub struct Usage {
    pub reads: usize,
    is_resumption: bool,
    /// The uses of a local function inside its own group.
    own_calls: Vec<Span>,
    /// Each starts with the variable's name.
    assignments: Vec<Span>,
}

struct Survey<'b, 'a> {
    body: &'b BodyChecker<'a>,
    usage: Arena<Var, Usage>,
}

impl Survey<'_, '_> {
    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Var(var) if matches!(self.body.locals[*var].kind, LocalKind::Function(..)) => {
                self.usage[*var].own_calls.push(expr.span)
            }
            // `multi match` passes on the variables of a pattern, at that pattern's place.
            ExprKind::Var(var) if (expr.span.start..expr.span.end).contains(&self.body.locals[*var].span.start) => {}
            ExprKind::Var(var) | ExprKind::LocalFunction(var, _) => self.usage[*var].reads += 1,
            ExprKind::Assign(var, value) => {
                self.usage[*var].assignments.push(expr.span);
                if let ExprKind::Binary(first, rest) = &value.kind
                    && first.span.start == expr.span.start
                {
                    return rest.iter().for_each(|(.., operand)| self.expr(operand));
                }
            }
            ExprKind::Update(update) => self.usage[update.var].assignments.push(expr.span),
            ExprKind::Handle(handle) => {
                for column in handle.clauses.iter().flat_map(|clause| &clause.columns) {
                    if let Column::Operation { resumption: Some(it), .. } | Column::Any(Some(it)) = column {
                        self.usage[it.var].is_resumption = true;
                    }
                }
            }
            _ => {}
        }
        expr.each_child(&mut |child| self.expr(child));
        let ExprKind::Block(statements, _) = &expr.kind else { return };
        for statement in statements {
            // The members of a group all lead to each other.
            if let Statement::Functions { functions, .. } = statement
                && functions.iter().any(|&(var, _)| self.usage[var].reads > 0 || self.body.is_silenced(var))
            {
                functions.iter().for_each(|&(var, _)| self.usage[var].reads += 1);
            }
        }
    }
}

impl BodyChecker<'_> {
    pub(super) fn usage(&self, lambda: &Lambda) -> Arena<Var, Usage> {
        let mut survey = Survey { body: self, usage: self.locals.values().map(|_| Usage::default()).collect() };
        survey.expr(&lambda.body);
        survey.usage
    }

    pub(super) fn unused_variables(&self, usage: &Arena<Var, Usage>) -> Vec<Diagnostic> {
        let silenced = self.locals.values().filter_map(|local| local.name.as_deref()?.strip_prefix('_')).collect();
        // The host knows the parameters of an export by their names.
        let exported = self.notes.function.filter(|(_, function)| function.exported);
        let is_interface = |span: Span| exported.is_some_and(|(_, function)| span.end <= function.signature.span.end);
        let warning = |(var, usage): (Var, &Usage)| {
            let local = &self.locals[var];
            let name = local.name.as_deref().filter(|name| !is_silenced(name) && !is_interface(local.span))?;
            match local.kind {
                _ if usage.reads == 0 => Some(self.never_read(var, name, usage, &silenced)),
                LocalKind::Mutable if usage.assignments.is_empty() => Some(self.never_assigned(var, name)),
                _ => None,
            }
        };
        usage.iter().filter_map(warning).collect()
    }

    pub(super) fn is_silenced(&self, var: Var) -> bool {
        self.locals[var].name.as_deref().is_some_and(is_silenced)
    }

    fn never_read(&self, var: Var, name: &str, usage: &Usage, silenced: &FxHashSet<&str>) -> Diagnostic {
        let local = &self.locals[var];
        let noun = match local.kind {
            _ if usage.is_resumption => "resumption",
            LocalKind::Parameter => "parameter",
            LocalKind::Function(..) => "function",
            _ => "variable",
        };
        let fault = if usage.assignments.is_empty() { "never used" } else { "assigned, but never read" };
        let hint = match self.colon_of_shorthand(local.span) {
            Some(_) => format!("if that is meant, write `{name}: _`"),
            None if usage.is_resumption => {
                format!("if the clause is not to resume, write `_{name}`, or `_` to run the pending `defer`s first")
            }
            None => format!("if that is meant, call it `_{name}`"),
        };
        let mut warning = Diagnostic::unused(local.span, format!("the {noun} `{name}` is {fault}")).hint(hint);
        let places: Vec<_> = [&local.span]
            .into_iter()
            .chain(self.notes.rebound.get(&var).into_iter().flatten())
            .chain(&usage.own_calls)
            .collect();
        let is_taken = silenced.contains(name) || self.world.values_named(self.module, &format!("_{name}")).count() > 0;
        if is_taken {
            return warning;
        }
        for &place in &places {
            warning = match self.colon_of_shorthand(*place) {
                Some(colon) if places.len() == 1 => warning.edit(colon, ": _"),
                Some(colon) => warning.edit(colon, format!(": _{name}")),
                None => warning.edit(place.before(), "_"),
            };
        }
        usage.assignments.iter().fold(warning, |warning, assignment| warning.edit(assignment.before(), "_"))
    }

    fn never_assigned(&self, var: Var, name: &str) -> Diagnostic {
        let local = &self.locals[var];
        let warning = Diagnostic::warning(local.span, format!("`{name}` is a `var`, but is never assigned"))
            .hint("declare it with `let`");
        // A function in a `let` may get other handlers than one in a `var`.
        match self.word_before(local.span, "var").filter(|_| !self.store().is(local.ty, Head::Function)) {
            Some(keyword) => warning.edit(keyword, "let"),
            None => warning,
        }
    }
}
