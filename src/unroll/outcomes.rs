//! Where the paths through a fragment of the program end, with equal ends merged.

use super::rows::Rows;
use super::weights::{WeightId, WeightTable};

pub(super) struct Outcomes {
    rows: Rows,
    weights: Vec<WeightId>,
}

impl Outcomes {
    pub fn new(width: usize) -> Self {
        Self { rows: Rows::new(width), weights: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.rows.clear();
        self.weights.clear();
    }

    /// Returns the index of the row if it is new.
    #[inline]
    pub fn add(&mut self, row: &[u64], weight: WeightId, weights: &mut WeightTable) -> Option<u32> {
        if let Some(index) = self.rows.find(row) {
            let merged = &mut self.weights[index as usize];
            *merged = weights.either(*merged, weight);
            return None;
        }
        self.weights.push(weight);
        Some(self.rows.push(row))
    }

    pub fn contains(&self, row: &[u64]) -> bool {
        self.rows.find(row).is_some()
    }

    #[inline]
    pub fn get(&self, index: u32) -> (&[u64], WeightId) {
        (self.rows.get(index), self.weights[index as usize])
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&[u64], WeightId)> {
        (0..self.len() as u32).map(|index| self.get(index))
    }

    /// Puts a path with the weight `first` in front of every outcome.
    #[inline]
    pub fn prepend(&mut self, first: WeightId, weights: &mut WeightTable) {
        self.weights.iter_mut().for_each(|weight| *weight = weights.then(first, *weight));
    }
}
