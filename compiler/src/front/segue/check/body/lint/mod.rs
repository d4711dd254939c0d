//! The warnings about one function, once its types and masks are known. `check/lint` has the others.

mod dropped;
mod handlers;
mod reach;
mod variables;

use super::BodyChecker;
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::Span;
use crate::core::DataId;
use crate::front::segue::check::tree::Lambda;

impl BodyChecker<'_> {
    pub(super) fn lint(&mut self, lambda: &Lambda) {
        let has_failed = self.world.diagnostics[self.reported..].iter().any(|it| it.severity == Severity::Error);
        if has_failed || !self.is_linted() {
            return;
        }
        let usage = self.usage(lambda);
        let mut warnings = self.unused_variables(&usage);
        warnings.extend(self.dropped_values());
        self.world.lints.warnings.extend(warnings);
        self.lint_handlers(lambda, &usage);
    }

    fn is_linted(&self) -> bool {
        self.world.lints.covers(self.world.scopes[self.module].span)
    }

    pub(super) fn lint_field(&mut self, data: DataId, field: &str, span: Span) {
        let origin = &self.world.data[data].origin;
        let home = &self.world.scopes[origin.module];
        if origin.module == self.module || !self.is_linted() || home.types.get(&origin.name).is_none_or(|it| it.public)
        {
            return;
        }
        let message = format!("`{field}` is a field of `{}`, which is private to its module", origin.name);
        let mut warning = Diagnostic::warning(span, message);
        warning = match home.make_public(origin.span) {
            Some((place, text)) => warning
                .label(origin.span, "declared here")
                .hint("put `pub` before the type, or read the field by a function of its module")
                .edit(place, text),
            None => warning.hint("use the functions of its module"),
        };
        self.world.lints.warnings.push(warning);
    }
}
