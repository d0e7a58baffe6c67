//! Intervals as doubles, in one unit, so that the range of doubles matters only within a component.

use crate::number::{Enclosure, Interval};

/// A number that is not negative for each row or state.
pub(super) struct Amounts {
    pub unit: Interval,
    pub lows: Vec<f64>,
    pub highs: Vec<f64>,
}

impl Amounts {
    /// `None` if one is unbounded.
    pub fn of(amounts: &[Interval]) -> Option<Self> {
        Self::in_units_of(Interval::unit_of(amounts.iter()), amounts)
    }

    pub fn in_units_of(unit: Interval, amounts: &[Interval]) -> Option<Self> {
        let (lows, highs) = amounts.iter().map(|it| it.ends_in_units_of(&unit)).unzip();
        amounts.iter().all(Enclosure::is_bounded).then_some(Self { unit, lows, highs })
    }

    pub fn is_zero(&self) -> bool {
        self.highs.iter().all(|&it| it == 0.0)
    }

    /// The interval between two doubles in this unit, of which the first may be negative.
    #[inline]
    pub fn interval(&self, low: f64, high: f64) -> Interval {
        // Roundings have no relative bound near the end of the range.
        Interval::in_units_of(&self.unit, if low > 1e-290 { low } else { 0.0 }, high.max(0.0))
    }
}
