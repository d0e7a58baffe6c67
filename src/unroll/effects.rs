//! What the paths through a random fragment do to a state, kept for other states that it cannot tell
//! from that one.
//!
//! An *effect* is a configuration with only its written bits, and the weight of the paths to it.

use std::ops::Range;

use super::encoding::Encoding;
use super::halt::Halt;
use super::machine::Configuration;
use super::memo::Memo;
use super::outcomes::Outcomes;
use super::weights::{WeightId, WeightTable};
use crate::limits::Meter;

/// The most words that all lists hold together.
const CACHE_WORDS: usize = 1 << 25;
/// A fragment's cache is given up once its misses outnumber its hits by this many.
const PATIENCE: isize = 1 << 14;
/// A fragment that takes less work than this is quicker to run than to find among many lists.
const LITTLE_WORK: usize = 64;
const MANY_LISTS: usize = 1 << 11;
/// A list is worth narrowing from this many effects on.
const LONG_LIST: usize = 64;
/// The patience for narrowing, where a miss costs as much as all that a hit could save.
const NARROWING_PATIENCE: isize = 1 << 10;

/// An index into `Effects::lists`.
pub(super) type ListId = usize;

/// Lists of effects, by some bits of the state.
struct Cache {
    lists: Memo<ListId>,
    /// Each hit adds one and each miss takes one.
    credit: isize,
    /// What it took to find all the lists.
    work: usize,
}

impl Cache {
    fn new(read: Box<[u64]>, credit: isize) -> Box<Self> {
        Self { lists: Memo::new(read), credit, work: 0 }.into()
    }

    /// Leaves the state's key in `key`. A cache that has run out of credit is dropped.
    #[inline]
    fn find(place: &mut Option<Box<Self>>, state: &[u64], key: &mut Vec<u64>) -> Option<ListId> {
        let cache = place.as_mut()?;
        let found = cache.lists.find(state, key).map(|index| cache.lists[index]);
        cache.credit += if found.is_some() { 1 } else { -1 };
        if cache.credit < 0 {
            *place = None;
        }
        found
    }
}

struct List {
    /// Into `Effects::words`.
    words: Range<usize>,
    /// Shorter lists for the states that agree on some bits. An effect that writes what such a state
    /// already holds merges with one that leaves it alone, and that is worked out once for them all.
    narrowed: Option<Box<Cache>>,
}

pub(super) struct Effects {
    width: usize,
    /// For each random node, by the variables that its fragment reads.
    caches: Vec<Option<Box<Cache>>>,
    lists: Vec<List>,
    /// The effects end to end, each a configuration and then its weight.
    words: Vec<u64>,
    key: Vec<u64>,
    target: Vec<u64>,
}

impl Effects {
    pub fn new(encoding: &Encoding) -> Self {
        let width = encoding.layout.width;
        let caches = encoding.reduced.cache_keys.iter().map(|key| {
            key.as_ref().map(|key| Cache::new(encoding.layout.mask(key.ones()), PATIENCE))
        });
        Self {
            width,
            caches: caches.collect(),
            lists: Vec::new(),
            words: Vec::new(),
            key: Vec::new(),
            target: vec![0; width],
        }
    }

    /// The effects of the fragment from `node` on `state`, if they are known.
    #[inline]
    pub fn find(&mut self, node: usize, state: &[u64]) -> Option<ListId> {
        Cache::find(&mut self.caches[node], state, &mut self.key)
    }

    pub fn are_worth_keeping(&self, node: usize) -> bool {
        self.caches[node].is_some() && self.has_room()
    }

    fn has_room(&self) -> bool {
        self.words.len() <= CACHE_WORDS
    }

    /// Keeps the `ends` of all paths from `node`, for the state that was last not found there.
    /// It took `work` to find them.
    pub fn insert<'a>(
        &mut self,
        node: usize,
        ends: impl Iterator<Item = (&'a Configuration, WeightId)>,
        work: usize,
    ) -> ListId {
        let list = self.push(ends);
        self.lists[list].narrowed =
            self.bits_to_narrow_by(list).map(|bits| Cache::new(bits, NARROWING_PATIENCE));
        if let Some(cache) = &mut self.caches[node] {
            cache.lists.insert(&self.key, list);
            cache.work += work;
            let lists = cache.lists.len();
            if lists > MANY_LISTS && cache.work < LITTLE_WORK * lists {
                self.caches[node] = None;
            }
        }
        list
    }

    fn push<'a>(&mut self, ends: impl Iterator<Item = (&'a Configuration, WeightId)>) -> ListId {
        let first = self.words.len();
        for (configuration, weight) in ends {
            let (words, written) = configuration.split_at(self.width);
            self.words.extend(words.iter().zip(written).map(|(word, written)| word & written));
            self.words.extend(written.iter().copied().chain([u64::from(weight)]));
        }
        self.lists.push(List { words: first..self.words.len(), narrowed: None });
        self.lists.len() - 1
    }

    fn effects(&self, list: ListId) -> impl ExactSizeIterator<Item = &[u64]> {
        self.words[self.lists[list].words.clone()].chunks_exact(2 * self.width + 1)
    }

    /// Two thirds of the bits that only some effects write. With all of them, few states would share
    /// a narrowed list; with fewer, it would stay long.
    fn bits_to_narrow_by(&self, list: ListId) -> Option<Box<[u64]>> {
        if self.effects(list).len() < LONG_LIST {
            return None;
        }
        let sometimes_written = |index: usize| {
            let written = self.effects(list).map(|effect| effect[self.width + index]);
            let (any, all) = written.fold((0, !0), |(any, all), it| (any | it, all & it));
            any & !all
        };
        let mut bits: Box<[u64]> = (0..self.width).map(sometimes_written).collect();
        let mut surplus = bits.iter().map(|word| word.count_ones()).sum::<u32>().div_ceil(3);
        for word in &mut bits {
            while surplus > 0 && *word != 0 {
                *word &= *word - 1;
                surplus -= 1;
            }
        }
        bits.iter().any(|&word| word != 0).then_some(bits)
    }

    /// Adds to `outcomes` what the effects in `list` make of `state`.
    pub fn apply(
        &mut self,
        list: ListId,
        state: &[u64],
        outcomes: &mut Outcomes,
        weights: &mut WeightTable,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let list = match Cache::find(&mut self.lists[list].narrowed, state, &mut self.key) {
            Some(narrowed) => narrowed,
            None => self.narrow(list, weights, meter)?,
        };
        let (width, target) = (self.width, &mut self.target);
        let effects = &self.words[self.lists[list].words.clone()];
        if let [word] = *state {
            for &[bits, written, weight] in effects.as_chunks().0 {
                outcomes.add(&[word & !written | bits], weight as WeightId, weights);
                meter.spend(1 + weights.take_work())?;
            }
            return Ok(());
        }
        for effect in effects.chunks_exact(2 * width + 1) {
            for index in 0..width {
                target[index] = state[index] & !effect[width + index] | effect[index];
            }
            outcomes.add(target, effect[2 * width] as WeightId, weights);
            meter.spend(1 + weights.take_work())?;
        }
        Ok(())
    }

    /// The list for the state that was last not found among the narrowed ones, or else `list` itself.
    /// Each effect is made to write the bits of the key, with the key's values where it wrote none.
    fn narrow(
        &mut self,
        list: ListId,
        weights: &mut WeightTable,
        meter: &mut Meter,
    ) -> Result<ListId, Halt> {
        let Some(cache) = self.lists[list].narrowed.as_ref().filter(|_| self.has_room()) else {
            return Ok(list);
        };
        let width = self.width;
        let (mut merged, mut configuration) = (Outcomes::new(2 * width), vec![0; 2 * width]);
        for effect in self.effects(list) {
            for index in 0..width {
                let written = effect[width + index];
                configuration[index] = self.key[index] & !written | effect[index];
                configuration[width + index] = written | cache.lists.read[index];
            }
            merged.add(&configuration, effect[2 * width] as WeightId, weights);
            meter.spend(1 + weights.take_work())?;
        }
        let narrowed = self.push(merged.rows(2 * width));
        if let Some(cache) = &mut self.lists[list].narrowed {
            cache.lists.insert(&self.key, narrowed);
        }
        Ok(narrowed)
    }
}
