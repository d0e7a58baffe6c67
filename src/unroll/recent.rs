//! A set of states that forgets: each takes the place of the last one with a like hash.

use super::words::{self, copy, hash, same};

const PLACES: usize = 1 << 11;

/// At first it holds the row of all ones, so it suits only uses where a false hit does no harm.
pub(super) struct Recent {
    rows: Vec<u64>,
}

impl Recent {
    pub fn new(width: usize) -> Self {
        Self { rows: vec![u64::MAX; PLACES * width] }
    }

    #[inline(always)]
    pub fn contains(&self, row: &[u64]) -> bool {
        same(words::row(&self.rows, row.len(), hash(row) as usize % PLACES), row)
    }

    #[inline(always)]
    pub fn insert(&mut self, row: &[u64]) {
        copy(row, &mut self.rows[hash(row) as usize % PLACES * row.len()..]);
    }
}
