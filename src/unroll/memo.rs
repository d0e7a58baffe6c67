//! Values that depend on only some bits of a state, kept by those bits.

use std::ops::Index;

use super::rows::Rows;

pub(super) struct Memo<T> {
    /// The bits that the values depend on.
    pub read: Box<[u64]>,
    keys: Rows,
    values: Vec<T>,
}

impl<T> Memo<T> {
    pub fn new(read: Box<[u64]>) -> Self {
        Self { keys: Rows::new(read.len()), read, values: Vec::new() }
    }

    /// Where the value for `state` stands, if there is one. Leaves the state's key in `key`.
    #[inline]
    pub fn find(&self, state: &[u64], key: &mut Vec<u64>) -> Option<u32> {
        self.write_key(state, key);
        self.find_key(key)
    }

    #[inline(always)]
    pub fn write_key(&self, state: &[u64], key: &mut Vec<u64>) {
        key.clear();
        match *self.read {
            [read] => key.push(state[0] & read),
            _ => key.extend(state.iter().zip(&self.read).map(|(word, read)| word & read)),
        }
    }

    #[inline(always)]
    pub fn find_key(&self, key: &[u64]) -> Option<u32> {
        self.keys.find(key)
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Adds the value for a key that was not found, and returns where it stands.
    pub fn insert(&mut self, key: &[u64], value: T) -> u32 {
        self.values.push(value);
        self.keys.push(key)
    }
}

impl<T> Index<u32> for Memo<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.values[index as usize]
    }
}
