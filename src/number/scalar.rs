//! The arithmetic that solvers are generic over, and its exact instance.

use num_traits::Zero;

use super::rational::{Rational, bits, cancel, cancel_by, unchecked_gcd};
use super::small::SmallRational;

/// What solving a Markov chain needs of a number. There is no subtraction, so nothing cancels.
pub(crate) trait Scalar: Clone {
    fn zero() -> Self;
    fn from_rational(value: &Rational) -> Self;
    fn from_small(value: SmallRational) -> Self {
        Self::from_rational(&value.into())
    }
    /// Whether this is exactly 0.
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    /// The product with a `factor` that is not negative.
    fn times(&self, factor: &Self) -> Self;
    /// The quotient by a positive `divisor`.
    fn over(&self, divisor: &Self) -> Self;
    /// Roughly what one operation on this number costs, where one on machine numbers costs 1.
    fn cost(&self) -> usize;

    /// Shrinks a rounded number to one point, and returns the relative error that this may make.
    fn collapse(&mut self) -> f64 {
        0.0
    }

    /// Makes room for relative errors that add up to `error`.
    fn widened(self, _error: f64) -> Self {
        self
    }
}

/// These work for operands of either sign.
impl Scalar for Rational {
    fn zero() -> Self {
        Zero::zero()
    }

    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }

    fn is_zero(&self) -> bool {
        Zero::is_zero(self)
    }

    fn plus(&self, other: &Self) -> Self {
        // Only a factor that the denominators share can cancel (Knuth, TAOCP 4.5.1).
        let (shared, [own, others]) = cancel(self.denom(), other.denom());
        let numerator = self.numer() * others + other.numer() * &own;
        if numerator.is_zero() {
            return Zero::zero();
        }
        let (_, [numerator, denominator]) =
            cancel_by(unchecked_gcd(&numerator, &shared), &numerator, other.denom());
        Rational::new_raw(numerator, own * denominator)
    }

    fn times(&self, factor: &Self) -> Self {
        if Zero::is_zero(self) || Zero::is_zero(factor) {
            return Zero::zero();
        }
        let (_, [own_above, its_below]) = cancel(self.numer(), factor.denom());
        let (_, [its_above, own_below]) = cancel(factor.numer(), self.denom());
        Rational::new_raw(own_above * its_above, own_below * its_below)
    }

    fn over(&self, divisor: &Self) -> Self {
        self.times(&divisor.recip())
    }

    fn cost(&self) -> usize {
        let words = (bits(self) / 64) as usize;
        20 + 4 * words + words * words / 8
    }
}
