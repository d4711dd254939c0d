//! Strongly connected components, by Tarjan's algorithm with an explicit stack.

/// The components of a graph given by each node's successors. Each is sorted, and comes after those that it reaches.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    // For a node in `open`, the lowest position there that it is known to reach.
    let mut low: Vec<Option<usize>> = vec![None; successors.len()];
    let (mut open, mut components) = (Vec::new(), Vec::new());
    for root in 0..successors.len() {
        if low[root].is_some() {
            continue;
        }
        low[root] = Some(0);
        open.push(root);
        let mut path = vec![(root, 0, successors[root].iter())];
        while let Some((node, position, rest)) = path.last_mut() {
            let node = *node;
            match rest.next() {
                Some(&next) if low[next].is_some() => low[node] = low[node].min(low[next]),
                Some(&next) => {
                    low[next] = Some(open.len());
                    path.push((next, open.len(), successors[next].iter()));
                    open.push(next);
                }
                None => {
                    if low[node] == Some(*position) {
                        let mut component = open.split_off(*position);
                        component.iter().for_each(|&member| low[member] = Some(DONE));
                        component.sort_unstable();
                        components.push(component);
                    }
                    path.pop();
                    if let Some(&(parent, ..)) = path.last() {
                        low[parent] = low[parent].min(low[node]);
                    }
                }
            }
        }
    }
    components
}

/// For each node, the number of its component.
pub fn numbering(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut numbers = vec![0; successors.len()];
    for (number, component) in components(successors).into_iter().enumerate() {
        component.into_iter().for_each(|node| numbers[node] = number);
    }
    numbers
}

#[test]
fn components_come_after_those_that_they_reach() {
    let successors = [vec![1, 4], vec![2], vec![1, 3], vec![], vec![3, 0], vec![5]];
    assert_eq!(components(&successors), [vec![3], vec![1, 2], vec![0, 4], vec![5]]);
}
