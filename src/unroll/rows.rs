//! A set of rows of equally many words, stored end to end and numbered as they come.

use fixedbitset::FixedBitSet;

use super::table::Table;

/// Up to this many rows, a scan beats the table.
const SCAN_LIMIT: usize = 8;
/// Up to this many rows, the processor's caches hold them all.
const CACHED_ROWS: usize = 1 << 16;

pub(super) struct Rows {
    width: usize,
    count: usize,
    words: Vec<u64>,
    /// Indices of the rows, once there are too many to scan. Rows are compared whole.
    table: Table,
    /// The rows that nobody will look for, which the table leaves out.
    unlisted: FixedBitSet,
    /// How many rows there were lately. Starting at that size saves growing again after `clear`.
    expected: usize,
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
            table: Table::default(),
            unlisted: FixedBitSet::new(),
            expected: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice()) + self.table.bytes()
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
        self.table.find(hash(row), |index| same(self.get(index), row))
    }

    /// Loads what searches for these rows will read. Here the loads overlap, while each search would
    /// wait for its own.
    #[inline]
    pub fn warm<'a>(&self, rows: impl Iterator<Item = &'a [u64]>) {
        if self.count > CACHED_ROWS {
            let first_word = |row| self.words[self.table.guess(hash(row)) as usize * self.width];
            std::hint::black_box(rows.map(first_word).fold(0, |all, word| all ^ word));
        }
    }

    /// Adds a row that is not in the set.
    #[inline]
    pub fn push(&mut self, row: &[u64]) -> u32 {
        let index = self.append(row);
        if self.count > SCAN_LIMIT {
            if self.count == SCAN_LIMIT + 1 || !self.table.has_room_for(index) {
                self.rebuild();
            } else {
                self.table.insert(hash(row), index);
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

    fn rebuild(&mut self) {
        let rows = self.count.max(self.expected);
        self.table.reset((rows - self.unlisted.count_ones(..)).max(SCAN_LIMIT), rows);
        for index in 0..self.count as u32 {
            if !self.unlisted.contains(index as usize) {
                self.table.insert(hash(self.get(index)), index);
            }
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.expected = self.count.max(self.expected - self.expected / 8);
        self.words.clear();
        self.unlisted.clear();
        self.count = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_rows_are_found_through_growth_and_reuse() {
        let mut rows = Rows::new(2);
        // Long runs of unlisted rows make the numbers outgrow their bits before the table fills.
        for (count, listed_every) in [(70_000, 1), (5, 1), (9, 2), (70_000, 50), (300, 3)] {
            rows.clear();
            let row = |index: u32| [u64::from(index) << 40, u64::from(count)];
            for index in 0..count {
                assert_eq!(rows.find(&row(index)), None);
                let push = if index % listed_every == 0 { Rows::push } else { Rows::push_unlisted };
                assert_eq!(push(&mut rows, &row(index)), index);
            }
            rows.warm([&row(1)[..], &row(count)[..]].into_iter());
            for index in (0..count).step_by(listed_every as usize) {
                assert_eq!(rows.find(&row(index)), Some(index));
            }
        }
    }
}
