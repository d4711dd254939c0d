//! Strings and bytes. Each is a prefix of a buffer that only ever grows, so that appending to the longest prefix
//! copies nothing and changes no other value.

use std::cell::{Ref, RefCell};
use std::ops::{Index, RangeTo};
use std::rc::Rc;

#[derive(Clone)]
pub struct Prefix<B> {
    buffer: Rc<RefCell<B>>,
    len: usize,
}

pub type Text = Prefix<String>;
pub type Bytes = Prefix<Vec<u8>>;

/// `String` or `Vec<u8>`.
pub trait Buffer: AsRef<[u8]> + Default + Index<RangeTo<usize>> {
    fn add(&mut self, more: &Self::Output);
}

impl Buffer for String {
    fn add(&mut self, more: &str) {
        self.push_str(more);
    }
}

impl Buffer for Vec<u8> {
    fn add(&mut self, more: &[u8]) {
        self.extend_from_slice(more);
    }
}

impl<B: Buffer> Prefix<B> {
    pub fn new(buffer: B) -> Self {
        Self { len: buffer.as_ref().len(), buffer: Rc::new(RefCell::new(buffer)) }
    }

    pub fn get(&self) -> Ref<'_, B::Output> {
        Ref::map(self.buffer.borrow(), |buffer| &buffer[..self.len])
    }

    pub fn append(&self, more: &B::Output) -> Self {
        // The buffer is borrowed when `more` is a part of it.
        if let Ok(mut buffer) = self.buffer.try_borrow_mut()
            && buffer.as_ref().len() == self.len
        {
            buffer.add(more);
            return Self { buffer: self.buffer.clone(), len: buffer.as_ref().len() };
        }
        let mut copy = B::default();
        copy.add(&self.get());
        copy.add(more);
        Self::new(copy)
    }
}
