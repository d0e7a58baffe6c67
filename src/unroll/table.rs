//! A hash table of row numbers, with a slot of 32 bits for each.
//!
//! A large model's time goes to waiting for memory. Unlike a general table, this one needs a single
//! cache line to name a candidate, and can start to load it ahead of the search.

const EMPTY: u32 = 0;

/// Linear probing. A slot holds the row's number plus one, and in the bits to spare some of its hash.
#[derive(Default)]
pub(super) struct Table {
    slots: Vec<u32>,
    /// The bits of a slot that hold the number.
    mask: u32,
    entries: usize,
}

impl Table {
    /// Empties the table, and makes room for more than so many entries and row numbers.
    pub fn reset(&mut self, entries: usize, numbers: usize) {
        let size = (entries + entries / 2).next_power_of_two();
        if size > self.slots.capacity() {
            // The old slots go first, so that the two never take memory together.
            self.slots = Vec::new();
            self.slots = vec![EMPTY; size];
        } else {
            self.slots.clear();
            self.slots.resize(size, EMPTY);
        }
        self.mask = u32::try_from((4 * numbers).next_power_of_two() - 1).unwrap_or(u32::MAX);
        self.entries = 0;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice())
    }

    /// Whether a slot can hold `number`, and enough stay empty for short searches.
    #[inline]
    pub fn has_room_for(&self, number: u32) -> bool {
        number < self.mask && self.entries < self.slots.len() / 4 * 3
    }

    #[inline]
    fn wrap(&self, place: usize) -> usize {
        place & (self.slots.len() - 1)
    }

    #[inline]
    fn tag(&self, hash: u64) -> u32 {
        (hash >> 32) as u32 & !self.mask
    }

    #[inline]
    pub fn find(&self, hash: u64, is_wanted: impl Fn(u32) -> bool) -> Option<u32> {
        let mut place = self.wrap(hash as usize);
        loop {
            let slot = self.slots[place];
            if slot == EMPTY {
                return None;
            }
            let number = (slot & self.mask) - 1;
            if slot & !self.mask == self.tag(hash) && is_wanted(number) {
                return Some(number);
            }
            place = self.wrap(place + 1);
        }
    }

    /// The first row that a search would look at, or else row 0. This takes no branch.
    #[inline]
    pub fn guess(&self, hash: u64) -> u32 {
        (self.slots[self.wrap(hash as usize)] & self.mask).saturating_sub(1)
    }

    #[inline]
    pub fn insert(&mut self, hash: u64, number: u32) {
        let mut place = self.wrap(hash as usize);
        while self.slots[place] != EMPTY {
            place = self.wrap(place + 1);
        }
        self.slots[place] = self.tag(hash) | (number + 1);
        self.entries += 1;
    }
}
