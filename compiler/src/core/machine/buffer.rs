//! The contents of strings and bytes.

use std::cell::{Ref, RefCell};
use std::rc::Rc;

/// A prefix of a vector that only ever grows, so that appending to the longest prefix copies nothing and changes no
/// other value.
#[derive(Clone, Default)]
pub struct Buffer {
    shared: Rc<RefCell<Vec<u8>>>,
    len: usize,
}

impl Buffer {
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Self { len: bytes.len(), shared: Rc::new(RefCell::new(bytes)) }
    }

    pub fn get(&self) -> Ref<'_, [u8]> {
        Ref::map(self.shared.borrow(), |bytes| &bytes[..self.len])
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.get()).into_owned()
    }

    pub fn append(&self, more: &[u8]) -> Self {
        // The vector is borrowed already when `more` is a part of it.
        match self.shared.try_borrow_mut() {
            Ok(mut bytes) if bytes.len() == self.len => {
                bytes.extend_from_slice(more);
                return Self { shared: self.shared.clone(), len: bytes.len() };
            }
            _ => {}
        }
        Self::new([&self.get(), more].concat())
    }
}
