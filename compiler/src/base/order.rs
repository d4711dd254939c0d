//! Stable sorting, with one copy of its code.
//!
//! The standard library's is compiled anew for each type and each closure, which in all would be a twentieth of the compiler
//! that browsers download.

use std::cmp::Ordering;

pub trait Order<T> {
    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_by(T::cmp);
    }

    fn order_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    /// Each key is worked out once.
    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        for (place, from) in swaps(self.len(), &mut |one, other| compare(&self[one], &self[other])) {
            self.swap(place, from);
        }
    }

    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys = Vec::from_iter(self.iter().map(key));
        for (place, from) in swaps(keys.len(), &mut |one, other| keys[one].cmp(&keys[other])) {
            self.swap(place, from);
        }
    }
}

/// The swaps that put so many items in order, given how those at two indices compare.
#[inline(never)]
fn swaps(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    if (1..count).all(|next| compare(next - 1, next).is_le()) {
        return Vec::new();
    }
    let (mut sources, mut swaps) = (Vec::from_iter(0..count), Vec::new());
    sources.sort_by(|&one, &other| compare(one, other));
    // Each cycle of the permutation is followed once, and its places are marked as done.
    for start in 0..count {
        let mut place = start;
        while let from = std::mem::replace(&mut sources[place], place)
            && from != start
            && from != place
        {
            swaps.push((place, from));
            place = from;
        }
    }
    swaps
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn it_agrees_with_the_standard_sort(items in proptest::collection::vec((0..8u8, 0..100u8), 0..60)) {
        let [mut expected, mut by_key, mut by] = [items.clone(), items.clone(), items];
        expected.sort_by_key(|item| item.0);
        by_key.order_by_key(|item| item.0);
        by.order_by(|one, other| one.0.cmp(&other.0));
        assert_eq!([by_key, by], [expected.clone(), expected]);
    }
}
