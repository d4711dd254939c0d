//! Arrays as shallow trees, so that a changed copy costs a path and not every element.

use super::value::Value;

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

#[derive(Clone, Default)]
pub struct Array<'p> {
    /// Tuples of at most `WIDTH`, nested `height` deep, around the elements. A missing branch is `()`.
    pub(super) root: Value<'p>,
    height: u32,
    len: usize,
}

impl<'p> Array<'p> {
    pub fn len(&self) -> usize {
        self.len
    }

    /// `index` is below the length.
    pub fn get(&self, index: usize) -> &Value<'p> {
        (0..self.height).rev().fold(&self.root, |node, level| &node.fields()[branch(index, level)])
    }

    /// `index` is below the length.
    pub fn set(&mut self, index: usize, item: Value<'p>) {
        self.root = replace(&self.root, self.height, index, item);
    }

    pub fn push(&mut self, item: Value<'p>) {
        if self.len == WIDTH.pow(self.height) {
            self.root = Value::tuple(vec![std::mem::take(&mut self.root)]);
            self.height += 1;
        }
        self.len += 1;
        self.set(self.len - 1, item);
    }

    /// The array is not empty.
    pub fn pop(&mut self) -> Value<'p> {
        self.len -= 1;
        self.get(self.len).clone()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Value<'p>> + ExactSizeIterator {
        (0..self.len).map(|index| self.get(index).clone())
    }
}

fn branch(index: usize, level: u32) -> usize {
    (index >> (level * BITS)) % WIDTH
}

fn replace<'p>(node: &Value<'p>, height: u32, index: usize, item: Value<'p>) -> Value<'p> {
    let Some(level) = height.checked_sub(1) else { return item };
    let mut branches = node.fields().to_vec();
    let at = branch(index, level);
    if at == branches.len() {
        branches.push(Value::Unit);
    }
    branches[at] = replace(&branches[at], level, index, item);
    Value::tuple(branches)
}
