//! Values that are dropped: a `Result`, or one whose computing does nothing else.

use rustc_hash::FxHashSet;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::segue::check::body::BodyChecker;
use crate::front::segue::check::body::notes::{Call, Dropped, Split, Work};
use crate::front::segue::check::tree::{Expr, ExprKind, Statement};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::{FunctionKind, World};
use crate::front::segue::syntax::ast::BinaryOp;

fn work(expr: &Expr) -> Work {
    match &expr.kind {
        ExprKind::Binary(_, rest) => match rest.last() {
            Some((BinaryOp::And | BinaryOp::Or, _, last)) => work(last),
            _ => Work::Computes,
        },
        ExprKind::Call { .. } => {
            let mut calls = Vec::new();
            if only_calls(expr, false, &mut calls) { Work::Calls(calls) } else { Work::Other }
        }
        // A pipeline.
        ExprKind::Block(_, last) => work(last),
        ExprKind::Literal(_)
        | ExprKind::Interpolation(_)
        | ExprKind::Var(_)
        | ExprKind::LocalFunction(..)
        | ExprKind::Function(..)
        | ExprKind::Const(_)
        | ExprKind::Constructor(_)
        | ExprKind::Operation(_)
        | ExprKind::Construct { .. }
        | ExprKind::Record { .. }
        | ExprKind::Tagged(..)
        | ExprKind::Tuple(_)
        | ExprKind::List { .. }
        | ExprKind::Field(..)
        | ExprKind::TupleField(..)
        | ExprKind::Index(..)
        | ExprKind::Unary(..)
        | ExprKind::Range(..)
        | ExprKind::Lambda(_)
        | ExprKind::Instance => Work::Computes,
        _ => Work::Other,
    }
}

/// Whether all that an expression does, beyond computing, is to make these calls of declared functions. Outside a
/// lambda the arguments do not count, since they would be computed anyway.
fn only_calls(expr: &Expr, in_lambda: bool, calls: &mut Vec<Call>) -> bool {
    match &expr.kind {
        ExprKind::Call { callee, arguments, .. } => {
            let ExprKind::Function(function, _) = callee.kind else { return false };
            let is_lambda = |argument: &&Expr| matches!(argument.kind, ExprKind::Lambda(_));
            let data = arguments.iter().filter(|argument| !is_lambda(argument));
            calls.push(Call { function, arguments: data.map(|argument| argument.ty).collect(), result: expr.ty });
            arguments.iter().filter(|it| in_lambda || is_lambda(it)).all(|it| only_calls(it, true, calls))
        }
        ExprKind::Assign(..) | ExprKind::Update(_) | ExprKind::For(_) | ExprKind::Handle(_) => false,
        _ => {
            let mut holds = true;
            expr.each_child(&mut |child| holds = holds && only_calls(child, true, calls));
            holds
        }
    }
}

impl BodyChecker<'_> {
    /// `span` is that of the source, which a node may not cover.
    pub(in crate::front::segue::check::body) fn note_dropped(&mut self, value: &Expr, span: Span) {
        if !self.store().is_unit(self.type_of(value)) && self.is_linted() {
            self.notes.dropped.push(Dropped { span, ty: value.ty, work: work(value) });
        }
    }

    /// The statement at `below` is about to be checked, and the one at `above` has become `checked`.
    pub(in crate::front::segue::check::body) fn note_neighbours(
        &mut self,
        above: Span,
        checked: &Statement,
        below: Span,
    ) {
        let gap = self.text(Span { start: above.end, end: below.start, ..above });
        if !self.text(below).starts_with('-') || gap.trim_start().starts_with(';') {
            return;
        }
        let value = match checked {
            Statement::Let(_, value) | Statement::Var(_, value) => value.ty,
            Statement::Expr(Expr { kind: ExprKind::Assign(_, value), .. }) => value.ty,
            _ => match self.notes.dropped.last().filter(|dropped| dropped.span == above) {
                Some(dropped) => dropped.ty,
                None => return,
            },
        };
        let split = Split { above, value, below };
        self.notes.splits.entry(above.start).or_insert(split);
        self.notes.splits.insert(below.start, split);
    }

    pub(super) fn dropped_values(&mut self) -> Vec<Diagnostic> {
        let result = self.world.prelude_data("Result").map(Head::Data);
        let mut warnings = Vec::new();
        for dropped in std::mem::take(&mut self.notes.dropped) {
            let (ty, span) = (self.slots[dropped.ty].0, dropped.span);
            let head = self.store().head(ty);
            if self.store().is_unit(ty) || matches!(head, None | Some(Head::Never)) {
                continue;
            }
            let (message, hint) = match &dropped.work {
                Work::Calls(calls) if self.world.functions[calls[0].function].attributes.debug => continue,
                Work::Computes if head == result => (
                    "this `Result` is dropped",
                    "to leave the function with it, write `return`; to drop it, `let _ = ...`",
                ),
                _ if head == result => (
                    "this `Result` is dropped, and with it any error",
                    "`match` on it, or throw its error with `?`; to ignore the error, write `let _ = ...`",
                ),
                Work::Computes if head == Some(Head::Function) => (
                    "this function is never called",
                    "call it, with its arguments in parentheses, or write `let _ = ...`",
                ),
                Work::Computes => {
                    ("this value is computed and then dropped", "use it, remove it, or write `let _ = ...`")
                }
                Work::Calls(calls) if calls.iter().all(|call| self.only_computes(call)) => (
                    "this call only computes a value, which is dropped",
                    "a function never changes its arguments: use its result, or write `let _ = ...`",
                ),
                _ => continue,
            };
            let warning = Diagnostic::warning(span, message);
            let is_number = matches!(head, Some(Head::Int | Head::Float));
            let split = self.notes.splits.get(&span.start);
            warnings.push(match split.filter(|it| is_number && self.store().head(self.slots[it.value].0) == head) {
                Some(split) => self.as_one_subtraction(warning, split),
                None => self.ignored(warning.hint(hint), span),
            });
        }
        warnings
    }

    fn as_one_subtraction(&self, warning: Diagnostic, &Split { above, below, .. }: &Split) -> Diagnostic {
        let operand = self.text(below)[1..].trim_start().len() as u32;
        warning
            .note("a line that starts with `-` is a statement of its own")
            .hint("to subtract, put the `-` at the end of the line before")
            .edit(above.after(), " -")
            .edit(Span { end: below.end - operand, ..below }, "")
    }

    /// Adds `let _ =`, where a statement may stand.
    fn ignored(&self, warning: Diagnostic, span: Span) -> Diagnostic {
        let follows = |word| self.word_before(span, word).is_some();
        if follows("=>") {
            warning.edit(span.before(), "{ let _ = ").edit(span.after(), " }")
        } else if follows("(") || follows("<-") {
            warning
        } else {
            warning.edit(span.before(), "let _ = ")
        }
    }

    /// A function with no effects can still change a `Ref` that it is given, or one in a constant.
    fn only_computes(&self, Call { function, arguments, result }: &Call) -> bool {
        let (world, store, result) = (&*self.world, self.store(), self.slots[*result].0);
        let info = &world.functions[*function];
        let lists_nothing = store.as_function(info.ty).is_some_and(|it| !store.is(it.row, Head::Row));
        // Such a call can only be there to check something, or to stop the program.
        let has_no_value = store.is_unit(result) || store.is(result, Head::Never);
        // The library works on raw memory.
        if !lists_nothing || has_no_value || info.attributes.debug || world.scopes[self.module].embedded {
            return false;
        }
        let is_library = world.scopes[info.origin.module].embedded;
        is_inert(world, arguments.iter().map(|&slot| self.slots[slot].0).collect())
            && (is_library || *world.lints.has_inert_constants.get_or_init(|| has_inert_constants(world)))
    }
}

fn has_inert_constants(world: &World) -> bool {
    let constants = world.functions.values().filter(|info| info.kind == FunctionKind::Const);
    let own = constants.filter(|info| !world.scopes[info.origin.module].embedded);
    is_inert(world, own.filter_map(|info| Some(world.store.as_function(info.ty)?.result)).collect())
}

/// Whether values of these types hold nothing that can change or run.
fn is_inert(world: &World, mut types: Vec<Ty>) -> bool {
    let mut seen = FxHashSet::default();
    while let Some(ty) = types.pop() {
        match world.store.head(ty) {
            _ if !seen.insert(world.store.resolve(ty)) => continue,
            Some(Head::Ref | Head::Function | Head::Word | Head::Instance) => return false,
            Some(Head::Data(data)) => {
                let fields = world.data[data].constructors.iter().flat_map(|constructor| &constructor.fields);
                types.extend(fields.map(|field| field.ty));
            }
            _ => {}
        }
        types.extend(world.store.arguments(ty));
    }
    true
}
