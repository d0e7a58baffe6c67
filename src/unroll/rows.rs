//! A set of rows of equally many words, stored end to end and numbered as they come.

use std::hint::black_box;

use fixedbitset::FixedBitSet;

use super::table::Table;
use super::words::{self, hash, same};

/// Up to this many rows, the processor's caches hold them all.
const CACHED_ROWS: usize = 1 << 15;
/// A new table takes in so many rows at a time, so that their loads overlap.
const GROUP: usize = 64;

pub(super) struct Rows {
    width: usize,
    count: usize,
    words: Vec<u64>,
    table: Table,
    /// The rows that nobody will look for, which the table leaves out.
    unlisted: FixedBitSet,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        let table = Table::new(0, 0);
        Self { width, count: 0, words: Vec::new(), table, unlisted: FixedBitSet::new() }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice()) + self.table.bytes()
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> &[u64] {
        words::row(&self.words, self.width, index as usize)
    }

    #[inline(always)]
    pub fn find(&self, row: &[u64]) -> Option<u32> {
        self.table.find(hash(row), |index| same(self.get(index), row))
    }

    /// Loads what searches for the `rows` will read. Here the loads overlap, while each search would
    /// wait for its own.
    #[inline]
    pub fn warm<'a>(&self, rows: impl Iterator<Item = &'a [u64]>, hashes: &mut Vec<u64>) {
        if self.count <= CACHED_ROWS {
            return;
        }
        hashes.clear();
        hashes.extend(rows.map(hash));
        black_box(hashes.iter().fold(0, |all, &hash| all ^ self.table.touch(hash)));
        let last = self.count as u32 - 1;
        let first_word = |hash| self.words[self.table.guess(hash).min(last) as usize * self.width];
        black_box(hashes.iter().fold(0, |all, &hash| all ^ first_word(hash)));
    }

    /// The same for the rows that would follow if the latest ones went on in equal steps, as those of
    /// a long chain do.
    pub fn warm_ahead(&self, steps: usize, buffer: &mut Vec<u64>) {
        if self.count <= CACHED_ROWS {
            return;
        }
        buffer.clear();
        buffer.extend(&self.words[self.words.len() - 2 * self.width..]);
        for index in 0..steps * self.width {
            buffer.push(buffer[index + self.width].wrapping_mul(2).wrapping_sub(buffer[index]));
        }
        let rows = buffer.chunks(self.width);
        black_box(rows.fold(0, |all, row| all ^ self.table.touch(hash(row))));
    }

    /// Adds a row that is not in the set.
    #[inline(always)]
    pub fn push(&mut self, row: &[u64]) -> u32 {
        let index = self.append(row);
        if self.table.has_room_for(index) {
            self.table.insert(hash(row), index);
        } else {
            self.rebuild();
        }
        index
    }

    /// Adds a row that is not in the set, and that will never be looked for.
    #[inline]
    pub fn push_unlisted(&mut self, row: &[u64]) -> u32 {
        let index = self.append(row);
        if self.count > self.unlisted.len() {
            self.unlisted.grow(2 * self.count);
        }
        self.unlisted.insert(index as usize);
        index
    }

    #[inline(always)]
    fn append(&mut self, row: &[u64]) -> u32 {
        words::append(row, &mut self.words);
        self.count += 1;
        self.count as u32 - 1
    }

    #[cold]
    fn rebuild(&mut self) {
        // The old slots go first, so that the two never take memory together.
        self.table = Table::new(0, 0);
        self.table = Table::new(self.count - self.unlisted.count_ones(..), self.count);
        let rows = self.words.chunks(self.width).zip(0..);
        let mut listed = rows.filter(|&(_, index)| !self.unlisted.contains(index as usize));
        let mut group = Vec::new();
        loop {
            group.extend(listed.by_ref().take(GROUP).map(|(row, index)| (hash(row), index)));
            if group.is_empty() {
                return;
            }
            black_box(group.iter().fold(0, |all, &(hash, _)| all ^ self.table.touch(hash)));
            group.drain(..).for_each(|(hash, index)| self.table.insert(hash, index));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_rows_are_found_through_growth() {
        // Long runs of unlisted rows make the numbers outgrow their bits before the table fills.
        for (count, listed_every) in [(70_000, 1), (5, 1), (9, 2), (70_000, 50), (300, 3)] {
            let mut rows = Rows::new(2);
            let row = |index: u32| [u64::from(index) << 40, u64::from(count)];
            for index in 0..count {
                assert_eq!(rows.find(&row(index)), None);
                let push = if index % listed_every == 0 { Rows::push } else { Rows::push_unlisted };
                assert_eq!(push(&mut rows, &row(index)), index);
            }
            rows.warm([&row(1)[..], &row(count)[..]].into_iter(), &mut Vec::new());
            for index in (0..count).step_by(listed_every as usize) {
                assert_eq!(rows.find(&row(index)), Some(index));
            }
        }
    }
}
