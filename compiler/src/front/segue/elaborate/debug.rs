//! What `dbg` writes in front of a value.
//!
//! ```text
//! dbg(n + 1)  =>  dbg(n + 1, "[main.sg:3:9] n + 1 = ")
//! ```

use super::Elaborator;
use crate::base::source::Span;
use crate::core::Atom;
use crate::front::segue::check::tree::{self, ExprKind};

impl Elaborator<'_, '_> {
    /// The last argument of a call, if that is one of `dbg`.
    pub(super) fn debug_heading(
        &self,
        callee: &tree::Expr,
        arguments: &[tree::Expr],
        call: Span,
        place: Span,
    ) -> Option<Atom> {
        let (ExprKind::Function(id, _), [argument]) = (&callee.kind, arguments) else { return None };
        if !self.shared.functions[*id].debug {
            return None;
        }
        let source = &self.shared.sources.files[call.file].text;
        let text = |start: u32, end: u32| source.get(start as usize..end as usize);
        // The span of a pipeline is that of its last stage, so the brackets are a better guide than the argument's.
        let inside = text(callee.span.end, call.end).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
        let inside = inside.map(|inside| inside.trim_end().trim_end_matches(',')).filter(|inside| !inside.is_empty());
        Some(self.heading(place, inside.or_else(|| text(argument.span.start, argument.span.end))))
    }

    /// There is no text where `dbg` is a value.
    pub(super) fn heading(&self, place: Span, text: Option<&str>) -> Atom {
        let quoted = text.map(|text| {
            let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
            Vec::from_iter(lines).join(" ") + " = "
        });
        Atom::string(&format!("[{}] {}", self.shared.sources.place(place), quoted.unwrap_or_default()))
    }
}
