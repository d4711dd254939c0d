//! An immutable stack whose copies share their nodes. Environments and frames are made of it.

use std::rc::Rc;

pub struct List<T> {
    head: Option<Rc<Node<T>>>,
}

struct Node<T> {
    item: T,
    rest: List<T>,
}

impl<T> List<T> {
    pub fn is_empty(&self) -> bool {
        self.head.is_none()
    }

    pub fn push(&mut self, item: T) {
        self.head = Some(Rc::new(Node { item, rest: std::mem::take(self) }));
    }

    pub fn top(&self) -> Option<&T> {
        self.head.as_ref().map(|node| &node.item)
    }

    /// The top, and what is below it.
    pub fn split(&self) -> Option<(&T, &Self)> {
        self.head.as_ref().map(|node| (&node.item, &node.rest))
    }

    pub fn pop(&mut self) -> Option<T>
    where
        T: Clone,
    {
        let (item, rest) = match Rc::try_unwrap(self.head.take()?) {
            Ok(node) => (node.item, node.rest),
            Err(shared) => (shared.item.clone(), shared.rest.clone()),
        };
        *self = rest;
        Some(item)
    }

    /// Empties the list, giving the items that no other list shares.
    pub fn drain_unshared(&mut self) -> impl Iterator<Item = T> {
        std::iter::from_fn(|| {
            let Node { item, mut rest } = Rc::into_inner(self.head.take()?)?;
            self.head = rest.head.take();
            Some(item)
        })
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { head: None }
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        Self { head: self.head.clone() }
    }
}

impl<T> Drop for List<T> {
    fn drop(&mut self) {
        if self.head.is_some() {
            self.drain_unshared().for_each(drop);
        }
    }
}
