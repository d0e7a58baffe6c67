//! A hash table of row numbers, with a slot of 32 bits for each.
//!
//! A large model's time goes to waiting for memory. Unlike a general table, this one needs a single
//! cache line to name a candidate, and can start to load it ahead of the search.

const EMPTY: u32 = 0;
/// Up to so many entries, short searches and few rebuilds matter more than memory.
const SPARSE_ENTRIES: usize = 1 << 20;

/// Linear probing. A slot holds the row's number plus one, and in the bits to spare some of its hash.
pub(super) struct Table {
    slots: Vec<u32>,
    /// The bits of a slot that hold the number.
    mask: u32,
    /// How many more entries it takes.
    room: usize,
}

impl Table {
    /// With room for more than so many entries and row numbers.
    pub fn new(entries: usize, numbers: usize) -> Self {
        let size = match entries {
            ..SPARSE_ENTRIES => 4 * entries,
            _ => entries + entries / 2,
        };
        let size = size.next_power_of_two().max(16);
        let capacity = if size <= 2 * SPARSE_ENTRIES { size / 2 } else { size / 4 * 3 };
        let mask = (4 * numbers).max(size).next_power_of_two() - 1;
        Self { slots: vec![EMPTY; size], mask: mask.try_into().unwrap_or(u32::MAX), room: capacity }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice())
    }

    /// Whether a slot can hold `number`, and enough stay empty for short searches.
    #[inline(always)]
    pub fn has_room_for(&self, number: u32) -> bool {
        number < self.mask && self.room > 0
    }

    #[inline(always)]
    fn wrap(&self, place: usize) -> usize {
        place & (self.slots.len() - 1)
    }

    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        (hash >> 32) as u32 & !self.mask
    }

    #[inline(always)]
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
    #[inline(always)]
    pub fn guess(&self, hash: u64) -> u32 {
        (self.slots[self.wrap(hash as usize)] & self.mask).saturating_sub(1)
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u64, number: u32) {
        let mut place = self.wrap(hash as usize);
        while self.slots[place] != EMPTY {
            place = self.wrap(place + 1);
        }
        self.slots[place] = self.tag(hash) | (number + 1);
        self.room -= 1;
    }
}
