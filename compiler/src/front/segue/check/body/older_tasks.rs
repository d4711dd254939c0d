//! Warnings where a task of `std/async` does not do what its code suggests, and `std/task` would.

use super::BodyChecker;
use super::names::{Operand, Provenance};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Name;
use crate::front::segue::check::tree::{Expr, ExprKind, MaskSite};
use crate::front::segue::check::types::{Head, Ty};

/// The functions of `std/async` that start tasks, each with what replaces it.
const STARTERS: [(&str, &str); 4] = [
    ("spawn", "`task.spawn` in a `task.group` inside that handler"),
    ("timeout", "`task.timeout`"),
    ("all", "`task.all`"),
    ("race", "`task.race`"),
];

/// Beside the `async` operations of `extern` effects.
const WAITS_FOR_HOST: [(&str, &str); 5] = [
    ("prelude", "read_line"),
    ("std/clock", "sleep"),
    ("std/console", "prompt"),
    ("std/console", "read_all"),
    ("std/console", "lines"),
];

#[derive(Default)]
pub struct OlderTasks {
    uses: Vec<Use>,
    starts: Vec<Start>,
}

/// A function that is called or passed on.
struct Use {
    span: Span,
    name: Option<Name>,
    /// What it lists, if it is declared. Its row may have more.
    listed: Option<Vec<Head>>,
    row: Ty,
    waits_for_host: bool,
    ambient: Ty,
}

struct Start {
    span: Span,
    bodies: Span,
    replacement: &'static str,
    site: MaskSite,
}

impl BodyChecker<'_> {
    fn may_have_older_tasks(&self) -> bool {
        self.world.older_tasks.is_some() && !self.world.scopes[self.module].embedded
    }

    /// The module and the name of a function or an operation of the library.
    fn library_name(&self, callee: &Expr) -> Option<(&str, &str)> {
        let (module, name) = match &callee.kind {
            ExprKind::Function(id, _) => {
                (self.world.functions[*id].origin.module, &self.world.functions[*id].origin.name)
            }
            ExprKind::Operation(it) => {
                let effect = &self.world.effects[it.target.effect];
                (effect.origin.module, &effect.operations[it.operation as usize].name)
            }
            _ => return None,
        };
        Some((&*self.world.scopes[module].path, &**name)).filter(|_| self.world.scopes[module].embedded)
    }

    pub(super) fn note_use(&mut self, callee: &Operand, row: Ty, ambient: Ty) {
        if !self.may_have_older_tasks() {
            return;
        }
        let world = &*self.world;
        let may_wait = |head: &Head| {
            let Some(effect) = world.plain_effect(*head) else { return false };
            let info = &world.effects[effect];
            Some(effect) == world.wait || (info.external && info.operations.iter().any(|it| it.asynchronous))
        };
        let (listed, waits) = match (&callee.expr.kind, &callee.provenance) {
            (ExprKind::Operation(it), _) => {
                let effect = &world.effects[it.target.effect];
                let waits = effect.external && effect.operations[it.operation as usize].asynchronous;
                (Some(vec![Head::Effect(it.target.effect)]), waits)
            }
            // One that lists `Async` gets the warning inside.
            (_, Provenance::Instance { listed, .. }) => {
                let has_tasks = listed.iter().any(|&head| world.plain_effect(head) == world.older_tasks);
                (Some(listed.clone()), !has_tasks && listed.iter().any(may_wait))
            }
            _ => (None, false),
        };
        let waits_for_host = waits || self.library_name(&callee.expr).is_some_and(|it| WAITS_FOR_HOST.contains(&it));
        let (span, name) = (callee.expr.span, callee.declared.as_ref().map(|(name, _)| name.clone()));
        self.older_tasks.uses.push(Use { span, name, listed, row, waits_for_host, ambient });
    }

    pub(super) fn note_call(&mut self, callee: &Expr, arguments: &[Expr], site: MaskSite) {
        let Some(("std/async", name)) = self.may_have_older_tasks().then(|| self.library_name(callee)).flatten() else {
            return;
        };
        let starter = STARTERS.iter().find(|(own, _)| *own == name);
        if let (Some(&(_, replacement)), Some(first), Some(last)) = (starter, arguments.first(), arguments.last()) {
            self.older_tasks.starts.push(Start {
                span: callee.span,
                bodies: first.span.to(last.span),
                replacement,
                site,
            });
        }
    }

    /// Once the rows and masks are known.
    pub(super) fn warn_of_older_tasks(&mut self) {
        let OlderTasks { uses, starts } = std::mem::take(&mut self.older_tasks);
        let stops = uses.iter().filter(|it| it.waits_for_host).filter_map(|it| self.stops_the_others(it));
        let mut warnings: Vec<_> = stops.collect();
        warnings.extend(starts.iter().filter_map(|it| self.skips_a_handler(it, &uses)));
        self.world.diagnostics.extend(warnings);
    }

    fn stops_the_others(&self, call: &Use) -> Option<Diagnostic> {
        let schedulers = [self.world.older_tasks, self.world.wait];
        let effects = self.store().row(call.ambient).effects.into_iter().map(|(head, _)| self.world.plain_effect(head));
        let innermost = effects.into_iter().find(|effect| schedulers.contains(effect))?;
        (innermost == self.world.older_tasks).then_some(())?;
        let message = format!("while `{}` waits, every task of `std/async` stops", call.name.as_ref()?);
        let hint =
            "start the tasks with `std/task` instead, and sleep with `task.sleep`: then only the one that waits stops";
        Some(Diagnostic::warning(call.span, message).hint(hint))
    }

    fn skips_a_handler(&mut self, start: &Start, uses: &[Use]) -> Option<Diagnostic> {
        let inside = |it: &&Use| start.bodies.start <= it.span.start && it.span.end <= start.bodies.end;
        let hides_innermost = self.sites[start.site].iter().filter(|plan| plan.shown.first() != Some(&0));
        Vec::from_iter(hides_innermost.map(|plan| plan.hidden[0])).into_iter().find_map(|skipped| {
            let head = self.store().head(skipped)?;
            // With no other handler for it to go to, it is an error.
            let needs = |it: &&Use| {
                it.listed.as_ref().is_none_or(|listed| listed.contains(&head))
                    && self.has(it.row, skipped)
                    && self.has(it.ambient, skipped)
            };
            let (user, name) = (uses.iter().filter(inside).find(needs)?, self.show(skipped));
            let warning = Diagnostic::warning(start.span, format!("this task skips the handler of `{name}` around it"))
                .label(user.span, format!("this `{name}` goes to the handler around `async.run`"))
                .note("a task of `std/async` sees only the handlers around its `run`");
            Some(warning.hint(format!("use {}, from `std/task`", start.replacement)))
        })
    }
}
