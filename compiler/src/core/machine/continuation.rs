//! The continuation: a stack of segments, each some frames and the handler or mask that they run under.

use super::cell::{Cell, Place};
use super::env::Env;
use super::list::List;
use super::value::Value;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::{Adapt, Block, Clause, Expr, FunctionId, Handle, Join, Label, Stmt, Var, When};

/// Only for traces: the innermost call in the user's own code, which each way back to that code restores.
pub type Caller<'p> = Option<&'p Position>;

#[derive(Clone)]
pub enum Frame<'p> {
    /// Binds the value, and goes on with the rest of a block.
    Let {
        var: Var,
        rest: &'p [Stmt],
        tail: &'p Expr,
        env: Env<'p>,
        caller: Caller<'p>,
    },
    /// Where a jump lands. Values pass through.
    Join {
        join: &'p Join,
        env: Env<'p>,
    },
    /// Ends the last of the segment's `places`.
    Place,
    Defer {
        when: When,
        cleanup: &'p Block,
        env: Env<'p>,
    },
    Hold {
        called: Cell<'p>,
        cleanup: &'p Block,
        env: Env<'p>,
    },
    /// Waits for a clean-up, and then goes on leaving.
    Leaving(Box<Exit<'p>>),
    /// The call of `discard` with this number.
    Discard(u64),
    /// Keeps the value of a `const`.
    Const(FunctionId),
}

/// A way out of frames.
#[derive(Clone)]
pub enum Exit<'p> {
    Return(Value<'p>),
    Jump {
        label: Label,
        args: Vec<Value<'p>>,
    },
    /// To a clause that has no resumption. A resumption that is called within itself puts its handler on the stack
    /// again: `copies` of it lie in between.
    Abort {
        handler: u64,
        copies: usize,
        clause: &'p Clause,
        args: Vec<Value<'p>>,
    },
    /// To the `Frame::Discard` with this number. `span` is the operation at which the computation was suspended.
    Discard {
        number: u64,
        span: Span,
    },
}

#[derive(Clone)]
pub enum Delimiter<'p> {
    Handler(Handler<'p>),
    Adapt(&'p Adapt),
    /// The bottom of the stack, or where a shallow resumption's frames meet those of its caller.
    Seam,
}

#[derive(Clone)]
pub struct Handler<'p> {
    /// Each evaluation of a `handle` has its own.
    pub number: u64,
    pub code: &'p Handle,
    pub env: Env<'p>,
    pub params: Vec<Value<'p>>,
    pub caller: Caller<'p>,
}

pub struct Segment<'p> {
    pub delimiter: Delimiter<'p>,
    pub frames: List<Frame<'p>>,
    depth: usize,
    /// The `var`s among the frames, innermost last. Frames are shared between resumptions, and these are not.
    pub places: Vec<Place<'p>>,
}

/// The segments from a handler to an operation, outermost first.
pub struct Resumption<'p> {
    pub segments: Vec<Segment<'p>>,
    pub operation: &'p str,
    pub span: Span,
    /// For traces.
    pub number: u64,
    pub caller: Caller<'p>,
}

pub struct Stack<'p> {
    segments: Vec<Segment<'p>>,
    depth: usize,
}

impl<'p> Segment<'p> {
    fn new(delimiter: Delimiter<'p>) -> Self {
        Self { delimiter, frames: List::default(), depth: 0, places: Vec::new() }
    }

    pub fn copy(&self) -> Self {
        let places = self.places.iter().map(Place::copy).collect();
        Self { delimiter: self.delimiter.clone(), frames: self.frames.clone(), depth: self.depth, places }
    }
}

impl Default for Stack<'_> {
    fn default() -> Self {
        Self { segments: vec![Segment::new(Delimiter::Seam)], depth: 0 }
    }
}

impl<'p> Stack<'p> {
    /// How many frames and delimiters there are.
    pub fn depth(&self) -> usize {
        self.depth + self.segments.len()
    }

    /// Outermost first.
    pub fn delimiters(&self) -> impl DoubleEndedIterator<Item = &Delimiter<'p>> + ExactSizeIterator {
        self.segments.iter().map(|segment| &segment.delimiter)
    }

    fn top(&mut self) -> &mut Segment<'p> {
        self.segments.last_mut().expect("the bottom segment stays")
    }

    pub fn push(&mut self, frame: Frame<'p>) {
        self.depth += 1;
        let top = self.top();
        top.depth += 1;
        top.frames.push(frame);
    }

    pub fn push_var(&mut self, first: Value<'p>) -> Cell<'p> {
        let place = Place::new(first);
        let cell = place.cell.clone();
        place.enter();
        self.top().places.push(place);
        self.push(Frame::Place);
        cell
    }

    pub fn delimit(&mut self, delimiter: Delimiter<'p>) {
        self.segments.push(Segment::new(delimiter));
    }

    /// The innermost frame, unless a delimiter comes first.
    pub fn pop(&mut self) -> Option<Frame<'p>> {
        let top = self.top();
        let frame = top.frames.pop()?;
        top.depth -= 1;
        if let Frame::Place = frame {
            top.places.pop().expect("each such frame has a place").leave();
        }
        self.depth -= 1;
        Some(frame)
    }

    /// The innermost delimiter, which has no frames left, unless it is the bottom.
    pub fn pop_delimiter(&mut self) -> Option<Delimiter<'p>> {
        (self.segments.len() > 1).then(|| self.segments.remove(self.segments.len() - 1).delimiter)
    }

    /// Before a call, takes away the innermost frames that would do nothing but pass on its result. That is all
    /// there is to proper tail calls.
    pub fn trim(&mut self) {
        loop {
            let top = self.top();
            match top.frames.top() {
                Some(Frame::Join { .. }) => {}
                Some(Frame::Place) if top.places.last().is_some_and(Place::is_unreachable) => {}
                // The place of its flag goes too, though an old resumption may still have a copy.
                Some(Frame::Hold { called, .. }) if called.get().bool() => drop(self.pop()),
                _ => return,
            }
            self.pop();
        }
    }

    /// Takes away the segments from `index` up.
    pub fn capture(&mut self, index: usize) -> Vec<Segment<'p>> {
        let segments = self.segments.split_off(index);
        for segment in segments.iter().rev() {
            self.depth -= segment.depth;
            segment.places.iter().rev().for_each(Place::leave);
        }
        segments
    }

    pub fn reinstate(&mut self, segments: Vec<Segment<'p>>) {
        for segment in segments {
            self.depth += segment.depth;
            segment.places.iter().for_each(Place::enter);
            // A seam is needed only between frames, so a pipe of shallow handlers runs in constant space.
            let top = self.top();
            match segment.delimiter {
                Delimiter::Seam if segment.frames.is_empty() => {}
                Delimiter::Seam if top.frames.is_empty() => {
                    (top.frames, top.depth, top.places) = (segment.frames, segment.depth, segment.places);
                }
                _ => self.segments.push(segment),
            }
        }
    }
}
