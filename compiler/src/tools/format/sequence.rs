//! Lists, braces and the comments in them.
//!
//! Comments are taken from the source in order, at the places where a line may start. One that stands anywhere else,
//! as in the middle of a type, waits for the next such place, so none is ever lost.

use super::Printer;
use super::layout::{Break, Layout};

/// What stands between two pieces of code.
#[derive(Default)]
pub struct Gap<'a> {
    /// The comment that ends the line of the first.
    trailing: Option<&'a str>,
    /// Comments with lines of their own, and whether a blank line is before each.
    lines: Vec<(bool, &'a str)>,
    /// Whether a blank line is directly before the second.
    blank: bool,
}

impl<'a> Gap<'a> {
    pub fn has_comments(&self) -> bool {
        self.trailing.is_some() || !self.lines.is_empty()
    }

    /// Decides whether its first line is blank.
    pub fn set_blank(&mut self, blank: bool) {
        *self.lines.first_mut().map_or(&mut self.blank, |(first, _)| first) = blank;
    }

    /// `before`, then the comments.
    fn comments_after(&self, mut before: Layout<'a>) -> Layout<'a> {
        if let Some(comment) = self.trailing {
            before = before.weightless(" ").weightless(comment);
        }
        for &(blank, comment) in &self.lines {
            before = before.weightless(if blank { "\n" } else { "" }).then_break(Break::Always).weightless(comment);
        }
        before
    }

    /// `before`, the comments, and a break, which is `kind` unless a comment needs a real one.
    pub fn between(&self, before: Layout<'a>, kind: Break) -> Layout<'a> {
        let kind = if self.has_comments() { Break::Always } else { kind };
        self.comments_after(before).then_break(kind)
    }
}

/// Printed elements, each with the gap before it.
pub struct Rows<'a> {
    pub rows: Vec<(Gap<'a>, Layout<'a>)>,
    closing: Gap<'a>,
}

impl<'a> Rows<'a> {
    pub fn has_comments(&self) -> bool {
        self.closing.has_comments() || self.rows.iter().any(|(gap, _)| gap.has_comments())
    }

    pub fn layouts(&self) -> impl Iterator<Item = Layout<'a>> {
        self.rows.iter().map(|&(_, layout)| layout)
    }
}

impl<'a> Printer<'a> {
    /// Takes the comments that start before `limit`.
    pub fn gap(&mut self, limit: u32) -> Gap<'a> {
        let line_ends_before = |offset: u32| {
            let before = self.source[..offset as usize].bytes().rev().take_while(u8::is_ascii_whitespace);
            before.filter(|&byte| byte == b'\n').count()
        };
        let mut gap = Gap { blank: line_ends_before(limit) > 1, ..Gap::default() };
        while let Some(comment) = self.comments.pop_front_if(|comment| comment.start < limit) {
            match line_ends_before(comment.start) {
                0 if !gap.has_comments() && !self.source[..comment.start as usize].trim_start().is_empty() => {
                    gap.trailing = Some(self.slice(comment))
                }
                line_ends => gap.lines.push((line_ends > 1, self.slice(comment))),
            }
        }
        gap
    }

    /// As [`gap`](Self::gap), where a blank line cannot open it.
    pub fn tight_gap(&mut self, limit: u32) -> Gap<'a> {
        let mut gap = self.gap(limit);
        gap.set_blank(false);
        gap
    }

    /// Where the next token after `offset` is, but for commas: after a list's last element, its closing bracket.
    pub fn closer_after(&self, offset: u32) -> u32 {
        let mut rest = &self.source[offset as usize..];
        loop {
            rest = rest.trim_start_matches([' ', '\t', '\r', '\n', ',']);
            match rest.strip_prefix("//") {
                Some(comment) => rest = comment.trim_start_matches(|character| character != '\n'),
                None => return (self.source.len() - rest.len()) as u32,
            }
        }
    }

    /// Prints elements that start where `start` says, in brackets that end at `end`.
    pub fn rows<T>(
        &mut self,
        elements: impl IntoIterator<Item = T>,
        end: u32,
        start: impl Fn(&T) -> u32,
        mut print: impl FnMut(&mut Self, T) -> Layout<'a>,
    ) -> Rows<'a> {
        let mut rows = Vec::new();
        for element in elements {
            let gap = if rows.is_empty() { self.tight_gap(start(&element)) } else { self.gap(start(&element)) };
            rows.push((gap, print(self, element)));
        }
        let closing = if rows.is_empty() { self.tight_gap(end) } else { self.gap(end) };
        Rows { rows, closing }
    }

    /// One row a line or, if `may_be_flat` and the group around allows, all on one with commas.
    pub fn lines(&self, rows: &Rows<'a>, may_be_flat: bool) -> Layout<'a> {
        let kind = if may_be_flat && !rows.has_comments() { Break::OrSpace } else { Break::Always };
        let mut all = self.empty();
        for (index, (gap, row)) in rows.rows.iter().enumerate() {
            all = gap.comments_after(all.either("", if index > 0 { "," } else { "" }));
            all = all.weightless(if gap.blank && kind == Break::Always { "\n" } else { "" }).then_break(kind) + *row;
        }
        rows.closing.comments_after(all)
    }

    /// The caller makes it a group, alone or with others.
    pub fn braces(&self, rows: &Rows<'a>, may_be_flat: bool) -> Layout<'a> {
        if rows.rows.is_empty() && !rows.has_comments() {
            return self.text("{}");
        }
        let last = if rows.has_comments() { Break::Always } else { Break::OrSpace };
        (self.empty().open_brace() + self.lines(rows, may_be_flat).indent()).then_break(last) + "}"
    }

    /// All on one line if that fits, and otherwise one element a line, each with a comma.
    pub fn list(&self, open: &'a str, rows: &Rows<'a>, close: &'a str) -> Layout<'a> {
        if rows.rows.is_empty() && !rows.has_comments() {
            return self.text(open) + close;
        }
        let mut all = self.empty();
        for (index, (gap, row)) in rows.rows.iter().enumerate() {
            all = gap.between(all, if index == 0 { Break::OrNothing } else { Break::OrSpace }) + *row;
            all = all.either(",", if index + 1 < rows.rows.len() { "," } else { "" });
        }
        let last = if rows.closing.has_comments() { Break::Always } else { Break::OrNothing };
        ((self.text(open) + rows.closing.comments_after(all).indent()).then_break(last) + close).group()
    }

    /// A [`list`](Self::list) of small things, as many to a line as fit.
    pub fn packed_list(&self, open: &'a str, rows: &Rows<'a>, close: &'a str) -> Layout<'a> {
        if rows.rows.is_empty() || rows.has_comments() {
            return self.list(open, rows, close);
        }
        let all = self.empty().then_break(Break::OrNothing) + self.packed(rows.layouts(), ",").either(",", "");
        ((self.text(open) + all.indent()).then_break(Break::OrNothing) + close).group()
    }

    /// A [`list`](Self::list) that stays on one line when it is short, leaving what follows it to be broken.
    pub fn stiff_list(&self, open: &'a str, rows: &Rows<'a>, close: &'a str) -> Layout<'a> {
        const SHORT: usize = 60;
        let flat = self.text(open) + self.join(rows.layouts(), ", ") + close;
        if flat.width <= SHORT && !rows.has_comments() { flat } else { self.list(open, rows, close) }
    }

    pub fn packed(&self, parts: impl IntoIterator<Item = Layout<'a>>, separator: &'a str) -> Layout<'a> {
        let space = self.text(separator) + self.empty().then_break(Break::OrSpace).group();
        parts.into_iter().reduce(|all, part| all + space + part).unwrap_or(self.empty())
    }

    pub fn join(&self, parts: impl IntoIterator<Item = Layout<'a>>, separator: &'a str) -> Layout<'a> {
        parts.into_iter().reduce(|all, part| all + separator + part).unwrap_or(self.empty())
    }
}
