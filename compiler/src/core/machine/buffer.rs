//! The contents of strings and bytes. Appending to the newest version, or setting a byte of it, takes amortised
//! constant time and changes no other value.

use std::cell::{Ref, RefCell};
use std::rc::Rc;

/// A prefix of a vector that only ever grows, so that appending to the longest prefix copies nothing.
#[derive(Clone)]
pub struct Buffer {
    shared: Rc<RefCell<Version>>,
    len: usize,
}

#[derive(Default)]
struct Version {
    bytes: Vec<u8>,
    /// If so, that has the vector, and this is the same but for the byte at an index.
    newer: Option<(Rc<RefCell<Version>>, usize, u8)>,
    /// How many versions have had the vector before. An old one keeps them all, so there is a limit.
    older: usize,
}

impl Buffer {
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self::holding(bytes.into(), 0)
    }

    fn holding(bytes: Vec<u8>, older: usize) -> Self {
        Self { len: bytes.len(), shared: Rc::new(RefCell::new(Version { bytes, newer: None, older })) }
    }

    pub fn get(&self) -> Ref<'_, [u8]> {
        if self.shared.borrow().newer.is_some() {
            let bytes = self.recovered();
            self.shared.replace(Version { bytes, newer: None, older: 0 });
        }
        Ref::map(self.shared.borrow(), |version| &version.bytes[..self.len])
    }

    /// The newest version's vector, with each change since this one undone.
    fn recovered(&self) -> Vec<u8> {
        let (mut version, mut changes) = (self.shared.clone(), Vec::new());
        while let Some((newer, index, byte)) = { version.borrow().newer.clone() } {
            changes.push((index, byte));
            version = newer;
        }
        let mut bytes = version.borrow().bytes.clone();
        changes.into_iter().rev().for_each(|(index, byte)| bytes[index] = byte);
        bytes
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.get()).into_owned()
    }

    pub fn append(&self, more: &[u8]) -> Self {
        // The vector is borrowed already when `more` is a part of it.
        match self.shared.try_borrow_mut() {
            Ok(mut version) if version.newer.is_none() && version.bytes.len() == self.len => {
                version.bytes.extend_from_slice(more);
                return Self { shared: self.shared.clone(), len: version.bytes.len() };
            }
            _ => {}
        }
        Self::new([&self.get(), more].concat())
    }

    /// `index` is below the length.
    pub fn set(&self, index: usize, byte: u8) -> Self {
        let before = self.get()[index];
        let mut version = self.shared.borrow_mut();
        let is_copied = version.older >= self.len || version.bytes.len() > self.len;
        let mut bytes = if is_copied { version.bytes[..self.len].to_vec() } else { std::mem::take(&mut version.bytes) };
        bytes[index] = byte;
        let changed = Self::holding(bytes, if is_copied { 0 } else { version.older + 1 });
        version.newer = (!is_copied).then(|| (changed.shared.clone(), index, before));
        changed
    }
}

/// A chain of versions may be too long to drop by recursion.
impl Drop for Version {
    fn drop(&mut self) {
        let mut next = self.newer.take();
        while let Some(version) = next.and_then(|(newer, ..)| Rc::into_inner(newer)) {
            next = version.into_inner().newer.take();
        }
    }
}

#[test]
fn setting_a_byte_changes_no_other_version_and_seldom_copies() {
    const SIZE: usize = 100_000;
    let first = Buffer::new(vec![0; SIZE]);
    let (mut last, mut middle, mut copies) = (first.clone(), first.clone(), 0);
    for step in 0..3 * SIZE {
        let before = last.get().as_ptr();
        last = last.set(step % SIZE, 1 + (step / SIZE) as u8);
        copies += usize::from(last.get().as_ptr() != before);
        if step == 1 {
            middle = last.clone();
        }
    }
    assert_eq!(copies, 2);
    assert_eq!(middle.append(&[9]).set(0, 7).get()[..3], [7, 1, 0]);
    assert_eq!(middle.get()[..3], [1, 1, 0]);
    assert!(first.get().iter().all(|&byte| byte == 0) && last.get().iter().all(|&byte| byte == 3));
}
