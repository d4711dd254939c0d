//! Where code comes from, through any amount of inlining.
//!
//! A position is a list of frames, innermost first, that ends at the function, lambda, clause or handled block that
//! the code is now in. If `main` calls `twice`, which calls `add`, and both are inlined, the addition is at
//! `add main.sg:1:33 < twice main.sg:2:27 < main main.sg:3:21`.

use std::sync::Arc;

use super::source::{Sources, Span};

#[derive(Clone, Debug, Default)]
pub struct Position(Option<Arc<Origin>>);

#[derive(Debug)]
enum Origin {
    Written {
        function: Arc<str>,
        span: Span,
    },
    /// A tree, so that inlining costs the same however long either list is.
    Inlined {
        code: Position,
        call: Position,
    },
    Returning,
}

impl Position {
    /// Of code that the compiler made up. It has no frame of its own, so once inlined it is where its call was.
    pub const NONE: Position = Position(None);

    pub fn new(function: Arc<str>, span: Span) -> Self {
        Position(Some(Arc::new(Origin::Written { function, span })))
    }

    /// Of a call of a continuation, which only stands for a return. It never has a frame.
    pub fn returning() -> Self {
        Position(Some(Arc::new(Origin::Returning)))
    }

    pub fn is_none(&self) -> bool {
        self.0.is_none()
    }

    pub fn has_frames(&self) -> bool {
        matches!(self.0.as_deref(), Some(Origin::Written { .. } | Origin::Inlined { .. }))
    }

    /// Where code from here is once it takes the place of `call`.
    pub fn inlined_at(&self, call: &Position) -> Position {
        match (self.has_frames(), call.has_frames()) {
            (true, true) => Position(Some(Arc::new(Origin::Inlined { code: self.clone(), call: call.clone() }))),
            _ if self.is_none() => call.clone(),
            _ => self.clone(),
        }
    }

    /// Each function and the place in it, innermost first.
    pub fn frames(&self) -> impl Iterator<Item = (&str, Span)> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()?.0.as_deref()? {
                    Origin::Written { function, span } => return Some((&**function, *span)),
                    Origin::Inlined { code, call } => pending.extend([call, code]),
                    Origin::Returning => return None,
                }
            }
        })
    }

    /// What a listing puts at the end of a line. Nothing if there is no frame.
    pub fn comment(&self, sources: &Sources) -> String {
        const MAX_SHOWN: usize = 12;
        let mut text = String::new();
        for (index, (function, span)) in self.frames().enumerate() {
            text += if index == 0 { "  // " } else { " < " };
            if index == MAX_SHOWN {
                return text + "...";
            }
            text += &format!("{function} {}", sources.place(span));
        }
        text
    }
}
