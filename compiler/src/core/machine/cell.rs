//! A `var` belongs to its place on the stack. Resuming copies that place, so one `var` can have many.

use std::cell::RefCell;
use std::rc::Rc;

use super::value::{Shared, Value};

/// A `var`, as the code and the closures that mention it know it.
#[derive(Clone)]
pub struct Cell<'p>(Rc<RefCell<Places<'p>>>);

struct Places<'p> {
    /// Those on the running stack, innermost last. There are several when a resumption is called within itself.
    running: Vec<Shared<'p>>,
    /// The last to leave it.
    last: Shared<'p>,
}

/// One place of a `var`, on the running stack or in a resumption.
pub struct Place<'p> {
    pub cell: Cell<'p>,
    contents: Shared<'p>,
}

impl<'p> Cell<'p> {
    fn contents(&self) -> Shared<'p> {
        let places = self.0.borrow();
        places.running.last().unwrap_or(&places.last).clone()
    }

    pub fn get(&self) -> Value<'p> {
        self.contents().borrow().clone()
    }

    pub fn set(&self, value: Value<'p>) {
        self.contents().replace(value);
    }

    /// The contents that no other owner can reach, taken out.
    pub fn take_unshared(&mut self) -> Option<Value<'p>> {
        let last = &mut Rc::get_mut(&mut self.0)?.get_mut().last;
        Some(Rc::get_mut(last)?.take())
    }
}

impl<'p> Place<'p> {
    pub fn new(first: Value<'p>) -> Self {
        let contents = Shared::new(first.into());
        Self { cell: Cell(Rc::new(Places { running: Vec::new(), last: contents.clone() }.into())), contents }
    }

    /// Another place of the same `var`, starting with this one's value.
    pub fn copy(&self) -> Self {
        Self { cell: self.cell.clone(), contents: Shared::new(self.contents.borrow().clone().into()) }
    }

    pub fn enter(&self) {
        self.cell.0.borrow_mut().running.push(self.contents.clone());
    }

    pub fn leave(&self) {
        let mut places = self.cell.0.borrow_mut();
        places.running.pop();
        places.last = self.contents.clone();
    }

    /// Whether no code can use the `var` again.
    pub fn is_unreachable(&self) -> bool {
        Rc::strong_count(&self.cell.0) == 1
    }

    pub fn into_values(self) -> [Value<'p>; 2] {
        [Value::Cell(self.cell), Value::Ref(self.contents)]
    }
}
