//! Documents of the `pretty` crate that also know how wide they are on one line.

use std::ops::{Add, AddAssign};

use pretty::{Arena, Doc, DocAllocator, RefDoc};

pub const WIDTH: usize = 120;
const INDENT: isize = 2;

/// The width of what can never be on one line.
const UNBOUNDED: usize = usize::MAX;

#[derive(Clone, Copy)]
pub struct Layout<'a> {
    arena: &'a Arena<'a>,
    doc: RefDoc<'a>,
    pub width: usize,
    /// The width up to its first `{`, if it has one.
    pub head: Option<usize>,
}

impl<'a> Layout<'a> {
    pub fn empty(arena: &'a Arena<'a>) -> Self {
        Self { arena, doc: arena.nil().into_doc(), width: 0, head: None }
    }

    fn then(self, doc: Doc<'a, RefDoc<'a>>, width: usize) -> Self {
        self + Self { doc: self.arena.alloc(doc), width, head: None, ..self }
    }

    fn then_text(self, text: &'a str, width: usize) -> Self {
        self.then(Doc::RenderLen(width, self.arena.alloc(Doc::BorrowedText(text))), width)
    }

    /// Adds text that takes no room, so that a comment at a line's end does not change how the line is broken.
    pub fn weightless(self, text: &'a str) -> Self {
        self.then_text(text, 0)
    }

    pub fn then_break(self, kind: Break) -> Self {
        let or = |flat| Doc::FlatAlt(self.arena.alloc(Doc::Hardline), self.arena.text(flat).into_doc());
        match kind {
            Break::Always => self.then(Doc::Hardline, UNBOUNDED),
            Break::OrSpace => self.then(or(" "), 1),
            Break::OrNothing => self.then(or(""), 0),
        }
    }

    /// Adds `broken` if the group around is broken into lines, and `flat` if not.
    pub fn either(self, broken: &'a str, flat: &'a str) -> Self {
        self.then(Doc::FlatAlt(self.arena.text(broken).into_doc(), self.arena.text(flat).into_doc()), flat.len())
    }

    pub fn open_brace(self) -> Self {
        let opened = self + "{";
        Self { head: opened.head.or(Some(opened.width)), ..opened }
    }

    /// Hides its braces from `head`.
    pub fn sealed(self) -> Self {
        Self { head: None, ..self }
    }

    /// All on one line if that fits; otherwise each of its own breaks is taken.
    pub fn group(self) -> Self {
        Self { doc: self.arena.alloc(Doc::Group(self.doc)), ..self }
    }

    pub fn indent(self) -> Self {
        Self { doc: self.arena.alloc(Doc::Nest(INDENT, self.doc)), ..self }
    }

    /// This layout if its head fits on the line, and otherwise `other`. Looking no further keeps printing linear.
    pub fn if_head_fits(self, other: Self) -> Self {
        let head = self.head.unwrap_or(self.width);
        let (preferred, other) = (self.doc, other.doc);
        let choose = move |column: usize| if column.saturating_add(head) <= WIDTH { preferred } else { other };
        Self { doc: self.arena.column(choose).into_doc(), ..self }
    }

    pub fn render(self) -> String {
        self.doc.pretty(WIDTH).to_string()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    Always,
    OrSpace,
    OrNothing,
}

impl Add for Layout<'_> {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self {
            arena: self.arena,
            doc: pretty::DocBuilder(self.arena, self.doc.into()).append(next.doc).into_doc(),
            width: self.width.saturating_add(next.width),
            head: self.head.or(next.head.map(|head| self.width.saturating_add(head))),
        }
    }
}

impl<'a> Add<&'a str> for Layout<'a> {
    type Output = Self;

    fn add(self, text: &'a str) -> Self {
        // Only a string literal can hold a line end, and what follows that is not ours to lay out.
        self.then_text(text, text.chars().take_while(|&character| character != '\n').count())
    }
}

impl<'a, T> AddAssign<T> for Layout<'a>
where
    Self: Add<T, Output = Self>,
{
    fn add_assign(&mut self, next: T) {
        *self = *self + next;
    }
}
