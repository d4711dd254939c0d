//! What a trace tells: the steps that involve a handler, as data.

use crate::base::source::{Sources, Span};

/// An event tells of at most this many handlers and masks.
pub const MAX_LAYERS: usize = 32;
const MAX_INDENT: usize = 20;

pub struct Event<'p> {
    pub what: What<'p>,
    pub span: Span,
    /// The innermost call or operation in the user's own code that has not returned, for where `span` is in the library.
    pub caller: Option<Span>,
    /// The innermost of those on the stack just before the event, outermost first.
    pub layers: Vec<Layer<'p>>,
    /// Whether there are more further out.
    pub has_more: bool,
}

/// Values are in words, and cut short. Handlers and resumptions are numbered apart, each from 1.
pub enum What<'p> {
    Handle(Layer<'p>),
    /// It passes `passed` layers to reach its handler.
    Perform {
        operation: &'p str,
        args: String,
        handler: u64,
        passed: usize,
    },
    /// The layers from that handler inwards become a resumption, and the clause at `span` starts.
    Capture {
        resumption: u64,
        is_multi: bool,
    },
    /// Unwinding has reached a clause that has no resumption, which starts.
    Abort {
        handler: u64,
    },
    /// It goes on from the operation at `span`, which the user's code at `caller` had led to. `params` are its handler's.
    Resume {
        resumption: u64,
        operation: &'p str,
        value: String,
        params: String,
        caller: Option<Span>,
    },
    Discard {
        resumption: u64,
        operation: &'p str,
    },
    Return {
        handler: u64,
        value: String,
    },
}

pub struct Layer<'p> {
    /// Nothing for a mask.
    pub handler: Option<u64>,
    pub effects: Vec<&'p str>,
    pub is_shallow: bool,
    /// The values of a handler's parameters.
    pub params: String,
}

impl Event<'_> {
    /// Its line in `segue eval --trace`, if it has one, indented by the handlers around it.
    pub fn line(&self, sources: &Sources) -> Option<String> {
        let words = match &self.what {
            What::Handle(Layer { handler, effects, is_shallow, .. }) => {
                format!("handle #{} {}{}", (*handler)?, if *is_shallow { "shallow " } else { "" }, effects.join(" + "))
            }
            What::Perform { operation, args, handler, .. } => format!("perform {operation}({args}) to #{handler}"),
            What::Resume { operation, value, params, .. } => {
                format!("resume {operation} with {value}{}{params}", if params.is_empty() { "" } else { ", " })
            }
            What::Discard { operation, .. } => format!("discard {operation}"),
            What::Return { handler, value } => format!("return {value} to #{handler}"),
            What::Capture { .. } | What::Abort { .. } => return None,
        };
        let handlers = self.layers.iter().filter(|layer| layer.handler.is_some()).count();
        Some(format!("{}{words} at {}", "  ".repeat(handlers.min(MAX_INDENT)), sources.place(self.span)))
    }
}
