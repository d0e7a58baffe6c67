//! Fractions of machine integers. An operation that would overflow declines, and its caller falls
//! back on a [`Rational`].

use std::num::NonZeroI64;

use num_traits::ToPrimitive;

use super::Rational;

/// In lowest terms, with a positive denominator, so that equal numbers compare and hash alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SmallRational {
    numer: i64,
    denom: NonZeroI64,
}

/// One step of Euclid's algorithm evens out the lengths, and Stein's (1967) does the rest without
/// dividing. `positive` bounds the result.
#[inline]
fn gcd(any: i64, positive: i64) -> i64 {
    let (left, right) = (any.unsigned_abs(), positive.unsigned_abs());
    let (mut short, long) = (left.min(right), left.max(right));
    if short <= 1 {
        return if short == 0 { positive } else { 1 };
    }
    let mut rest = long % short;
    if rest == 0 {
        return short as i64;
    }
    let twos = (short | rest).trailing_zeros();
    short >>= short.trailing_zeros();
    while rest != 0 {
        rest >>= rest.trailing_zeros();
        (short, rest) = (short.min(rest), short.abs_diff(rest));
    }
    (short << twos) as i64
}

impl SmallRational {
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(numer: i64) -> Self {
        Self { numer, denom: NonZeroI64::new(1).unwrap() }
    }

    /// `None` if `denom` is 0.
    #[inline]
    pub fn new(numer: i64, denom: i64) -> Option<Self> {
        let (numer, denom) = match denom.signum() {
            0 => return None,
            1 => (numer, denom),
            _ => (numer.checked_neg()?, denom.checked_neg()?),
        };
        match gcd(numer, denom) {
            1 => Self::coprime(numer, denom),
            common => Self::coprime(numer / common, denom / common),
        }
    }

    #[inline]
    fn coprime(numer: i64, denom: i64) -> Option<Self> {
        Some(Self { numer, denom: NonZeroI64::new(denom)? })
    }

    /// `None` if `value` is too long.
    pub fn of(value: &Rational) -> Option<Self> {
        Self::coprime(value.numer().to_i64()?, value.denom().to_i64()?)
    }

    #[inline]
    pub fn numer(self) -> i64 {
        self.numer
    }

    #[inline]
    pub fn denom(self) -> i64 {
        self.denom.get()
    }

    /// Within three roundings of the value.
    #[inline]
    pub fn to_f64(self) -> f64 {
        self.numer as f64 / self.denom() as f64
    }

    /// 1 minus this, which is in lowest terms as it stands.
    #[inline]
    pub fn complement(self) -> Option<Self> {
        Some(Self { numer: self.denom().checked_sub(self.numer)?, ..self })
    }

    #[inline]
    pub fn negated(self) -> Option<Self> {
        Some(Self { numer: self.numer.checked_neg()?, ..self })
    }

    /// `None` also if `divisor` is 0.
    #[inline]
    pub fn over(self, divisor: Self) -> Option<Self> {
        Self::new(
            self.numer.checked_mul(divisor.denom())?,
            self.denom().checked_mul(divisor.numer)?,
        )
    }

    #[inline]
    pub fn plus(self, other: Self) -> Option<Self> {
        // Only a factor that the denominators share can cancel (Knuth, TAOCP 4.5.1).
        let shared = gcd(self.denom(), other.denom());
        let (own, others) = (self.denom() / shared, other.denom() / shared);
        let numer = self.numer.checked_mul(others)?.checked_add(other.numer.checked_mul(own)?)?;
        let common = gcd(numer, shared);
        Self::coprime(numer / common, own.checked_mul(other.denom() / common)?)
    }

    #[inline]
    pub fn times(self, other: Self) -> Option<Self> {
        let (first, second) = (gcd(self.numer, other.denom()), gcd(other.numer, self.denom()));
        Self::coprime(
            (self.numer / first).checked_mul(other.numer / second)?,
            (self.denom() / second).checked_mul(other.denom() / first)?,
        )
    }
}

impl From<SmallRational> for Rational {
    fn from(value: SmallRational) -> Self {
        Self::new_raw(value.numer.into(), value.denom().into())
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;

    #[test]
    fn agrees_with_long_fractions_or_declines() {
        let ends = [i64::MIN, -12, -1, 0, 1, 2, 18, 35, 3 << 31, 1_000_000_000_000, i64::MAX];
        // Compares the terms, since equal fractions need not both be in lowest terms.
        let agrees = |small: Option<SmallRational>, long: Rational| {
            let terms = small.map(|it| Rational::from(it).into_raw());
            assert!(terms.is_none_or(|terms| terms == long.clone().into_raw()), "{long}");
            small
        };
        let values = iproduct!(ends, ends).filter(|&(_, denom)| denom != 0).filter_map(|(n, d)| {
            agrees(SmallRational::new(n, d), Rational::new(n.into(), d.into()))
        });
        let values = values.collect_vec();
        let mut answered = 0;
        for (&left, &right) in iproduct!(&values, &values) {
            let (long_left, long_right) = (Rational::from(left), Rational::from(right));
            answered += agrees(left.plus(right), &long_left + &long_right).iter().count();
            answered += agrees(left.times(right), &long_left * &long_right).iter().count();
            match right.numer() {
                0 => assert_eq!(left.over(right), None),
                _ => _ = agrees(left.over(right), &long_left / &long_right),
            }
            agrees(left.negated(), -&long_left);
            agrees(left.complement(), Rational::from(SmallRational::ONE) - long_left);
        }
        assert!(answered > values.len().pow(2) / 2, "{answered}");
        assert_eq!(SmallRational::new(1, 0), None);
    }
}
