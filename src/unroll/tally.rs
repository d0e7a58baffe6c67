//! Merges paths by counting them, once their partial sums turn out to be new each time.
//!
//! A million paths of one weight that end alike then cost one product, and not a million sums.

use rustc_hash::FxHashMap;

use super::outcomes::Outcomes;
use super::weights::{WeightId, WeightTable};
use crate::limits::{Meter, Stop};
use crate::number::SmallRational;

/// Counting starts once a fragment has made so many new weights.
const MANY_WEIGHTS: usize = 256;

#[derive(Default)]
pub(super) struct Tally {
    /// The number of interned weights from which paths are counted.
    threshold: usize,
    /// How often each weight has yet to be added to each outcome.
    counts: FxHashMap<(u32, WeightId), i64>,
}

impl Tally {
    #[inline]
    pub fn start(&mut self, weights: &WeightTable) {
        self.threshold = weights.len() + MANY_WEIGHTS;
        if !self.counts.is_empty() {
            self.counts = FxHashMap::default();
        }
    }

    /// As [`Outcomes::add`], but the weights are right only after [`Tally::settle`].
    #[inline(always)]
    pub fn add(
        &mut self,
        outcomes: &mut Outcomes,
        row: &[u64],
        weight: WeightId,
        weights: &mut WeightTable,
    ) -> Option<u32> {
        match outcomes.insert(row, weight) {
            Ok(new) => return Some(new),
            Err(old) if weights.len() < self.threshold => outcomes.merge(old, weight, weights),
            Err(old) => *self.counts.entry((old, weight)).or_default() += 1,
        }
        None
    }

    #[inline(always)]
    pub fn settle(
        &mut self,
        outcomes: &mut Outcomes,
        weights: &mut WeightTable,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        if self.counts.is_empty() { Ok(()) } else { self.add_counts(outcomes, weights, meter) }
    }

    fn add_counts(
        &mut self,
        outcomes: &mut Outcomes,
        weights: &mut WeightTable,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        for ((index, weight), count) in std::mem::take(&mut self.counts) {
            let count = weights.intern(SmallRational::whole(count).into());
            outcomes.merge(index, weights.then(count, weight), weights);
            meter.spend(1 + weights.take_work())?;
        }
        Ok(())
    }
}
