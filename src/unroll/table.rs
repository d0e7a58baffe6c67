//! A hash table of row numbers, with a slot of 32 bits for each.
//!
//! A large model's time goes to waiting for memory. Unlike a general table, this one needs a single
//! cache line to name a candidate, and can start to load it ahead of the search.

const EMPTY: u32 = 0;
const SLOTS: usize = 8;
/// Up to so many entries, few rebuilds matter more than memory.
const FEW_ENTRIES: usize = 1 << 18;

/// Its slots fill from the front. All are compared at once, in vector instructions.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Bucket([u32; SLOTS]);

impl Bucket {
    /// A bit for each slot that is `wanted`.
    #[inline(always)]
    fn select(&self, wanted: impl Fn(u32) -> bool) -> u32 {
        (0..SLOTS).fold(0, |bits, index| bits | u32::from(wanted(self.0[index])) << index)
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.0[SLOTS - 1] != EMPTY
    }
}

/// Linear probing over buckets. A slot holds the row's number plus one, and in the bits to spare some
/// of its hash.
pub(super) struct Table {
    buckets: Vec<Bucket>,
    /// The bits of a slot that hold the number.
    mask: u32,
    /// How many more entries it takes.
    room: usize,
}

impl Table {
    /// With room for more than so many entries and row numbers.
    pub fn new(entries: usize, numbers: usize) -> Self {
        let slots = if entries < FEW_ENTRIES { 4 * entries } else { entries + entries / 2 };
        let slots = slots.next_power_of_two().max(2 * SLOTS);
        let mask = (2 * numbers).max(slots).next_power_of_two() - 1;
        Self {
            buckets: vec![Bucket([EMPTY; SLOTS]); slots / SLOTS],
            mask: mask.try_into().unwrap_or(u32::MAX),
            room: slots / 4 * 3,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.buckets.as_slice())
    }

    /// Whether a slot can hold `number`, and enough stay empty for short searches.
    #[inline(always)]
    pub fn has_room_for(&self, number: u32) -> bool {
        number < self.mask && self.room > 0
    }

    #[inline(always)]
    fn wrap(&self, place: usize) -> usize {
        place & (self.buckets.len() - 1)
    }

    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        (hash >> 32) as u32 & !self.mask
    }

    /// The number in `slot`. It is below `mask` only if the slot is filled and has this tag.
    #[inline(always)]
    fn number(slot: u32, tag: u32) -> u32 {
        (slot ^ tag).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn find(&self, hash: u64, is_wanted: impl Fn(u32) -> bool) -> Option<u32> {
        let (mut place, tag) = (self.wrap(hash as usize), self.tag(hash));
        loop {
            let bucket = &self.buckets[place];
            let mut candidates = bucket.select(|slot| Self::number(slot, tag) < self.mask);
            while candidates != 0 {
                let number =
                    Self::number(bucket.0[candidates.trailing_zeros() as usize % SLOTS], tag);
                if is_wanted(number) {
                    return Some(number);
                }
                candidates &= candidates - 1;
            }
            if !bucket.is_full() {
                return None;
            }
            place = self.wrap(place + 1);
        }
    }

    /// Something from the bucket where a search starts, just to load it.
    #[inline(always)]
    pub fn touch(&self, hash: u64) -> u32 {
        self.buckets[self.wrap(hash as usize)].0[0]
    }

    /// Most likely the first row that a search would look at, or else row 0. This takes no branch.
    #[inline(always)]
    pub fn guess(&self, hash: u64) -> u32 {
        let numbers =
            self.buckets[self.wrap(hash as usize)].0.map(|it| Self::number(it, self.tag(hash)));
        numbers.into_iter().fold(0, |all, number| all | if number < self.mask { number } else { 0 })
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u64, number: u32) {
        let mut place = self.wrap(hash as usize);
        while self.buckets[place].is_full() {
            place = self.wrap(place + 1);
        }
        let (tag, bucket) = (self.tag(hash), &mut self.buckets[place]);
        let free = bucket.select(|slot| slot == EMPTY).trailing_zeros() as usize % SLOTS;
        bucket.0[free] = tag | (number + 1);
        self.room -= 1;
    }
}
