//! Finds an effect in a long row without walking it, so that a function may have thousands.

use rustc_hash::FxHashMap;

use super::{Head, Store, Ty};

/// A row of up to this many effects is simply walked.
const SHORT: usize = 16;

/// So is a longer one for this many questions, since an index costs about as much.
const PATIENCE: usize = 32;

/// How many rows are remembered at once.
const CAPACITY: usize = 256;

#[derive(Default)]
pub struct RowIndices(FxHashMap<Ty, RowIndex>);

struct RowIndex {
    questions: usize,
    effects: FxHashMap<Head, Vec<Ty>>,
    /// What is not in `effects` yet. A row only ever grows at its end.
    unread: Ty,
}

impl Store {
    /// The occurrences of one effect in a row, innermost first.
    pub fn occurrences(&self, row: Ty, head: Head) -> Vec<Ty> {
        let (walked, indexed) = self
            .indexed(row, |index| index.effects.get(&head).cloned().unwrap_or_default())
            .unwrap_or((usize::MAX, Vec::new()));
        self.entries(row).take(walked).filter(|&effect| self.is(effect, head)).chain(indexed).collect()
    }

    /// The term in which a row ends.
    pub fn end(&self, mut row: Ty) -> Ty {
        row = self.indexed(row, |index| index.unread).map_or(row, |(_, unread)| unread);
        while let Some((_, rest)) = self.uncons(row) {
            row = rest;
        }
        self.resolve(row)
    }

    /// Reads the index of all but the first few effects of a row, and tells how many those are.
    fn indexed<T>(&self, row: Ty, read: impl FnOnce(&RowIndex) -> T) -> Option<(usize, T)> {
        // What a unification has done so far may yet be taken back.
        self.entries(row).nth(SHORT).filter(|_| self.trail.is_empty())?;
        let mut parts =
            std::iter::successors(Some(row), |&at| Some(self.uncons(at)?.1)).map(|at| self.resolve(at)).enumerate();
        let (walked, start) = parts.find(|&(_, at)| starts_index(at))?;
        let RowIndices(indices) = &mut *self.row_indices.borrow_mut();
        if indices.len() >= CAPACITY {
            indices.clear();
        }
        let index = indices.entry(start).or_insert_with(|| RowIndex {
            questions: 0,
            effects: FxHashMap::default(),
            unread: start,
        });
        index.questions += 1;
        if index.questions <= PATIENCE {
            return None;
        }
        while let Some((effect, rest)) = self.uncons(index.unread) {
            index.effects.entry(self.head(effect).unwrap_or(Head::Error)).or_default().push(self.resolve(effect));
            index.unread = rest;
        }
        Some((walked, read(index)))
    }
}

/// One term in sixteen does, so rows that differ only in their first effects mostly share an index.
fn starts_index(row: Ty) -> bool {
    row.0.wrapping_mul(0x9e37_79b9) >> 28 == 0
}
