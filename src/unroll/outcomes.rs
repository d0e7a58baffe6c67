//! Where the paths through a fragment of the program end, with equal ends merged.

use super::weights::{WeightId, WeightTable};
use super::words::{self, hash, same};

const FEWEST_SLOTS: usize = 64;

/// It is emptied for each state, so that must cost nothing: the slots stay as they are, and a number
/// below `first` counts as an empty one.
pub(super) struct Outcomes {
    width: usize,
    words: Vec<u64>,
    weights: Vec<WeightId>,
    /// A hash table with linear probing. A slot holds `first` plus the index of a row.
    slots: Vec<u32>,
    first: u32,
    /// How many slots are in use, a power of two. Few rows stay close together in a large table.
    size: usize,
}

impl Outcomes {
    pub fn new(width: usize) -> Self {
        let (words, weights, slots) = (Vec::new(), Vec::new(), vec![0; FEWEST_SLOTS]);
        Self { width, words, weights, slots, first: 1, size: FEWEST_SLOTS }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.size > FEWEST_SLOTS.max(1024 * self.len()) {
            self.size /= 2;
        }
        self.empty_slots();
        self.words.clear();
        self.weights.clear();
    }

    #[inline]
    fn empty_slots(&mut self) {
        self.first += self.len() as u32;
        if self.first > 1 << 30 {
            self.slots.fill(0);
            self.first = 1;
        }
    }

    /// The index of `row`, or else the slot for it.
    #[inline(always)]
    fn search(&self, row: &[u64]) -> Result<u32, usize> {
        let mut place = hash(row) as usize & (self.size - 1);
        while let Some(index) = self.slots[place].checked_sub(self.first) {
            if same(words::row(&self.words, row.len(), index as usize), row) {
                return Ok(index);
            }
            place = (place + 1) & (self.size - 1);
        }
        Err(place)
    }

    /// Returns the index of the row if it is new.
    #[inline(always)]
    pub fn add(&mut self, row: &[u64], weight: WeightId, weights: &mut WeightTable) -> Option<u32> {
        self.insert(row, weight).map_err(|old| self.merge(old, weight, weights)).ok()
    }

    /// Returns the index of the row: as an error, with nothing changed, if it was there.
    #[inline(always)]
    pub fn insert(&mut self, row: &[u64], weight: WeightId) -> Result<u32, u32> {
        match self.search(row) {
            Ok(old) => Err(old),
            Err(place) => Ok(self.push(row, weight, place)),
        }
    }

    #[inline(always)]
    pub fn merge(&mut self, index: u32, weight: WeightId, weights: &mut WeightTable) {
        let merged = &mut self.weights[index as usize];
        *merged = weights.either(*merged, weight);
    }

    /// Adds the row unless it is there. Returns whether it was there with this very weight.
    #[inline]
    pub fn repeats(&mut self, row: &[u64], weight: WeightId) -> bool {
        self.insert(row, weight).is_err_and(|old| self.weights[old as usize] == weight)
    }

    #[inline(always)]
    fn push(&mut self, row: &[u64], weight: WeightId, place: usize) -> u32 {
        let index = self.len() as u32;
        self.slots[place] = self.first + index;
        words::append(row, &mut self.words);
        self.weights.push(weight);
        // A collision is a mispredicted branch, so a table that the cache holds is kept sparse.
        let spread = if self.size < 1 << 14 { 16 } else { 2 };
        if spread * self.len() > self.size {
            self.grow();
        }
        index
    }

    #[cold]
    fn grow(&mut self) {
        self.empty_slots();
        self.size *= 2;
        self.slots.resize(self.size.max(self.slots.len()), 0);
        for index in 0..self.len() as u32 {
            if let Err(place) = self.search(self.row(index)) {
                self.slots[place] = self.first + index;
            }
        }
    }

    #[inline(always)]
    fn row(&self, index: u32) -> &[u64] {
        words::row(&self.words, self.width, index as usize)
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> (&[u64], WeightId) {
        (self.row(index), self.weights[index as usize])
    }

    /// Callers pass the `width`, as they often know it when they are compiled.
    #[inline(always)]
    pub fn rows(&self, width: usize) -> impl Iterator<Item = (&[u64], WeightId)> {
        self.words.chunks_exact(width).zip(self.weights.iter().copied())
    }

    /// Puts a path with the weight `first` in front of every outcome.
    #[inline]
    pub fn prepend(&mut self, first: WeightId, weights: &mut WeightTable) {
        self.weights.iter_mut().for_each(|weight| *weight = weights.then(first, *weight));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_earlier_uses_are_forgotten() {
        let mut outcomes = Outcomes::new(1);
        // The numbers start again from 1 on the way.
        outcomes.first = (1 << 30) - 50_000;
        for count in [3, 20_000, 1, 1, 1, 500, 20_000, 2] {
            outcomes.clear();
            assert!((0..count).all(|word| !outcomes.repeats(&[word], 7)));
            assert!((0..count).all(|word| outcomes.repeats(&[word], 7)));
            assert!(!outcomes.repeats(&[0], 8));
            assert_eq!(outcomes.len() as u64, count);
        }
    }
}
