//! Enclosures of numbers that are not negative, rounded outward, with an exponent that never runs out.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};

use super::{Bounds, Enclosure, Rational, Scalar, SmallRational};

/// The numbers from `low` to `high`, times 2^(256 · `scale`).
///
/// `high` is 0 only for the number 0, and may be infinite. The greater finite end lies within a
/// factor of 2^128 of 1, and `low` is 0 or at least 2^-400, so no operation underflows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    low: f64,
    high: f64,
    scale: i64,
}

const SCALE_BITS: i64 = 256;

const fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// Multiplying by these moves a double by at least one place, which outweighs one rounding.
const DOWN: f64 = 1.0 - f64::EPSILON;
const UP: f64 = 1.0 + f64::EPSILON;

impl Interval {
    const ZERO: Self = Self { low: 0.0, high: 0.0, scale: 0 };
    const UNKNOWN: Self = Self { low: 0.0, high: f64::INFINITY, scale: 0 };

    /// A power of two that is within a factor of 2^128 of the greatest of the `numbers`.
    pub fn unit_of<'a>(numbers: impl Iterator<Item = &'a Self>) -> Self {
        let scale = numbers.filter(|it| !it.is_zero()).map(|it| it.scale).max();
        Self { low: 1.0, high: 1.0, scale: scale.unwrap_or(0) }
    }

    /// Exactly from `low` to `high` times a `unit` from [`Interval::unit_of`].
    #[inline]
    pub fn in_units_of(unit: &Self, low: f64, high: f64) -> Self {
        Self::new(low, high, unit.scale)
    }

    /// Whether this needs a greater unit than the one from [`Interval::unit_of`].
    #[inline]
    pub fn outgrows(&self, unit: &Self) -> bool {
        self.scale > unit.scale && !self.is_zero()
    }

    /// Doubles around this, in such a `unit`.
    #[inline]
    pub fn ends_in_units_of(&self, unit: &Self) -> (f64, f64) {
        match unit.scale - self.scale {
            _ if self.is_zero() => (0.0, 0.0),
            ..0 => (0.0, f64::INFINITY),
            steps @ 0..=2 => {
                let factor = two_to(-SCALE_BITS * steps);
                (self.low * factor, self.high * factor)
            }
            3 if self.low >= two_to(-200) => (self.low * two_to(-768), self.high * two_to(-768)),
            3 => (0.0, self.high * two_to(-768)),
            _ => (0.0, if self.is_bounded() { two_to(-896) } else { self.high }),
        }
    }

    /// The upper end, and at least by what share it exceeds the lower one. `None` unless that is
    /// little, and the number is far from the ends of the range of doubles.
    #[inline]
    pub fn as_double(&self) -> Option<(f64, f64)> {
        let high = match self.scale {
            0 => self.high,
            -1 => self.high * two_to(-SCALE_BITS),
            _ => return None,
        };
        let width = (self.high - self.low) / self.low * (UP * UP);
        (width < 1e-6).then_some((high, width))
    }

    /// At least `high / low - 1`.
    fn relative_width(&self) -> f64 {
        if self.low == self.high { 0.0 } else { (self.high - self.low) / self.low * UP * UP }
    }

    /// The enclosure of the greater of two numbers.
    pub fn max(&self, other: &Self) -> Self {
        let (left, right) = Self::aligned(self, other);
        Self::new(left.low.max(right.low), left.high.max(right.high), left.scale)
    }

    #[inline]
    fn new(low: f64, high: f64, scale: i64) -> Self {
        let interval = Self { low, high, scale };
        match high {
            _ if low >= two_to(-128) && high < two_to(128) => interval,
            0.0 => Self::ZERO,
            _ => interval.normalised(),
        }
    }

    #[cold]
    fn normalised(mut self) -> Self {
        let leading = |it: &Self| if it.high.is_finite() { it.high } else { it.low };
        if leading(&self) == 0.0 {
            return Self { scale: 0, ..self };
        }
        while !(two_to(-128)..two_to(128)).contains(&leading(&self)) {
            let step = if leading(&self) < 1.0 { -1 } else { 1 };
            let factor = two_to(-step * SCALE_BITS);
            self =
                Self { low: self.low * factor, high: self.high * factor, scale: self.scale + step };
        }
        if self.low < two_to(-400) {
            self.low = 0.0;
        }
        self
    }

    /// Both on the greater one's scale, where the other need not be normal.
    #[inline]
    fn aligned(left: &Self, right: &Self) -> (Self, Self) {
        if left.scale == right.scale {
            return (*left, *right);
        }
        let counted = |it: &Self| if it.is_zero() { i64::MIN } else { it.scale };
        let scale = counted(left).max(counted(right));
        let lowered = |it: &Self| match scale - it.scale {
            0 => *it,
            1 => Self { low: it.low * two_to(-256), high: it.high * two_to(-256), scale },
            _ => Self { low: 0.0, high: it.high * two_to(-512), scale },
        };
        (lowered(left), lowered(right))
    }
}

impl Scalar for Interval {
    #[inline]
    fn zero() -> Self {
        Self::ZERO
    }

    fn from_rational(value: &Rational) -> Self {
        debug_assert!(!value.is_negative());
        // Each side is cut to the 53 bits of a double; what is cut off is less than one unit.
        let enclose = |number: &BigInt| {
            let cut = number.bits().saturating_sub(53) as i64;
            let kept = (number >> cut).to_f64().unwrap_or_default();
            let exact = number.trailing_zeros().is_none_or(|zeros| zeros as i64 >= cut);
            let unit = two_to(cut % SCALE_BITS);
            Self::new(kept * unit, (kept + f64::from(!exact)) * unit, cut / SCALE_BITS)
        };
        let numerator = enclose(value.numer());
        if value.is_integer() { numerator } else { numerator.over(&enclose(value.denom())) }
    }

    #[inline]
    fn from_small(value: SmallRational) -> Self {
        // Doubles hold both terms exactly, so only the quotient is rounded.
        if value.numer().max(value.denom()) > 1 << 53 {
            return Self::from_rational(&value.into());
        }
        match value.to_f64() {
            whole if value.denom() == 1 => Self::new(whole, whole, 0),
            quotient => Self::new(quotient * DOWN, quotient * UP, 0),
        }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.high == 0.0
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() {
            return *other;
        }
        if other.is_zero() {
            return *self;
        }
        let (left, right) = Self::aligned(self, other);
        Self::new((left.low + right.low) * DOWN, (left.high + right.high) * UP, left.scale)
    }

    #[inline]
    fn times(&self, factor: &Self) -> Self {
        if self.is_zero() || factor.is_zero() {
            return Self::ZERO;
        }
        Self::new(
            self.low * factor.low * DOWN,
            self.high * factor.high * UP,
            self.scale + factor.scale,
        )
    }

    #[inline]
    fn over(&self, divisor: &Self) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        if divisor.is_zero() {
            return Self::UNKNOWN;
        }
        Self::new(
            self.low / divisor.high * DOWN,
            self.high / divisor.low * UP,
            self.scale - divisor.scale,
        )
    }

    #[inline]
    fn cost(&self) -> usize {
        1
    }

    #[inline]
    fn collapse(&mut self) -> f64 {
        let width = self.relative_width();
        if width.is_finite() {
            self.high = self.low;
        }
        width
    }

    fn widened(self, error: f64) -> Self {
        if error == 0.0 || self.is_zero() {
            return self;
        }
        if error > 0.5 {
            return Self::UNKNOWN;
        }
        // e^x is at most 1 + x + x² here; the hundredth covers the rounding in a long sum of errors.
        let factor = (1.0 + 1.01 * error * (1.0 + error)) * UP;
        self.times(&Self::new(factor.recip() * DOWN, factor, 0))
    }
}

impl Enclosure for Interval {
    fn approximately(&self) -> f64 {
        self.as_double()
            .map_or_else(|| self.bounds().upper_f64().unwrap_or(f64::INFINITY), |(high, _)| high)
    }

    #[inline]
    fn lowest(&self) -> Self {
        Self::new(self.low, self.low, self.scale)
    }

    #[inline]
    fn highest(&self) -> Self {
        if self.is_bounded() { Self { low: self.high, ..*self } } else { *self }
    }

    #[inline]
    fn between(least: &Self, greatest: &Self) -> Self {
        let (least, greatest) = Self::aligned(&least.lowest(), greatest);
        Self::new(least.low.min(greatest.high), greatest.high, greatest.scale)
    }

    #[inline]
    fn excess(&self, other: &Self) -> Self {
        let (left, right) = Self::aligned(self, other);
        let low = (left.low - right.high).max(0.0) * DOWN;
        Self::new(low, (left.high - right.low).max(0.0) * UP, left.scale)
    }

    #[inline]
    fn is_positive(&self) -> bool {
        self.low > 0.0
    }

    fn unbounded_above(&self) -> Self {
        Self::new(self.low, f64::INFINITY, self.scale)
    }

    fn is_bounded(&self) -> bool {
        self.high.is_finite()
    }

    fn bounds(&self) -> Bounds {
        /// Past this scale a fraction would have millions of digits, and is rounded outward instead.
        const FARTHEST: i64 = 1 << 16;
        let unit =
            Rational::from_integer(BigInt::one() << (SCALE_BITS * self.scale.abs().min(FARTHEST)));
        let unit = if self.scale < 0 { unit.recip() } else { unit };
        let scaled = |end| Rational::from_float(end).map(|end| end.times(&unit));
        Bounds {
            lower: Some(scaled(self.low).filter(|_| self.scale >= -FARTHEST).unwrap_or_default()),
            upper: scaled(self.high).filter(|_| self.scale <= FARTHEST),
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::number::integer;

    #[track_caller]
    fn assert_tight(interval: Interval, exact: &Rational) {
        let Bounds { lower, upper } = interval.bounds();
        let (lower, upper) = (lower.unwrap(), upper.unwrap());
        assert!(lower <= *exact && *exact <= upper, "{interval:?} misses {exact}");
        assert!(upper - lower <= exact / integer(10).pow(14), "{interval:?} is loose");
    }

    #[test]
    fn arithmetic_encloses_the_exact_result_at_every_scale() {
        let third = integer(1) / integer(3);
        let mut values = vec![integer(0), integer(1), integer(7) / integer(10)];
        values.extend([-2000, -170, -81, -80, -1, 34, 80, 81, 700].map(|power| third.pow(power)));
        for (left, right) in iproduct!(&values, &values) {
            let (own, other) = (Interval::from_rational(left), Interval::from_rational(right));
            assert_tight(own.plus(&other), &(left + right));
            let double = left.to_f64().unwrap();
            assert!(
                double.is_infinite()
                    || (own.approximately() - double).abs() <= 1e-14 * double + 1e-300
            );
            assert_tight(own.times(&other), &(left * right));
            assert_tight(own.max(&other), left.max(right));
            if !Scalar::is_zero(right) {
                assert_tight(own.over(&other), &(left / right));
            }
            assert!(own.excess(&other).bounds().contains(&(left - right).max(integer(0))));
            assert_eq!(own.excess(&other).is_positive(), left > right);
        }
    }
}
