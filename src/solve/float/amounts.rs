//! Intervals as doubles, in one unit, so that the range of doubles matters only within a component.

use crate::number::{Enclosure, Interval, Scalar};

/// A number that is not negative for each row or state. Both lists are empty if all are 0.
pub(super) struct Amounts {
    pub unit: Interval,
    pub lows: Vec<f64>,
    pub highs: Vec<f64>,
    count: usize,
    pub is_bounded: bool,
}

impl Amounts {
    pub fn zeros(count: usize) -> Self {
        let unit = Interval::unit_of([].into_iter());
        Self { unit, lows: Vec::new(), highs: Vec::new(), count, is_bounded: true }
    }

    pub fn of(amounts: &[Interval]) -> Self {
        let mut new = Self::zeros(amounts.len());
        if amounts.iter().any(|it| !it.is_zero()) {
            new.rescale(Interval::unit_of(amounts.iter()));
        }
        amounts.iter().enumerate().for_each(|(index, amount)| new.set(index, amount));
        new
    }

    #[inline]
    pub fn set(&mut self, index: usize, amount: &Interval) {
        if amount.is_zero() {
            return;
        }
        if self.is_zero() || amount.outgrows(&self.unit) {
            self.rescale(Interval::unit_of([amount].into_iter()));
        }
        self.is_bounded &= amount.is_bounded();
        (self.lows[index], self.highs[index]) = amount.ends_in_units_of(&self.unit);
    }

    /// To a greater `unit`, unless all are 0 so far.
    #[cold]
    fn rescale(&mut self, unit: Interval) {
        for (low, high) in self.lows.iter_mut().zip(&mut self.highs).filter(|it| *it.1 != 0.0) {
            (*low, *high) = Interval::in_units_of(&self.unit, *low, *high).ends_in_units_of(&unit);
        }
        if self.is_zero() {
            (self.lows, self.highs) = (vec![0.0; self.count], vec![0.0; self.count]);
        }
        self.unit = unit;
    }

    pub fn is_zero(&self) -> bool {
        self.highs.is_empty()
    }

    /// The interval between two doubles in this unit, of which the first may be negative.
    #[inline]
    pub fn interval(&self, low: f64, high: f64) -> Interval {
        // Roundings have no relative bound near the end of the range.
        Interval::in_units_of(&self.unit, if low > 1e-290 { low } else { 0.0 }, high.max(0.0))
    }
}
