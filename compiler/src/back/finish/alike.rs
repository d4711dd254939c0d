//! Finds the functions that behave alike: they look the same, and what they call behaves alike in turn.
//!
//! ```text
//! f: .. call f     g: .. call g     h: .. call other      {f, g, h}  =>  {f, g} {h}
//! ```
//!
//! Functions that look the same start in one class, which is split while its members call different classes. So
//! recursive functions stay together. The largest part keeps the class's number, and only the callers of the other
//! parts are looked at again, so a long chain of calls does not take quadratic time.

use std::collections::BTreeMap;

use crate::base::order::Order;

/// Refines `classes`, which numbers the functions by their looks. `callees` has what each one names, in order.
pub fn refine(classes: &mut [usize], callees: &[Vec<usize>]) {
    let mut members = vec![Vec::new(); classes.len()];
    classes.iter().enumerate().for_each(|(function, &class)| members[class].push(function));
    // A list in `members` still has those that have left, so the sizes are kept apart.
    let mut sizes = Vec::from_iter(members.iter().map(Vec::len));
    let mut suspects = Vec::from_iter((0..classes.len()).filter(|&function| sizes[classes[function]] > 1));
    let mut callers = vec![Vec::new(); classes.len()];
    for &function in &suspects {
        callees[function].iter().for_each(|&callee| callers[callee].push(function));
    }
    while !suspects.is_empty() {
        let mut splits: BTreeMap<usize, BTreeMap<Vec<usize>, Vec<usize>>> = BTreeMap::new();
        for &function in suspects.iter().filter(|&&function| sizes[classes[function]] > 1) {
            let called = callees[function].iter().map(|&callee| classes[callee]).collect();
            splits.entry(classes[function]).or_default().entry(called).or_default().push(function);
        }
        let mut next = Vec::new();
        for (class, parts) in splits {
            let mut parts = Vec::from_iter(parts.into_values());
            parts.order_by_key(Vec::len);
            let unsuspected = sizes[class] - parts.iter().map(Vec::len).sum::<usize>();
            if let Some(largest) = parts.pop_if(|largest| largest.len() > unsuspected) {
                let mut rest = std::mem::replace(&mut members[class], largest);
                rest.retain(|function| classes[*function] == class && suspects.binary_search(function).is_err());
                parts.push(rest);
            }
            for part in parts.into_iter().filter(|part| !part.is_empty()) {
                for &function in &part {
                    classes[function] = members.len();
                    next.extend(&callers[function]);
                }
                sizes[class] -= part.len();
                sizes.push(part.len());
                members.push(part);
            }
        }
        next.sort_unstable();
        next.dedup();
        suspects = next;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::refine;

    const COUNT: usize = 12;

    proptest! {
        #[test]
        fn functions_share_a_class_unless_some_path_of_calls_tells_them_apart(
            functions in vec((0..3usize, vec(0..COUNT, 2)), COUNT)
        ) {
            let looks = Vec::from_iter(functions.iter().map(|function| function.0));
            let callees = Vec::from_iter(functions.iter().map(|(look, callees)| callees[..*look].to_vec()));
            let pairs = || (0..COUNT).flat_map(|a| (0..COUNT).map(move |b| (a, b)));
            let mut differ = [[false; COUNT]; COUNT];
            for (a, b) in (0..COUNT).flat_map(|_| pairs()) {
                differ[a][b] = looks[a] != looks[b] || callees[a].iter().zip(&callees[b]).any(|(&a, &b)| differ[a][b]);
            }
            let mut classes = looks.clone();
            refine(&mut classes, &callees);
            prop_assert!(pairs().all(|(a, b)| (classes[a] != classes[b]) == differ[a][b]));
        }
    }
}
