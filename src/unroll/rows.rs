//! A set of rows of equally many words, stored end to end and numbered as they come.

use fixedbitset::FixedBitSet;
use hashbrown::HashTable;

/// Up to this many rows, a scan beats the table.
const SCAN_LIMIT: usize = 8;

pub(super) struct Rows {
    width: usize,
    count: usize,
    words: Vec<u64>,
    /// Indices of the rows, once there are too many to scan. Rows are compared whole.
    table: HashTable<u32>,
    /// The rows that nobody will look for, which the table leaves out.
    unlisted: FixedBitSet,
}

/// Folds each product in half, so that fields in the high bits reach the whole hash.
#[inline]
fn hash(row: &[u64]) -> u64 {
    row.iter().fold(0x243f_6a88_85a3_08d3, |state, word| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// For a word or two this beats `==`, which calls out to `memcmp`.
#[inline]
fn same(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            count: 0,
            words: Vec::new(),
            table: HashTable::new(),
            unlisted: FixedBitSet::new(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice()) + self.table.allocation_size()
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u64] {
        &self.words[index as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, row: &[u64]) -> Option<u32> {
        if self.count <= SCAN_LIMIT {
            return (0..self.count as u32).find(|&index| same(self.get(index), row));
        }
        self.table.find(hash(row), |&index| same(self.get(index), row)).copied()
    }

    /// Adds a row that is not in the set.
    #[inline]
    pub fn push(&mut self, row: &[u64]) -> u32 {
        let index = self.append(row);
        if self.count > SCAN_LIMIT {
            if self.table.is_empty() || self.table.len() == self.table.capacity() {
                self.rebuild();
            } else {
                self.list(index);
            }
        }
        index
    }

    /// Adds a row that is not in the set, and that will never be looked for.
    #[inline]
    pub fn push_unlisted(&mut self, row: &[u64]) -> u32 {
        let index = self.append(row);
        if self.count == SCAN_LIMIT + 1 {
            self.rebuild();
        }
        if self.count > self.unlisted.len() {
            self.unlisted.grow(2 * self.count);
        }
        self.unlisted.insert(index as usize);
        index
    }

    #[inline]
    fn append(&mut self, row: &[u64]) -> u32 {
        self.words.extend(row.iter().copied());
        self.count += 1;
        self.count as u32 - 1
    }

    #[inline]
    fn list(&mut self, index: u32) {
        let (words, width) = (&self.words, self.width);
        let hash_of = |index: &u32| hash(&words[*index as usize * width..][..width]);
        self.table.insert_unique(hash_of(&index), index, hash_of);
    }

    /// This reads the rows in order; letting the table grow by itself would read them at random.
    fn rebuild(&mut self) {
        let capacity = 2 * self.table.len().max(SCAN_LIMIT);
        if capacity > self.table.capacity() {
            // The old table goes first, so that the two never take memory together.
            self.table = HashTable::new();
            self.table = HashTable::with_capacity(capacity);
        }
        for index in 0..self.count {
            if !self.unlisted.contains(index) {
                self.list(index as u32);
            }
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.count > SCAN_LIMIT {
            // Clearing takes as long as the table is large, so one wide step must not tax all others.
            if self.table.capacity() > 4096.max(64 * self.count) {
                self.table = HashTable::new();
            }
            self.table.clear();
        }
        self.words.clear();
        self.unlisted.clear();
        self.count = 0;
    }
}
