//! What the checker has added to the source: inferred types and automatic masks.

use super::Analysis;
use crate::base::order::Order;
use crate::base::source::Span;

#[derive(Debug)]
pub struct Hint {
    pub offset: u32,
    pub text: String,
    /// What a mask does. A type has none.
    pub explanation: Option<String>,
}

impl Analysis {
    /// In order.
    pub fn hints(&self, within: Span) -> Vec<Hint> {
        let is_within = |span: Span| span.file == within.file && within.start <= span.end && span.start <= within.end;
        let mut patterns = Vec::from_iter(self.index.inferred.iter().copied().filter(|&span| is_within(span)));
        patterns.order();
        let is_inferred = |span: Span| {
            let before = patterns[..patterns.partition_point(|pattern| pattern.start <= span.start)].last();
            is_within(span) && before.is_some_and(|pattern| span.end <= pattern.end)
        };
        let locals =
            self.index.locals.iter().filter(|local| is_inferred(local.typed.span) && !local.name.starts_with('_'));
        let types = locals.filter_map(|local| {
            let (span, ty) = (local.typed.span, self.show(&local.typed));
            // After `x:`, which is short for `x: x`, a type would read as a pattern.
            let is_short = self.text(Span { end: span.end + 1, ..span }).ends_with(':');
            (ty != "_" && !is_short).then(|| Hint { offset: span.end, text: format!(": {ty}"), explanation: None })
        });
        let masks = self.index.masks.iter().filter(|mask| is_within(mask.span)).map(|mask| Hint {
            offset: mask.span.start,
            text: format!("mask {}", mask.effect),
            explanation: Some(mask.words.clone()),
        });
        let mut hints = Vec::from_iter(types.chain(masks));
        hints.order_by_key(|hint| hint.offset);
        hints.dedup_by(|one, other| {
            (one.offset, &one.text, &one.explanation) == (other.offset, &other.text, &other.explanation)
        });
        hints
    }
}
