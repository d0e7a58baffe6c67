//! What is known of a number, and how that is rounded for people and for JSON.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Enclosure, Rational, Weight, compare, integer};

/// A number that is not negative lies in `lower..=upper`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub lower: Rational,
    /// `None` if no finite bound is known.
    pub upper: Option<Rational>,
}

impl Bounds {
    pub fn exactly(value: Rational) -> Self {
        Self { lower: value.clone(), upper: Some(value) }
    }

    /// The number itself, if the bounds meet.
    pub fn exact(&self) -> Option<&Rational> {
        self.upper.as_ref().filter(|upper| compare(upper, &self.lower).is_eq())
    }

    pub fn contains(&self, value: &Rational) -> bool {
        compare(&self.lower, value).is_le()
            && self.upper.as_ref().is_none_or(|upper| compare(value, upper).is_le())
    }

    /// What follows from both.
    pub fn meet(self, other: Self) -> Self {
        let upper = self.upper.into_iter().chain(other.upper).min_by(compare);
        Self { lower: std::cmp::max_by(self.lower, other.lower, compare), upper }
    }

    /// Whether the bounds differ by at most `precision` times the lower one.
    pub fn is_within(&self, precision: f64) -> bool {
        let factor = integer(1) + Rational::from_float(precision).unwrap_or_default();
        self.upper.as_ref().is_some_and(|upper| compare(upper, &self.lower.times(&factor)).is_le())
    }

    /// A double that is at most the lower bound, as is the shortest decimal that stands for it.
    pub fn lower_f64(&self) -> f64 {
        let mut bound = self.lower.to_f64().unwrap_or(0.0).min(f64::MAX);
        while readings(bound).any(|reading| reading > self.lower) {
            bound = bound.next_down();
        }
        bound
    }

    /// The same from above, if a double is large enough.
    pub fn upper_f64(&self) -> Option<f64> {
        let upper = self.upper.as_ref()?;
        let mut bound = upper.to_f64()?;
        while readings(bound).any(|reading| reading < *upper) {
            bound = bound.next_up();
        }
        bound.is_finite().then_some(bound)
    }
}

/// What a reader may take a printed double for: its binary value, or its decimal digits.
fn readings(value: f64) -> impl Iterator<Item = Rational> {
    let decimal = format!("{value:e}").split_once('e').and_then(|(digits, exponent)| {
        let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        let digits: BigInt = digits.replace('.', "").parse().ok()?;
        Some(integer(digits).times(&integer(10).pow(exponent.parse::<i32>().ok()? - places)))
    });
    Rational::from_float(value).into_iter().chain(decimal)
}

impl Enclosure for Rational {
    fn lowest(&self) -> Self {
        self.clone()
    }

    fn highest(&self) -> Self {
        self.clone()
    }

    fn between(least: &Self, _: &Self) -> Self {
        least.clone()
    }

    fn excess(&self, other: &Self) -> Self {
        self.plus(&-other).max(integer(0))
    }

    fn is_positive(&self) -> bool {
        num_traits::Signed::is_positive(self)
    }

    fn without_ceiling(&self) -> Self {
        unreachable!("fractions leave no comparison in doubt")
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn bounds(&self) -> Bounds {
        Bounds::exactly(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_are_rounded_outward_in_binary_and_in_decimal() {
        let doubles = |value| {
            let bounds = Bounds::exactly(value);
            (bounds.lower_f64(), bounds.upper_f64())
        };
        assert_eq!(doubles(integer(3) / integer(2)), (1.5, Some(1.5)));
        assert_eq!(doubles(integer(3) / integer(10)), (0.3, Some(0.300_000_000_000_000_04)));
        assert_eq!(doubles(integer(10).pow(-400)), (0.0, Some(5e-324)));
        assert_eq!(doubles(integer(10).pow(400)), (f64::MAX, None));
        // 2^-70 is a double, but its shortest decimal, 8.470329472543003e-22, lies below it.
        let power = 2_f64.powi(-70);
        assert_eq!(doubles(integer(2).pow(-70)), (power, Some(power.next_up())));
    }
}
