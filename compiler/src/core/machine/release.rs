//! Frees a value of any depth in a loop, where Rust's own drop would recurse and overflow its stack.

use std::mem::take;
use std::rc::Rc;

use super::continuation::{Delimiter, Exit, Frame, Segment};
use super::env::Env;
use super::value::{Callable, Value};

impl Drop for Value<'_> {
    fn drop(&mut self) {
        if !self.has_parts() {
            return;
        }
        let mut orphans = Orphans(Vec::new());
        orphans.empty(self);
        while let Some(mut orphan) = orphans.0.pop() {
            orphans.empty(&mut orphan);
        }
    }
}

impl Value<'_> {
    fn has_parts(&self) -> bool {
        use Value::*;
        matches!(self, Array(_) | Tuple(_) | Data { .. } | Ref(_) | Cell(_) | Function(_))
    }
}

/// Values whose owners are gone.
struct Orphans<'p>(Vec<Value<'p>>);

impl<'p> Orphans<'p> {
    fn add(&mut self, values: impl IntoIterator<Item = Value<'p>>) {
        self.0.extend(values.into_iter().filter(Value::has_parts));
    }

    /// Takes the parts out of a value that has no other owner, so that dropping it goes no deeper.
    fn empty(&mut self, value: &mut Value<'p>) {
        match value {
            Value::Tuple(fields) | Value::Data { fields, .. } => {
                if let Some(fields) = Rc::get_mut(fields) {
                    self.add(fields.iter_mut().map(take));
                }
            }
            Value::Array(array) => self.add(Rc::get_mut(array).map(|array| take(&mut array.root))),
            Value::Ref(contents) => self.add(Rc::get_mut(contents).map(|contents| contents.take())),
            Value::Cell(cell) => self.add(cell.take_unshared()),
            Value::Function(callable) => match Rc::get_mut(callable) {
                Some(Callable::Closure { env, .. }) => self.env(env),
                Some(Callable::Once { resumption, .. }) => self.add(resumption.take()),
                Some(Callable::Discardable { function, on_discard }) => self.add([take(function), take(on_discard)]),
                Some(Callable::Held { resumption, .. }) => self.add([take(resumption)]),
                Some(Callable::Resumption(resumption)) => {
                    resumption.segments.drain(..).for_each(|segment| self.segment(segment));
                }
                None => {}
            },
            _ => {}
        }
    }

    fn env(&mut self, env: &mut Env<'p>) {
        self.add(env.drain_unshared());
    }

    fn segment(&mut self, mut segment: Segment<'p>) {
        for frame in segment.frames.drain_unshared() {
            match frame {
                Frame::Let { mut env, .. }
                | Frame::Join { mut env, .. }
                | Frame::Defer { mut env, .. }
                | Frame::Hold { mut env, .. } => self.env(&mut env),
                Frame::Leaving(exit) => match *exit {
                    Exit::Return(value) => self.add([value]),
                    Exit::Jump { args, .. } | Exit::Abort { args, .. } => self.add(args),
                    Exit::Discard { .. } => {}
                },
                Frame::Place | Frame::Discard(_) | Frame::Const(_) => {}
            }
        }
        self.add(segment.places.into_iter().flat_map(|place| place.into_values()));
        if let Delimiter::Handler(mut handler) = segment.delimiter {
            self.env(&mut handler.env);
            self.add(handler.params);
        }
    }
}
