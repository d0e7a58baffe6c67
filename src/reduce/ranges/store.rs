//! A range for each variable. Copies share what they have in common, so that a step of the analysis
//! costs little in a program with thousands of variables.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use super::range::Range;

const CHUNK: usize = 64;

#[derive(Clone)]
pub(in crate::reduce) struct Store(Vec<Rc<[Range]>>);

impl Store {
    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * CHUNK + last.len())
    }

    pub fn iter(&self) -> impl Iterator<Item = &Range> {
        self.0.iter().flat_map(|chunk| chunk.iter())
    }

    /// Merges `other` into these ranges, and returns whether one changed. `merge` gets the index
    /// too, and has to leave equal ranges as they are.
    pub(super) fn merge(
        &mut self,
        other: &Self,
        merge: impl Fn(usize, Range, Range) -> Range,
    ) -> bool {
        let mut changed = false;
        for (chunk, (own, other)) in self.0.iter_mut().zip(&other.0).enumerate() {
            if Rc::ptr_eq(own, other) {
                continue;
            }
            for (index, &other) in other.iter().enumerate() {
                let merged = merge(chunk * CHUNK + index, own[index], other);
                if merged != own[index] {
                    Rc::make_mut(own)[index] = merged;
                    changed = true;
                }
            }
        }
        changed
    }
}

impl FromIterator<Range> for Store {
    fn from_iter<I: IntoIterator<Item = Range>>(ranges: I) -> Self {
        Self(Vec::from_iter(ranges).chunks(CHUNK).map(Rc::from).collect())
    }
}

impl Index<usize> for Store {
    type Output = Range;

    fn index(&self, index: usize) -> &Range {
        &self.0[index / CHUNK][index % CHUNK]
    }
}

impl IndexMut<usize> for Store {
    fn index_mut(&mut self, index: usize) -> &mut Range {
        &mut Rc::make_mut(&mut self.0[index / CHUNK])[index % CHUNK]
    }
}
