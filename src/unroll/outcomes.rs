//! Where the paths through a stretch of the program end, with equal ends merged.

use super::labels::{LabelId, Labels};
use super::rows::Rows;

pub(super) struct Outcomes {
    rows: Rows,
    labels: Vec<LabelId>,
}

impl Outcomes {
    pub fn new(width: usize) -> Self {
        Self { rows: Rows::new(width), labels: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.rows.clear();
        self.labels.clear();
    }

    /// Returns the index of the row if it is new.
    #[inline]
    pub fn add(&mut self, row: &[u64], label: LabelId, labels: &mut Labels) -> Option<u32> {
        if let Some(index) = self.rows.find(row) {
            let merged = &mut self.labels[index as usize];
            *merged = labels.either(*merged, label);
            return None;
        }
        self.labels.push(label);
        Some(self.rows.push(row))
    }

    pub fn contains(&self, row: &[u64]) -> bool {
        self.rows.find(row).is_some()
    }

    #[inline]
    pub fn get(&self, index: u32) -> (&[u64], LabelId) {
        (self.rows.get(index), self.labels[index as usize])
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&[u64], LabelId)> {
        (0..self.len() as u32).map(|index| self.get(index))
    }

    /// Puts a path with the label `first` in front of every outcome.
    #[inline]
    pub fn prepend(&mut self, first: LabelId, labels: &mut Labels) {
        self.labels.iter_mut().for_each(|label| *label = labels.then(first, *label));
    }
}
